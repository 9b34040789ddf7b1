"""Show what a recording holds, or catalogue a folder of them.

For a file: channels, rate, unit, markers, gaps, bad channels, and the train command to try.
For a folder or glob: subjects, days and runs, with mismatched montages and duplicates, and
each person's progress over the visits that record saved there.

Examples:
  mi-deep inspect input=run-01.edf
  mi-deep inspect input=recordings
  mi-deep inspect input=openbci.txt "channels=[Fp1,Fp2,C3,C4,P7,P8,O1,O2]" json=true

Settings (--cfg prints them all):
  json=true  print JSON
  sfreq=, channels=, unit=, encoding=  for a file that does not say, or says wrongly
  stream=, marker_stream=              XDF: the streams to take
  marker_column=, events_file=         where the markers, or a list of labels, are
  cue_marker=                          the marker that takes such labels in order
  layout=subject/day/class_run         which part of a path is what"""

from pathlib import Path
from typing import Any


def run(config: dict[str, Any]) -> None:
    import json

    from mi_deep.cli.inspection import as_text
    from mi_deep.data.catalogue import describe
    from mi_deep.data.readers import ReadOptions
    from mi_deep.settings import checked, from_mapping

    source = checked(config.pop("input"), Path, "input")
    as_json = checked(config.pop("json"), bool, "json")
    layout = checked(config.pop("layout"), str | None, "layout")
    description = describe(source, from_mapping(ReadOptions, config, "inspect"), layout)
    if "recordings" in description:
        description["visits"] = _visits(source.expanduser())
    print(
        json.dumps(description, indent=2, ensure_ascii=False) if as_json else as_text(description)
    )


def _visits(folder: Path) -> list[dict[str, Any]]:
    """The summaries for a recordings folder, or for one person's folder in it."""
    from mi_deep.online.visit.history import past_visits

    if folder.name.startswith("sub-"):
        return [visit for _, visit in past_visits(folder.parent, folder.name.removeprefix("sub-"))]
    return [visit for _, visit in past_visits(folder)]
