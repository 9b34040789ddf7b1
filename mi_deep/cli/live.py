"""From a composed config to a live run's settings, and what is printed when it ends."""

from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.live_run import LiveSettings
from mi_deep.online.operator.page.settings import PageSettings
from mi_deep.online.status import Status
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.lsl import LslSettings
from mi_deep.settings import call_with, checked

T = TypeVar("T")


def live_settings(config: dict[str, Any]) -> LiveSettings:
    def part(kind: type[T]) -> T:
        hints = get_type_hints(kind)
        return call_with(kind, {key: value for key, value in config.items() if key in hints})

    return LiveSettings(
        source=part(StreamChoice),
        decoding=part(DecodingSettings),
        lsl=checked(config["lsl"], LslSettings, "lsl"),
        page=part(PageSettings) if checked(config["page"], bool, "page") else None,
        markers=config["markers"],
        duration=checked(config["duration"], float | None, "duration"),
        save=checked(config["save"], Path | None, "save"),
    )


def print_totals(status: Status) -> None:
    lost = f" and {status.n_lost} lost in short stretches" if status.n_lost else ""
    gaps = "1 gap" if status.n_gaps == 1 else f"{status.n_gaps} gaps"
    print(f"Received {status.n_samples - status.n_lost} samples, with {gaps}{lost}.")
    if latency := status.latency_ms():
        print(
            f"Published {status.n_predictions} predictions and {status.n_commands} commands. "
            f"Latency: median {latency[0]:.1f} ms, 99% under {latency[1]:.1f} ms."
        )
    correct, scored = status.score()
    if scored:
        print(f"{correct} of {scored} cues correct ({correct / scored:.1%}).")
    if status.tally.cues:
        print(status.tally.describe())
