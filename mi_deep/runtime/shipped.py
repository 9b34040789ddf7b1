"""The bases that ship with the package, as decoders for any montage and with no training code."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep import __version__
from mi_deep.dsp.chain import ChainDesign
from mi_deep.dsp.electrodes import canonical_name, canonical_names, motor_channels, side
from mi_deep.dsp.signal import Signal
from mi_deep.dsp.spatial import Spatial
from mi_deep.errors import MiDeepError, listed
from mi_deep.presets import CHECKPOINTS
from mi_deep.runtime.atlas import Atlas
from mi_deep.runtime.control import Control
from mi_deep.runtime.metadata import FILE_NAME, Metadata
from mi_deep.settings import from_mapping

_CENTRAL_ROWS = ("FC", "C")


def shipped_names() -> list[str]:
    return sorted(file.parent.name for file in CHECKPOINTS.glob("*/run.json"))


def is_shipped(name: str | PathLike[str]) -> bool:
    """A path that exists wins over a shipped name."""
    return str(name) in shipped_names() and not Path(name).exists()


def fits_any_montage(name: str) -> bool:
    """The other bases are networks or classifiers for the electrodes that they were trained on."""
    return not (CHECKPOINTS / name / FILE_NAME).exists()


def description_of(name: str) -> dict[str, Any]:
    return json.loads((CHECKPOINTS / name / "run.json").read_text(encoding="utf-8"))


def shipped_decoder(
    name: str,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    classes: Sequence[str] | None = None,
) -> bytes:
    """The decoder file that the base's atlas gives for this headset and these classes."""
    run = description_of(name)
    with np.load(CHECKPOINTS / name / "weights.npz") as arrays:
        keys = (key for key in arrays if key.startswith("atlas/"))
        atlas = Atlas.from_stored({key.removeprefix("atlas/"): arrays[key] for key in keys})
    classes = list(classes or run["events"])
    if len(classes) < 2 or not atlas.knows(classes):
        raise MiDeepError(
            f"The base {name} knows the left hand, the right hand and rest, not {listed(classes)}. "
            f"Record a calibration and fine-tune it: base={name} without learn=true."
        )
    signal = from_mapping(Signal, run["signal"], "signal")
    picked = signal.channels if channels is None else _picked(name, channels, atlas)
    rate = sfreq or run["signal"]["sfreq"]
    signal = replace(signal, channels=picked, sfreq=None).resolved(picked, rate)
    size = len(picked)
    metadata = Metadata(
        events={label: tuple(run["events"].get(label, [label])) for label in classes},
        chain=ChainDesign.of(signal),
        spatial=Spatial(np.eye(size), np.zeros(size)),
        window=signal.trimmed_window,
        accumulate=1,
        provenance={
            "mi_deep": __version__,
            "base": name,
            "model": {"preset": run["model"]["preset"]},
            "signal": asdict(signal),
            "datasets": list(dict.fromkeys(source["dataset"] for source in run["sources"])),
            "recordings": len(run["sources"]),
            "simulated": False,
        },
        aligns_itself=True,
    )
    seconds = metadata.seconds
    control = Control.from_atlas(atlas, picked, classes, seconds.times(metadata.window[0]))
    metadata = replace(metadata, readout=control.classes, control=control)
    return metadata.written_into(seconds.graph())


def _picked(name: str, channels: Sequence[str], atlas: Atlas) -> tuple[str, ...]:
    known = canonical_names([c for c in channels if canonical_name(str(c)) in atlas.channels])
    picked = motor_channels(known)[0]
    if not {-1, 1} <= {side(site) for site in picked if site.startswith(_CENTRAL_ROWS)}:
        raise MiDeepError(
            f"The base {name} needs electrodes over both motor areas, such as C3 and C4, but the "
            f"channels are {listed(channels, most=24)}. If they are 10-20 sites, name them with "
            "channels=[...]. If not, record a calibration and train a model on it."
        )
    return picked
