"""Reading a BrainFlow board, and sending it out as an LSL stream that we then read like any."""

import importlib.resources
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pylsl

from mi_deep.dsp.units import MICROVOLTS_PER, unit_name
from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.online.status import Status
from mi_deep.online.streams.choice import BoardSettings, StreamChoice, board_key
from mi_deep.online.streams.layout import placement_guess
from mi_deep.online.streams.lsl import open_outlet

# BrainFlow has no call that waits for samples.
_POLL_SECONDS = 0.004
_REOPEN_SECONDS = 5.0
_PLAYBACK = "playback_file"
_STAND_INS = (_PLAYBACK, "streaming")
_REPLUGGABLE = ("cyton", "cyton_daisy", "pieeg", "ntl_wifi")
_REMEDIES = {
    "INVALID_ARGUMENTS_ERROR": "Say where it is: board.serial_port=COM3 for a USB dongle, "
    "board.mac_address= or board.serial_number= for Bluetooth, board.ip_address= and "
    "board.ip_port= for Wi-Fi.",
    "UNABLE_TO_OPEN_PORT_ERROR": "Check board.serial_port, and close any other program that uses "
    "it. On Linux, your user must be allowed to open it, usually by the group dialout.",
}
_REMEDY = "Switch it on, bring it near, and close any other program that is connected to it."


def brainflow() -> ModuleType:
    """BrainFlow's ``board_shim`` module, ready to use."""
    try:
        from brainflow import board_shim
    except ModuleNotFoundError as error:
        raise MiDeepError("board= needs BrainFlow. Install it: pip install brainflow") from error
    # It asks for the files of a module, which Python 3.11 gives only for a package.
    board_shim.files = lambda _: importlib.resources.files("brainflow")
    try:
        board_shim.BoardShim.disable_board_logger()
    except OSError as error:
        raise MiDeepError(f"BrainFlow's library does not load on this machine: {error}") from error
    return board_shim


@contextmanager
def board_as_stream(choice: StreamChoice, prefix: str, status: Status) -> Iterator[StreamChoice]:
    """Publish the chosen board as ``prefix-eeg``, and give the choice of that stream.

    A choice that names no board is given back as it is.
    """
    if choice.board.name is None:
        yield choice
        return
    board = _Board(choice, status)
    status.tell(f"Opening board={choice.board.name}.")
    board.open()
    stop = threading.Event()
    try:
        outlet = open_outlet(info := board.stream_info(f"{prefix}-eeg"))
        (thread := threading.Thread(target=board.send, args=(outlet, stop), daemon=True)).start()
        try:
            yield replace(
                choice, stream=info.source_id(), channels=None, unit="uV", board=BoardSettings()
            )
        finally:
            stop.set()
            thread.join()
    finally:
        board.close()


