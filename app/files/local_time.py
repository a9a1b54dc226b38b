"""From the clock on the wall to instants, through both clock changes."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from itertools import pairwise

from app.files.cells import Row
from app.files.errors import FileError

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001


def is_skipped(stamp: datetime, zone: tzinfo) -> bool:
    """Whether the clocks jump over this time in spring."""
    earlier, later = _instants(stamp, zone)
    return earlier > later


def to_seconds(
    stamps: Sequence[datetime], rows: Sequence[Row], zone: tzinfo | None, notes: list[str]
) -> list[int]:
    """Unix seconds. In the hour that comes twice in autumn, the order of the rows says which is which."""
    seconds = []
    repeated = {}
    for position, (stamp, row) in enumerate(zip(stamps, rows, strict=True)):
        if stamp.tzinfo is not None:
            seconds.append(round(stamp.timestamp()))
            continue
        if zone is None:
            raise FileError(
                f"Row {row.number}: the time {stamp:%Y-%m-%d %H:%M} has no zone. Add an offset to the times, "
                "or give the zone that they are in, such as `timezone=Europe/Helsinki` or `timezone=UTC`."
            )
        earlier, later = _instants(stamp, zone)
        if earlier > later:
            raise FileError(
                f"Row {row.number}: there is no {stamp:%Y-%m-%d %H:%M} in {zone}, as the clocks go forward. "
                "If the file keeps to one offset all year, give that as `timezone`."
            )
        seconds.append(earlier)
        if later > earlier:
            repeated[position] = later
    if repeated:
        for position in _second_passes(stamps, rows, seconds, list(repeated), notes):
            seconds[position] = repeated[position]
    return seconds


def end_seconds(end: datetime, start: datetime, start_s: int, zone: tzinfo | None) -> int:
    """The earliest reading of a row's end that lies after its start."""
    if end.tzinfo is not None:
        return round(end.timestamp())
    by_the_clock = start_s + round((end - start.replace(tzinfo=None)).total_seconds())
    readings = [by_the_clock, *_instants(end, start.tzinfo or zone or UTC)]
    return min((reading for reading in readings if reading > start_s), default=by_the_clock)


def _instants(stamp: datetime, zone: tzinfo) -> tuple[int, int]:
    first, second = zone.utcoffset(stamp), zone.utcoffset(stamp.replace(fold=1))
    assert first is not None
    assert second is not None
    wall = stamp - _EPOCH
    return round((wall - first).total_seconds()), round((wall - second).total_seconds())


def _second_passes(
    stamps: Sequence[datetime], rows: Sequence[Row], seconds: list[int], repeated: list[int], notes: list[str]
) -> list[int]:
    """Of the rows in a repeated hour, those that belong to its second pass."""
    in_doubt = set(repeated)
    others = [second for position, second in enumerate(seconds) if position not in in_doubt]
    # With one other row or none, the repeated rows' own place beside it shows the direction.
    ordered = others if len(set(others)) > 1 else [seconds[0], seconds[-1]]
    directions = {after > before for before, after in pairwise(ordered) if after != before}
    if len(directions) > 1:
        raise FileError(
            f"Row {rows[repeated[0]].number}: {stamps[repeated[0]]:%Y-%m-%d %H:%M} comes twice as the clocks "
            "go back, and the rows are not in order of time. Sort them, or add offsets to the times."
        )
    newest_first = directions == {False}
    oldest = len(stamps) - 1 if newest_first else 0
    second_passes = []
    for day in sorted({stamps[position].date() for position in repeated}):
        positions = sorted((p for p in repeated if stamps[p].date() == day), reverse=newest_first)
        times = [stamps[position] for position in positions]
        turn = next((i for i in range(1, len(times)) if times[i] < times[i - 1]), None)
        if turn is not None:
            second_passes += positions[turn:]
        elif len(set(times)) < len(times):  # sorted by the clock: 03:00, 03:00, 03:15, 03:15
            counts, seen = Counter(times), Counter[datetime]()
            for position, time in zip(positions, times, strict=True):
                if 2 * seen[time] >= counts[time]:
                    second_passes.append(position)
                seen[time] += 1
        else:
            opens_file = positions[0] == oldest and bool(others)
            second_passes += positions if opens_file else []
            notes.append(
                f"The hour from {times[0]:%Y-%m-%d %H}:00 comes twice as the clocks go back. The file has it "
                f"once, and it was read as the {'second' if opens_file else 'first'}."
            )
    return second_passes
