"""The ``train`` command that ``inspect`` suggests, checked against what the recordings hold."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from mi_deep.data.loading import Montage, commonest, cut_run
from mi_deep.data.readers import ReadOptions
from mi_deep.data.recording import Recording
from mi_deep.data.suggestion import events_override, shell_word, suggested_events
from mi_deep.data.windows import as_list, fitting_window, spans_around
from mi_deep.dsp.electrodes import motor_channels
from mi_deep.dsp.markers import Events, MarkerMap
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

_FEWEST_TRIALS = 2
_NO_CLASSES = (
    "No two markers recur as the cues of classes do. If some are cues, name them in data.events. "
    "If the classes are elsewhere, events_file=, marker_column= or layout= can say where."
)


@dataclass(frozen=True, eq=False)
class Survey:
    """A recording without its samples: each marker's text, and the span of signal around it."""

    read: Callable[[], Recording]
    montage: Montage
    texts: list[str]
    spans: np.ndarray

    @classmethod
    def of(cls, recording: Recording, read: Callable[[], Recording]) -> "Survey":
        return cls(
            read,
            Montage(recording.channels, recording.sfreq),
            [text for _, text in recording.markers],
            spans_around(recording, [sample for sample, _ in recording.markers]),
        )


def first_command(
    path: Path, surveys: list[Survey], options: ReadOptions, layout: str | None, skip_bad: bool
) -> dict[str, str | None]:
    """``command``, or None and the ``obstacle`` to training."""
    if not surveys:
        return {"command": None, "obstacle": "No recording can be read."}
    usual = commonest(survey.montage for survey in surveys)
    channels = motor_channels(usual.channels)[0]
    fitting = [survey for survey in surveys if set(channels) <= set(survey.montage.channels)]
    texts = [text for survey in fitting for text in survey.texts]
    if (events := suggested_events(Counter(texts))) is None:
        return {"command": None, "obstacle": _NO_CLASSES}
    is_cue = [label is not None for label in map(MarkerMap(events, texts).label, texts)]
    spans = np.concatenate([survey.spans for survey in fitting])[is_cue]
    try:
        signal = Signal(channels).resolved(*usual)
    except MiDeepError as error:
        return {"command": None, "obstacle": str(error)}
    words = ["data=files", f"data.path={path}", events_override(events)]
    settings = asdict(options) | {"layout": layout, "skip_bad": skip_bad or fitting != surveys}
    words += [f"data.{key}={_spelt(value)}" for key, value in settings.items() if value]
    if window := fitting_window(spans, max(survey.montage.sfreq for survey in fitting)):
        signal = replace(signal, window=window)
        words.append(f"signal.window={as_list(window)}")
    low, high = signal.band
    if low and high and low < 0.45 * usual.sfreq < high:
        signal = replace(signal, band=(low, 0.45 * usual.sfreq))
        words.append(f"signal.band=[{low:g},{0.45 * usual.sfreq:g}]")
    obstacle = _obstacle(fitting, signal, events, keep_marked=False)
    if obstacle and not _obstacle(fitting, signal, events, keep_marked=True):
        obstacle, words = None, [*words, "data.keep_marked=true"]
    elif obstacle and not _obstacle(fitting, replace(signal, repair=False), events, False):
        obstacle, words = None, [*words, "signal.repair=false"]
    command = " ".join(["mi-deep train", *map(shell_word, words), "model=tangent"])
    return {"command": None if obstacle else command, "obstacle": obstacle}


def _obstacle(
    surveys: list[Survey], signal: Signal, events: Events, keep_marked: bool
) -> str | None:
    """Cut as training would, but only until each class has its trials."""
    counts, dropped = np.zeros(len(events), int), Counter[str]()
    for survey in surveys:
        labels = set(map(MarkerMap(events).label, survey.texts))
        if not labels & {
            label for label, n in zip(events, counts, strict=True) if n < _FEWEST_TRIALS
        }:
            continue
        recording = survey.read()
        try:
            cut = cut_run(
                replace(recording, bad_spans=()) if keep_marked else recording, signal, events
            )
        except MiDeepError as error:
            return str(error)
        counts += np.bincount(cut.table["label"], minlength=len(events))
        dropped.update(cut.dropped)
    if counts.min() >= _FEWEST_TRIALS:
        return None
    reasons = "".join(f" {count} are dropped: {why}." for why, count in dropped.items())
    return f"Too few trials are usable, where each class needs two.{reasons}"


def _spelt(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(value)}]"
    if str(value).startswith(("{", "[")):  # bare, it would be a mapping or a list
        return f"'{value}'"
    return "true" if isinstance(value, bool) else str(value)
