"""What was asked for one DER on one side of an hour, as its owner may see it."""

from uuid import UUID

from app.bidding.runs import HourPlan
from app.bidding.schemas import AskOut
from app.engine.choices import Side
from app.offers.offer import LEFT_OUT_IN_WORDS


def describe_ask(plan: HourPlan, side: Side, der_id: UUID) -> AskOut:
    offer, index = (
        next((one for one in plan.offers if one.side == side), None),
        plan.pool.index_of.get(der_id),
    )
    if offer is None:
        return AskOut(not_offered_because="The pool does not sell in this direction.")
    if index is None:
        return AskOut(not_offered_because="It took no part in the day's bid.")
    position, step = offer.positions[index], offer.step_of(index)
    return AskOut(
        holding_cost_eur_per_mw=position.holding_cost_eur_per_mw,
        follows_spot=plan.pool.ders[index].holding_cost == "spot",
        ask_eur_per_mw=position.ask_eur_per_mw,
        offered_at_eur_per_mw=None if step is None else offer.steps[step].price_eur_per_mw,
        not_offered_because=position.left_out and LEFT_OUT_IN_WORDS[position.left_out],
    )
