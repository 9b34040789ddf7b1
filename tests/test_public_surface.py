"""What programs may rely on. public_surface.json may only ever grow.

After adding a name, an argument or an override, run this file with Python to pin it.
"""

import inspect
import json
from dataclasses import fields
from pathlib import Path

import mi_deep
from mi_deep import data, models
from mi_deep.cli.config import command_layout
from mi_deep.cli.main import COMMANDS
from mi_deep.cli.overrides import dotted
from mi_deep.data.recording import Recording
from mi_deep.presets import CHECKPOINTS, CONFIGS, load_preset, preset_names
from mi_deep.runtime.stream import DecoderStream, Prediction, ScoredCue
from mi_deep.training.recipe import Recipe, Stage
from mi_deep.workflows.predict import CuePrediction
from mi_deep.workflows.run_folder import Result

PINNED = Path(__file__).with_name("public_surface.json")


def arguments(function):
    """Each argument's name; a positional one's carries its place, and a required one's a mark."""
    parameters = inspect.signature(function).parameters.values()
    return [
        f"{place}:" * (p.kind == p.POSITIONAL_OR_KEYWORD)
        + p.name
        + "!" * (p.default is p.empty and p.kind != p.VAR_KEYWORD)
        for place, p in enumerate(p for p in parameters if p.name != "self")
    ]


def surface():
    found = {}
    for module in (mi_deep, data, models):
        found[module.__name__] = list(module.__all__)
        for name in set(module.__all__) - {
            "Decoder",
            "DecoderStream",
            "MiDeepError",
            "data",
            "models",
        }:
            found[f"{module.__name__}.{name}()"] = arguments(getattr(module, name))
    methods = [mi_deep.Decoder.load, mi_deep.Decoder.stream, DecoderStream.push, DecoderStream.cue]
    methods += [mi_deep.LitNetwork.to_decoder, mi_deep.TrialsDataModule.write_decoder]
    stream = ("commands", "hold", "end_trial", "save")
    methods += [mi_deep.Decoder.check_can_learn, *(getattr(DecoderStream, n) for n in stream)]
    for method in (*methods, DecoderStream.reset, DecoderStream.scored_cues):
        found[f"{method.__qualname__}()"] = arguments(method)
    for owner in (mi_deep.Decoder, DecoderStream):
        found[owner.__name__] = [k for k, v in vars(owner).items() if isinstance(v, property)]
    for kind in (Prediction, ScoredCue, CuePrediction, Result, Recording, Recipe, Stage):
        found[kind.__name__] = [field.name for field in fields(kind)]
    for command in COMMANDS:
        groups, own = command_layout(command)
        nested = {k: dict.fromkeys(v) if isinstance(v, dict) else None for k, v in own.items()}
        found[f"mi-deep {command}"] = [*sorted(groups), *dotted(nested)]
    for group in (folder.name for folder in CONFIGS.iterdir() if folder.is_dir()):
        for name in preset_names(group):
            is_overlay = group == "experiment"
            found[f"{group}={name}"] = [] if is_overlay else [*dotted(load_preset(group, name))]
    found["base="] = sorted(file.parent.name for file in CHECKPOINTS.glob("*/run.json"))
    return dict(sorted(found.items()))


def test_the_surface_is_the_pinned_one():
    pinned = json.loads(PINNED.read_text(encoding="utf-8"))
    assert {name: " ".join(items) for name, items in surface().items()} == pinned


if __name__ == "__main__":
    before, now = json.loads(PINNED.read_text(encoding="utf-8")), surface()
    lost = [name for name in before if name not in now]
    lost += [f"{n} {item}" for n in now for item in before.get(n, "").split() if item not in now[n]]
    assert not lost, f"This would break programs that use: {lost}"
    lines = json.dumps({name: " ".join(items) for name, items in now.items()}, indent=1)
    PINNED.write_text(lines + "\n", encoding="utf-8")
