"""A pool's terms in an owner's words."""

from app.registry.schemas.terms import ChangedClause, Clause, Terms

_EXAMPLE_BID_MW, _EXAMPLE_PRICE_EUR = 10, 10  # and the example falls short by 1 MW


def clauses_of(terms: Terms) -> list[Clause]:
    return [
        Clause(topic="The market", text=_market(terms)),
        Clause(topic="What is sold", text=_directions(terms)),
        Clause(topic="Your own costs", text=_costs(terms)),
        Clause(topic="The fee", text=_fee(terms)),
        Clause(topic="The sanction", text=_sanction(terms)),
        Clause(topic="When another owner falls short", text=_loss_sharing(terms)),
    ]


def differences(before: Terms, after: Terms) -> list[ChangedClause]:
    return [
        ChangedClause(topic=new.topic, text=new.text, before=old.text)
        for old, new in zip(clauses_of(before), clauses_of(after), strict=True)
        if old != new
    ]


def _market(terms: Terms) -> str:
    if terms.simulated:
        return "For now this pool bids only on a simulated market, so nothing is paid and nothing is owed."
    return "Bids go to Fingrid, and bind you. The pay and the sanctions are real money."


def _directions(terms: Terms) -> str:
    upward = "your plant holds power back, ready to add it within seconds when the grid is short of power"
    if not terms.sell_down:
        return f"Upward reserve only: {upward}."
    return (
        f"Reserve in both directions. Upward, {upward}. Downward, it stands ready to produce less, or to "
        "charge, when the grid has too much. You choose the directions that each of your plants allows."
    )


def _costs(terms: Terms) -> str:
    cost = "Holding reserve can cost you money: a wind farm that holds power back sells less energy."
    if terms.priced_by_cost:
        return (
            f"{cost} Your plant is offered only at a price that is expected to cover that cost. "
            "If the market pays less, it holds nothing and earns nothing."
        )
    return (
        f"{cost} This pool offers your plant whatever that cost is, so you can earn less than you give up. "
        "Forecast only the power that you are willing to hold."
    )


def _fee(terms: Terms) -> str:
    if not terms.fee_percent:
        return "The aggregator takes no fee."
    return (
        f"The aggregator keeps {terms.fee_percent.normalize():f}% of what each of your plants is paid for a "
        "day, after sanctions. A day that ends in a loss bears no fee."
    )


def _sanction(terms: Terms) -> str:
    bid_mw, price, factor = _EXAMPLE_BID_MW, _EXAMPLE_PRICE_EUR, terms.penalty_factor
    times = f"{factor:.12g} times the price"
    if terms.penalty_basis == "whole_bid":
        rule = "If they fall short in an hour, even slightly, that hour earns nothing"
        rule += f", and they are charged {times} for the whole bid" if factor else ""
        result_eur = -factor * bid_mw * price
    else:
        rule = "If they fall short in an hour, they are paid only for what they had"
        rule += f", and are charged {times} for what was missing" if factor else ""
        result_eur = (bid_mw - 1 - factor) * price
    amount = f"{abs(result_eur):,.2f}".removesuffix(".00")
    return (
        f"Plants are bid together. {rule}. For example, a bid of {bid_mw} MW at {price} € per MW earns "
        f"{bid_mw * price} €. With only {bid_mw - 1} MW ready, it {'costs' if result_eur < 0 else 'earns'} "
        f"{amount} €."
    )


def _loss_sharing(terms: Terms) -> str:
    if terms.loss_sharing == "by_game":
        return (
            "The loss is shared. You can lose money in an hour in which you did your part, because another "
            "owner did not. Others can likewise bear a part of your failure."
        )
    return (
        "The loss is charged to the plants that had less than the bid counted on. If yours had enough, "
        "another's failure is not charged to you. If yours had too little, you can bear the whole "
        "loss, which may be far more than your share of its pay."
    )
