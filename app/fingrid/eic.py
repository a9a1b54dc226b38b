"""Energy Identification Codes of market parties."""

from stdnum.eu import eic

# Its check character is right, and it reads as what it is. Only the simulated market takes it.
SIMULATED_EIC = "99X-SIMULATED--D"


def check_eic(code: str) -> str:
    """The code in capitals and without spaces. Raises ValueError with the cause if it is no party's EIC."""
    compact: str = eic.compact(code).upper()
    if len(compact) != 16:
        raise ValueError(f"an EIC has 16 characters, not {len(compact)}")
    if not eic.is_valid(compact):
        raise ValueError("the EIC's check character does not match: look for a typing error")
    if compact[2] != "X":
        raise ValueError("a market party's EIC has X as its third character; this one names something else")
    return compact
