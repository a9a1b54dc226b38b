"""How long simulation takes: `python -m benchmarks.control_speed`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.delivery.simulation import check_deliveries
from app.engine.capability import capability_mw
from app.engine.control.ceiling import ceiling_mw
from app.engine.control.response import simulate
from app.engine.play import PlayedHour
from benchmarks.control_fleets import paper_day
from benchmarks.engine_fleets import Case, generated_hour
from benchmarks.report import duration, print_table, seconds, verdict

PAPER_DAY_TARGET_S = 10


def play(cases: Sequence[Case]) -> None:
    """Bids, both games, their allocations, and the closed-loop check of each DVPP."""
    for case in cases:
        played = PlayedHour(case.hour)
        played.forecast()
        check_deliveries(case.hour, case.actual, {}, played.evaluate(case.actual, {}).deliveries)


def days() -> Iterator[list[object]]:
    eight = [generated_hour("mixed", 8, hour) for hour in range(24)]
    for name, cases in (("the paper's 3 DERs", paper_day()), ("8 generated DERs", eight)):
        for controller in ("fixed_filters", "adaptive"):
            day = [replace(case, hour=replace(case.hour, controller=controller)) for case in cases]
            play(day[12:13])
            time_s = seconds(lambda day=day: play(day))
            has_target = controller == "fixed_filters" and cases is not eight
            target = f"{PAPER_DAY_TARGET_S} s: {verdict(time_s < PAPER_DAY_TARGET_S)}" if has_target else ""
            yield [name, controller, duration(time_s), target]


def one_dvpp(ders: int) -> list[object]:
    case = generated_hour("mixed", ders, 12)
    fleet = (case.hour.market, case.hour.units, case.actual)
    bid_mw = float(capability_mw(*fleet))
    response = simulate(*fleet, bid_mw, "adaptive")
    return [
        f"{ders:,}",
        duration(seconds(lambda: simulate(*fleet, bid_mw, "adaptive"), repeats=5)),
        f"{len(response.thinned().time_s)} of {len(response.time_s):,}",
        duration(seconds(lambda: ceiling_mw(*fleet), repeats=3)),
    ]


def main() -> None:
    print_table("A day of 24 hours and 25 scenarios", ["Pool", "Controller", "Time", "Target"], days())
    header = ["DERs", "Adaptive response", "Instants in JSON", "Ceiling"]
    print_table("One DVPP", header, map(one_dvpp, (3, 20, 200, 1000)))


if __name__ == "__main__":
    main()
