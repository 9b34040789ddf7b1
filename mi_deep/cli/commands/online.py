"""Decode an EEG stream live.

Publishes the LSL streams mi-deep-probabilities, mi-deep-intent and mi-deep-commands, and scores
the cues of a marker stream. Ctrl-C ends it.

Examples:
  mi-deep online decoder=runs/sub-01/decoder.onnx
  mi-deep online decoder=motor learn=true save=today.onnx  # no calibration; learns from the cues
  mi-deep online decoder=runs/sub-01 stream=obci_eeg1 channels=[C3,Cz,C4,P3,Pz,P4,O1,O2] page=true

Settings (--cfg prints them all):
  stream=            the stream's name, if there are several; channels=, unit=, sfreq= correct it
  board=             a BrainFlow board to read directly, such as cyton; board.serial_port=COM3
  learn=true         learn from each cued trial; save=FILE.onnx keeps that
  events=            the marker of each class, such as {left:T1,right:T2}
  commands.*         mode (free or cued), false_per_minute, error_rate, repeat; or threshold
  repair=false       go silent on lost samples or a bad electrode, in place of repairing them
  realign=true       follow slow drift in the signal
  step=0.04          seconds between predictions
  duration=          seconds after which to end
  page=true          show probabilities, a head map and traces in the browser
  out=               a CSV file for the scored cues
  lsl.scope=network  look beyond this machine"""

from typing import Any


def run(config: dict[str, Any]) -> None:
    from mi_deep.online.streams.lsl import Finder, LslSettings
    from mi_deep.settings import checked

    # Streams take a while to answer, so they are looked for while the rest is imported.
    finder = Finder(checked(config["lsl"], LslSettings, "lsl").scope)

    from pathlib import Path

    from mi_deep.cli.live import live_settings, print_totals
    from mi_deep.dsp.markers import parse_events
    from mi_deep.errors import MiDeepError
    from mi_deep.files import write_csv
    from mi_deep.online.decoding.live_decoder import LiveDecoder
    from mi_deep.online.live_run import LiveRun
    from mi_deep.runtime.cue_table import cue_cells, cue_header

    out = checked(config["out"], Path | None, "out")
    if out and (out.is_dir() or out.suffix.lower() == ".onnx"):
        raise MiDeepError(f"out={out} is no place for a table. Name a CSV file.")
    classes = None if config["events"] is None else list(parse_events(config["events"], "events"))
    chosen = LiveDecoder.load(checked(config["decoder"], str, "decoder"), classes)
    live_run = LiveRun(live_settings(config), finder)
    live_run.decode_with(chosen)
    live_run.run()
    print_totals(live_run.status)
    if out:
        rows = (
            cue_cells(onset, label, prediction, probabilities.values())
            for onset, label, prediction, probabilities in live_run.status.results
            if probabilities
        )
        write_csv(out, cue_header(live_run.status.classes), rows)
        print(f"Wrote {out}")
