"""The folder that a job writes: never overwritten unasked, and resumable while unfinished."""

import contextlib
import hashlib
import itertools
import json
import logging
import platform
import re
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, is_dataclass
from datetime import datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from mi_deep import __version__
from mi_deep.data.recording import Dataset
from mi_deep.errors import MiDeepError
from mi_deep.files import write_atomically, write_json
from mi_deep.locks import exclusive
from mi_deep.own_code import code_digests, folders_in_use, look_in
from mi_deep.runtime.decoder import FILE_NAME, Decoder
from mi_deep.training.own_models import own_models_in, trust
from mi_deep.training.storage import DESCRIPTION

logger = logging.getLogger(__name__)

CONFIG, METRICS = "config.yaml", "metrics.json"
PREDICTIONS, REPORT = "predictions.csv", "report.html"
# What a run may consist of. The metrics come last: a folder that has them is a finished run.
_CONTENTS = (
    CONFIG, "versions.json", "run.json", "weights.npz", FILE_NAME, "logs", PREDICTIONS, REPORT,
    "search", METRICS,
)  # fmt: skip
_REPLACED = "replaced"
_CODE_FOLDERS = "code_folders"
_LIBRARIES = ("numpy", "scipy", "torch", "lightning", "scikit-learn", "mne", "onnx")


@dataclass(frozen=True)
class Result:
    """A finished run.

    Attributes
    ----------
    folder : pathlib.Path
        The run folder.
    metrics : dict
        The content of its ``metrics.json``, such as ``accuracy`` (a share from 0 to 1, or None if
        the run was not scored), ``interval``, ``kappa`` and ``warnings``.
    """

    folder: Path
    metrics: dict[str, Any]

    @property
    def decoder(self) -> Decoder:
        """The run's ``decoder.onnx``, opened. An evaluation writes none."""
        return Decoder.load(self.folder)


@dataclass(frozen=True)
class RunFolder:
    """A run in the making.

    Files written to ``staging`` move into ``path`` when the job ends well. What is written to
    ``progress`` survives a kill, is there for the same job run again, and is deleted at the end.
    """

    path: Path
    staging: Path
    progress: Path

    def result(self, metrics: dict[str, Any]) -> Result:
        """Stage ``metrics.json``."""
        write_json(self.staging / METRICS, metrics)
        return Result(self.path, metrics)


def new_run_path(job: str) -> Path:
    """Make a folder under ``runs`` that no other job has."""
    stem = Path("runs", f"{datetime.now():%Y%m%d-%H%M%S}-{job}")
    path, numbers = stem, itertools.count(2)
    with _explained(stem):
        stem.parent.mkdir(exist_ok=True)
        while True:
            try:
                path.mkdir()
            except FileExistsError:
                path = stem.with_name(f"{stem.name}-{next(numbers)}")
            else:
                return path


def trust_run(folder: Path) -> None:
    """Allow the own networks that a run names to be imported, from where it found them."""
    # A damaged file is explained when the run is loaded, and missing code when it is imported.
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        for options in own_models_in(json.loads((folder / DESCRIPTION).read_bytes())["model"]):
            trust(options)
        look_in(*yaml.safe_load((folder / CONFIG).read_bytes())[_CODE_FOLDERS])


def refuse_overwriting(out: str | PathLike[str] | None, overwrite: bool) -> None:
    """Fail now, not after the data have been read."""
    if out is None:
        return
    path = Path(out).expanduser()
    if path.is_file():
        raise MiDeepError(f"out={out} is a file. Name a folder for the run.")
    taken = [name for name in _CONTENTS if (path / name).exists()]
    if taken and not overwrite and not _is_half_published(path):
        raise MiDeepError(
            f"{out} already holds a run ({taken[-1]} is there). "
            "Choose another out=, or replace it with overwrite=true."
        )


