"""The JSON form of a product that another market buys."""

from typing import Annotated, Self

from pydantic import Field, model_validator
from pydantic.config import JsonDict

from app.engine.products import PRODUCTS, Curve, Product
from app.platform.schemas import Body

MAX_POINTS = 20
MAX_PRODUCTS = 4
_UNITS: JsonDict = {"x-unit": "s, MW/MW"}

ProductName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
Point = Annotated[
    list[Annotated[float, Field(strict=True, ge=0, le=3600)]], Field(min_length=2, max_length=2)
]
Points = Annotated[list[Point], Field(min_length=2, max_length=MAX_POINTS)]


class ProductInput(Body):
    """An upward product. A curve is a list of [seconds, MW per MW sold], straight between its points."""

    required_curve: Points = Field(
        description="What a response must stay above. Its last time is the duration.",
        json_schema_extra=_UNITS,
    )
    reference_curve: Points | None = Field(
        default=None,
        description="What the controller aims for. The required curve's peak unless given.",
        json_schema_extra=_UNITS,
    )
    fast: bool = Field(default=False, description="Stored energy goes to this product's duration first.")

    @model_validator(mode="after")
    def _is_a_product(self) -> Self:
        self.product("this product")
        return self

    def product(self, name: str) -> Product:
        required = _curve(self.required_curve)
        duration_s, peak = required[-1][0], max(share for _, share in required)
        reference = _curve(self.reference_curve or [[0.0, peak], [duration_s, peak]])
        return Product(name, name, reference, required, duration_s, self.fast)


def with_own(products: dict[str, ProductInput]) -> dict[str, Product]:
    return {**PRODUCTS, **{name: given.product(name) for name, given in products.items()}}


def _curve(points: list[list[float]]) -> Curve:
    return tuple((time_s, share) for time_s, share in points)
