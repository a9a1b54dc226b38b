"""Turns an evaluated day into a version of its settlement."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import groupby
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app import __version__
from app.bidding.frozen import DERS, FrozenPool
from app.bidding.games import find_games
from app.bidding.stored import fingerprint, outcome_from_json
from app.delivery.evaluation import delivery_results
from app.delivery.inputs import DayInputs, GameInputs
from app.delivery.models import ActualHour, EvaluatedHour
from app.registry.day_models import PoolDay
from app.settlement.hour_money import by_hour, day_amounts, game_cents, hour_total
from app.settlement.ledger import book
from app.settlement.models import Settlement, SettlementHour
from app.settlement.reading import latest_settlement

_SAME_SHARE = 1e-12


def assumed_zero(session: Session, pool_day: PoolDay) -> dict[str, list[int]]:
    """The hours, by DER id, whose missing actuals staff have counted as 0. Later versions do so too."""
    latest = latest_settlement(session, pool_day.pool_id, pool_day.day)
    return latest.assumed_zero if latest else {}


def describe_changes(session: Session, pool_day: PoolDay, inputs: DayInputs) -> str | None:
    """How these inputs differ from those of the day's latest version; None if they do not."""
    latest = latest_settlement(session, pool_day.pool_id, pool_day.day)
    if latest is None:
        return "First settlement."
    if latest.run_id != inputs.planned.run.id:
        return "Other bids stand at the market."
    rows = session.execute(
        select(SettlementHour, ActualHour)
        .join(ActualHour, ActualHour.id == SettlementHour.evaluated_hour_id)
        .where(SettlementHour.settlement_id == latest.id)
    )
    before = {frozen.game_id: (money, frozen) for money, frozen in rows}
    hours: dict[str, set[int]] = {what: set() for what in ("Actuals", "Prices", "Accepted quantities")}
    for each, game_id in zip(
        inputs.games, find_games(session, [each.game for each in inputs.games]), strict=True
    ):
        hour = each.game.plan.row.hour
        if game_id is None or game_id not in before:
            hours["Accepted quantities"].add(hour)
            continue
        money, frozen = before.pop(game_id)
        if money.prices_eur_per_mw != each.prices_eur_per_mw:
            hours["Prices"].add(hour)
        if not _same_shares(frozen.accepted_share, each.game.game.accepted_share):
            hours["Accepted quantities"].add(hour)
        elif frozen.fingerprint != fingerprint(
            each.actual.power_mw, each.actual.energy_mwh, frozen.accepted_share
        ):
            hours["Actuals"].add(hour)
    hours["Accepted quantities"] |= {money.hour for money, _ in before.values()}
    changes = [
        f"{what} changed in {len(changed)} hour{'s' * (len(changed) > 1)}."
        for what, changed in hours.items()
        if changed
    ]
    return " ".join(changes) or None


def _same_shares(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    return all(abs(first.get(name, 0) - second.get(name, 0)) <= _SAME_SHARE for name in {*first, *second})


def settle(
    session: Session,
    pool_day: PoolDay,
    inputs: DayInputs,
    evaluated_ids: Sequence[UUID],
    *,
    reason: str | None,
    by: str,
    now: datetime,
) -> Settlement | None:
    """Add a version to the locked day, unless its latest one has the same inputs."""
    changes = describe_changes(session, pool_day, inputs)
    if changes is None:
        return None
    query = select(EvaluatedHour).where(EvaluatedHour.id.in_(evaluated_ids))
    evaluated = {row.id: row for row in session.scalars(query)}
    games = zip(inputs.games, evaluated_ids, strict=True)
    rows = [
        _settle_game(inputs.roster, number, each, evaluated[evaluated_id])
        for _, of_hour in groupby(games, key=lambda pair: pair[0].game.plan.row.hour)
        for number, (each, evaluated_id) in enumerate(of_hour)
    ]
    latest = latest_settlement(session, pool_day.pool_id, pool_day.day)
    run = inputs.planned.run
    settlement = Settlement(
        pool_id=pool_day.pool_id,
        day=pool_day.day,
        version=latest.version + 1 if latest else 1,
        run_id=run.id,
        other_ders=DERS.dump_python(inputs.other_ders, mode="json"),
        simulated=inputs.simulated,
        total_cents=sum(row.total_cents for row in rows),
        changes=changes,
        reason=reason,
        assumed_zero=inputs.all_missing_as_zero,
        engine_version=__version__,
        created_by=by,
        created_at=now,
    )
    session.add(settlement)
    session.flush()
    for row in rows:
        row.settlement_id = settlement.id
    session.add_all(rows)
    amounts = day_amounts(inputs.roster, list(map(hour_total, by_hour(rows))))
    book(session, settlement, inputs.roster.ders, amounts)
    pool_day.state, pool_day.run_number, pool_day.updated_at = "settled", run.number, now
    return settlement


def _settle_game(
    roster: FrozenPool, number: int, inputs: GameInputs, evaluated: EvaluatedHour
) -> SettlementHour:
    played, outcome = inputs.game, outcome_from_json(evaluated.outcome)
    price = played.market.price_eur_per_mw(inputs.prices_eur_per_mw, played.game.accepted_share)
    cents = game_cents(
        roster, played.plan.pool.ders, played.offer, played.game, outcome, price, inputs.actual
    )
    verdicts = [result.passed for result in delivery_results(evaluated) if result.passed is not None]
    return SettlementHour(
        hour=played.plan.row.hour,
        game=number,
        side=played.side,
        evaluated_hour_id=evaluated.id,
        prices_eur_per_mw=inputs.prices_eur_per_mw,
        price_eur_per_mw=price,
        rule=outcome.allocation.rule,
        passed=all(verdicts) if verdicts else None,
        total_cents=sum(cents.payoff_cents),
        **cents._asdict(),
    )
