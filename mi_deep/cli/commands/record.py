"""Cue a participant, record their EEG into a BIDS tree, and give them feedback.

Examples:
  mi-deep record subject=01 base=motor learn=true       # feedback from the first trial
  mi-deep record subject=01 paradigm=hand_left learn=true board=cyton_daisy board.serial_port=COM3
  mi-deep record subject=01 base=motor                  # calibrate, fine-tune, then give feedback
  mi-deep record subject=01 decoder=runs/sub-01 runs=3  # feedback only
  mi-deep record subject=01                             # one calibration run
  mi-deep record subject=sim learn=true simulate=true   # try it without a headset

Settings (--cfg prints them all):
  learn=true      learn from each trial, going on from this person's latest decoder if there is one
  paradigm=       left_right, hand, hand_left, hand_right, rest_left_right, arm, feet, fingers,
                  or your own YAML file; paradigm.trials=20 and its other settings
  out=recordings  the root of the tree; session= is today's date
  runs=           how many before the summary; refit=true fine-tunes again between any two
  model=tangent   train this from nothing, in place of base=; signal.* changes a fit's signal
  page=false      cues in the terminal only; autostart=true waits for no key
  stream=, board=, channels=, unit=, repair=, commands.*, save=, lsl.scope=  as for online"""

from typing import Any


def run(config: dict[str, Any]) -> None:
    from mi_deep.online.streams.lsl import Finder, LslSettings
    from mi_deep.settings import call_with, checked

    finder = Finder(checked(config["lsl"], LslSettings, "lsl").scope)  # looks while the rest loads

    from dataclasses import fields

    from mi_deep.cli.live import live_settings, print_totals
    from mi_deep.online.visit.paradigm import Paradigm
    from mi_deep.workflows.visit import VisitSettings, prepare_visit

    if isinstance(classes := config["paradigm"].get("classes"), list):  # names alone will do
        config["paradigm"]["classes"] = [c if isinstance(c, dict) else {"name": c} for c in classes]
    paradigm = checked(config["paradigm"], Paradigm, "paradigm")
    visit = call_with(VisitSettings, {f.name: config[f.name] for f in fields(VisitSettings)})
    with prepare_visit(visit, paradigm, live_settings(config), finder) as live_run:
        live_run.run()
    print_totals(live_run.status)
    if live_run.status.recording:
        print(f"The recordings are in {visit.out}")
