"""A day's settlement and its versions, as each caller may see them."""

from collections.abc import Mapping
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenDer, FrozenPool
from app.bidding.models import BidRun
from app.fingrid.calendar import day_hours
from app.platform.paging import Page, PageRequest, paginate
from app.platform.schemas import euros
from app.registry.access import Caller
from app.registry.models import Der
from app.settlement.amounts import Amounts
from app.settlement.hour_money import Cents, by_hour, day_amounts, hour_total
from app.settlement.models import LedgerEntry, Settlement, SettlementHour
from app.settlement.reading import get_version, roster_of
from app.settlement.schemas.settlements import SettlementOut, VersionOut


def get_settlement(
    session: Session, caller: Caller, pool_id: UUID, day: date, version: int | None = None
) -> SettlementOut:
    """An owner gets its own DERs, and totals of those alone."""
    settlement = get_version(session, caller, pool_id, day, version)
    roster = roster_of(settlement, FrozenPool.of(session.get_one(BidRun, settlement.run_id)))
    rows = select(SettlementHour).filter_by(settlement_id=settlement.id)
    games = by_hour(session.scalars(rows.order_by(SettlementHour.hour, SettlementHour.game)))
    hours, shown, starts = list(map(hour_total, games)), roster.visible_to(caller), day_hours(day)
    amounts = day_amounts(roster, hours)
    entries = select(LedgerEntry.der_id, LedgerEntry.payoff_cents).filter_by(settlement_id=settlement.id)
    own = {} if caller.is_staff else {"owner_id": caller.owner_id}
    difference_cents = dict(session.execute(entries.filter_by(**own)).all())
    # A DER that the version before had, and this one has not, gives its payoff back.
    gone = difference_cents.keys() - roster.index_of.keys()
    dropped = session.scalars(select(Der).where(Der.id.in_(gone)).order_by(Der.serial)).all() if gone else []
    listed: list[tuple[FrozenDer | Der, Amounts]] = [(der, amounts[index]) for index, der in shown.items()]
    # Plain dicts, validated in one go: a day of 1,000 DERs has 24,000 of them.
    return SettlementOut.model_validate(
        _version_fields(settlement)
        | {
            "simulated": settlement.simulated,
            "total_eur": euros(sum(amounts[index].payoff_cents for index in shown)),
            "difference_eur": euros(sum(difference_cents.values())),
            "payoffs": [
                its.in_euros()
                | {
                    "der_id": der.id,
                    "name": der.name,
                    "owner_id": der.owner_id,
                    "difference_eur": euros(difference_cents.get(der.id, 0)),
                    "assumed_zero": [starts[hour] for hour in settlement.assumed_zero.get(str(der.id), [])],
                }
                for der, its in [*listed, *((der, Amounts()) for der in dropped)]
            ],
            "hours": [_present_hour(*of_hour, shown) for of_hour in zip(starts, games, hours, strict=True)],
        }
    )


def _present_hour(
    start: datetime, games: list[SettlementHour], cents: Cents, shown: Mapping[int, FrozenDer]
) -> dict[str, object]:
    def of_game(game: SettlementHour) -> dict[str, object]:
        copied = {name: getattr(game, name) for name in ("side", "rule", "passed", "price_eur_per_mw")}
        return copied | {"total_eur": euros(sum(game.payoff_cents[index] for index in shown))}

    verdicts = [game.passed for game in games if game.passed is not None]
    return {
        "hour": games[0].hour,
        "start": start,
        "rule": games[0].rule,
        "passed": all(verdicts) if verdicts else None,
        "price_eur_per_mw": games[0].price_eur_per_mw,
        "prices_eur_per_mw": {
            name: price for game in games for name, price in game.prices_eur_per_mw.items()
        },
        "total_eur": euros(sum(cents.payoff_cents[index] for index in shown)),
        "payoffs": [
            {
                "der_id": der.id,
                "name": der.name,
                "payoff_eur": euros(cents.payoff_cents[index]),
                "standalone_eur": euros(cents.standalone_cents[index]),
                "holding_cost_eur": euros(cents.holding_cost_cents[index]),
                "surplus_eur": euros(cents.payoff_cents[index] - cents.holding_cost_cents[index]),
            }
            for index, der in shown.items()
        ],
        "games": list(map(of_game, games)),
    }


def list_versions(
    session: Session, caller: Caller, pool_id: UUID, day: date, page: PageRequest
) -> Page[VersionOut]:
    get_version(session, caller, pool_id, day)
    visible = [] if caller.is_staff else [LedgerEntry.owner_id == caller.owner_id]
    query = select(LedgerEntry.payoff_cents, Settlement.version).join(Settlement)
    entries = session.execute(
        query.where(Settlement.pool_id == pool_id, Settlement.day == day, *visible)
    ).all()

    def present(settlement: Settlement) -> VersionOut:
        total = sum(cents for cents, version in entries if version <= settlement.version)
        difference = sum(cents for cents, version in entries if version == settlement.version)
        return VersionOut.model_validate(
            _version_fields(settlement) | {"total_eur": euros(total), "difference_eur": euros(difference)}
        )

    return paginate(
        session, select(Settlement).filter_by(pool_id=pool_id, day=day), [Settlement.version], page, present
    )


def _version_fields(settlement: Settlement) -> dict[str, object]:
    copied = ("id", "pool_id", "day", "version", "changes", "created_at", "created_by")
    return {name: getattr(settlement, name) for name in copied} | {
        "reason": settlement.reason or settlement.changes
    }
