"""Short help for the field's words. Each page offers those that stand on it."""

import re
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    meaning: str
    pattern: str = ""  # how it is found on a page, where that is not by its name or its plural


_TERMS = (
    Term(
        "Actual",
        "The power that a plant really had in an hour, as the meter posts it. In an hour held upward it is "
        "the possible power: what the plant could have produced, had it held nothing back. In an hour held "
        "downward it is the metered output.",
    ),
    Term("Activation", "A disturbance in the grid, in which the reserve must really be delivered."),
    Term(
        "Alone",
        "What the same plant would have made with bids of its own, outside the pool and with no fee.",
    ),
    Term(
        "Ask",
        "The lowest price at which a plant expects to cover its holding cost. The service works it out from "
        "that cost and the forecast. The market pays its clearing price, which may be much higher.",
        r"(?:your|its|an|at the) ask|ask, €",
    ),
    Term("Bid", "The reserve that is offered to the market for one hour, in MW."),
    Term("Capability", "The largest bid that a group of plants could have delivered."),
    Term(
        "Clearing price",
        "What the market pays for 1 MW of reserve for one hour. Every bid that it takes gets this price.",
    ),
    Term("Coalition", "Any group of the pool's plants. Its value is what it would earn on its own."),
    Term(
        "Combination bid",
        "The same power offered first as FFR, and then as FCR-D up if FFR does not buy it.",
    ),
    Term("Convex", "Said of a game in which a plant adds more to a large group than to a small one."),
    Term("Core", "The ways to share the money under which no group of plants would earn more on its own."),
    Term("DER", "A distributed energy resource: one plant, such as a wind farm, a battery or a load."),
    Term(
        "Dispute",
        "An owner's objection to a settled day. The aggregator answers it, and may correct the day.",
    ),
    Term(
        "Downward",
        "Reserve for when the grid has too much power: the plant stands ready to produce less, or to charge.",
    ),
    Term(
        "Duty",
        "The reserve that a plant must hold in an hour. It is final only after the auction.",
        "dut(?:y|ies)",
    ),
    Term("DVPP", "A dynamic virtual power plant: a group of plants that make one bid together."),
    Term("EIC", "Energy Identification Code: the 16 characters by which Fingrid knows a market party."),
    Term("Excess", "What the pool pays a group beyond what the group would earn on its own."),
    Term(
        "FCR-D",
        "Frequency Containment Reserve for Disturbances, upward or downward. Most of the power is due within "
        "7.5 seconds, and it must last for 20 minutes.",
    ),
    Term(
        "Fee", "The aggregator's share of a plant's payoff for a day. A day that ends in a loss bears none."
    ),
    Term("FFR", "Fast Frequency Reserve, which is upward. Full power is due in 1 second, and lasts to 5."),
    Term("Firm share", "The part of a plant's available power that may be sold."),
    Term("Gain", "The surplus in the pool less the surplus alone. Below 0, the pool left you worse off."),
    Term(
        "Game",
        "A table of what every group of plants would earn on its own in an hour. The money is shared by it. "
        "The forecast game uses the forecasts, and the realized game the actuals.",
    ),
    Term("Gate", "The deadline for a day's bids, on the day before. Forecasts must be in before the bid."),
    Term(
        "Holding cost",
        "What standing ready costs the owner, such as the energy that a wind farm does not sell. It follows "
        "from the plant's settings and all the power that it had in the hours that were sold. Nobody pays or "
        "charges it.",
    ),
    Term("Net", "The payoff less the fee. It is the amount that the owner is paid."),
    Term(
        "Nucleolus",
        "The sharing that leaves the worst-treated group as well off as it can be. It applies where the "
        "Shapley value would leave a group better off on its own. The prenucleolus is the same, for hours in "
        "which there is too little money to give each plant what it would earn alone.",
        "(?:pre)?nucleolus",
    ),
    Term("Payoff", "A plant's share of what the pool earned, after sanctions and before the fee."),
    Term("Reliability", "The share of the scenarios in which a bid can be delivered."),
    Term("Replay pool", "A pool for trying out any day, on a simulated market that pays nothing."),
    Term(
        "Sanction",
        "What the market charges for reserve that was sold and not held. In tables, it is the sum of the "
        "hours in which a plant's payoff was below 0, whatever the cause. It is already in the payoff.",
        "sanction(?:s|ed)?",
    ),
    Term("Scenario", "One way in which an hour may turn out, made from the forecast and its past errors."),
    Term(
        "Settled",
        "The day's bids have been tested against the actuals, and its money has been shared out.",
        "settle(?:d|ments?)?",
    ),
    Term(
        "Shapley value",
        "The sharing in which each plant gets what it adds to the others, on average. Above 20 plants it is "
        "estimated from samples, and then stabilised: moved so that the groups that were checked would not "
        "do better on their own.",
        "Shapley",
    ),
    Term("Spot price", "The day-ahead price of energy, in €/MWh. It can be negative.", "spot"),
    Term(
        "Standing availability", "Power that is the same every day or week, stated once instead of forecast."
    ),
    Term(
        "Step",
        "A part of the pool's offer with a price of its own. The market takes the steps whose price is not "
        "above the clearing price, and only their plants hold reserve.",
        "price steps?",
    ),
    Term("Surplus", "What taking part left the owner: the payoff, less the fee and the holding cost."),
    Term("Time constant", "How fast a plant responds: the seconds that it takes to make 63% of a change."),
    Term(
        "Upward",
        "Reserve for when the grid is short of power: the plant holds power back, ready to add it.",
    ),
    Term("Version", "One settlement of a day. A correction makes a new version, and the old ones are kept."),
)
_PATTERNS = {term: re.compile(rf"\b(?:{term.pattern or f'{term.name}s?'})(?!\w)", re.I) for term in _TERMS}
_NOT_PROSE = re.compile(r"<script.*?</script>|<bdi.*?</bdi>|<[^>]*>", re.S)  # charts, users' names, and tags


def terms_in(html: str) -> list[Term]:
    text = " ".join(_NOT_PROSE.sub(" ", html).split())
    return sorted(
        (term for term in _TERMS if _PATTERNS[term].search(text)), key=lambda term: term.name.lower()
    )
