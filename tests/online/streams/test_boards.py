"""Only BrainFlow's synthetic and playback boards are ever opened."""

import sys
from contextlib import contextmanager

import numpy as np
import pytest
from live_rig import Listener, unique, wait_for

from mi_deep.errors import MiDeepError
from mi_deep.online.status import Status
from mi_deep.online.streams.boards import board_as_stream, brainflow
from mi_deep.online.streams.choice import BoardSettings, StreamChoice
from mi_deep.online.streams.headsets import HEADSETS
from mi_deep.online.streams.lsl import Finder
from mi_deep.online.streams.source import EegSource

pytest.importorskip("brainflow")


@contextmanager
def source_of(status, prefix=None, channels=None, **board):
    chosen = StreamChoice(channels=channels, timeout=60, board=BoardSettings(**board))
    with board_as_stream(chosen, prefix or unique("board"), status) as choice:
        source = EegSource(Finder(), choice, status)
        source.describe(source.find())
        yield source
        source.close()


def test_the_synthetic_board_is_read_and_published():
    with source_of(status := Status(), prefix := unique("board"), name="synthetic") as source:
        (block, *_) = wait_for(lambda: source.read(10))
        listener = Listener(f"{prefix}-eeg")
        assert len(wait_for(lambda: listener.heard()[0])[0]) == 17
    assert (str(block.layout), block.layout.channels[1]) == ("16 EEG channels at 250 Hz", "C3")
    assert abs(block.times[-1] - block.arrived) < 1
    assert (status.n_lost, block.gap) == (0, None)


def test_a_played_file_gives_its_samples_and_its_lost_packets(tmp_path):
    index = np.flatnonzero(np.arange(7500) % 100 != 50)
    table = np.zeros((len(index), 24))
    table[:, 0], table[:, 22] = index % 256, 1.7e9 + index // 10 * 0.04
    table[:, 1:9] = (eeg := np.random.default_rng(0).normal(0, 20, (7500, 8)).round(2))[index]
    np.savetxt(file := tmp_path / "cyton.csv", table, "%.6f", "\t")
    names, blocks = ("C3", "Cz", "C4", "skip", "P3", "Pz", "P4", "Fz"), []
    board = {"name": "playback_file", "file": str(file), "master": "cyton"}
    with source_of(Status(), channels=names, **board) as source:
        wait_for(lambda: blocks.extend(source.read(10)) or sum(len(b.times) for b in blocks) > 400)
    assert str(blocks[0].layout) == "7 EEG channels at 250 Hz"
    heard = np.concatenate([block.samples for block in blocks], axis=1)[:8].T
    first = np.abs(eeg - heard[0]).sum(axis=1).argmin()
    eeg[50::100] = np.nan
    np.testing.assert_allclose(heard, eeg[first : first + len(heard)], atol=1e-4)


@pytest.mark.parametrize(
    ("board", "message"),
    [
        ({"name": "synthetik"}, "Did you mean synthetic"),
        ({"name": "playback_file"}, r"board\.master=cyton"),
        ({"name": "playback_file", "master": "cyton", "file": "absent.csv"}, "is no file"),
        ({"name": "playback_file", "master": "cyton", "file": __file__}, "writes 24"),
        ({"name": "synthetic", "channels": ("C3",)}, "1 names for the 16 electrodes"),
        ({"file": "a.csv"}, "needs a board"),
    ],
)
def test_a_wrong_setting_is_named(board, message):
    with pytest.raises(MiDeepError, match=message), source_of(Status(), **board):
        pass


def test_without_brainflow_the_remedy_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(MiDeepError, match="pip install brainflow"):
        brainflow()


@pytest.mark.parametrize("name", HEADSETS)
def test_each_preset_agrees_with_brainflows_description(name):
    library = brainflow()
    board = library.BoardShim.get_board_descr(library.BoardIds[f"{name.upper()}_BOARD"])
    labels = np.array(HEADSETS[name].labels(board["num_rows"]))
    assert ",".join(labels[board["eeg_channels"]]) == board.get("eeg_names", "Ch1,Ch2,Ch3,Ch4")
    assert labels[board["package_num_channel"]] == "Counter"
    assert list(labels[board["accel_channels"]]) == ["AccX", "AccY", "AccZ"]


def test_a_board_that_falls_silent_is_opened_again(monkeypatch):
    shim, opened = brainflow().BoardShim, []
    start = shim.start_stream
    monkeypatch.setattr(shim, "start_stream", lambda board: (opened.append(board), start(board)))
    monkeypatch.setattr("mi_deep.online.streams.boards._REOPEN_SECONDS", 0.5)
    with source_of(Status(), name="synthetic") as source:
        wait_for(lambda: source.read(10))
        opened[0].stop_stream()
        assert wait_for(lambda: [b for b in source.read(10) if b.gap])[0].gap > 0.25
    assert len(opened) > 1
