"""Play a recording and its markers as LSL streams, as if a headset were sending them.

Examples:
  mi-deep replay input=run-03.edf
  mi-deep replay input=run-03.edf name=headset speed=4 repeat=true

Settings (--cfg prints them all):
  name=              of the EEG stream (mi-deep-replay); its markers are NAME-markers
  wait=15            start when a consumer connects, or after this many seconds
  speed=, repeat=true, duration=
  sfreq=, channels=, unit=, encoding=  for a file that does not say, or says wrongly
  lsl.scope=network  let other computers find the streams"""

from typing import Any


def run(config: dict[str, Any]) -> None:
    import logging
    import threading
    from dataclasses import fields
    from pathlib import Path

    from mi_deep.data.readers import ReadOptions, read_recording
    from mi_deep.online.interrupts import stop_on_signals
    from mi_deep.online.streams.lsl import LslSettings, configure
    from mi_deep.online.streams.player import ReplaySettings, replay
    from mi_deep.settings import call_with, checked
    from mi_deep.workflows.simulation import as_tape

    configure(checked(config.pop("lsl"), LslSettings, "lsl").scope)
    path = checked(config.pop("input"), Path, "input")
    settings = call_with(
        ReplaySettings, {f.name: config.pop(f.name) for f in fields(ReplaySettings)}
    )
    recording = read_recording(path, call_with(ReadOptions, config))
    for statement in recording.statements():
        logging.getLogger(__name__).info("%s", statement)
    n_channels, n_times = recording.samples.shape
    print(
        f"Replaying {path} as '{settings.name}': {n_channels} channels at {recording.sfreq:g} Hz, "
        f"{n_times / recording.sfreq:.0f} s, {len(recording.markers)} markers. "
        f"It starts with its first consumer, or in {settings.wait:g} s.",
        flush=True,
    )
    stop = threading.Event()
    with stop_on_signals(stop.set):
        replay(as_tape(recording), settings, stop)
