"""Decoding the cues of a recording, through the same stream as the live loop."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep.data.cutting import with_losses_as_nan
from mi_deep.data.fingerprint import fingerprint, shared_signal
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.readers.formats import TEXT, files_read, format_of, header_file
from mi_deep.data.recording import Recording
from mi_deep.data.sources import physionet
from mi_deep.dsp.electrodes import find_channels
from mi_deep.dsp.markers import Events, MarkerMap, listed_markers, parse_events
from mi_deep.errors import MiDeepError, listed
from mi_deep.evaluation.playing import play
from mi_deep.files import write_csv
from mi_deep.runtime.adaptation import decoder_file
from mi_deep.runtime.command_score import CommandScore, answer_seconds
from mi_deep.runtime.commands import Command, CommandRule
from mi_deep.runtime.cue_table import cue_cells, cue_header
from mi_deep.runtime.decoder import Decoder
from mi_deep.runtime.results import ScoredCue
from mi_deep.runtime.shipped import description_of, is_shipped
from mi_deep.settings import checked, from_mapping

logger = logging.getLogger(__name__)

_STEP_SECONDS = 0.04  # online's default


@dataclass(frozen=True, eq=False)
class CuePrediction:
    """A cue in a recording, and what the decoder made of it.

    Attributes
    ----------
    onset : float
        Seconds from the start of the recording.
    label : str
        The class that was cued.
    prediction : str
        The likeliest class.
    probabilities : ndarray, shape (n_classes,)
        In the order of ``classes``.
    classes : tuple of str
        The decoder's classes.
    """

    onset: float
    label: str
    prediction: str
    probabilities: np.ndarray
    classes: tuple[str, ...] = ()


def predict(
    decoder: Decoder | str | PathLike[str],
    input: str | PathLike[str],
    *,
    events: Any = None,
    realign: bool = False,
    out: str | PathLike[str] | None = None,
    learn: bool = False,
    save: str | PathLike[str] | None = None,
    repair: bool = True,
    commands: Mapping[str, Any] | None = None,
    **reading: Any,
) -> list[CuePrediction]:
    """Decode each cue of a recording, exactly as the live loop would.

    Parameters
    ----------
    decoder : Decoder or path-like
        A decoder, its file, its run folder, or a shipped base such as "motor".
    input : path-like
        The recording.
    events : mapping, optional
        Each class's markers, in place of the decoder's: ``{"left": "T1", "right": "T2"}``.
    realign, learn, repair : bool
        As for `Decoder.stream`.
    out : path-like, optional
        A CSV file for the result.
    save : path-like, optional
        A ``.onnx`` file for what ``learn`` has learnt.
    commands : mapping, optional
        ``out`` names a CSV file for the commands, with the columns ``onset,command``. The other
        keys are those of `CommandRule`. With it the recording needs no cues.
    **reading
        ``sfreq``, ``channels``, ``unit`` and the other options of the file readers.

    Returns
    -------
    list of CuePrediction
        One for each cue that could be decoded, in order of time.
    """
    path, options = Path(input).expanduser(), from_mapping(ReadOptions, reading, "reading")
    table = None if out is None else Path(out).expanduser()
    rule, command_table = _command_settings(commands or {})
    _refuse_overwriting({"out": table, "commands.out": command_table}, path, options)
    model = _checked_decoder(decoder, learn, save)
    recording = read_recording(path, options)
    for statement in recording.statements():
        logger.info("%s", statement)
    if not isinstance(decoder, Decoder) and is_shipped(decoder):
        _warn_if_seen(str(decoder), recording)
        classes = None if events is None else list(parse_events(events, "events"))
        montage: dict[str, Any] = {"channels": recording.channels, "sfreq": recording.sfreq}
        model = Decoder.load(decoder, classes=classes, **montage)
    recording = with_losses_as_nan(recording) if repair else recording
    _require_channels(model, recording, path)
    cues = _events(model, path, events)
    wanted = _cues_in(recording, cues)
    if not wanted and (command_table is None or rule.mode == "cued" or learn):
        counts = listed_markers(recording.marker_counts())
        raise MiDeepError(
            f"{path} has no cue of {listed(f'{c} (marker {listed(m)})' for c, m in cues.items())}; "
            f"its markers are: {counts}. Map them with events={{{model.classes[0]}:MARKER,...}}."
        )
    rule = rule.resolved(model) if command_table else rule
    stream = model.stream(
        recording.channels,
        recording.sfreq,
        step=_STEP_SECONDS if command_table and rule.mode == "threshold" else None,
        realign=realign,
        learn=learn,
        repair=repair,
        commands=rule if command_table else None,
    )
    for sample, label in wanted:
        stream.cue(sample, label)
    for _ in play(stream, recording):
        for event in stream.signal.repairs():
            # Files are often padded with zeros, which look like a fault until the file ends.
            if event.text and event.sample < recording.samples.shape[1] - recording.sfreq:
                logger.info("At %.1f s: %s", recording.seconds_at(event.sample), event.text)
    rows = _decoded(stream.scored_cues(), recording, model.metadata.classes, learn)
    if not rows and command_table is None:
        raise MiDeepError(
            f"None of the {len(wanted)} cues in {path} can be decoded: this decoder needs "
            f"{model.metadata.accumulate} unbroken window(s) of {list(model.window)} s from a cue."
        )
    if table is not None:
        write_csv(table, *as_table(model.classes, rows))
    if command_table is not None:
        _write_commands(command_table, stream.commands(), rule, model, recording, wanted)
    if save is not None:
        logger.info("Saved the decoder as %s.", stream.save(save))
    return rows


def as_table(
    classes: Sequence[str], rows: list[CuePrediction]
) -> tuple[list[str], list[list[object]]]:
    cells = [cue_cells(row.onset, row.label, row.prediction, row.probabilities) for row in rows]
    return cue_header(classes), cells


def _command_settings(commands: Mapping[str, Any]) -> tuple[CommandRule, Path | None]:
    settings = dict(commands)
    out = settings.pop("out", None)
    file = out if isinstance(out, Path) else checked(out, Path | None, "commands.out")
    return from_mapping(CommandRule, settings, "commands"), file


def _checked_decoder(
    decoder: Decoder | str | PathLike[str], learn: bool, save: str | PathLike[str] | None
) -> Decoder:
    model = decoder if isinstance(decoder, Decoder) else Decoder.load(decoder)
    if learn:
        model.check_can_learn()
    if save is not None:
        decoder_file(save)
        if not (learn or model.metadata.aligns_itself):
            raise MiDeepError("save= writes what was learnt. Add learn=true, or leave save out.")
    return model


def _warn_if_seen(base: str, recording: Recording) -> None:
    known = [source["digest"] for source in description_of(base)["sources"]]
    if any(new == len(known) for _, new in shared_signal([*known, fingerprint(recording)])):
        logger.warning("The base %s was trained on this recording, so its score is inflated.", base)


def _require_channels(decoder: Decoder, recording: Recording, path: Path) -> None:
    try:
        find_channels(decoder.channels, recording.channels)
    except MiDeepError as error:
        raise MiDeepError(
            f"{path} does not fit the decoder. {error} Name its channels with channels=[...], "
            "or fine-tune the decoder on this montage."
        ) from error


def _decoded(
    scored: list[ScoredCue], recording: Recording, classes: tuple[str, ...], learn: bool
) -> list[CuePrediction]:
    for note, count in Counter(cue.note for cue in scored if not cue.prediction).items():
        logger.warning("Skipped %d cues: %s.", count, note)
    for note, count in Counter(cue.note for cue in scored if cue.prediction and cue.note).items():
        logger.info("Did not learn from %d trials: %s.", count, note)
    if learn:
        logger.info("Learnt from %d trials, each after scoring it.", sum(c.learnt for c in scored))
    return [
        CuePrediction(
            recording.seconds_at(cue.sample), str(cue.label), p.label, p.probabilities, classes
        )
        for cue in scored
        if (p := cue.prediction)
    ]


def _write_commands(
    out: Path,
    commands: list[Command],
    rule: CommandRule,
    decoder: Decoder,
    recording: Recording,
    cues: list[tuple[int, str]],
) -> None:
    rows = [(round(recording.seconds_at(sample), 6), label) for sample, label in commands]
    write_csv(out, ["onset", "command"], rows)
    logger.info("Wrote %d commands (%s) to %s.", len(rows), rule.describe(), out)
    if cues:
        score = CommandScore(answer_seconds(decoder.window))
        for sample, label in cues:
            score.cue(recording.seconds_at(sample), label)
        for onset, label in rows:
            score.command(onset, label)
        tally = score.tally(recording.seconds_at(recording.samples.shape[1]))
        logger.info("%s", tally.describe())


def _refuse_overwriting(outs: Mapping[str, Path | None], path: Path, options: ReadOptions) -> None:
    """An older table may be replaced. A decoder, or any part of a recording, may not."""
    named = {name: out for name, out in outs.items() if out is not None}
    if len({out.resolve() for out in named.values()}) < len(named):
        raise MiDeepError("out and commands.out name the same file. Give each its own.")
    for name, out in named.items():
        if not out.exists():
            continue
        inputs = files_read(header_file(path), options)
        is_input = any(file.exists() and out.samefile(file) for file in inputs)
        is_recording = format_of(header_file(out)) not in (None, TEXT)
        if is_input or is_recording or out.suffix.lower() == ".onnx":
            raise MiDeepError(
                f"{name}={out} would overwrite a recording or a decoder. Name another file."
            )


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
        cues = physionet.run_events(path, decoder.classes) or decoder.metadata.events
        if (either := physionet.run_events(path, ("left", "right"))) and "hand" in cues:
            return cues | {"hand": either["left"] + either["right"]}
        return cues
    return decoder.metadata.events
