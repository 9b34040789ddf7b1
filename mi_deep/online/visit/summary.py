"""The account of a visit: its runs, commands and signal, and what to do next."""

import itertools
import math
import os
import shlex
import subprocess
from datetime import datetime
from pathlib import Path
from typing import Any

from mi_deep.errors import listed
from mi_deep.files import write_atomically, write_json
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.status import Status
from mi_deep.online.visit import history, summary_page
from mi_deep.online.visit.paradigm import Paradigm
from mi_deep.runtime.command_score import Tally

_COMMAND_KEYS = ("right", "wrong", "unanswered", "false", "rest_minutes")
_SIGNIFICANCE = 0.05
_USABLE_ACCURACY = 0.7
_TOO_FEW_CUES = 20
_NOTABLE_LOSS = 0.01
_TOO_OFTEN_WRONG = 0.25


class Summary:
    """Kept as ``visit-NN.json`` and ``.html`` in ``folder``. ``decoder`` is the newest saved.

    ``unfitted`` and ``unsaved`` say why it has no decoder, and why it is not on the disk.
    """

    def __init__(
        self, folder: Path, destination: Destination, paradigm: Paradigm, status: Status
    ) -> None:
        self._folder, self._destination, self._status = folder, destination, status
        self._paradigm, self._classes = paradigm.name, paradigm.names
        self._started, self._started_from = datetime.now().astimezone(), status.decoder or None
        self._earlier = history.alike(destination, paradigm)
        self._accounts: list[dict[str, Any]] = []
        self._n_results, self._tally = 0, Tally()
        self.runs: list[dict[str, Any]] = []
        self.decoder: Path | None = None
        self.page: Path | None = None
        self.unfitted = self.unsaved = ""

    def add_run(self, feedback: bool, trials: int, complete: bool) -> dict[str, Any]:
        """Close a run, which gets all cues and commands since the one before."""
        status, tally = self._status, self._status.tally
        self.runs.append(
            {
                "number": len(self.runs) + 1,
                "kind": "feedback" if feedback else "calibration",
                "trials": trials,
                "complete": complete,
                **self._figures(*status.score(self._n_results), tally, self._tally),
            }
        )
        self._n_results, self._tally = len(status.results), tally
        self.note_decoder()
        return self.runs[-1]

    def note_decoder(self) -> None:
        if (account := self._status.account) and account._asdict() not in self._accounts:
            self._accounts.append(account._asdict())

    def as_html(self) -> str:
        earlier = [past for _, past in self._earlier]
        return summary_page.article(self._content(), earlier, self.page, self.unsaved)

    def save(self) -> None:
        self.unsaved = ""
        if self.page is None:
            pages = (self._folder / f"visit-{number:02d}.html" for number in itertools.count(1))
            self.page = next(p for p in pages if not any(p.parent.glob(f"{p.stem}.*")))
        write_json(self.page.with_suffix(".json"), self._content())
        write_atomically(self.page, summary_page.document(self.as_html()))

    def _content(self) -> dict[str, Any]:
        status, destination = self._status, self._destination
        content = {
            "format_version": history.FORMAT_VERSION,
            "subject": destination.subject,
            "session": destination.session,
            "started": self._started.isoformat(timespec="seconds"),
            "minutes": round((datetime.now().astimezone() - self._started).total_seconds() / 60, 1),
            "paradigm": self._paradigm,
            "classes": self._classes,
            "simulated": destination.simulated,
            "started_from": self._started_from,
            "decoder": self.decoder and self.decoder.name,
            **self._figures(*status.score(), status.tally, Tally()),
            "runs": self.runs,
            "decoders": self._accounts,
            "signal": {
                "gaps": status.n_gaps,
                "lost_share": round(status.n_lost / max(1, status.n_samples), 5),
                "mains": status.hum,
                "unlike_eeg": status.was_unlike_eeg,
                "off_rate": status.rate_advice,
                "electrodes": status.troubled,
            },
        }
        return content | {"advice": [*self._on_control(content), *_on_signal(content["signal"])]}

    def _figures(self, correct: int, scored: int, tally: Tally, before: Tally) -> dict[str, Any]:
        commands = {
            key: round(getattr(tally, key) - getattr(before, key), 3) for key in _COMMAND_KEYS
        }
        return {
            "scored": scored,
            "correct": correct,
            "above_chance": beats_chance(correct, scored, len(self._classes)),
            "commands": commands if any(commands[key] for key in _COMMAND_KEYS[:4]) else None,
        }

    def _on_control(self, content: dict[str, Any]) -> list[str]:
        scored, tally, advice = content["scored"], self._status.tally, []
        decoder = self.decoder or self._status.decoder
        if not decoder:
            plain = "This visit gave no feedback. Add learn=true, and the next gives it at once."
            return [self.unfitted or plain]
        if not scored and any(run["kind"] == "feedback" for run in self.runs):
            advice.append("No cue could be scored. Make the electrodes good before another run.")
        elif not content["above_chance"] and scored < _TOO_FEW_CUES:
            advice.append("Too few cues were scored to tell control from luck. Do another run.")
        elif not content["above_chance"]:
            advice.append(
                "There is no control yet. Check the electrodes near C3 and C4. Let the person make "
                "the movement a few times, then recall how it felt. It can take several visits."
            )
        elif content["correct"] < _USABLE_ACCURACY * scored:
            advice.append("There is some control, but too little for a device. Keep practising.")
        else:
            words = ["mi-deep", "online", f"decoder={decoder}"]
            command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
            advice.append(f"The cues were decoded well. Try it with no cues: {command}")
        if tally.wrong > max(2, _TOO_OFTEN_WRONG * (tally.right + tally.wrong)):
            advice.append(
                "Many commands were wrong. Ask for fewer with a lower commands.error_rate."
            )
        if self.decoder:
            advice.append("With learn=true, the next visit starts from today's decoder.")
        return advice


def beats_chance(correct: int, scored: int, n_classes: int) -> bool:
    """Whether guessing gives as many at most once in twenty: an exact binomial test."""
    ways = sum(
        math.comb(scored, hits) * (n_classes - 1) ** (scored - hits)
        for hits in range(correct, scored + 1)
    )
    return bool(ways / n_classes**scored < _SIGNIFICANCE)


def _on_signal(signal: dict[str, Any]) -> list[str]:
    advice = []
    if signal["off_rate"]:
        advice.append(f"The stream was off its rate. {signal['off_rate']}")
    if electrodes := signal["electrodes"]:
        advice.append(f"Check the contact and the lead of {listed(electrodes)}.")
    if signal["unlike_eeg"]:
        advice.append("The signal was at times unlike EEG. Check the reference and the ground.")
    if signal["gaps"] or signal["lost_share"] > _NOTABLE_LOSS:
        advice.append("Samples were lost. Charge the headset, and bring its receiver closer.")
    if signal["mains"]:
        advice.append(
            "There was mains hum. Keep away from chargers, and check the ground electrode."
        )
    return advice
