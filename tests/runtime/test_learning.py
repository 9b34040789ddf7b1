from dataclasses import replace
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from small_decoder import small_decoder
from stream_support import CHANNELS, SFREQ, accuracy, mixed, motor, played, recording_of

import mi_deep
from mi_deep import CommandRule, Decoder, MiDeepError
from mi_deep.data import read_recording
from mi_deep.data.recording import Dataset, Marker, Run
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings

VISIT = recording_of(mixed(16))
RELEASED = Path(__file__).parents[1] / "released" / "1" / "run"


def probabilities(cues):
    return np.array([cue.prediction.probabilities for cue in cues])


def relabelled(recording, labels):
    samples = (sample for sample, _ in recording.markers)
    return replace(recording, markers=tuple(map(Marker, samples, labels)))


@pytest.mark.parametrize("model", ["logpower", "tangent", "csp", "mdm", "tangent_seconds"])
def test_a_model_that_learnt_nothing_useful_learns_three_classes(model):
    classes = ("left", "right", "feet")
    blank = recording_of(mixed(12, classes), depth=1)
    data = Dataset("memory", (Run(lambda: blank, "blank", "1"),), {c: (c,) for c in classes})
    brief = FitSettings(choose_recipe("quick"), trainer={"max_epochs": 1, "logger": False})
    fitted = fit(load_trials(data, Signal()), choose_model(model), brief, commands=False)
    visit = recording_of(mixed(60, classes), seed=1, depth=0.2, pause=(0.5, 1))
    decoder = export_decoder(fitted)[1]
    before, after = (accuracy(played(decoder, visit, learn=on)[2][30:]) for on in (False, True))
    assert after > max(before, 0.5)


def test_no_decision_moves_when_later_samples_and_labels_change():
    options = {"learn": True, "repair": True, "step": 0.5, "commands": CommandRule()}
    cut = VISIT.markers[8].sample + round(3.5 * SFREQ)
    samples = np.hstack([VISIT.samples[:, :cut], 3 * VISIT.samples[::-1, cut:]])
    flipped = {"left": "right", "right": "left"}
    labels = [flipped[text] if i >= 8 else text for i, (_, text) in enumerate(VISIT.markers)]
    (one, steps, cues), (other, other_steps, other_cues) = (
        played(motor(), version, **options)
        for version in (VISIT, replace(relabelled(VISIT, labels), samples=samples))
    )
    np.testing.assert_array_equal(probabilities(cues[:9]), probabilities(other_cues[:9]))
    before = [(p.sample, p.intent, *p.probabilities) for p in steps if p.sample < cut - 1]
    assert before == [(p.sample, p.intent, *p.probabilities) for p in other_steps][: len(before)]
    sent = [[c for c in stream.commands() if c.sample < cut] for stream in (one, other)]
    assert sent[0] == sent[1] != []


def check_order_gives_nothing(visits):
    cues = [cue for visit in visits for cue in played(motor(), visit, learn=True)[2]]
    labels = np.array([cue.label for cue in cues])
    assert np.mean(labels[1:] != labels[:-1]) > 0.7
    assert stats.binomtest(round(accuracy(cues) * len(cues)), len(cues)).pvalue > 0.05


def test_cues_that_mostly_alternate_give_chance_on_unrelated_signal():
    orders = np.cumsum(np.random.default_rng(0).random((3, 45)) < 0.8, axis=1) % 2
    check_order_gives_nothing(
        relabelled(
            recording_of(mixed(45, seed=n), n, pause=(0.5, 1)), np.take(["left", "right"], o)
        )
        for n, o in enumerate(orders)
    )


def test_physionets_order_of_cues_gives_chance_on_unrelated_signal(real_data):
    def visit(subject):
        folder = real_data / "eegmmidb" / f"S{subject:03}"
        runs = (read_recording(folder / f"{folder.name}R{run:02}.edf") for run in (4, 8, 12))
        names = {"T1": "left", "T2": "right"}
        order = [names[text] for run in runs for _, text in run.markers if text in names]
        return relabelled(recording_of(mixed(45, seed=subject), subject, pause=(0.5, 1)), order)

    check_order_gives_nothing(map(visit, range(1, 4)))


@settings(max_examples=3)
@given(
    st.lists(st.integers(0, VISIT.samples.shape[1]), max_size=30), st.sampled_from(["free", "cued"])
)
def test_chunk_sizes_change_nothing_that_is_learnt_or_sent(cuts, mode):
    options = {"learn": True, "step": 0.3, "commands": CommandRule(mode=mode)}
    (whole, steps, cues), (chunked, chunked_steps, again) = (
        played(motor(), VISIT, c, **options) for c in ((), cuts)
    )
    np.testing.assert_allclose(probabilities(again), probabilities(cues), atol=1e-5)
    expected = [(p.intent, *p.probabilities) for p in steps]
    np.testing.assert_allclose(
        [(p.intent, *p.probabilities) for p in chunked_steps], expected, atol=1e-5
    )
    assert chunked.commands() == whole.commands() != []


