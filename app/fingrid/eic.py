"""Energy Identification Codes of market parties."""

from stdnum.eu import eic

# Its check character is right, and it reads as what it is. Only the simulated market takes it.
SIMULATED_EIC = "99X-SIMULATED--D"


def check_eic(code: str) -> str:
    """The code in capitals and without spaces. Raises ValueError with the cause if it is no party's EIC."""
    compact: str = eic.compact(code).upper()
    if len(compact) != 16:
        raise ValueError(f"not an EIC: it has {len(compact)} characters, and must have 16")
    if not eic.is_valid(compact):
        raise ValueError("not an EIC: its check character does not match, so look for a typing error")
    if compact[2] != "X":
        raise ValueError("not the EIC of a market party, whose third character is X")
    return compact
