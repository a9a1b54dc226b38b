"""Recomputes an exported day without a database, and checks each nucleolus by another route."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from app.bidding.frozen import FrozenPool
from app.engine.arrays import Floats
from app.engine.fleet import Availability
from app.engine.hour import Outcome
from app.engine.kohlberg import check_nucleolus
from app.engine.money import hour_cents
from app.engine.play import PlayedHour, choose_mix
from app.engine.prices import prices_for_mix_choice
from app.fingrid.calendar import day_hours
from app.platform.schemas import euros
from app.settlement.amounts import Amounts
from app.settlement.schemas.proof import DayFile, FileHour

_TOLERANCE_MW = 1e-6


@dataclass(frozen=True)
class Verdict:
    faults: list[str]
    nucleoli_checked: int


def verify_day(file: DayFile) -> Verdict:
    pool = FrozenPool(file.settings, file.ders)
    faults = list(_check_sums(file))
    for hour in file.hours:
        faults += [f"{hour.start:%Y-%m-%dT%H:%MZ}: {fault}" for fault in _check_hour(pool, hour)]
    return Verdict(faults, sum(_claims_nucleolus(hour) for hour in file.hours))


def _check_sums(file: DayFile) -> Iterator[str]:
    if [hour.start for hour in file.hours] != day_hours(file.day):
        yield f"The hours are not those of {file.day}."
    yield from _compare(
        "The day's total", file.total_eur, euros(sum(_cents(hour.total_eur) for hour in file.hours))
    )
    for index, (der, stated) in enumerate(zip(file.ders, file.payoffs, strict=True)):
        payoffs = (_cents(hour.payoffs_eur[index]) for hour in file.hours)
        standalones = (_cents(hour.standalone_eur[index]) for hour in file.hours)
        for name, summed in (
            Amounts.of_day(payoffs, standalones, file.settings.fee_percent).in_euros().items()
        ):
            yield from _compare(f"The day's {name} of {der.name}", getattr(stated, name), summed)


def _check_hour(pool: FrozenPool, stated: FileHour) -> Iterator[str]:
    settings = pool.settings.market
    scenarios = Availability(np.array(stated.scenarios_mw), _unlimited_where_null(stated.scenarios_mwh))
    actual = Availability(np.array(stated.actual_mw), _unlimited_where_null(stated.actual_mwh))
    hour = pool.hour(stated.start, scenarios, stated.mix)
    prices = prices_for_mix_choice(stated.expected_prices_eur_per_mw, settings.offer_price_eur_per_mw)
    if settings.to_market(dict(choose_mix(hour, settings.mixes, prices).market.mix)).mix != hour.market.mix:
        yield "The mix is not the one that the pool's settings give."

    played = PlayedHour(hour)
    same_members = [list(dvpp.members) for dvpp in played.dvpps] == [dvpp.members for dvpp in stated.dvpps]
    if not same_members or _differ([d.bid_mw for d in played.dvpps], [d.bid_mw for d in stated.dvpps]):
        yield "The bids are not the best ones for the scenarios."

    outcome = played.evaluate(actual, stated.accepted_share).realized
    yield from _compare("The rule", stated.rule, outcome.allocation.rule)
    if _differ(outcome.allocation.payoffs.tolist(), stated.payoffs_mw):
        yield "The payoffs before rounding are not those of the game."
    yield from _check_money(
        pool, stated, outcome, hour.market.price_eur_per_mw(stated.prices_eur_per_mw, stated.accepted_share)
    )
    if _claims_nucleolus(stated) and not hour.estimated:
        charges_mw = 0 if outcome.cause_charges_mw is None else outcome.cause_charges_mw
        result = check_nucleolus(
            played.allocated_values_mw(actual, stated.accepted_share),
            np.array(stated.payoffs_mw) + charges_mw,
            individually_rational=stated.rule == "nucleolus",
        )
        if not result.passed:
            yield f"Kohlberg's criterion fails. {result.reason}"


def _check_money(
    pool: FrozenPool, stated: FileHour, outcome: Outcome, price_eur_per_mw: float
) -> Iterator[str]:
    total_cents, payoff_cents, standalone_cents = hour_cents(outcome, price_eur_per_mw)
    yield from _compare("The total", stated.total_eur, euros(total_cents))
    for index, der in enumerate(pool.ders):
        yield from _compare(
            f"The payoff of {der.name}", stated.payoffs_eur[index], euros(payoff_cents[index])
        )
        yield from _compare(
            f"The stand-alone value of {der.name}",
            stated.standalone_eur[index],
            euros(standalone_cents[index]),
        )


def _claims_nucleolus(hour: FileHour) -> bool:
    return hour.rule in ("nucleolus", "prenucleolus")


def _compare(what: str, stated: str, computed: str) -> Iterator[str]:
    if stated != computed:
        yield f"{what} is {stated} in the file, and should be {computed}."


def _differ(computed_mw: list[float], stated_mw: list[float]) -> bool:
    return not np.allclose(computed_mw, stated_mw, rtol=1e-9, atol=_TOLERANCE_MW)


def _cents(amount_eur: str) -> int:
    return int(Decimal(amount_eur) * 100)


def _unlimited_where_null(energy_mwh: Sequence[object]) -> Floats:
    return np.nan_to_num(np.array(energy_mwh, dtype=np.float64), nan=np.inf)
