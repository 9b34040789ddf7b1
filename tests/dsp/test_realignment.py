import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mi_deep
from mi_deep.data.simulator import SimulatedBrain
from mi_deep.dsp.realignment import Realigner
from mi_deep.dsp.spatial import Spatial, covariances, reference_matrix, whitener

SUBJECTS = (11, 12, 13, 14)
CLASSES = ("left", "right")


def background(seed, n_times=4000):
    mixing = np.random.default_rng(0).normal(size=(5, 5)) + 3 * np.eye(5)
    return mixing @ np.random.default_rng(seed).normal(0, 5, (5, n_times))


def aligned(shared):
    return Spatial(
        whitener(shared @ covariances(background(1, 100_000)) @ shared.T) @ shared, np.zeros(5)
    )


def test_changed_electrode_gains_are_undone():
    spatial, gains = aligned(np.eye(5)), np.array([[0.6], [1], [1.5], [0.8], [2]])
    realigner = Realigner(spatial)
    for seed in range(400):
        realigner.update(gains * background(seed))
    error = realigner.spatial.matrix * gains.T - spatial.matrix
    assert np.abs(error).max() < 0.02 * np.abs(spatial.matrix).max()


def test_an_average_reference_stays_one():
    realigner = Realigner(aligned(reference_matrix("average", "abcde")))
    for seed in range(400):
        realigner.update(2 * background(seed))
    mixed = realigner.spatial(2 * background(0, 50_000) + 1000)
    assert np.linalg.eigvalsh(covariances(mixed)) == pytest.approx([0, 1, 1, 1, 1], abs=0.05)


@pytest.mark.parametrize("gains", [[1, 1, 0, 1, 1], [1, 1, 300, 1, 1], [0] * 5])
def test_a_dead_or_loose_electrode_teaches_nothing(gains):
    realigner = Realigner(spatial := aligned(np.eye(5)))
    for seed in range(15):
        realigner.update(np.array(gains)[:, None] * background(seed))
    assert np.abs(realigner.spatial.matrix - spatial.matrix).max() < 0.01 * spatial.matrix.max()


@pytest.fixture(scope="module")
def decoders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day1")
    return {
        subject: mi_deep.train(
            mi_deep.data.simulated(subjects=(subject,), runs=(1, 2)),
            model="tangent",
            score=False,
            report=False,
            out=folder / str(subject),
        ).decoder
        for subject in SUBJECTS
    }


def accuracies(decoders, day, labels):
    """Per cent correct, without and with re-alignment, on trials of 3 s rest and 4 s imagery."""
    correct = {False: [], True: []}
    for subject, decoder in decoders.items():
        brain = SimulatedBrain(subject, day, run=9)
        samples = np.hstack(
            [part for x in labels for part in (brain.next(480), brain.next(640, x))]
        )
        for realign, hits in correct.items():
            stream = decoder.stream(brain.channels, step=None, realign=realign)
            for trial, label in enumerate(labels):
                stream.cue(1120 * trial + 480, label)
            stream.push(samples)
            hits += [cue.prediction.label == cue.label for cue in stream.scored_cues()]
    return 100 * np.mean(correct[False]), 100 * np.mean(correct[True])


def test_half_of_what_another_day_costs_is_won_back(decoders):
    labels = np.random.default_rng(0).permutation(CLASSES * 25).tolist()
    same_day, _ = accuracies(decoders, 1, labels)
    drifted, realigned = np.mean([accuracies(decoders, day, labels) for day in (2, 3)], axis=0)
    print(f"Same day {same_day:.1f}, other days {drifted:.1f}, re-aligned {realigned:.1f}")
    assert same_day - drifted > 8
    assert realigned - drifted >= (same_day - drifted) / 2


def test_fifty_commands_of_one_class_are_not_adapted_away(decoders):
    plain, realigned = np.mean([accuracies(decoders, 1, [label] * 50) for label in CLASSES], axis=0)
    print(f"One class {plain:.1f}, re-aligned {realigned:.1f}")
    assert plain - realigned < 3


@given(st.lists(st.integers(0, 5000), max_size=12))
def test_chunking_and_late_cues_change_nothing(decoders, cuts):
    decoder, brain = decoders[SUBJECTS[0]], SimulatedBrain(SUBJECTS[0], day=2, sfreq=250)
    samples = brain.next(5000)
    samples[:, 2700:2710] = np.nan
    whole, chunked = (decoder.stream(brain.channels, 250, step=1, realign=True) for _ in range(2))
    whole.cue(2800)
    expected = whole.push(samples)
    got = [p for chunk in np.split(samples, sorted(cuts), axis=1) for p in chunked.push(chunk)]
    chunked.cue(2800)
    got += [cue.prediction for cue in chunked.scored_cues()]
    expected += [cue.prediction for cue in whole.scored_cues()]
    assert [p.sample for p in got] == [p.sample for p in expected]
    np.testing.assert_allclose(*([p.probabilities for p in x] for x in (got, expected)), atol=1e-5)


def test_a_decoder_without_alignment_says_so(tmp_path):
    data = mi_deep.data.simulated(subjects=(1,), runs=(1,), trials=4)
    run = mi_deep.train(
        data, model="mdm", signal={"align": False}, score=False, report=False, out=tmp_path / "run"
    )
    with pytest.raises(mi_deep.MiDeepError, match=r"signal\.align=true"):
        run.decoder.stream(realign=True)
