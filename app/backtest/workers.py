"""Spreads the days of a backtest over the machine's cores."""

import multiprocessing
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import datetime

from app.backtest.folder import Folder
from app.backtest.replay import ReplayedHour, play, trials
from app.platform.cores import usable_cores

WORTH_PROCESSES_S = 4.0  # of work left; a process takes a second or two to start

_folders: list[Folder] = []  # in a worker


@dataclass(frozen=True)
class DayToReplay:
    folder: int  # its place among the folders
    starts: Sequence[datetime]
    money_only: bool = False

    def replay(self, folders: Sequence[Folder] = _folders) -> list[ReplayedHour]:
        return [
            play(trial, money_only=self.money_only) for trial in trials(folders[self.folder], self.starts)
        ]


def replay_days(folders: Sequence[Folder], days: Sequence[DayToReplay]) -> Iterator[list[ReplayedHour]]:
    """Each day's hours, in the order given. Days depend on no other's result, so any process may take any."""
    for done, day in enumerate(days, start=1):
        began_s = time.process_time()
        yield day.replay(folders)
        left = days[done:]
        # The first day also loads the kernels, so it says little of the others.
        worth_it = done > 1 and (time.process_time() - began_s) * len(left) > WORTH_PROCESSES_S
        if worth_it and (helpers := min(usable_cores(), len(left)) - 1):
            yield from _in_processes(folders, left, helpers)
            return


def _in_processes(
    folders: Sequence[Folder], days: Sequence[DayToReplay], helpers: int
) -> Iterator[list[ReplayedHour]]:
    """This process works too: while it waits for a day, it takes the next that no helper has begun."""
    pool = ProcessPoolExecutor(helpers, multiprocessing.get_context("spawn"), _start_worker, (folders,))
    try:
        futures = [pool.submit(day.replay) for day in days]
        own: dict[int, list[ReplayedHour]] = {}
        not_begun = (place for place, future in enumerate(futures) if future.cancel())
        for place, future in enumerate(futures):
            while not future.done() and (taken := next(not_begun, None)) is not None:
                own[taken] = days[taken].replay(folders)
            yield own.pop(place) if future.cancelled() else future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(folders: Sequence[Folder]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command to answer
    _folders.extend(folders)
