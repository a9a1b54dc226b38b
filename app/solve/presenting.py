"""The engine's results in their JSON forms."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.engine.arrays import Floats
from app.engine.control.explain import explain_bid
from app.engine.control.response import simulate
from app.engine.fleet import Availability
from app.engine.hour import Allocation, Delivery, Dvpp, Hour, Outcome
from app.engine.money import share_cents, to_cents
from app.offers.earnings import Earnings
from app.offers.offer import LEFT_OUT_IN_WORDS, Offer
from app.solve.results import (
    SolvedBid,
    SolvedDvpp,
    SolvedOffer,
    SolvedOutcome,
    SolvedResponse,
    SolvedStep,
    SolvedTotal,
)

_DIGITS = 13  # of a result's largest number; the rest is float noise


def present_offer(offer: Offer, taken_mw: Sequence[float], names: list[str]) -> SolvedOffer:
    positions = dict(zip(names, offer.positions, strict=True))
    return SolvedOffer(
        asks_eur_per_mw={
            name: own.ask_eur_per_mw for name, own in positions.items() if own.ask_eur_per_mw is not None
        },
        left_out={name: LEFT_OUT_IN_WORDS[own.left_out] for name, own in positions.items() if own.left_out},
        steps=[
            SolvedStep(
                price_eur_per_mw=step.price_eur_per_mw,
                members=[names[member] for member in step.members],
                bid_mw=step.bid_mw,
            )
            for step in offer.steps
        ],
        bids=[
            SolvedBid(
                step=bid.step,
                product=bid.product,
                quantity_mw=bid.mw,
                price_eur_per_mw=bid.price_eur_per_mw,
                paired_with=bid.paired_with,
                taken_mw=round(mw, 9),
            )
            for bid, mw in zip(offer.bids, taken_mw, strict=True)
        ],
    )


def present_total(earned: Earnings, names: list[str]) -> SolvedTotal:
    def known(cents: Sequence[int | None]) -> dict[str, int]:
        return {name: amount for name, amount in zip(names, cents, strict=True) if amount is not None}

    return SolvedTotal(
        total_cents=earned.total_cents,
        payoffs_cents=known(earned.payoff_cents),
        holding_costs_cents=known(earned.holding_cost_cents),
        surpluses_cents=known(earned.surplus_cents),
    )


def present_dvpp(hour: Hour, dvpp: Dvpp) -> SolvedDvpp:
    return SolvedDvpp(
        members=[hour.units[member].name for member in dvpp.members],
        bid_mw=dvpp.bid_mw,
        quantities_mw=hour.market.quantities_mw(dvpp.bid_mw),
        reliability=dvpp.reliability,
    )


def present_outcome(outcome: Outcome, players: list[str], names: list[str], price: float) -> SolvedOutcome:
    """Those of the names that are no players get 0."""

    def euros(amounts_mw: Floats) -> dict[str, float]:
        return dict.fromkeys(names, 0.0) | by_name(players, amounts_mw * price)

    allocation, charges_mw = outcome.allocation, outcome.cause_charges_mw
    payoffs_eur = allocation.payoffs * price
    rule = present_rule(allocation, players, outcome.total_mw * price, payoffs_eur)
    return SolvedOutcome(
        **rule | {"payoffs_cents": dict.fromkeys(names, 0) | rule["payoffs_cents"]},
        price_eur_per_mw=tidy([price])[0],
        total_eur=tidy([outcome.total_mw * price])[0],
        payoffs_eur=euros(allocation.payoffs),
        standalone_eur=euros(outcome.standalone_mw),
        shapley_eur=euros(allocation.shapley),
        half_interval_eur=None if allocation.half_interval is None else euros(allocation.half_interval),
        cause_charges_eur=None if charges_mw is None else euros(charges_mw),
        min_excess_eur=tidy([allocation.min_excess * price, *payoffs_eur])[0],
        values_eur=None if outcome.values_mw is None else tidy(outcome.values_mw[1:] * price),
    )


def present_rule(allocation: Allocation, names: list[str], total: float, payoffs: Floats) -> dict[str, Any]:
    total_cents = to_cents(total)
    return {
        "rule": allocation.rule,
        "reason": allocation.reason,
        "convex": allocation.convex,
        "in_core": allocation.in_core,
        "min_excess_members": [names[member] for member in allocation.min_excess_members],
        "total_cents": total_cents,
        "payoffs_cents": dict(zip(names, share_cents(total_cents, payoffs), strict=True)),
    }


def present_delivery(
    hour: Hour, delivery: Delivery, actual: Availability, share: dict[str, float], with_response: bool
) -> SolvedDvpp:
    dvpp, solved = delivery.dvpp, present_dvpp(hour, delivery.dvpp)
    if delivery.capability_mw is None:
        return solved
    units = [hour.units[member] for member in dvpp.members]
    activation = hour.market, units, actual.of(dvpp.members), dvpp.bid_mw, hour.controller, share
    solved.capability_mw, solved.passed = tidy([delivery.capability_mw])[0], delivery.passed
    solved.reason = explain_bid(*activation).reason
    if with_response:
        response = simulate(*activation).thinned()
        solved.response = SolvedResponse(
            passed=response.passed,
            margin_mw=tidy([response.margin_mw])[0],
            time_s=tidy(response.time_s),
            total_mw=tidy(response.total_mw),
            required_mw=tidy(response.required_mw),
            by_der_mw={unit.name: tidy(mw) for unit, mw in zip(units, response.by_der_mw, strict=True)},
        )
    return solved


def by_name(names: list[str], amounts: Floats) -> dict[str, float]:
    return dict(zip(names, tidy(amounts), strict=True))


def tidy(amounts: Floats | Sequence[float]) -> list[float]:
    largest = float(np.abs(amounts).max())
    decimals = max(_DIGITS - math.ceil(math.log10(largest)), 2) if largest else 0
    return [round(float(amount), decimals) + 0.0 for amount in amounts]  # adding 0 turns −0 into 0
