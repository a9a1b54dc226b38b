"""A day's settlement and its versions, as each caller may see them."""

from datetime import date
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenPool
from app.bidding.models import BidRun
from app.fingrid.calendar import day_hours
from app.platform.paging import Page, PageRequest, paginate
from app.platform.schemas import euros
from app.registry.access import Caller
from app.settlement.ledger import day_amounts
from app.settlement.models import LedgerEntry, Settlement, SettlementHour
from app.settlement.reading import get_version
from app.settlement.schemas.settlements import SettlementOut, VersionOut


def get_settlement(
    session: Session, caller: Caller, pool_id: UUID, day: date, version: int | None = None
) -> SettlementOut:
    """An owner gets its own DERs, and totals of those alone."""
    settlement = get_version(session, caller, pool_id, day, version)
    pool = FrozenPool.of(session.get_one(BidRun, settlement.run_id))
    hours = session.scalars(
        select(SettlementHour).filter_by(settlement_id=settlement.id).order_by(SettlementHour.hour)
    ).all()
    query = select(LedgerEntry.der_id, LedgerEntry.payoff_cents).filter_by(settlement_id=settlement.id)
    difference_cents = dict(session.execute(query).all())
    shown = pool.visible_to(caller)
    amounts, starts = day_amounts(pool, hours), day_hours(day)
    # Plain dicts, validated in one go: a day of 1,000 DERs has 24,000 of them.
    return SettlementOut.model_validate(
        _version_fields(settlement)
        | {
            "simulated": settlement.simulated,
            "total_eur": euros(sum(amounts[index].payoff_cents for index in shown)),
            "difference_eur": euros(sum(difference_cents.get(der.id, 0) for der in shown.values())),
            "payoffs": [
                amounts[index].in_euros()
                | {
                    "der_id": der.id,
                    "name": der.name,
                    "owner_id": der.owner_id,
                    "difference_eur": euros(difference_cents.get(der.id, 0)),
                    "assumed_zero": [starts[hour] for hour in settlement.assumed_zero.get(str(der.id), [])],
                }
                for index, der in shown.items()
            ],
            "hours": [
                {
                    "hour": hour.hour,
                    "start": starts[hour.hour],
                    "rule": hour.rule,
                    "passed": hour.passed,
                    "price_eur_per_mw": hour.price_eur_per_mw,
                    "prices_eur_per_mw": hour.prices_eur_per_mw,
                    "total_eur": euros(sum(hour.payoff_cents[index] for index in shown)),
                    "payoffs": [
                        {
                            "der_id": der.id,
                            "name": der.name,
                            "payoff_eur": euros(hour.payoff_cents[index]),
                            "standalone_eur": euros(hour.standalone_cents[index]),
                        }
                        for index, der in shown.items()
                    ],
                }
                for hour in hours
            ],
        }
    )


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
