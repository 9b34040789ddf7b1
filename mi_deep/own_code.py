"""Importing and building what a ``_target_`` names, which may be a user's own code."""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mi_deep.errors import MiDeepError
from mi_deep.presets import TARGET

_folders: list[str] = []
_in_use: list[str] = []


def look_in(*folders: Path | str) -> None:
    """Let ``locate`` find modules in ``folders``. The latest ones are tried first."""
    for folder in (str(Path(folder).resolve()) for folder in folders):
        _folders[:] = [folder, *(other for other in _folders if other != folder)]


def folders_in_use() -> list[str]:
    """Where own code was found, so that another process or a later job can find it too."""
    return list(_in_use)


def locate(target: Any) -> Any:
    """The class or function ``module.name``: installed, beside an own YAML file, or right here."""
    parts = target.split(".") if isinstance(target, str) else []
    if len(parts) < 2 or not all(part.isidentifier() for part in parts):
        raise MiDeepError(f"{TARGET} must read module.Name, such as my_net.MyNet, not {target!r}.")
    if parts[0] != "mi_deep":
        _put_on_path(parts[0], target)
    try:
        found = import_module(parts[0])
        for depth, part in enumerate(parts[1:], 2):
            is_module = hasattr(found, "__path__") and not hasattr(found, part)
            found = import_module(".".join(parts[:depth])) if is_module else getattr(found, part)
    except Exception as error:
        lacking = error.name if isinstance(error, ModuleNotFoundError) else None
        if parts[0] == "mi_deep" and lacking and not lacking.startswith("mi_deep"):
            raise  # a library that this install leaves out, which the command explains
        origin = getattr(sys.modules.get(parts[0]), "__file__", None) or parts[0]
        raise MiDeepError(f"Cannot import {target} from {origin}: {brief(error)}") from error
    if not callable(found):
        raise MiDeepError(f"{target} is no class or function. Name one in {TARGET}.")
    return found


def targets_in(value: Any) -> Iterator[Any]:
    """Every ``_target_`` in nested settings."""
    if isinstance(value, Mapping):
        yield from [value[TARGET]] if TARGET in value else []
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from targets_in(item)


def described_objects(group: dict[str, Any], name: str) -> list[dict[str, Any]]:
    """A group holds one object's settings, or those of several under names of their own."""
    if TARGET in group:
        return [group]
    for key, settings in group.items():
        if settings is not None and not (isinstance(settings, dict) and TARGET in settings):
            raise MiDeepError(
                f"{name}.{key} belongs to no object. Choose one with {name}=, and set its values "
                f"as {name}.NAME.SETTING=; --cfg shows the names."
            )
    return [settings for settings in group.values() if settings is not None]


def built(value: Any) -> Any:
    """``value``, in which Hydra's ``instantiate`` has built each mapping with a ``_target_``."""
    if not [locate(target) for target in targets_in(value)]:
        return value
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    try:
        return instantiate(value, _convert_="all")
    except InstantiationException as error:
        cause = error.__cause__ or error
        if isinstance(cause, MiDeepError):
            raise cause from None
        raise MiDeepError(f"Cannot build {next(targets_in(value))}: {brief(cause)}") from error


def code_digests(settings: Any) -> list[str]:
    """Changes when the file of an own class in ``settings`` is edited."""
    digests = []
    for target in map(str, targets_in(settings)):
        file = getattr(sys.modules.get(target.rpartition(".")[0]), "__file__", None)
        if file and Path(file).is_file():
            digests.append(hashlib.sha256(Path(file).read_bytes()).hexdigest())
    return digests


def brief(error: BaseException) -> str:
    """Another's exception on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"


def _put_on_path(module: str, target: str) -> None:
    if loaded := sys.modules.get(module):
        file, is_known = getattr(loaded, "__file__", None), True
    else:
        invalidate_caches()
        spec = find_spec(module)
        file, is_known = spec and spec.origin, spec is not None
    specs = {at: PathFinder.find_spec(module, [at]) for at in (*_folders, str(Path.cwd()))}
    files = {at: Path(spec.origin).resolve() for at, spec in specs.items() if spec and spec.origin}
    if file:
        wanted, taken = next(iter(files.values()), None), Path(file).resolve()
        if taken != wanted and taken in files.values():
            raise MiDeepError(
                f"{target} may be in {wanted} or in {taken}, and Python holds only one module "
                f"called {module}. Rename one of them."
            )
        return
    # Any folder passes for a package, even a config group's, so a real module comes first.
    folders = [*files, *(at for at, spec in specs.items() if spec and not is_known)]
    if folders and not loaded:
        sys.path.append(folders[0])  # last, so that a user's file hides no library
        _in_use.append(folders[0])
    elif not is_known:
        raise MiDeepError(
            f"Cannot import {target}: there is no {module}.py beside the YAML file, in the working "
            "folder or among the installed packages. Put it there, or add its folder to PYTHONPATH."
        )
