import numpy as np
import pytest
from faulty_eeg import NAMES, THREE, calibration_of, design_of, eeg, noise, play
from scipy.linalg import eigvalsh

from mi_deep.data import read_recording
from mi_deep.dsp.electrodes import motor_channels
from mi_deep.errors import MiDeepError

FAULTS = {
    "flat": ("flat", lambda row: 0 * row),
    "railed": ("railed", lambda row: 0 * row + 187_500),
    "clipped": ("railed", lambda row: np.minimum(10 * row - 10 * np.median(row) + 5000, 5000)),
    "noise": ("noisy", lambda row: row + noise(row.shape, 70)),
    "dead": ("flat", lambda row: row[0] + noise(row.shape, 0.5)),
}


def distortion(played, clean, start):
    """The largest factor by which power differs from the clean signal's, in any direction."""
    ours, theirs = (
        np.cov(np.hstack([s.samples for s in p.between(start)])) for p in (played, clean)
    )
    return np.exp(np.abs(np.log(eigvalsh(ours, theirs))).max())


@pytest.mark.parametrize("names", [NAMES, THREE])
def test_a_clean_signal_is_untouched(names):
    played = play(eeg(60, names), names, commands=True)
    assert played.error_against(play(eeg(60, names), names, repair=False), 0) == 0
    assert not played.events
    assert np.mean([step.fit for step in played.between(3)]) > 0.95


@pytest.mark.parametrize("names", [NAMES, THREE])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_electrode_is_named_and_the_covariance_kept(fault, names):
    (state, spoil), samples, row = FAULTS[fault], eeg(60, names), names.index("C3")
    samples[row, 3800:] = spoil(samples[row, 3800:])
    played = play(samples, names, commands=True)
    assert played.signal.bad == {"C3": state}
    assert all(step.rebuilt == ("C3",) and not step.fault for step in played.between(32))
    assert np.mean([step.fit for step in played.between(35)]) > 0.9
    assert distortion(played, play(eeg(60, names), names), 32) < 1.5


def test_two_at_once_and_one_comes_back():
    samples = eeg(40)
    samples[3, 1300:2500] = 0
    samples[4, 1300:] += noise(3700, 70)
    played = play(samples)
    assert all(step.rebuilt == ("C3", "Cz") for step in played.between(12, 20))
    assert all(step.rebuilt == ("Cz",) for step in played.between(27))
    assert "C3 is good again." in [event.text for event in played.events]


def test_too_many_stop_the_output_until_they_recover():
    samples = eeg(40)
    samples[:4, 1300:2500] += noise((4, 1200), 70)
    played = play(samples)
    assert all("FC3 is noisy" in step.fault for step in played.between(12, 22))
    assert not any(step.fault or step.rebuilt for step in played.between(27))
    assert [m for m in played.markers if "/" not in m] == ["stopped", "resumed"]


@pytest.mark.parametrize("names", [NAMES, THREE])
@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("fault", ["flat", "noise", "dead"])
def test_an_electrode_is_found_bad_from_the_first_sample(fault, calibrated, names):
    samples, row = eeg(30, names), names.index("C3")
    calibration = calibration_of(eeg(60, names), names) if calibrated else None
    samples[row] = FAULTS[fault][1](samples[row])
    played = play(samples, names, calibration=calibration)
    assert all(step.rebuilt == ("C3",) for step in played.steps)
    if calibrated:
        assert distortion(played, play(eeg(30, names), names), 3) < 2


def test_a_broadband_decoder_rebuilds_in_its_own_band_and_takes_blinks():
    names, samples = ("Fp1", *NAMES), eeg(60, ("Fp1", *NAMES))
    design = design_of(names, band=(0.5, 40))
    clean = play(samples, names, design=design)
    samples[4, 3800:] += noise(3700, 70)
    played = play(samples, names, design=design)
    assert played.markers == ["electrode/C3/noisy"]
    assert distortion(played, clean, 32) < 1.7