class _Board:
    def __init__(self, choice: StreamChoice, status: Status) -> None:
        self._library = library = brainflow()
        self._status, settings = status, choice.board
        self._name = board_key(settings.name or "")
        ids = {
            board_key(board.name): board for board in library.BoardIds if board.name != "NO_BOARD"
        }
        parameters = library.BrainFlowInputParams()
        for key, value in vars(settings).items():
            if value is not None and key not in ("name", "master"):
                setattr(parameters, key, value)
        described = self._name
        if self._name in _STAND_INS:
            if (described := board_key(settings.master or "")) in ("", *_STAND_INS):
                raise MiDeepError(
                    f"board={self._name} needs the board that its signal is from, like "
                    "board.master=cyton."
                )
            parameters.master_board = _known(described, ids)
        board_id = _known(self._name, ids)
        self._description = library.BoardShim.get_board_descr(ids[described])
        if self._name == _PLAYBACK:
            parameters.file = _playable(settings.file, described, self._description["num_rows"])
        self._labels = self._electrodes(described, choice.channels)
        self._sfreq = choice.sfreq or self._description["sampling_rate"]
        self._gain = MICROVOLTS_PER[unit_name(choice.unit) or "uV"]
        self._shim = library.BoardShim(board_id, parameters)

    def open(self) -> None:
        try:
            self._shim.prepare_session()
            if self._name == _PLAYBACK:
                self._shim.config_board("old_timestamps")  # which hold the file's pauses
            self._shim.start_stream()
        except self._library.BrainFlowError as error:
            self.close()
            code = self._library.BrainFlowExitCodes(error.exit_code).name
            raise MiDeepError(
                f"Cannot open board={self._name} ({code}). {_REMEDIES.get(code, _REMEDY)}"
            ) from error

    def close(self) -> None:
        with suppress(self._library.BrainFlowError):
            self._shim.release_session()

    def stream_info(self, name: str) -> pylsl.StreamInfo:
        count, source = len(self._labels), f"{name}-{self._name}-{uuid.uuid4().hex[:8]}"
        # Doubles, because a float cannot count beyond a few hours of samples.
        info = pylsl.StreamInfo(name, "EEG", count + 1, self._sfreq, "double64", source)
        info.set_channel_labels([*self._labels, "Counter"])
        info.set_channel_types(["EEG"] * count + ["Counter"])
        info.set_channel_units(["microvolts"] * count + ["count"])
        return info

    def send(self, outlet: pylsl.StreamOutlet, stop: threading.Event) -> None:
        """Pass the samples on until ``stop``, and open the board again whenever it falls silent."""
        rows = [*self._description["eeg_channels"], self._description["package_num_channel"]]
        gains = np.array([self._gain] * (len(rows) - 1) + [1.0])
        heard, offset, has_warned = time.monotonic(), None, False
        while not stop.wait(_POLL_SECONDS):
            if (table := self._read()) is not None:
                stamps = table[self._description["timestamp_channel"]]
                if offset is None or self._name != _PLAYBACK:  # BrainFlow's clock is Unix time
                    now = stamps[-1] if self._name == _PLAYBACK else time.time()
                    offset = pylsl.local_clock() - now
                outlet.push_chunk(table[rows].T * gains, (stamps + offset).tolist())
                heard, has_warned = time.monotonic(), False
            elif time.monotonic() - heard > _REOPEN_SECONDS and self._name != _PLAYBACK:
                self.close()
                try:
                    self.open()
                except MiDeepError as error:
                    if not has_warned:
                        self._status.warn(f"{error} Still trying.")
                    has_warned = True
                heard = time.monotonic()

    def _read(self) -> np.ndarray | None:
        with suppress(self._library.BrainFlowError):  # it is closed, and about to be opened again
            if self._shim.get_board_data_count():
                return self._shim.get_board_data()
        return None

    def _electrodes(self, board: str, given: tuple[str, ...] | None) -> list[str]:
        if not (count := len(self._description.get("eeg_channels", ()))):
            raise MiDeepError(f"board={board} has no EEG channels. Choose another board.")
        if given is not None and len(given) == count:
            return list(given)
        names = self._description.get("eeg_names")
        if given is not None or not names:
            fault = f"channels= gives {len(given)} names" if given else "BrainFlow has no names"
            raise MiDeepError(
                f"{fault} for the {count} electrodes of board={board}. Name each in order, like "
                "channels=[C3,Cz,C4,...], with 'skip' for an unused one."
            )
        if board in _REPLUGGABLE:
            self._status.tell(placement_guess(names.split(",")))
        return names.split(",")


def _known(name: str, ids: dict[str, Any]) -> Any:
    if name not in ids:
        raise unknown_choice("board", name, ids)
    return ids[name]


def _playable(file: str | None, board: str, n_columns: int) -> str:
    """BrainFlow would play nothing, in silence, from a file that does not fit the board."""
    if file is None or not (path := Path(file).expanduser()).is_file():
        raise MiDeepError(f"board.file={file} is no file. Name one that BrainFlow has written.")
    with path.open("rb") as opened:
        found = len(opened.readline(100_000).replace(b",", b" ").split())
    if found != n_columns:
        raise MiDeepError(
            f"{path} has {found} columns, but board.master={board} writes {n_columns}. "
            "Name the board that recorded it."
        )
    return str(path)
