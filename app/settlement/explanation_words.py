"""An explanation in an owner's words: the cause first, then the power, and then the money."""

from app.settlement.schemas.explanations import Cause, Explanation, SideExplanation

_NOTHING = "0.00"
_DIRECTION = {"up": "Upward", "down": "Downward"}
_WHAT_HAPPENED: dict[Cause, str] = {
    "in_no_bid": "This DER was in none of the pool's bids.",
    "delivered": "{group} could be delivered.",
    "own_shortfall": "You had less than your duty, so {group} could not be delivered in full, "
    "and is sanctioned.",
    "shortfall_of_others": "You held your duty, but others fell short, so {group} could not be delivered in "
    "full, and is sanctioned.",
    "covered_by_others": "You had less than your duty. Others made up for it, so {group} could be "
    "delivered, and they get more of what it earned.",
    "own_bid_would_fail": "You held your duty, and {group} could be delivered. But a bid of your own, made "
    "from your forecast, would have failed and been sanctioned. The others spared you that, so a part of "
    "what you were spared goes to them.",
    "smaller_share": "You held your duty, and {group} could be delivered. But the others needed you less, or "
    "you them more, than the forecasts had suggested, so more goes to them.",
}


def side_in_words(side: SideExplanation, hour: Explanation) -> str:
    if side.cause == "no_bid":
        return "The pool made no bid in this hour, so there is nothing to share."
    if side.cause == "not_offered":
        return f"This DER was not offered. {side.not_offered_because}"
    if side.cause == "not_taken":
        asked = f" at {side.offered_at_eur_per_mw:.2f} €/MW" if side.offered_at_eur_per_mw else ""
        return f"The market took none of what was offered for you{asked}, so you had nothing to hold."
    if side.cause == "no_forecast":
        return "This DER had no forecast for the hour, so it counts as 0."
    whose = "your bid" if side.group_size == 1 else f"the joint bid of {side.group_size} DERs"
    happened = _WHAT_HAPPENED[side.cause].format(group=f"{whose} ({side.group_sold_mw:.2f} MW sold)")
    return " ".join([happened[0].upper() + happened[1:], *_power(side, hour), *_money(side)])


def hour_in_words(hour: Explanation) -> str:
    """Of two sides, those in which the DER played come alone."""
    if len(hour.sides) == 1:
        return hour.sides[0].summary
    told = [side for side in hour.sides if side.taken] or hour.sides
    return " ".join(f"{_DIRECTION[side.side]}: {side.summary}" for side in told)


def _power(side: SideExplanation, hour: Explanation) -> list[str]:
    had = f"you had {side.actual_mw:.2f} MW"
    if hour.assumed_zero:
        had = "your actual value was missing, so it was counted as 0"
    said = [f"Your forecast counted as {side.forecast_mw:.2f} MW, and {had}."]
    if side.duty_mw is not None:
        duty = f"Your duty was to hold at least {side.duty_mw:.2f} MW"
        if side.power_for_full_pay_mw is not None:
            duty += f", and {side.power_for_full_pay_mw:.2f} MW for full pay"
        said.append(f"{duty}.")
    if side.duty_mwh is not None:
        what = "stored" if side.side == "up" else "of room in the store"
        said.append(f"You had {side.actual_mwh:.2f} MWh {what}, where your duty was {side.duty_mwh:.2f} MWh.")
    if side.power_share < 1 and side.cause != "delivered":
        said.append(f"A store that is offered both ways counts {side.power_share:.0%} of its power in each.")
    return said


def _money(side: SideExplanation) -> list[str]:
    forecast = f"{side.forecast_payoff_eur} € was forecast"
    if side.payoff_eur.startswith("-"):
        said = [f"You are charged {side.payoff_eur[1:]} €, where a payoff of {forecast}."]
    else:
        said = [f"Your payoff is {side.payoff_eur} €, where {forecast}."]
    if float(side.cause_charge_eur) > 0:
        said.append(f"That is after a charge of {side.cause_charge_eur} € for not delivering as forecast.")
    elif float(side.cause_charge_eur) < 0:
        said.append(f"That includes {side.cause_charge_eur[1:]} € from others who did not deliver.")
    elif side.cause == "shortfall_of_others" and float(side.payoff_eur) < float(side.forecast_payoff_eur):
        said.append("Under the pool's terms, the DERs of a bid share its sanction.")
    if side.holding_cost_eur != _NOTHING:
        left = side.surplus_eur.removeprefix("-")
        result = f"leaves {left} €" if left == side.surplus_eur else f"makes a loss of {left} €"
        said.append(f"Holding the reserve cost you {side.holding_cost_eur} €, which {result} before the fee.")
    elif side.holding_cost_eur_per_mw is None and side.follows_spot:
        said.append("What holding the reserve cost you is not counted, since no spot price was known.")
    return said
