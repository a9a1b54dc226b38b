"""What the pages call the API's choices."""

from typing import NamedTuple

from app.alerts.schemas import AlertKind
from app.engine.products import PRODUCTS
from app.settlement.schemas.explanations import Cause

PRODUCT = {name: product.label for name, product in PRODUCTS.items()}
KIND = {"pv": "PV", "wind": "Wind", "battery": "Battery", "hydro": "Hydro", "load": "Load", "other": "Other"}
ROLE = {"lpf": "Slow (LPF)", "bpf": "Medium (BPF)", "hpf": "Fast (HPF)"}
SIDES = {"up down": "Upward and downward", "up": "Upward only", "down": "Downward only"}
SIDE = {"up": "Upward", "down": "Downward"}
# What an actual is in an hour held on each side.
ACTUAL = {
    "up": "the possible power: what the plant could have produced had it held nothing back",
    "down": "the metered output: what the plant really produced, and so could have cut",
}
STAFF_ROLE = {
    "viewer": "Viewer: reads everything",
    "meter": "Meter: posts actuals and prices",
    "aggregator": "Aggregator: does everything",
}
RULE = {
    "shapley": "Shapley value",
    "nucleolus": "Nucleolus",
    "prenucleolus": "Prenucleolus",
    "stabilised_shapley": "Stabilised Shapley",
}
PRICE_BASIS = {
    "settled": "For each MW that was bid",
    "clearing": "Clearing price",
    "expected": "Expected price",
    "unknown": "No price is known yet",
}
# The label and the tone of each state of a day, DER, job, document, offer, dispute or alert.
STATE = {
    "open": ("Open", "warn"),
    "bid": ("Bid", "info"),
    "withdrawn": ("Withdrawn", "plain"),
    "missed": ("Missed", "bad"),
    "settled": ("Settled", "good"),
    "pending": ("Awaits approval", "warn"),
    "active": ("Active", "good"),
    "paused": ("Paused", "plain"),
    "retired": ("Retired", "plain"),
    "queued": ("Queued", "info"),
    "running": ("Running", "info"),
    "succeeded": ("Done", "good"),
    "failed": ("Failed", "bad"),
    "for_download": ("To send by hand", "warn"),
    "sent": ("Sent", "info"),
    "accepted": ("Accepted", "good"),
    "rejected": ("Rejected", "bad"),
    "expired": ("Expired", "bad"),
    "applied": ("Applied", "good"),
    "set_aside": ("Set aside", "warn"),
    "awaits_auction": ("Awaits the auction", "info"),
    "taken": ("Taken", "good"),
    "not_taken": ("Not taken", "plain"),
    "not_offered": ("Not offered", "plain"),
    "answered": ("Answered", "good"),
    "dismissed": ("Dismissed", "plain"),
    "resolved": ("Resolved", "good"),
}


class Outcome(NamedTuple):
    label: str
    tone: str
    meaning: str


# The gravest first.
CAUSE: dict[Cause, Outcome] = {
    "own_shortfall": Outcome("You fell short", "bad", "You had less than your duty, and the bid failed."),
    "shortfall_of_others": Outcome(
        "Others fell short", "bad", "You held your duty, but others did not, and the joint bid failed."
    ),
    "covered_by_others": Outcome(
        "Others covered you",
        "warn",
        "You had less than your duty. Others saved the bid, and are paid for it.",
    ),
    "own_bid_would_fail": Outcome(
        "Too little for full pay",
        "warn",
        "You held your duty, but had so much less than your forecast that a bid of your own would have "
        "failed. The others spared you that sanction, and are paid for it.",
    ),
    "smaller_share": Outcome(
        "Smaller share",
        "info",
        "You held your duty, but the others needed you less, or you them more, than was forecast.",
    ),
    "no_forecast": Outcome("No forecast", "warn", "An hour without a forecast counts as 0."),
    "delivered": Outcome("Delivered", "good", "The bid held, and you got at least what was forecast."),
    "in_no_bid": Outcome("In no bid", "plain", "None of the pool's bids counted on this DER."),
    "not_taken": Outcome(
        "Not taken", "plain", "The market did not buy at your price, so you held nothing and it cost nothing."
    ),
    "not_offered": Outcome("Not offered", "plain", "Each hour below says why."),
    "no_bid": Outcome("No bid", "plain", "The pool had too little to offer."),
}


class Advice(NamedTuple):
    title: str
    action: str


ALERT: dict[AlertKind, Advice] = {
    "forecasts_missing": Advice("Forecasts are missing", "Ask the owners, or upload them before the gate."),
    "spot_missing": Advice("Spot prices are missing", "Upload them, and bid again before the gate."),
    "der_left_out": Advice("A DER was left out of the bid", "Check its rating and the unit of its forecast."),
    "bid_at_risk": Advice("A bid may not be deliverable", "Ask the owners what they can still hold."),
    "document_rejected": Advice("A bid was rejected", "Mend the cause, and bid again before the gate."),
    "document_unacknowledged": Advice(
        "A bid has no answer", "Check the gateway. If Fingrid shows the bid, record its answer on the day."
    ),
    "document_set_aside": Advice("A document was set aside", "Read it, and upload a sound copy if needed."),
    "gateway_failed": Advice("The gateway failed", "Check its folders. Documents wait, and are sent again."),
    "day_missed": Advice("A day was missed", "No bid stands, so nothing is owed. Find out why."),
    "results_overdue": Advice(
        "Results are overdue", "Fetch the result from Fingrid, and upload it on the day."
    ),
    "result_mismatch": Advice("A result does not fit the bids", "Compare the day's documents with Fingrid."),
    "prices_overdue": Advice("Prices are overdue", "Upload the day's clearing prices."),
    "actuals_overdue": Advice("Actuals are overdue", "Upload them, or evaluate with missing ones as 0."),
    "hour_failed": Advice("A bid was not delivered", "Check the actuals. If they are right, dismiss this."),
    "simulation_disagrees": Advice("The simulation disagrees", "Look at the hour, and at its DERs' data."),
    "fetch_failed": Advice("A download failed", "Check the key and the address, or upload the data."),
    "job_failed": Advice("A job failed", "Mend the cause, and start it again on the day."),
    "mail_failed": Advice("E-mail is held up", "Check the mail server and its settings. No message is lost."),
    "dispute_open": Advice("An owner disputes a day", "Correct the data if it is wrong, then answer."),
}
