"""The ``train`` command that ``inspect`` suggests, checked against what the recordings hold."""

from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from mi_deep.data.loading import Montage, commonest
from mi_deep.data.readers import ReadOptions
from mi_deep.data.recording import Recording
from mi_deep.data.suggestion import events_override, shell_word, suggested_events
from mi_deep.data.windows import as_list, fitting_window, marked_as_bad, spans_around
from mi_deep.dsp.electrodes import motor_channels
from mi_deep.dsp.markers import marker_key
from mi_deep.dsp.signal import Signal

_FEWEST_TRIALS = 2


@dataclass(frozen=True, eq=False)
class Survey:
    """A recording without its samples: each marker's text, span of signal, and whether unfit."""

    montage: Montage
    texts: list[str]
    spans: np.ndarray
    is_marked: np.ndarray

    @classmethod
    def of(cls, recording: Recording) -> "Survey":
        samples = [sample for sample, _ in recording.markers]
        onsets = np.array([recording.seconds_at(sample) for sample in samples])
        return cls(
            Montage(recording.channels, recording.sfreq),
            [text for _, text in recording.markers],
            spans_around(recording, samples),
            np.array(
                [bool(m) for m in marked_as_bad(recording, {}, onsets, Signal().window)], bool
            ),
        )


def first_command(
    path: Path, surveys: list[Survey], options: ReadOptions, layout: str | None, skip_bad: bool
) -> dict[str, str | None]:
    """``command``, or None and the ``obstacle`` to training."""
    if not surveys:
        return {"command": None, "obstacle": "No recording can be read."}
    usual = commonest(survey.montage for survey in surveys)
    needed = set(motor_channels(usual.channels)[0])
    fitting = [survey for survey in surveys if needed <= set(survey.montage.channels)]
    texts = [text for survey in fitting for text in survey.texts]
    if (events := suggested_events(Counter(texts))) is None:
        return {
            "command": None,
            "obstacle": "No two markers recur as the cues of classes do. If some are, name them in "
            "data.events. If the classes are elsewhere, events_file=, marker_column= or layout= "
            "(as in layout=subject/class_run) can say where.",
        }
    keys = np.array([marker_key(text) for text in texts])
    members = np.array([keys == marker_key(text) for (text,) in events.values()])
    spans = np.concatenate([survey.spans for survey in fitting])
    window = fitting_window(spans[members.any(axis=0)])
    fits = spans[:, 1] >= (window or Signal().window)[1] - 1e-6
    if (members & fits).sum(axis=1).min() < _FEWEST_TRIALS:
        obstacle = "Too few cues have unbroken signal after them: each class needs two trials."
        return {"command": None, "obstacle": obstacle}
    clean = fits & ~np.concatenate([survey.is_marked for survey in fitting])
    settings = asdict(options) | {
        "layout": layout,
        "skip_bad": skip_bad or len(fitting) < len(surveys),
        "keep_marked": (members & clean).sum(axis=1).min() < _FEWEST_TRIALS,
    }
    words = ["data=files", f"data.path={path}", events_override(events)]
    words += [f"data.{key}={_spelt(value)}" for key, value in settings.items() if value]
    if window:
        words.append(f"signal.window={as_list(window)}")
    low, high = Signal().band
    if high and high >= usual.sfreq / 2:
        words.append(f"signal.band=[{low:g},{0.45 * usual.sfreq:g}]")
    command = " ".join(["mi-deep train", *map(shell_word, words), "model=tangent"])
    return {"command": command, "obstacle": None}


def _spelt(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(value)}]"
    return "true" if isinstance(value, bool | np.bool_) else str(value)
