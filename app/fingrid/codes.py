"""Fingrid's codes and limits. Source: github.com/Fingrid/reservimarkkinat, April 2026."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

FINGRID_EIC = "10X1001A1001A264"
FINLAND_EIC = "10YFI-1--------U"
EIC_SCHEME = "A01"

ROLE_PROVIDER = "A46"
ROLE_SYSTEM_OPERATOR = "A04"
ROLE_ALLOCATOR = "A34"

LOT_MW = Decimal("0.1")
PRICE_STEP_EUR = Decimal("0.01")
MAX_BIDS_A_DOCUMENT = 2000
STATIC_PRODUCT_TYPE = "Z03"
# A combination bid travels in the first one's document, and passes on to the second if it is not bought.
PAIRED_PRODUCT, FALLBACK_PRODUCT = "ffr", "fcr_d_up"


@dataclass(frozen=True)
class ProductCodes:
    process: str
    auction: str
    business_type: str
    direction: str
    divisible: bool
    product_type: str | None
    min_bid_mw: Decimal
    max_bid_mw: Decimal | None
    result_process: str
    result_roles: tuple[str, str]  # of the sender and the receiver
    hourly_business_type: str
    edx_service: str
    edx_bid_type: str
    price_dataset: int


_FCR_D_UP = ProductCodes(
    process="A52",
    auction="FCR",
    business_type="C27",
    direction="A01",
    divisible=True,
    product_type="Z02",
    min_bid_mw=Decimal(1),
    max_bid_mw=Decimal(10),
    result_process="A28",
    result_roles=("A11", "A12"),
    hourly_business_type="Z06",
    edx_service="FI-FCR",
    edx_bid_type="FI-FCR-BID-CIM",
    price_dataset=318,
)
CODES: Mapping[str, ProductCodes] = {
    "ffr": ProductCodes(
        process="Z14",
        auction="FFR",
        business_type="Z85",
        direction="A01",
        divisible=False,
        product_type=None,
        min_bid_mw=LOT_MW,  # Fingrid's portal gives no limits for FFR, so each pool sets its own
        max_bid_mw=None,
        result_process="Z14",
        result_roles=(ROLE_SYSTEM_OPERATOR, ROLE_PROVIDER),
        hourly_business_type="Z85",
        edx_service="FI-FFR",
        edx_bid_type="FG-FFR-BID",
        price_dataset=277,
    ),
    "fcr_d_up": _FCR_D_UP,
    "fcr_d_down": replace(_FCR_D_UP, direction="A02", price_dataset=283),
}


def edx_result_acknowledgement_type(product: str, *, by_bid: bool) -> str:
    return f"{CODES[product].edx_service}-{'ACCEPTED-BIDS-CIM' if by_bid else 'RESERVERESULTS-ERRP'}-ACK"
