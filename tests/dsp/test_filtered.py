import numpy as np
import pytest
from faulty_eeg import NAMES, calibration_of, design_of, eeg, hum, noise, play
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.dsp.filtered import FilteredSignal

SECONDS = 24
SPOILERS = {
    "loss": lambda x, row: x[:, : 1 + 3 * row].fill(np.nan),
    "steady loss": lambda x, row: x[:, :: 2 + row].fill(np.nan),
    "gap": lambda x, row: x[:, :90].fill(np.nan),
    "missing": lambda x, row: x[row].fill(np.nan),
    "flat": lambda x, row: x[row].fill(0),
    "noise": lambda x, row: np.add(x[row], noise(x.shape[1], 70), out=x[row]),
    "noise on all": lambda x, row: np.add(x, noise(x.shape, 10 * row), out=x),
    "hum": lambda x, row: np.add(x, hum(x.shape, 50, 200 * row), out=x),
}
FAULT = st.tuples(
    st.sampled_from(list(SPOILERS)), st.integers(0, 8), st.integers(0, 2999), st.integers(1, 2000)
)


@given(
    faults=st.lists(FAULT, min_size=1, max_size=5),
    rate=st.sampled_from([125, 160]),
    band=st.sampled_from([(8, 30), (1, 40)]),
    calibrated=st.booleans(),
    largest=st.sampled_from([12, 60, 700]),
)
def test_chunk_sizes_never_change_windows_commands_or_events(
    faults, rate, band, calibrated, largest
):
    samples = eeg(SECONDS)
    calibration = calibration_of(samples, band=band) if calibrated else None
    for kind, row, start, length in faults:
        SPOILERS[kind](samples[:, start : start + length], row)
    options = {"design": design_of(sfreq=rate, band=band), "calibration": calibration}
    cuts = np.random.default_rng(0).integers(0, largest, 6000 // largest + 1).cumsum()
    whole, chunked = (
        play(samples, cuts=c, step=0.52, commands=True, **options) for c in ((), cuts)
    )
    assert chunked.events == whole.events
    for ours, theirs in zip(chunked.steps, whole.steps, strict=True):
        assert ours._replace(samples=None) == theirs._replace(samples=None)
        np.testing.assert_allclose(ours.samples, theirs.samples, rtol=1e-5, atol=1e-4)


def test_a_window_is_the_same_however_late_it_is_asked_for():
    samples = eeg(SECONDS)
    samples[3, 1500:1900] += noise(400, 70)
    samples[5, 2200:] = 0
    samples[:, 2400:2600:2] = np.nan
    signal = FilteredSignal(design_of(), NAMES, 125, 3000, repair=True)
    list(signal.feed(samples))
    steps = play(samples, cuts=range(5, 3000, 5), step=0.2).steps
    assert len({(step.rebuilt, step.fault) for step in steps}) > 3
    for step in steps:
        stop = round(step.second * 125)
        late = signal.window(stop - 250, stop)
        assert (late.rebuilt, late.fault) == (step.rebuilt, step.fault)
        np.testing.assert_allclose(late.samples, step.samples, atol=1e-4)


@pytest.mark.parametrize(
    ("count", "sfreq", "rate"),
    [(1, 125, 125), (2, 20, 20), (4, 100, 100), (4, 30, 250), (4, 2048, 128)],
)
def test_few_unnamed_channels_and_odd_rates_are_judged_too(count, sfreq, rate):
    names = tuple(f"EXG{n}" for n in range(count))
    samples = noise(12 * sfreq, 10) + noise((count, 12 * sfreq), 3, seed=1)
    samples[:, sfreq :: 2 * sfreq] = np.nan
    samples[0, 8 * sfreq + 2 :] = 0
    design = design_of(names, rate, band=(1, 8))
    played = play(samples, names, sfreq, design=design, commands=True)
    assert not any(step.fault or step.rebuilt for step in played.between(0, 8))
    assert played.signal.bad == {"EXG0": "flat"}
    assert bool(played.steps[-1].fault) == (count < 3)
