"""Decoding the cues of a recording, through the same stream as the live loop."""

import logging
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.readers.formats import TEXT, files_read, format_of, header_file
from mi_deep.data.recording import Recording
from mi_deep.data.sources import physionet
from mi_deep.dsp.electrodes import find_channels
from mi_deep.dsp.markers import Events, MarkerMap, listed_markers, parse_events
from mi_deep.errors import MiDeepError, listed
from mi_deep.files import write_csv
from mi_deep.runtime.cue_table import cue_cells, cue_header
from mi_deep.runtime.decoder import Decoder
from mi_deep.settings import from_mapping

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class CuePrediction:
    """A cue at ``onset`` seconds, its class ``label``, and what the decoder made of it."""

    onset: float
    label: str
    prediction: str
    probabilities: np.ndarray


def predict(
    decoder: Decoder | str | PathLike[str],
    input: str | PathLike[str],
    *,
    events: Any = None,
    realign: bool = False,
    out: str | PathLike[str] | None = None,
    **reading: Any,
) -> list[CuePrediction]:
    """Decode each cue in the recording ``input``, and write them to the CSV file ``out`` if given.

    ``events`` replaces the decoder's marker map. ``reading`` takes ``sfreq``, ``channels``,
    ``unit`` and the other options of the file readers.
    """
    model = decoder if isinstance(decoder, Decoder) else Decoder.load(decoder)
    path, options = Path(input).expanduser(), from_mapping(ReadOptions, reading, "reading")
    table = None if out is None else Path(out).expanduser()
    if table is not None:
        _refuse_overwriting(table, files_read(header_file(path), options))
    cues = _events(model, path, events)
    recording = read_recording(path, options)
    for statement in recording.statements():
        logger.info("%s", statement)
    try:
        find_channels(model.channels, recording.channels)
    except MiDeepError as error:
        raise MiDeepError(
            f"{path} does not fit the decoder. {error} Name its channels with channels=[...], "
            "or fine-tune the decoder on this montage."
        ) from error
    if not (wanted := _cues_in(recording, cues)):
        counts = listed_markers(recording.marker_counts())
        raise MiDeepError(
            f"{path} has no cue of {listed(f'{c} (marker {listed(m)})' for c, m in cues.items())}; "
            f"its markers are: {counts}. Map them with events={{{model.classes[0]}:MARKER,...}}."
        )
    stream = model.stream(recording.channels, recording.sfreq, step=None, realign=realign)
    for sample, label in wanted:
        stream.cue(sample, label)
    for start, stop in recording.segments():
        stream.push(recording.samples[:, start:stop])
        stream.reset()
    scored = stream.scored_cues()
    rows = [
        CuePrediction(recording.seconds_at(cue.sample), str(cue.label), p.label, p.probabilities)
        for cue in scored
        if (p := cue.prediction)
    ]
    if lost := sum(cue.prediction is None for cue in scored):
        logger.warning("Skipped %d cues whose window crosses a gap or an end of the file.", lost)
    if not rows:
        raise MiDeepError(
            f"None of the {len(wanted)} cues in {path} can be decoded: this decoder needs "
            f"{model.metadata.accumulate} unbroken window(s) of {list(model.window)} s from a cue."
        )
    if table is not None:
        write_csv(table, *as_table(model, rows))
    return rows


def as_table(decoder: Decoder, rows: list[CuePrediction]) -> tuple[list[str], list[list[object]]]:
    cells = [cue_cells(row.onset, row.label, row.prediction, row.probabilities) for row in rows]
    return cue_header(decoder.classes), cells


def _refuse_overwriting(out: Path, inputs: list[Path]) -> None:
    """An older table may be replaced. A decoder, or any part of a recording, may not."""
    if not out.exists():
        return
    is_input = any(file.exists() and out.samefile(file) for file in inputs)
    is_recording = format_of(header_file(out)) not in (None, TEXT)
    if is_input or is_recording or out.suffix.lower() == ".onnx":
        raise MiDeepError(f"out={out} would overwrite a recording or a decoder. Name another file.")


def _cues_in(recording: Recording, events: Events) -> list[tuple[int, str]]:
    """The sample and the class of each imagery cue, once."""
    marker_map = MarkerMap(events, recording.marker_counts())
    labelled = ((sample, marker_map.label(text)) for sample, text in recording.markers)
    return list(dict.fromkeys((sample, label) for sample, label in labelled if label is not None))


def _events(decoder: Decoder, path: Path, chosen: Any) -> Events:
    if chosen is not None:
        events = parse_events(chosen, "events")
        if strangers := [label for label in events if label not in decoder.classes]:
            raise MiDeepError(
                f"events names {listed(strangers)}, but the decoder's classes are "
                f"{listed(decoder.classes)}. Map markers to those."
            )
        return events
    # In PhysioNet's files a marker means one class in some runs, and another in the rest.
    if decoder.metadata.provenance["datasets"][-1:] == [physionet.NAME]:
        return physionet.run_events(path, decoder.classes) or decoder.metadata.events
    return decoder.metadata.events
