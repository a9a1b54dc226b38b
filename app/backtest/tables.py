"""A study as tables of text, which the terminal and the HTML report both show."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.backtest.run import Run, Takings
from app.backtest.study import MISREPORTS_PERCENT, Study
from app.engine.choices import SIDES

NO_SPOT = "Without a `spot` column in the prices, the cost of holding reserve is not known."
_TAKINGS = ("Payoff, €", "Holding cost, €", "Surplus, €")


@dataclass(frozen=True)
class TextTable:
    """The first column names each row; the others hold figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    remark: str = ""


def money(cents: float | None, sign: str = "") -> str:
    return "–" if cents is None else f"{round(cents) / 100:{sign},.2f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def share_of(part: int, whole: int) -> str:
    return percent(part / whole if whole > 0 else None)


def gain(cents: int, reference_cents: int) -> str:
    return f"{cents / reference_cents - 1:+.1%}" if reference_cents > 0 else "–"


def totals(study: Study) -> TextTable:
    run = study.base
    return TextTable(
        "The pool",
        ["", "Result"],
        [
            ["Forecast, €", money(run.forecast_cents)],
            ["Realized, €", money(run.realized_cents)],
            ["Holding cost, €", money(run.total.holding_cost_cents)],
            ["Surplus, €", money(run.total.surplus_cents)],
            ["Realized over forecast", share_of(run.realized_cents, run.forecast_cents)],
            ["Stated reliability", percent(run.stated_reliability)],
            ["Observed reliability", percent(run.observed_reliability)],
            ["Failed bids", f"{run.failed_bids:,} of {run.bids:,}"],
            ["Hours that lost money", f"{run.losing_hours:,}"],
        ],
        "" if run.total.surplus_cents is not None else NO_SPOT,
    )


def surpluses(study: Study) -> TextTable | None:
    run = study.base
    if not any(der.holding_cost_cents for der in run.takings.values()):
        return None
    return TextTable(
        "Surplus",
        ["DER", *_TAKINGS],
        [[name, *_takings(own)] for name, own in [*run.takings.items(), ("All DERs", run.total)]],
        "The holding cost is what an owner gives up to hold reserve, such as sales of energy.",
    )


def sides(study: Study) -> TextTable | None:
    run = study.base
    if not run.hours_sold("down"):
        return None
    rows = [
        [f"{side.title()}ward", f"{run.hours_sold(side):,}", *_takings(run.on_side(side))] for side in SIDES
    ]
    return TextTable("By direction", ["", "Hours sold", *_TAKINGS], rows)


def _takings(own: Takings) -> list[str]:
    return [money(own.payoff_cents), money(own.holding_cost_cents), money(own.surplus_cents)]


def payoffs(study: Study) -> TextTable:
    run = study.base
    amounts = [
        (name, der.realized_cents, der.standalone_realized_cents)
        for name, der in run.criteria.consistency.items()
    ]
    amounts.append(("All DERs", run.realized_cents, run.standalone_cents))
    rows = [[name, money(paid), money(alone), gain(paid, alone)] for name, paid, alone in amounts]
    return TextTable("Payoffs", ["DER", "In the pool, €", "Alone, €", "Gain"], rows)


def stability(study: Study) -> TextTable:
    criteria = study.base.criteria
    games = (criteria.forecast_stability, criteria.realized_stability)
    periods = [game.period for game in games if game.period]
    return TextTable(
        "C1 Stability",
        ["", "Forecast", "Realized"],
        [
            [
                "Hours in the core",
                *(f"{game.hours_in_core:,} of {criteria.priced_hours:,}" for game in games),
            ],
            ["Worst excess, €", *(money(100 * (game.worst_excess_eur or 0)) for game in games)],
            [
                "DER-hours below stand-alone",
                *(f"{sum(game.hours_below_standalone.values()):,}" for game in games),
            ],
            ["DERs below it over the period", *(f"{len(game.ders_below_standalone):,}" for game in games)],
            [
                "Groups better off alone over the period",
                *(f"{each.coalitions_better_alone:,} of {each.coalitions_checked:,}" for each in periods),
            ],
            [
                "Worst excess over the period, €",
                *(money(100 * (each.worst_excess_eur or 0)) for each in periods),
            ],
        ],
        "In the core, no group of DERs would have earned more on its own."
        + " Above 12 DERs, the groups are each DER alone and the pool without it."
        * (not periods[1].all_checked),
    )


