import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pyriemann.geometry.base import logm
from scipy.signal import resample_poly
from sklearn.metrics import roc_auc_score
from small_decoder import small_decoder
from stream_support import SFREQ, accuracy, mixed, motor, played, recording_of

from mi_deep import Decoder, MiDeepError
from mi_deep.data import simulated
from mi_deep.runtime.shipped import shipped_names

VISIT = recording_of(mixed(12), pause=(1, 2))


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_base_opens_and_can_learn(name):
    decoder = Decoder.load(name)
    decoder.check_can_learn()
    assert decoder.has_intent


@pytest.mark.parametrize(("rows", "sfreq"), [([2, 3, 4], 125), ([4, 0, 2, 3, 7], 500)])
def test_any_montage_and_rate_is_decoded_with_no_label(rows, sfreq):
    names = [f"EEG {VISIT.channels[row].upper()}-REF" for row in rows]
    samples = resample_poly(VISIT.samples[[*rows, 0]], sfreq, SFREQ, axis=1)
    markers = [(round(sample * sfreq / SFREQ), text) for sample, text in VISIT.markers]
    other = replace(
        VISIT, samples=samples, channels=[*names, "Counter"], sfreq=sfreq, markers=markers
    )
    decoder = Decoder.load("motor", channels=other.channels)
    assert len(decoder.channels) == len(rows)
    assert accuracy(played(decoder, other)[2]) > 0.8


@pytest.mark.parametrize("hand", ["left", "right"])
def test_motor_hand_serves_either_hand(hand):
    visit = simulated((3,), runs=(1,), classes=(hand, "rest"), trials=10).runs[0].read()
    cues = played(Decoder.load("motor-hand", channels=visit.channels), visit)[2]
    shares = [cue.prediction.probabilities[0] for cue in cues]
    assert roc_auc_score([cue.label == hand for cue in cues], shares) > 0.8


def test_it_predicts_nothing_until_it_is_ready():
    stream = motor().stream()
    assert (stream.push(VISIT.samples[:, : 4 * SFREQ - 1]), stream.ready) == ([], False)
    assert stream.push(VISIT.samples[:, 4 * SFREQ - 1 : 5 * SFREQ])
    assert stream.ready


def test_the_features_are_the_logarithm_of_each_seconds_covariance():
    window = np.random.default_rng(0).normal(size=(8, 3 * SFREQ)).astype(np.float32)
    rows, columns = np.triu_indices(8)
    expected = []
    for part in np.split(window, 3, axis=1):
        covariance = np.cov(part, bias=True)
        log = logm(0.98 * covariance + 0.02 * covariance.trace() / 8 * np.eye(8))
        expected += list(log[rows, columns] * np.where(rows == columns, 1, 2))
    np.testing.assert_allclose(motor().run_features(window[None])[0], expected, atol=1e-5)


def test_a_path_that_exists_wins_over_the_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "motor").write_bytes(small_decoder().content)
    assert Decoder.load("motor").metadata.provenance["simulated"]


@pytest.mark.parametrize("channels", [["TP9", "AF7", "AF8", "TP10"], ["Ch1", "Ch2", "Ch3"], ["C3"]])
def test_a_montage_off_the_motor_cortex_is_refused(channels):
    with pytest.raises(MiDeepError, match="both motor areas"):
        Decoder.load("motor", channels=channels)


def test_classes_that_the_pool_lacks_are_refused():
    with pytest.raises(MiDeepError, match="fine-tune"):
        Decoder.load("motor", classes=["thumb", "index"])


def test_loading_learning_and_saving_need_only_the_live_packages(tmp_path):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['torch', 'scipy', 'onnx', 'mne']))\n"
        "import numpy, mi_deep\n"
        "stream = mi_deep.Decoder.load('motor', channels=['C3', 'Cz', 'C4']).stream(learn=True)\n"
        "noise = numpy.random.default_rng(0).normal(0, 9, (3, 1600))\n"
        "stream.cue(800, 'left'); stream.push(noise)\n"
        "print(mi_deep.Decoder.load(stream.save(sys.argv[1])).metadata.provenance['trials_learnt'])"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, check=True)
    assert done.stdout.split() == [b"1"]
