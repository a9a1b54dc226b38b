"""Each hour's offers beside what the market made of them, for staff."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy.orm import Session

from app.control.owed import OwedDay, get_owed_day
from app.control.schemas import OfferBid, OfferCurve, OfferStep
from app.offers.offer import Offer
from app.platform.paging import Page
from app.registry.access import Caller


def list_offers(
    session: Session, caller: Caller, pool_id: UUID, day: date, now: datetime
) -> Page[OfferCurve]:
    caller.require_staff()
    owed = get_owed_day(session, caller, pool_id, day, now)
    hours = enumerate(owed.planned.hours)
    return Page(items=[_curve(owed, hour, offer) for hour, plan in hours for offer in plan.offers])


def _curve(owed: OwedDay, hour: int, offer: Offer) -> OfferCurve:
    plan, games = owed.planned.hours[hour], owed.sold(hour, offer.side)
    sold_mw = dict.fromkeys(offer.products, 0.0)
    for game in games:
        for dvpp in game.game.dvpps:
            for product, power_mw in game.sold_mw(dvpp).items():
                sold_mw[product] = round(sold_mw.get(product, 0.0) + power_mw, 9)
    highest = max((game.game.step for game in games if game.plan is plan), default=-1)
    steps, cheaper, cheaper_mw = [], set[int](), 0.0
    for number, step in enumerate(offer.steps):
        added = [plan.pool.ders[member] for member in step.members if member not in cheaper]
        steps.append(
            OfferStep(
                price_eur_per_mw=step.price_eur_per_mw,
                added_mw=round(step.bid_mw - cheaper_mw, 9),
                total_mw=step.bid_mw,
                added_der_ids=[der.id for der in added],
                added_der_names=[der.name for der in added],
                taken=None if owed.provisional else number <= highest,
                bids=[OfferBid.model_validate(bid) for bid in offer.bids if bid.step == number],
            )
        )
        cheaper, cheaper_mw = set(step.members), step.bid_mw
    return OfferCurve(
        hour=hour,
        start=plan.start,
        side=offer.side,
        mix=offer.mix,
        steps=steps,
        spot_eur_per_mwh=plan.outlook.spot_eur_per_mwh,
        expected_prices_eur_per_mw={
            name: plan.row.expected_prices_eur_per_mw.get(name) for name in offer.products
        },
        clearing_prices_eur_per_mw={name: owed.prices_eur_per_mw[hour].get(name) for name in offer.products},
        sold_mw=None if owed.provisional else sold_mw,
    )
