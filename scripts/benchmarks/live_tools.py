"""What the live benchmark and the soak share."""

import os
import uuid
from collections.abc import Sequence
from pathlib import Path

import pylsl

from mi_deep.online.streams.lsl import configure

PATIENCE = 120.0


def confine_lsl() -> None:
    """Keep this process and all that it starts on this machine."""
    os.environ["LSLAPICFG"] = str(Path(__file__).parents[2] / "tests" / "lsl-loopback.cfg")
    configure("machine")


def unique(kind: str) -> str:
    return f"{kind}-{uuid.uuid4().hex[:8]}"


def listen(name: str) -> pylsl.StreamInlet:
    found = pylsl.resolve_byprop("name", name, timeout=PATIENCE)
    if not found:
        raise SystemExit(f"The stream {name} never appeared.")
    inlet = pylsl.StreamInlet(found[0], recover=False)
    inlet.open_stream(PATIENCE)
    return inlet


def train_decoder(
    out: Path, model: str, channels: Sequence[str], sfreq: float, seconds: float
) -> Path:
    """A decoder of full size on all ``channels``, barely trained: only its speed matters here."""
    from mi_deep.data.sources.simulated import simulated
    from mi_deep.workflows.train import train

    data = simulated((1,), runs=(1,), seconds=seconds, channels=tuple(channels), sfreq=sfreq)
    signal = {"channels": "all", "sfreq": sfreq, "window": (0.0, seconds)}
    brief = {"max_epochs": 1, "logger": False}
    train(data, model=model, signal=signal, trainer=brief, score=False, report=False, out=out)
    return out
