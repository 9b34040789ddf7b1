import numpy as np
import pytest
from faulty_eeg import eeg, hum, play


def test_a_short_loss_is_filled_in_better_than_by_a_straight_line():
    samples = eeg(12)
    clean = play(samples)
    lost = np.r_[300:304, 700, 1000:1031]
    kept = np.delete(np.arange(samples.shape[1]), lost)
    line = np.array([np.interp(np.arange(len(row)), kept, row[kept]) for row in samples])
    samples[:, lost] = np.nan
    played = play(samples)
    assert played.error_against(clean, 0) < play(line).error_against(clean, 0)
    assert [(event.sample, event.marker) for event in played.events] == [
        (300, "repair/loss/4"),
        (700, "repair/loss/1"),
        (1000, "repair/loss/31"),
    ]
    assert played.signal.lost_share == pytest.approx(36 / 1250)


@pytest.mark.parametrize(("count", "repair"), [(32, True), (1, False)])
def test_a_long_loss_stays_a_gap_and_so_does_any_without_repair(count, repair):
    samples = eeg(12)
    samples[:, 625 : 625 + count] = np.nan
    played = play(samples, repair=repair)
    assert played.signal.origin == 625 + count
    assert not [step for step in played.steps if 5 < step.second < 7]
    assert not played.events


@pytest.mark.parametrize(("every", "decoded"), [(5, True), (3, False)])
def test_a_window_that_has_lost_over_a_quarter_is_not_decoded(every, decoded):
    samples = eeg(12)
    samples[:, 500:1000:every] = np.nan
    played = play(samples)
    assert all(bool(step.fault) != decoded for step in played.between(6, 8.1))
    assert not any(step.fault for step in played.between(10))


def test_steady_loss_is_marked_each_time_and_told_once_a_minute():
    samples = eeg(70)
    samples[:, 100::187] = np.inf
    events = play(samples, step=30).events
    assert len(events) == 47
    told = [event.text for event in events if event.text]
    assert told[0] == "Bridged a loss of 1 sample."
    assert len(told) == 2
    assert "0.5%" in told[1]


def test_a_bridge_carries_the_hum_on():
    samples = eeg()
    humming = samples + hum(samples.shape, 50.04, 2000)
    for start in range(1300, 3600, 187):
        samples[:, start : start + 4] = humming[:, start : start + 4] = np.nan
    played = play(humming)
    assert not any(step.fault or step.rebuilt for step in played.between(12))
    levels = [np.std([step.samples for step in p.between(12)]) for p in (played, play(samples))]
    assert levels[0] == pytest.approx(levels[1], rel=0.02)


@pytest.mark.parametrize("value", [np.nan, 3e38])
def test_an_electrode_that_alone_stops_sending_is_rebuilt(value):
    samples = eeg(15)
    samples[3, 1000:] = value
    played = play(samples)
    assert played.markers == ["held/C3", "electrode/C3/flat"]
    assert all(step.rebuilt == ("C3",) and not step.fault for step in played.between(9))
    assert np.isfinite([step.samples for step in played.steps]).all()


def test_rhythms_are_continued_across_a_loss():
    waves = hum((9, 1500), 11, 50) + hum((9, 1500), 23, 20)[::-1] + eeg(12) / 20
    lossy = waves.copy()
    lossy[:, 700:712] = np.nan
    assert play(lossy).error_against(play(waves), 0) < 0.01


def test_dense_loss_never_builds_up():
    samples = eeg(60)
    samples[:, np.random.default_rng(0).random(7500) < 0.6] = np.nan
    assert (
        np.std([step.samples for step in play(samples).steps]) < 2 * eeg(60)[:, :125].std(1).mean()
    )
