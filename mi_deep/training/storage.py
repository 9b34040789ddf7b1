"""A fitted model on disk: ``run.json`` and ``weights.npz``. Neither holds a pickle."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep.dsp.signal import Signal
from mi_deep.dsp.spatial import Spatial
from mi_deep.errors import MiDeepError, listed
from mi_deep.files import write_atomically, write_json
from mi_deep.presets import CHECKPOINTS
from mi_deep.runtime.atlas import Atlas
from mi_deep.runtime.control import Control
from mi_deep.runtime.shipped import shipped_names
from mi_deep.settings import from_mapping
from mi_deep.training.building import make_learner
from mi_deep.training.choices import ModelChoice
from mi_deep.training.fitting import Fitted, Source
from mi_deep.training.learner import Shape, named_under

FORMAT_VERSION = 1
DESCRIPTION, WEIGHTS = "run.json", "weights.npz"


def save_fitted(fitted: Fitted, folder: Path) -> None:
    arrays = {f"model/{name}": array for name, array in fitted.learner.state().items()}
    for name, spatial in (("shared", fitted.shared), ("spatial", fitted.spatial)):
        arrays |= {f"{name}/matrix": spatial.matrix, f"{name}/offset": spatial.offset}
    for name, part in (("control", fitted.control), ("atlas", fitted.atlas)):
        arrays |= _flattened(name, part.stored()) if part else {}
    content = io.BytesIO()
    np.savez_compressed(content, allow_pickle=False, **arrays)
    write_atomically(folder / WEIGHTS, content.getvalue())
    description = {
        "format_version": FORMAT_VERSION,
        "model": {"preset": fitted.model.preset, "options": fitted.model.options},
        "shape": asdict(fitted.learner.shape),
        "signal": asdict(fitted.signal),
        "events": fitted.events,
        "adaptation": fitted.adaptation,
        "sources": [asdict(source) for source in fitted.sources],
    }
    write_json(folder / DESCRIPTION, description)


def load_fitted(folder: Path) -> Fitted:
    try:
        stored = json.loads((folder / DESCRIPTION).read_text(encoding="utf-8-sig"))
        if stored["format_version"] > FORMAT_VERSION:
            raise MiDeepError(
                f"The run {folder} has format version {stored['format_version']}, newer than the "
                f"{FORMAT_VERSION} that this mi-deep reads. Upgrade mi-deep."
            )
        with (folder / WEIGHTS).open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
        model = ModelChoice(**stored["model"])
        learner = make_learner(model, from_mapping(Shape, stored["shape"], "shape"), seed=0)
        learner.load_state(named_under("model/", arrays))
        control, atlas = (_nested(named_under(f"{n}/", arrays)) for n in ("control", "atlas"))
        return Fitted(
            model,
            learner,
            from_mapping(Signal, stored["signal"], "signal"),
            {label: tuple(markers) for label, markers in stored["events"].items()},
            shared=Spatial(**named_under("shared/", arrays)),
            spatial=Spatial(**named_under("spatial/", arrays)),
            sources=tuple(Source(**source) for source in stored["sources"]),
            adaptation=stored["adaptation"],
            control=Control.from_stored(control) if control else None,
            atlas=Atlas.from_stored(atlas) if atlas else None,
        )
    except (
        OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile,
        zlib.error,
    ) as error:  # fmt: skip
        raise MiDeepError(
            f"The run {folder} is damaged: its {DESCRIPTION} or {WEIGHTS} cannot be read "
            f"({type(error).__name__}). Copy the whole folder again, or train again."
        ) from error


def find_run(name: str | PathLike[str]) -> Path:
    """A run folder, given itself, a file in it, or the name of a shipped checkpoint."""
    path = Path(name).expanduser()
    folder = path.parent if path.is_file() else path
    if (folder / DESCRIPTION).is_file():
        return folder
    if str(name) in shipped_names():
        return CHECKPOINTS / str(name)
    problem = f"holds no {DESCRIPTION}" if path.exists() else "does not exist"
    raise MiDeepError(
        f"The run folder {folder} {problem}. Give a folder that train or finetune finished, "
        f"or a shipped checkpoint: {listed(shipped_names())}."
    )


def _flattened(name: str, value: Any) -> dict[str, np.ndarray]:
    if not isinstance(value, Mapping):
        return {name: value}
    parts = (_flattened(f"{name}/{key}", part) for key, part in value.items())
    return {key: array for part in parts for key, array in part.items()}


def _nested(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    groups = {name.partition("/")[0] for name in arrays}
    return {g: arrays[g] if g in arrays else _nested(named_under(f"{g}/", arrays)) for g in groups}
