import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly
from small_decoder import CHANNELS, small_data, small_decoder, small_fit

from mi_deep.data.trials import load_trials
from mi_deep.errors import MiDeepError

DECODER = small_decoder()
RECORDING = small_data(runs=(2,)).runs[0].read()


def pushed(stream, chunks):
    return [(p.sample, *p.probabilities) for chunk in chunks for p in stream.push(chunk)]


def cue_probabilities(decoder, samples, sfreq=160, channels=CHANNELS):
    stream = decoder.stream(channels, sfreq, step=None)
    for sample, text in RECORDING.markers:
        stream.cue(round(sample * sfreq / 160), text)
    assert stream.push(samples) == []
    return np.array([cue.prediction.probabilities for cue in stream.scored_cues()])


@given(
    sfreq=st.sampled_from([125, 160, 250]),
    realign=st.booleans(),
    cuts=st.lists(st.integers(0, 6000), max_size=25),
    spoilt=st.lists(st.integers(0, 5999), max_size=2),
)
def test_chunk_sizes_never_change_the_predictions(sfreq, realign, cuts, spoilt):
    samples = RECORDING.samples[:, :6000].copy()
    samples[1, spoilt] = np.nan
    whole, chunked = (
        pushed(DECODER.stream(CHANNELS, sfreq, step=0.31, realign=realign), chunks)
        for chunks in ([samples], np.split(samples, sorted(cuts), axis=1))
    )
    assert len(whole) > 50
    assert chunked == whole


@pytest.mark.parametrize("signal", [{}, {"accumulate": 2}, {"sfreq": 100, "trim": 0.15}])
def test_cues_get_the_windows_that_training_cuts(signal):
    decoder = small_decoder(**signal)
    trials = load_trials(small_data(runs=(2,)), small_fit(**signal).signal).accumulated()
    live = cue_probabilities(decoder, RECORDING.samples)
    np.testing.assert_allclose(live, decoder.classify(trials.windows()), atol=1e-6)


def test_another_rate_order_and_spelling_give_the_same_answers():
    level = RECORDING.samples.mean(axis=1, keepdims=True)
    faster = resample_poly(RECORDING.samples - level, 25, 8, axis=1) + level
    other = np.vstack([faster[::-1], np.full_like(faster[:1], np.nan)])
    names = ["EEG C4-REF", "CZ", "c3", "battery"]
    expected = cue_probabilities(DECODER, RECORDING.samples)
    np.testing.assert_allclose(cue_probabilities(DECODER, other, 500, names), expected, atol=0.02)


def test_a_prediction_comes_each_step_with_its_newest_sample():
    stream = DECODER.stream(step=0.25)
    arrivals = [(i, p.sample) for i in range(300) for p in stream.push(RECORDING.samples[:, [i]])]
    assert arrivals == [(i, i) for i in (159, 199, 239, 279)]


def test_no_window_spans_a_nan_and_the_filters_recover():
    samples = RECORDING.samples[:, :1000].copy()
    samples[0, 399] = np.nan
    after = [p for p in pushed(DECODER.stream(), [samples]) if p[0] >= 399]
    fresh = pushed(DECODER.stream(), [samples[:, 400:]])
    assert after == [(sample + 400, *rest) for sample, *rest in fresh]


def test_a_late_cue_is_scored_and_one_across_a_gap_is_not():
    stream = DECODER.stream(step=None)
    first = RECORDING.markers[0].sample
    stream.push(RECORDING.samples[:, :1500])
    stream.cue(first)
    stream.cue(1400)
    stream.reset()
    late, broken = stream.scored_cues()
    expected = cue_probabilities(DECODER, RECORDING.samples)[0]
    np.testing.assert_array_equal(late.prediction.probabilities, expected)
    assert broken.prediction is None


def test_a_transposed_chunk_is_explained():
    with pytest.raises(MiDeepError, match="Transpose"):
        DECODER.stream().push(np.zeros((32, 3)))
