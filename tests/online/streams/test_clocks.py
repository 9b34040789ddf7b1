import time

import numpy as np
import pylsl
import pytest

from mi_deep.online.streams.clocks import StampCheck, StreamClock

INFO = pylsl.StreamInfo("elsewhere", "EEG", 1, 250, "float32", "id")
TRUE = np.arange(2500).reshape(-1, 10) / 250


class RemoteInlet:
    def time_correction(self, timeout):
        return -5000.0


@pytest.mark.parametrize("eeg_clock", ["lsl", "unix", "device"])
@pytest.mark.parametrize("marker_clock", ["lsl", "unix", "eeg"])
def test_eeg_and_markers_meet_on_our_clock(eeg_clock, marker_clock):
    now = pylsl.local_clock()
    stamps = {"lsl": now + 5000, "unix": time.time(), "device": now + 9e5}
    stamps["eeg"] = stamps[eeg_clock]
    eeg, markers = (StreamClock(RemoteInlet(), INFO) for _ in range(2))
    assert (eeg.anchor(stamps[eeg_clock], now) is None) == (eeg_clock == "lsl")
    assert stamps[eeg_clock] + eeg.offset() == pytest.approx(now, abs=0.1)
    placed = markers.marker_time(stamps[marker_clock] - 2, eeg.offset(), now)
    assert placed == pytest.approx(now - 2, abs=0.1)


def checked(wrong, real_time=True):
    """Ten seconds that arrive on time, and are stamped ``wrong(true time)``."""
    began, warnings = pylsl.local_clock(), []
    check = StampCheck(clock := StreamClock(RemoteInlet(), INFO), 250, real_time, warnings.append)
    delays = np.random.default_rng(0).exponential(0.005, len(TRUE))
    times = [
        check.mended(began + 5000 + wrong(true), began + true[-1] + delay) + clock.offset() - began
        for true, delay in zip(TRUE, delays, strict=True)
    ]
    return check, clock, began, np.array(times), warnings


@pytest.mark.parametrize(
    ("wrong", "warning"),
    [
        (lambda t: t - 2, "2.0 s behind"),
        (lambda t: t + 29, "29.0 s ahead"),
        (lambda t: t - 5 * (t > 3.01), "jumped back by 5.00 s"),
        (lambda t: t - 500 * (t >= 3), "jumped back by 500.00 s"),
    ],
)
def test_wrong_stamps_are_mended_and_markers_on_either_clock_fall_in_place(wrong, warning):
    check, clock, began, times, warnings = checked(wrong)
    assert len(warnings) == 1
    assert warning in warnings[0]
    np.testing.assert_allclose(times[25:], TRUE[25:], atol=0.005)
    markers = StreamClock(RemoteInlet(), INFO)
    for stamp in (9.9, wrong(9.9)):
        placed = markers.marker_time(began + 5000 + stamp, clock.offset() + check.shift, began + 10)
        assert placed - began == pytest.approx(9.9, abs=0.005)


@pytest.mark.parametrize(
    ("speed", "real_time", "seen"), [(1, True, 1), (0.5, True, 0.5), (4, False, 1)]
)
def test_stamps_that_lose_time_are_measured_but_a_fast_replay_is_left_alone(speed, real_time, seen):
    check, _, _, times, warnings = checked(lambda t: t * speed, real_time)
    np.testing.assert_allclose(times, TRUE * speed, atol=1e-6)
    assert (check.speed(), warnings) == (pytest.approx(seen, abs=0.01), [])
    check.replace_if_drifting()
    assert check.replaced == (seen != 1)
