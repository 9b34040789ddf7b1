"""Files that released versions wrote, from simulated EEG. They are never made again.

Each folder in released/ has a recording, a run, and what predict made of the two. The first run has
nearly every kind of model in one ensemble; the second has the additions for learning and commands.
"""

import csv
from pathlib import Path

import numpy as np
import pytest

import mi_deep
from mi_deep.data import bids, read_recording

every_release = pytest.mark.parametrize(
    "release", sorted(Path(__file__).with_name("released").iterdir()), ids=lambda path: path.name
)


def check_predictions(decoder, release, table="cues.csv"):
    _, *expected = csv.reader((release / table).read_text(encoding="utf-8").splitlines())
    rows = mi_deep.predict(decoder, next(release.rglob("*.vhdr")))
    assert [[str(round(r.onset, 6)), r.label, r.prediction] for r in rows] == [
        e[:3] for e in expected
    ]
    probabilities = np.array([row[3:] for row in expected], float)
    np.testing.assert_allclose([row.probabilities for row in rows], probabilities, atol=1e-5)


@every_release
def test_the_decoder_predicts_as_it_did(release):
    check_predictions(release / "run/decoder.onnx", release)


@every_release
def test_the_run_exports_the_same_decoder(release, tmp_path):
    check_predictions(mi_deep.export(release / "run", tmp_path), release)


@every_release
def test_the_recording_opens_whole(release):
    recording = read_recording(next(release.rglob("*.vhdr")))
    assert recording.samples.nbytes == next(release.rglob("*.eeg")).stat().st_size
    gaps = [(100, 0.5)] if release.name == "1" else [(100, 0.5), (1200, 0.03)]
    np.testing.assert_allclose(recording.gaps, gaps, atol=1e-3)


@every_release
def test_the_run_is_fine_tuned_on_the_recording(release, tmp_path):
    data, brief = bids(release / "recording"), {"max_epochs": 1}
    assert data.simulated
    result = mi_deep.finetune(
        release / "run", data, trainer=brief, score=False, report=False, out=tmp_path
    )
    assert (result.decoder.classes, result.metrics["adaptation"]) == (["left", "right"], [])


def test_a_decoder_that_was_saved_while_learning_predicts_as_it_did_and_learns_on():
    release = Path(__file__).with_name("released") / "2"
    check_predictions(release / "learnt.onnx", release, "learnt.csv")
    decoder = mi_deep.Decoder.load(release / "learnt.onnx")
    assert decoder.has_intent
    assert mi_deep.predict(decoder, next(release.rglob("*.vhdr")), learn=True)


def test_a_stored_pool_gives_a_prior_for_fewer_electrodes(tmp_path):
    release = Path(__file__).with_name("released") / "2"
    signal, data = {"channels": ["C3", "C4"]}, bids(release / "recording")
    result = mi_deep.finetune(
        release / "run", data, signal=signal, score=False, report=False, out=tmp_path
    )
    assert "gives a prior" in result.metrics["adaptation"][-1]
