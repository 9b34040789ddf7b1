"""From a composed config to a live run's settings, and what is printed when it ends."""

from typing import Any

from mi_deep.online.decoding.decoding import DecodingSettings
from mi_deep.online.live_run import LiveSettings
from mi_deep.online.operator.page.settings import PageSettings
from mi_deep.online.status import Status
from mi_deep.online.streams.connection import StreamChoice
from mi_deep.online.streams.lsl import LslSettings
from mi_deep.settings import call_with, checked


def live_settings(config: dict[str, Any]) -> LiveSettings:
    def pick(*keys: str) -> dict[str, Any]:
        return {key: config[key] for key in keys}

    page = call_with(PageSettings, pick("port", "browser"))
    return LiveSettings(
        source=call_with(StreamChoice, pick("stream", "channels", "unit", "timeout")),
        decoding=call_with(DecodingSettings, pick("step", "realign", "noise_uv", "commands")),
        lsl=checked(config["lsl"], LslSettings, "lsl"),
        page=page if checked(config["page"], bool, "page") else None,
        markers=config["markers"],
        duration=checked(config["duration"], float | None, "duration"),
    )


def print_totals(status: Status) -> None:
    print(f"Received {status.n_samples} samples, with {status.n_gaps} gaps.")
    if latency := status.latency_ms():
        print(
            f"Published {status.n_predictions} predictions and {status.n_commands} commands. "
            f"Latency: median {latency[0]:.1f} ms, 99% under {latency[1]:.1f} ms."
        )
    correct, scored = status.score()
    if scored:
        print(f"{correct} of {scored} cues correct ({correct / scored:.1%}).")