@contextlib.contextmanager
def run_folder(
    out: str | PathLike[str] | None,
    overwrite: bool,
    job: str,
    settings: Mapping[str, Any],
    digests: tuple[str, ...],
    command: str | None = None,
) -> Iterator[RunFolder]:
    """Open the folder for one job at a time.

    Progress resumes only with equal ``settings`` and ``digests``.
    """
    refuse_overwriting(out, overwrite)
    path = new_run_path(job) if out is None else Path(out).expanduser()
    config = json.loads(json.dumps({"job": job, **settings}, default=_plain))
    key = hashlib.sha256(
        repr((__version__, config, digests, code_digests(config))).encode()
    ).hexdigest()[:12]
    unfinished = path / f"unfinished-{key}"
    folder = RunFolder(path, unfinished / "staging", unfinished / "progress")
    code = {_CODE_FOLDERS: folders} if (folders := folders_in_use()) else {}
    text = yaml.safe_dump(config | code | {"command": command}, allow_unicode=True, sort_keys=False)
    is_ours = out is None or not path.exists()
    try:
        with exclusive(path), _kept_if_useful(folder):
            refuse_overwriting(path, overwrite)  # another job may have finished here meanwhile
            _announce_resuming(folder)
            write_atomically(folder.staging / CONFIG, text)
            write_json(folder.staging / "versions.json", _versions())
            yield folder
            with _explained(path):
                _publish(folder)
    except BaseException:
        if is_ours:
            with contextlib.suppress(OSError):
                path.rmdir()
        raise


@contextlib.contextmanager
def _kept_if_useful(folder: RunFolder) -> Iterator[None]:
    """Delete the unfinished part at the end, unless the job fails with work worth resuming."""
    try:
        yield
    except BaseException as error:
        worked = any(file.is_file() for file in folder.progress.rglob("*"))
        if not worked and not _is_half_published(folder.path):
            shutil.rmtree(folder.staging.parent, ignore_errors=True)
        elif isinstance(error, KeyboardInterrupt):
            logger.info("To resume, run the same command with out=%s.", folder.path)
        raise
    shutil.rmtree(folder.staging.parent, ignore_errors=True)


def _announce_resuming(folder: RunFolder) -> None:
    if folder.progress.is_dir():
        logger.info("Resuming the unfinished run in %s.", folder.path)
    elif others := sorted(set(folder.path.glob("unfinished-*")) - {folder.staging.parent}):
        logger.warning(
            "Starting afresh: %s had other settings or recordings. It can be deleted.", others[0]
        )


def _publish(folder: RunFolder) -> None:
    # An older run is set aside first, so that the folder never mixes two runs.
    staged = sorted(folder.staging.iterdir(), key=lambda file: file.name == METRICS)
    aside = folder.staging.parent / _REPLACED
    shutil.rmtree(aside, ignore_errors=True)
    aside.mkdir()
    for name in reversed(_CONTENTS):
        if (old := folder.path / name).exists():
            old.replace(aside / name)
    for file in staged:
        file.replace(folder.path / file.name)


def _is_half_published(path: Path) -> bool:
    """Whether a job was stopped while it moved its files into place."""
    return not (path / METRICS).exists() and any(path.glob(f"unfinished-*/{_REPLACED}"))


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MiDeepError(f"Cannot write the run {path}: {error.strerror}. Check out=.") from error


def _plain(value: Any) -> Any:
    if isinstance(value, Dataset):
        runs = [run.name for run in value.runs]
        return {**value.settings, "dataset": value.name, "events": value.events, "read": runs}
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    # An object's address would differ when the job is run again, and keep it from resuming.
    return re.sub(r" at 0x[0-9A-Fa-f]+>", ">", str(value))


def _versions() -> dict[str, str]:
    return {
        "mi-deep": __version__,
        "python": platform.python_version(),
        "system": platform.platform(),
        **{name: version(name) for name in (*_LIBRARIES, "onnxruntime")},
    }