@pytest.mark.parametrize("overall", [0.25, 1, 4])
def test_a_new_day_with_other_levels_is_no_fault(overall):
    gains = overall * np.random.default_rng(0).uniform(0.6, 1.6, (len(NAMES), 1))
    played = play(gains * eeg(day=2), calibration=calibration_of(eeg()), commands=True)
    assert not [m for m in played.markers if "mains" not in m]
    assert np.mean([step.fit for step in played.between(3)]) > 0.9


def test_a_change_of_gains_mid_run_is_taken_up():
    samples = eeg(60)
    samples -= samples.mean(axis=1, keepdims=True)
    samples[:, 2500:] *= np.random.default_rng(0).uniform(0.5, 4, (len(NAMES), 1))
    assert not any(step.fault or step.rebuilt for step in play(samples).between(40))


def test_an_electrode_that_the_decoder_does_not_use_may_do_anything():
    samples = eeg(10)
    samples[0] = 0
    calibration = calibration_of(samples)
    samples[0, 500:] = noise(750, 5000)
    played = play(samples, calibration=calibration)
    assert not any(step.fault or step.rebuilt for step in played.steps)


def test_the_operator_leaves_an_electrode_out_and_lets_it_back():
    samples = eeg()
    signal = play(samples[:, :1250]).signal
    for names, part, expected in (
        (["c3", "O1"], slice(1250, 2000), ("C3",)),
        ([], slice(2000, None), ()),
    ):
        signal.leave_out(names)
        list(signal.feed(samples[:, part]))
        assert signal.window(signal.stop - 250, signal.stop).rebuilt == expected
    assert [event.marker for event in signal.repairs()] == [
        "repair/electrode/C3/left-out",
        "repair/electrode/C3/good",
    ]
    with pytest.raises(MiDeepError, match="repair=true"):
        play(samples, repair=False).signal.leave_out(["C3"])


def test_without_repair_only_the_fixed_limits_count_and_one_is_too_many():
    samples = eeg()
    samples[0, 500:] += noise(3250, 70)
    samples[3, 1300:2000] += noise(700, 1000)
    played = play(samples, repair=False, noise_uv=300)
    assert not any(step.fault for step in played.between(0, 10) + played.between(22))
    assert {step.fault for step in played.between(11, 18)} == {"C3 is noisy"}


# In subject 3's baselines C4 and CP6 really are noisy.
@pytest.mark.parametrize("name", ["S001R01", "S001R02", "S002R01", "S015R01", "S015R02"])
def test_real_rest_with_open_or_closed_eyes_is_no_fault(real_data, name):
    recording = read_recording(real_data / "resting" / f"{name}.edf")
    design = design_of((*motor_channels(recording.channels)[0], "Fp1", "O2"), 160)
    samples = recording.samples[:, : 60 * 160]
    played = play(samples, recording.channels, 160, design=design, commands=True)
    assert not played.events
    assert np.mean([step.fit for step in played.between(3)]) > 0.9


def test_losing_the_middle_of_three_does_not_condemn_its_neighbours():
    left, right = noise((2, 3750), 20)
    samples = (
        np.array([left, left + right, right]) + noise(3750, 10, seed=1) + noise((3, 3750), 2, 2)
    )
    samples[1, 1300:] = 0
    assert play(samples, THREE).signal.bad == {"Cz": "flat"}


@pytest.mark.parametrize("realigns", [False, True])
def test_an_electrode_is_rebuilt_as_the_decoders_alignment_expects_it(realigns):
    usual, row = eeg(40), NAMES.index("C3")
    today = usual.copy()
    today[row] = 0.5 * usual[row] + 0.5 * usual[NAMES.index("C4")]
    faulty = today.copy()
    faulty[row, 30 * 125 :] = 0
    played = play(faulty, calibration=calibration_of(usual), realigns=realigns)
    assert {step.rebuilt for step in played.between(34)} == {("C3",)}
    from_usual, from_today = (played.error_against(play(clean), 34) for clean in (usual, today))
    assert (from_today < from_usual) == realigns