def test_a_live_reader_gets_the_same_with_the_work_put_off():
    options = {"learn": True, "step": 0.3, "commands": CommandRule()}
    start = replace(VISIT, samples=VISIT.samples[:, : 40 * SFREQ])
    whole, steps, _ = played(motor(), start, **options)
    live, newest = motor().stream(**options), []
    for sample, label in VISIT.markers:
        live.cue(sample, label)
    for chunk in np.array_split(start.samples, 200, axis=1):
        newest += live.push(chunk, newest_only=True)
    expected = [step.probabilities for step in steps]
    np.testing.assert_allclose([step.probabilities for step in newest], expected, atol=1e-5)
    assert live.commands() == whole.commands() != []


def test_a_saved_decoder_gives_its_streams_probabilities_in_any_reader(tmp_path):
    stream, steps, _ = played(motor(), VISIT, learn=True, step=0.05)
    saved = Decoder.load(stream.save(tmp_path / "сегодня.onnx"))
    assert saved.metadata.provenance["trials_learnt"] == stream.n_learnt == 16
    again = played(saved, VISIT, step=0.05)[1]
    assert again[-1].sample == steps[-1].sample
    np.testing.assert_allclose(again[-1].probabilities, steps[-1].probabilities, atol=1e-4)
    session = onnxruntime.InferenceSession(saved.content)
    assert session.get_modelmeta().custom_metadata_map["format_version"] == "1"
    assert session.get_outputs()[0].name == "probabilities"


def test_the_next_visit_aligns_anew_and_starts_from_what_was_learnt():
    def swapped(recording):  # a person whom the pool's prior gets wrong
        flip = {"left": "right", "right": "left"}
        return relabelled(recording, [flip[text] for _, text in recording.markers])

    yesterday = played(motor(), swapped(recording_of(mixed(30), 1, pause=(1, 2))), learn=True)[0]
    gains = np.geomspace(0.5, 4, len(CHANNELS), dtype=np.float32)[:, None]
    today = swapped(replace(VISIT, samples=gains * VISIT.samples))
    fresh, resumed = (
        accuracy(played(decoder, today, learn=True)[2][:4])
        for decoder in (motor(), yesterday.snapshot().decoder())
    )
    assert resumed == 1 > fresh


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize("fault", ["gap", "flat", "artefact"])
def test_a_bad_trial_is_not_learnt_from(fault, repair):
    samples, cue = VISIT.samples.copy(), VISIT.markers[5].sample
    if fault == "gap":
        samples[:, cue + SFREQ : cue + 2 * SFREQ] = np.nan
    elif fault == "flat":
        samples[2, cue : cue + 4 * SFREQ] = 0
    else:
        samples[:, cue + SFREQ : cue + 2 * SFREQ] *= 12
    cues = played(motor(), replace(VISIT, samples=samples), learn=True, repair=repair)[2]
    assert [number for number, cue in enumerate(cues) if not cue.learnt] == [5]
    assert cues[5].note


def test_a_long_streak_of_one_class_does_not_ruin_it():
    labels = mixed(10) + ["left"] * 130 + mixed(12, seed=1)
    cues = played(motor(), recording_of(labels, pause=(0.5, 1)), learn=True)[2]
    assert accuracy(cues[100:140]) > 0.9
    assert accuracy(cues[140:]) > 0.9


def test_a_decoder_of_the_first_release_says_how_to_learn(tmp_path):
    with pytest.raises(MiDeepError, match=r"cannot learn.*mi-deep export run="):
        Decoder.load(RELEASED).stream(learn=True)
    Decoder.load(mi_deep.export(RELEASED, tmp_path)).check_can_learn()


def test_what_cannot_work_is_said_at_once(tmp_path):
    with pytest.raises(MiDeepError, match="accumulate=1"):
        small_decoder(accumulate=2).stream(learn=True)
    with pytest.raises(MiDeepError, match="class 'feet'"):
        motor().stream(learn=True).cue(0, "feet")
    with pytest.raises(MiDeepError, match="Add learn=true"):
        small_decoder().stream().save(tmp_path / "plain.onnx")
    with pytest.raises(MiDeepError, match=r"\.onnx file"):
        motor().stream().save(tmp_path / "run.edf")
