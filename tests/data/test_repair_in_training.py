import logging
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from faulty_eeg import NAMES, eeg, hum, noise, play

from mi_deep.data.cutting import with_losses_as_nan
from mi_deep.data.recording import Dataset, Gap, Marker, Recording, Run
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.electrodes import electrode_quality
from mi_deep.training.spatial_fit import align, fit_shared

SIGNAL = Signal(channels=NAMES, window=(0, 2))
CUES = tuple(Marker(125 * second, "ab"[second % 2]) for second in range(4, 37, 3))
C3 = NAMES.index("C3")


def part(number):
    return eeg(120)[:, 5000 * number : 5000 * (number + 1)]


def recording(samples):
    return Recording(samples.astype(np.float32), 125, NAMES, CUES)


def load(*recordings, signal=SIGNAL):
    runs = (Run(partial(replace, r), f"run{i}", "1", run=str(i)) for i, r in enumerate(recordings))
    return load_trials(Dataset("faulty", tuple(runs), {"a": ("a",), "b": ("b",)}), signal)


def with_short_gaps(samples):
    starts = np.arange(100, 4900, 187)
    lost = (starts[:, None] + np.arange(3)).ravel()
    markers = tuple(Marker(s - int((lost < s).sum()), text) for s, text in CUES)
    gaps = tuple(Gap(int(start) - 3 * n, 3 / 125) for n, start in enumerate(starts))
    return replace(recording(np.delete(samples, lost, axis=1)), markers=markers, gaps=gaps), lost


def test_short_gaps_turn_into_nan_where_the_samples_were():
    samples = part(0)
    arrived, lost = with_short_gaps(samples)
    samples[:, lost] = np.nan
    restored = with_losses_as_nan(replace(arrived, gaps=(*arrived.gaps, Gap(4880, 0))))
    np.testing.assert_array_equal(restored.samples, samples.astype(np.float32))
    assert restored.gaps == (Gap(4880 + len(lost), 0),)
    assert all(abs(a.sample - b.sample) <= 3 for a, b in zip(restored.markers, CUES, strict=True))


def test_a_file_with_steady_loss_trains_only_with_repair():
    arrived, lost = with_short_gaps(part(0))
    trials = load(arrived)
    assert len(trials) == len(CUES)
    assert trials.repairs[0]["lost_samples"] == len(lost)
    with pytest.raises(MiDeepError, match="trials were dropped"):
        load(arrived, signal=replace(SIGNAL, repair=False))


def test_training_gets_the_windows_that_the_live_decoder_gets():
    samples = part(0) + hum((9, 5000), 60, 300)
    samples[C3, 3000:] += noise(2000, 70)
    samples[:, 2000::187] = np.nan
    trials = load(faulty := recording(samples))
    live = {
        step.second: step.samples for step in play(faulty.samples, cuts=range(0, 5000, 5)).steps
    }
    expected = [live[onset + 2] for onset in trials.table["onset"]]
    np.testing.assert_allclose(trials.windows(), expected, atol=1e-4)
    assert (trials.repairs[0]["rebuilt"], trials.repairs[0]["mains"]) == ({"C3": 4}, [60])


@pytest.mark.parametrize("reference", ["none", "average"])
def test_an_electrode_bad_from_the_start_is_left_out_for_the_day(reference, caplog):
    first = part(0)
    first[C3] += noise(5000, 70)
    with caplog.at_level(logging.WARNING, "mi_deep"):
        trials = load(
            recording(first), recording(part(1)), signal=replace(SIGNAL, reference=reference)
        )
    assert "Left out of training, as bad from the start of run0: C3 (noisy)" in caplog.text
    assert trials.windows().any(axis=(0, 2)).tolist() == [name != "C3" for name in NAMES]
    _, spatial = align(trials, fit_shared(trials, 0))
    assert not spatial.matrix[:, C3].any()


def test_a_headset_with_half_its_inputs_unconnected_trains_on_the_rest():
    samples = part(0)
    samples[4:] = 187_500
    trials = load(recording(samples))
    assert len(trials) == len(CUES)
    assert trials.repairs[0]["absent"] == dict.fromkeys(NAMES[4:], "railed")


def test_an_electrode_that_died_between_runs_is_rebuilt_from_the_run_before():
    second = part(1)
    second[C3] = 0
    rebuilt, clean = (
        load(recording(part(0)), recording(x))[len(CUES) :] for x in (second, part(1))
    )
    assert not rebuilt.repairs[1]["absent"]
    ours, theirs = (trials.windows()[:, C3].ravel() for trials in (rebuilt, clean))
    assert np.corrcoef(ours, theirs)[0, 1] > 0.6
    assert ours.std() == pytest.approx(theirs.std(), rel=0.15)


def test_trials_with_too_many_bad_electrodes_are_dropped_with_the_reason():
    samples = part(0)
    samples[:, 3100:] = 0
    trials = load(recording(samples))
    assert len(trials) == 7
    assert "signal.repair=false" in next(iter(trials.dropped))


def test_a_signal_that_is_beyond_repair_throughout_is_used_as_it_is_with_a_warning(caplog):
    with caplog.at_level(logging.WARNING, "mi_deep"):
        trials = load(recording(1000 * part(0)))
    assert len(trials) == len(CUES)
    assert "too many flat, railed or noisy electrodes" in caplog.text


def test_the_report_counts_each_repair():
    samples = part(0) + hum((9, 5000), 60, 300)
    samples[0], samples[C3, 3000:] = 0, 0
    arrived, _ = with_short_gaps(samples)
    trials = load(arrived)
    quality = electrode_quality(trials)
    assert quality.findings == [
        "Short losses bridged: 26, or 1.6% of the samples.",
        "Mains hum at 60 Hz was removed in 1 of 1 runs.",
        "Rebuilt from the others while they were bad: C3.",
        "Left out: FC3.",
    ]
    rows = {name: cells for name, *cells in quality.table.rows}
    assert (rows["C3"][3], rows["FC3"][4]) == (4, 1)
    assert float(rows["Cz"][0]) == pytest.approx(trials.windows()[:, 4].std(), abs=0.2)
