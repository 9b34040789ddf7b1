"""Decode each cue of a recording, exactly as the live loop would.

Writes a CSV row for each cue: onset,label,prediction,p_<class>...

Examples:
  mi-deep predict decoder=runs/sub-01/decoder.onnx input=run-03.edf out=run-03.csv
  mi-deep predict decoder=runs/sub-01 input=run.csv sfreq=250 "events={left:1,right:2}"

Settings (--cfg prints them all):
  out=          the CSV file; without it the rows are printed
  events=       which markers cue which class, if not those that the decoder was trained on
  realign=true  follow slow drift in the signal
  sfreq=, channels=, unit=, encoding=  for a file that does not say, or says wrongly"""

from typing import Any


def run(config: dict[str, Any]) -> None:
    import sys
    from pathlib import Path

    from mi_deep.files import csv_text
    from mi_deep.runtime.decoder import Decoder
    from mi_deep.settings import checked
    from mi_deep.workflows.predict import as_table, predict

    decoder = Decoder.load(config.pop("decoder"))
    out = checked(config.pop("out"), Path | None, "out")
    realign = checked(config.pop("realign"), bool, "realign")
    source = checked(config.pop("input"), Path, "input")
    rows = predict(decoder, source, out=out, realign=realign, **config)
    if out is None:
        print(csv_text(*as_table(decoder, rows)), end="")
    correct = sum(row.label == row.prediction for row in rows)
    summary = f"{correct} of {len(rows)} cues correct ({correct / len(rows):.1%})."
    print(f"{summary} Wrote {out}" if out else summary, file=sys.stdout if out else sys.stderr)