def incentives(study: Study) -> TextTable | None:
    if study.misreported is None:
        return None

    def kept_cents(own: Takings) -> int:
        return own.payoff_cents - (own.holding_cost_cents or 0)

    rows = []
    for name, by_error in study.misreported.items():
        truthful = kept_cents(study.base.takings[name])
        changes = (money(kept_cents(own) - truthful, "+") for own in by_error.values())
        rows.append([name, money(truthful), *changes])
    paying = [row[0] for row in rows if any(cell[0] == "+" and cell != "+0.00" for cell in row[2:])]
    return TextTable(
        "C2 Incentives",
        ["DER", "As reported, €", *(f"{error:+d}%" for error in MISREPORTS_PERCENT)],
        rows,
        "The change in a DER's own payoff, less any known holding cost, had it alone scaled its forecasts "
        "up to its rating. "
        + (f"That would have paid for: {', '.join(paying)}." if paying else "That would have paid for none."),
    )


def efficiency(study: Study) -> TextTable:
    found = study.base.criteria.efficiency
    return TextTable(
        "C3 Efficiency",
        ["", "Realized"],
        [
            ["From the market, €", money(found.money_in_cents)],
            ["To the DERs, €", money(found.money_out_cents)],
            ["Hours that do not balance", f"{found.unbalanced_hours:,}"],
        ],
    )


def shapley_label(study: Study) -> str:
    stabilised = study.base.criteria.realized_fairness.hours_by_rule["stabilised_shapley"]
    return "Stabilised Shapley value" if stabilised else "Shapley value"


def fairness(study: Study) -> TextTable:
    games = (study.base.criteria.forecast_fairness, study.base.criteria.realized_fairness)
    return TextTable(
        "C4 Fairness",
        ["", "Forecast", "Realized"],
        [
            [shapley_label(study), *(f"{game.shapley_hours:,}" for game in games)],
            ["Nucleolus in the core", *(f"{game.nucleolus_in_core_hours:,}" for game in games)],
            ["Nucleolus outside it", *(f"{game.nucleolus_outside_core_hours:,}" for game in games)],
            ["… of which prenucleolus", *(f"{game.hours_by_rule['prenucleolus']:,}" for game in games)],
            ["Distance from Shapley, €", *(money(100 * game.shapley_distance_eur) for game in games)],
            ["… as a share of the money", *(percent(game.shapley_distance_share) for game in games)],
        ],
        "Hours that sold, once for each direction. "
        "The distance is the money that the Shapley value would give to others.",
    )


def consistency(study: Study) -> TextTable:
    rows = []
    for name, der in study.base.criteria.consistency.items():
        interval_eur = der.bias_half_interval_eur_per_hour
        bias = money(100 * der.bias_eur_per_hour, "+") + (f" ± {interval_eur:,.2f}" if interval_eur else "")
        rows.append([name, money(der.forecast_cents), money(der.realized_cents), bias])
    header = ["DER", "Forecast, €", "Realized, €", "Bias, €/h"]
    return TextTable(
        "C5 Consistency", header, rows, "± is two standard errors, from the spread between days."
    )


def criteria(study: Study) -> list[TextTable]:
    found = (stability(study), incentives(study), efficiency(study), fairness(study), consistency(study))
    return [table for table in found if table]


def variations(study: Study) -> TextTable | None:
    if not study.variations:
        return None

    def column(run: Run) -> list[str]:
        return [
            money(run.realized_cents),
            "" if run is study.base else gain(run.realized_cents, study.base.realized_cents),
            money(run.total.surplus_cents),
            gain(run.realized_cents, run.standalone_cents),
            percent(run.observed_reliability),
            *(money(der.realized_cents) for der in run.criteria.consistency.values()),
        ]

    names = [
        "Realized, €",
        "Against the base",
        "Surplus, €",
        "Gain over acting alone",
        "Observed reliability",
    ]
    names += [f"Payoff of {name}, €" for name in study.base.criteria.consistency]
    columns = [column(run) for run in (study.base, *study.variations.values())]
    letters = variation_labels(study)
    key = " ".join(f"{label}: {changes}." for label, changes in zip(letters, study.variations, strict=True))
    return TextTable("Variations", ["", "Base", *letters], list(zip(names, *columns, strict=True)), key)


def variation_labels(study: Study) -> list[str]:
    return [f"Variation {number}" for number in range(1, len(study.variations) + 1)]


def fleet(study: Study) -> TextTable:
    rows = [
        [
            der.name,
            der.kind,
            f"{der.rated_power_mw:g}",
            f"{der.energy_mwh:g}" if der.energy_mwh else "–",
            f"{der.unit.time_constant_s:g}",
            f"{der.firm_share:g}",
            "spot" if der.terms.holding_cost == "spot" else f"{der.terms.holding_cost:g}",
            ", ".join(der.terms.sides),
        ]
        for der in study.folder.pool.ders
    ]
    header = ["DER", "Kind", "Rating, MW", "Energy, MWh", "Time constant, s", "Firm share"]
    header += ["Holding cost, €/MW", "Directions"]
    return TextTable("DERs", header, rows)
