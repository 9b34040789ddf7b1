"""Which markers are cues, and how each was decoded."""

from collections import Counter
from collections.abc import Sequence

from mi_deep.dsp.markers import Events, MarkerMap, listed_markers
from mi_deep.errors import listed
from mi_deep.online.status import CueResult, Status

# What record sends beside its cues, and so is no mistake.
_OWN = (
    "run/", "announce/", "executed/", "dropped/", "practice/", "decoder/", "vibrate/", "command/",
    "repair/",
)  # fmt: skip
_STRANGERS_TOLD, _STRANGERS_KEPT = 3, 100


class CueLog:
    def __init__(self, events: Events, classes: Sequence[str], status: Status) -> None:
        self._events, self._markers = events, MarkerMap(events)
        self._classes, self._status = classes, status
        self._strangers: Counter[str] = Counter()
        self._correct, self._scored = status.score()

    def label(self, text: str) -> str | None:
        label = self._markers.label(text)
        if label is None and not text.startswith(_OWN) and len(self._strangers) < _STRANGERS_KEPT:
            self._strangers[text] += 1
            if self._strangers[text] == 1 and len(self._strangers) <= _STRANGERS_TOLD:
                self._status.tell(f"Marker '{text[:60]}' matches no class. {self._known()}")
        return label

    def report(
        self, onset: float, label: str, probabilities: Sequence[float] | None, note: str
    ) -> None:
        """``note`` says why it was not scored, or not learnt from."""
        status, cue = self._status, f"Cue {label} at {onset:.1f} s"
        if probabilities is None:
            status.results.append(CueResult(onset, label, None, None))
            status.warn(f"{cue} is not scored: {note}.")
            return
        shares = dict(zip(self._classes, probabilities, strict=True))
        decoded = max(shares, key=shares.__getitem__)
        status.results.append(CueResult(onset, label, decoded, shares))
        self._correct, self._scored = self._correct + (decoded == label), self._scored + 1
        status.tell(
            f"{cue}: decoded {decoded} ({shares[decoded]:.2f}); {self._correct} of {self._scored} "
            f"correct.{f' Not learnt from: {note}.' if note else ''}"
        )

    def conclude(self) -> None:
        if self._strangers and not self._status.results:
            self._status.warn(
                f"No cue was scored, as none of {listed_markers(self._strangers)} matches a class. "
                f"{self._known()} Give others with events={{{self._classes[0]}:MARKER,...}}."
            )

    def _known(self) -> str:
        pairs = (f"{'/'.join(markers)} for {label}" for label, markers in self._events.items())
        return f"The cues are {listed(pairs)}."
