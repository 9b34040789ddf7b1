"""The summaries that earlier visits left in a recordings folder."""

import json
import logging
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # reading summaries needs no LSL
    from mi_deep.online.saving.recorder import Destination
    from mi_deep.online.visit.paradigm import Paradigm

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
DERIVATIVES = Path("derivatives", "mi-deep")
_KINDS = {
    "subject": str, "session": str, "paradigm": str, "classes": list, "simulated": bool,
    "scored": int, "correct": int, "above_chance": bool, "runs": list, "decoder": str | None,
}  # fmt: skip


def past_visits(root: Path, subject: str | None = None) -> list[tuple[Path, dict[str, Any]]]:
    """Each summary's file and content, oldest first. One that cannot be read is passed over."""
    found = []
    for file in (root / DERIVATIVES).glob(f"sub-{subject or '*'}/ses-*/visit-*.json"):
        try:
            summary = json.loads(file.read_bytes())
            if summary["format_version"] > FORMAT_VERSION:
                logger.warning("Passing over %s, which a newer mi-deep wrote.", file)
            elif all(isinstance(summary[key], kind) for key, kind in _KINDS.items()):
                found.append(
                    (datetime.fromisoformat(summary["started"]).timestamp(), file, summary)
                )
            else:
                raise TypeError
        except (OSError, ValueError, LookupError, TypeError):
            logger.warning("Passing over %s, which is damaged.", file)
    return [(file, summary) for _, file, summary in sorted(found, key=lambda entry: entry[:2])]


def alike(destination: "Destination", paradigm: "Paradigm") -> list[tuple[Path, dict[str, Any]]]:
    """The person's visits at the same task. Simulated and real ones never mix."""
    return [
        (file, summary)
        for file, summary in past_visits(destination.root, destination.subject)
        if (summary["paradigm"], summary["simulated"]) == (paradigm.name, destination.simulated)
        and set(map(str, summary["classes"])) == set(paradigm.names)
    ]
