"""Decode each cue of a recording, exactly as the live loop would.

Writes a CSV row for each cue: onset,label,prediction,p_<class>...

Examples:
  mi-deep predict decoder=runs/sub-01/decoder.onnx input=run-03.edf out=run-03.csv
  mi-deep predict decoder=motor input=run-01.edf learn=true save=sub-01.onnx
  mi-deep predict decoder=sub-01.onnx input=run-02.edf commands.out=commands.csv
  mi-deep predict decoder=runs/sub-01 input=run.csv sfreq=250 "events={left:1,right:2}"

Settings (--cfg prints them all):
  out=          the CSV file; without it the rows are printed
  events=       which markers cue which class, if not those that the decoder was trained on
  learn=true    learn from each cue after scoring it; save= keeps the result
  commands.out= a CSV file for the commands that online would send; commands.mode=free or cued
  repair=false  leave lost samples, bad electrodes and mains hum as they are
  realign=true  follow slow drift in the signal
  sfreq=, channels=, unit=, encoding=  for a file that does not say, or says wrongly"""

from typing import Any


def run(config: dict[str, Any]) -> None:
    import sys
    from pathlib import Path

    from mi_deep.files import csv_text
    from mi_deep.settings import checked
    from mi_deep.workflows.predict import as_table, predict

    decoder = checked(config.pop("decoder"), Path, "decoder")
    source = checked(config.pop("input"), Path, "input")
    out, save = (checked(config.pop(key), Path | None, key) for key in ("out", "save"))
    flags = {key: checked(config.pop(key), bool, key) for key in ("realign", "learn", "repair")}
    rows = predict(decoder, source, out=out, save=save, **flags, **config)
    if not rows:
        return
    if out is None:
        print(csv_text(*as_table(rows[0].classes, rows)), end="")
    correct = sum(row.label == row.prediction for row in rows)
    summary = f"{correct} of {len(rows)} cues correct ({correct / len(rows):.1%})."
    print(f"{summary} Wrote {out}" if out else summary, file=sys.stdout if out else sys.stderr)
