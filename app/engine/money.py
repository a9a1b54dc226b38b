"""From MW to whole cents that add up."""

from collections.abc import Iterable

from app.engine.hour import Outcome

# Amounts are first rounded to these parts of a cent, so that float noise decides no cent.
_TOTAL_PARTS = 1_000_000
_SHARE_PARTS = 10_000  # coarser, as a share carries a solver's noise


def to_cents(amount_eur: float) -> int:
    """The nearest cent. Half a cent goes away from zero."""
    cents = (round(abs(float(amount_eur)) * 100 * _TOTAL_PARTS) + _TOTAL_PARTS // 2) // _TOTAL_PARTS
    return -cents if amount_eur < 0 else cents


def share_cents(total_cents: int, amounts_eur: Iterable[float]) -> list[int]:
    """Whole cents that add up to the total, by largest remainder. Of equal remainders, the earlier wins."""
    split = [divmod(round(float(amount) * 100 * _SHARE_PARTS), _SHARE_PARTS) for amount in amounts_eur]
    cents = [whole for whole, _ in split]
    left = total_cents - sum(cents)
    # Beyond a thousand million euros or so, a float no longer holds the cent.
    noise = sum(map(abs, cents)) // 10**11
    if not -noise <= left <= len(cents) + noise:
        raise ValueError(f"The amounts do not add up to {total_cents} cents.")
    for place, index in enumerate(sorted(range(len(cents)), key=lambda index: -split[index][1])):
        cents[index] += left // len(cents) + (place < left % len(cents))
    return cents


def hour_cents(outcome: Outcome, price_eur_per_mw: float) -> tuple[int, list[int], list[int]]:
    """The pool's total, each DER's payoff, and what each would have earned alone."""
    total_cents = to_cents(outcome.total_mw * price_eur_per_mw)
    payoff_cents = share_cents(total_cents, outcome.allocation.payoffs * price_eur_per_mw)
    return total_cents, payoff_cents, [to_cents(mw * price_eur_per_mw) for mw in outcome.standalone_mw]
