import numpy as np
import pytest

from app.engine.control.measured import check_recording
from app.engine.control.timeline import Obligation
from app.engine.errors import EngineError
from tests.support.control import market_of

FFR, FCR_D_UP = Obligation(market_of(1, 0)), Obligation(market_of(0, 1))
SECONDS = np.arange(1200.0)


@pytest.mark.parametrize(("dip_mw", "passed"), [(9.91, True), (9.9, True), (9.89, False)])
def test_one_percent_of_the_bid_is_forgiven(dip_mw, passed):
    verdict = check_recording(FCR_D_UP, 10, SECONDS, np.where(SECONDS == 700, dip_mw, 10.5))
    assert (verdict.passed, verdict.worst_time_s) == (passed, 700)
    assert verdict.margin_mw == pytest.approx(dip_mw - 9.9)


def test_a_corner_between_two_samples_is_tested():
    time_s = np.arange(-0.5, 11)
    verdict = check_recording(FFR, 10, time_s, np.where(time_s > 1, 10.0, 4.0))
    assert (verdict.passed, verdict.worst_time_s, verdict.margin_mw) == (False, 1, pytest.approx(-2.9))


def test_what_lies_outside_the_activation_is_ignored():
    time_s = np.arange(-5.0, 20)
    assert check_recording(FFR, 10, time_s, np.where((time_s >= 0) & (time_s <= 10), 10.0, -3.0)).passed


@pytest.mark.parametrize(
    ("time_s", "message"),
    [
        (SECONDS[:600], "between 599 s and 1200 s"),
        (SECONDS[4:], "between 0 s and 4 s"),
        (np.delete(SECONDS, range(301, 400)), "between 300 s and 400 s"),
        (SECONDS + 2000, "no sample in the 1200 s"),
        (SECONDS[::-1], "must rise"),
        (SECONDS[:1], "at least two"),
    ],
)
def test_a_recording_with_holes_cannot_pass(time_s, message):
    with pytest.raises(EngineError, match=message):
        check_recording(FCR_D_UP, 10, time_s, np.full(len(time_s), 11.0))


def test_a_recording_with_holes_can_fail():
    assert not check_recording(FCR_D_UP, 10, SECONDS[:60], np.full(60, 9.0)).passed
