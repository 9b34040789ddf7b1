"""Files that released versions wrote, from simulated EEG. They are never made again.

Each folder in released/ has a recording, a run with nearly every kind of model in one ensemble, and
what predict made of the two.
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


def check_predictions(decoder, release):
    _, *expected = csv.reader((release / "cues.csv").read_text(encoding="utf-8").splitlines())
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
    assert recording.gaps == ((100, pytest.approx(0.5, abs=1e-3)),)


@every_release
def test_the_run_is_fine_tuned_on_the_recording(release, tmp_path):
    data, brief = bids(release / "recording"), {"max_epochs": 1}
    assert data.simulated
    result = mi_deep.finetune(
        release / "run", data, trainer=brief, score=False, report=False, out=tmp_path
    )
    assert (result.decoder.classes, result.metrics["adaptation"]) == (["left", "right"], [])
