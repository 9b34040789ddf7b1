"""Composing shipped presets and a user's own files into one config, with Hydra."""

import codecs
import re
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.own_code import look_in
from mi_deep.presets import CONFIGS, TARGET, choices_in, is_file_name, preset_names

# What a user's file is laid over if it names no parent.
_USUAL_PARENT = {"signal": "motor", "recipe": "quick", "protocol": "runs"}
_TAKE_SEVERAL = ("logger", "callbacks")
_one_at_a_time = threading.RLock()


class Composition:
    """Gathers a user's files and choices, and composes them once.

    Hydra reads only UTF-8 under plain names, so a file that is chosen directly is read here and
    handed over through its config store. ``folder`` joins its search path. ``groups`` are those
    of ``command``, whose own file lies under a user's configs whether they name it or not.
    """

    def __init__(
        self, groups: Collection[str], folder: Path | None = None, command: str = ""
    ) -> None:
        self._groups, self._folder, self._command = groups, folder, command
        self._nodes: list[tuple[str, dict[str, Any], str | None]] = []
        self._reading: list[Path] = []
        self.overlays: list[dict[str, Any]] = []
        """The values that a user's experiments and configs set."""
        self.models: list[Any] = []
        """Their ``model: [a, b]``, which no one config can hold."""
        if folder:
            look_in(folder)

    def option(self, group: str, choice: Any, beside: Path = Path()) -> Any:
        """Hydra's name for a preset, a file, a mapping of settings, or a list of those."""
        if choice is None:
            return None
        if isinstance(choice, list | tuple):
            if group not in _TAKE_SEVERAL:
                raise MiDeepError(f"{group}= takes one choice, not {list(choice)}.")
            return [self._one_of_several(group, each, beside) for each in choice]
        if isinstance(choice, Mapping):
            values = dict(choice)
            if "preset" in values:
                values["defaults"] = [self.option(group, values.pop("preset"), beside)]
            return self._stored(group, values, beside)
        if file := self._file(group, choice, beside):
            if file.resolve() in self._reading:
                raise MiDeepError(f"The defaults of {file} lead back to it. Remove the loop.")
            self._reading.append(file.resolve())
            name = self._stored(group, read_yaml(file), file.parent)
            self._reading.pop()
            return name
        if choice not in preset_names(group):
            raise unknown_choice(group, choice, choices_in(group, self._folder))
        return choice

    def overlay(self, values: dict[str, Any], beside: Path, group: str = "") -> str:
        """Hydra's name for ``values`` that are laid over the whole config."""
        parents, chosen = [], {}
        for entry in _defaults_of(values):
            if isinstance(entry, Mapping):
                ((key, choice),) = entry.items()
                if (name := key.split()[-1].lstrip("/")) in self._groups:
                    chosen[name] = choice
                    continue
            if (parent := self._parent(group, entry, beside)) != self._command:
                parents.append(parent)
        if "hydra" in values or "hydra/" in repr(parents):
            raise MiDeepError("Hydra's own settings go on the command line, after -m.")
        for name in self._groups:
            if name in values and _is_choice(values[name]):
                chosen[name] = values.pop(name)
        self.overlays.append(values | chosen)
        if isinstance(chosen.get("model"), list):
            self.models = self.model_list(chosen.pop("model"), beside)
        overrides = [{f"override /{g}": self.option(g, c, beside)} for g, c in chosen.items()]
        return self._store(group, {"defaults": [*parents, *overrides], **values}, "_global_")

    def model_list(self, models: list[Any], beside: Path = Path()) -> list[Any]:
        """``models``, with the path of each that is a user's file."""
        if not models:
            raise MiDeepError("model=[] is empty. List some, like model=[eegnet,tangent].")
        files = [isinstance(model, str) and self._file("model", model, beside) for model in models]
        return [str(file) if file else model for file, model in zip(files, models, strict=True)]

    def compose(self, defaults: Sequence[Any]) -> tuple[dict[str, Any], dict[str, str]]:
        """The values, with their ``${...}`` still open, and the choice in each group."""
        folders = [f"file://{self._folder.resolve()}".replace("${", r"\${")] if self._folder else []
        primary = self._store(
            "", {"defaults": ["_self_", *defaults], "hydra": {"searchpath": folders}}
        )
        try:
            with own_hydra():
                for path, node, package in self._nodes:
                    group, _, name = path.rpartition("/")
                    ConfigStore.instance().store(name, node, group or None, package)
                tree = compose(primary, return_hydra_config=True)
        except MissingConfigException as error:
            group, _, name = str(error.missing_cfg_file).rpartition("/")
            known = choices_in(group, self._folder)
            raise unknown_choice(group or "config", name, known) from error
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            reason = " ".join(str(error).split())[:300] or repr(error.__cause__)
            raise MiDeepError(f"Cannot compose the config: {reason}") from error
        values: Any = OmegaConf.to_container(tree)
        choices = values.pop("hydra")["runtime"]["choices"]
        return values, {group: choices[group] for group in self._groups if choices.get(group)}

    def _file(self, group: str, choice: Any, beside: Path) -> Path | None:
        if is_file_name(choice):
            file = beside / Path(choice).expanduser()
            in_folder = self._folder / group / choice if self._folder else file
            return in_folder if in_folder.is_file() and not file.is_file() else file
        if self._folder and (file := self._folder / group / f"{choice}.yaml").is_file():
            return file
        return None

    def _parent(self, group: str, entry: Any, beside: Path) -> Any:
        """Hydra's name for an entry of a ``defaults`` list, which may be another own file."""
        if is_file_name(entry):
            return self.option(group, entry, beside)
        if not isinstance(entry, str):
            return entry
        sibling = None if entry in preset_names(group) else beside / f"{entry}.yaml"
        for file in (self._file(group, entry, beside), sibling):
            # An own eegnet.yaml that starts from eegnet means ours.
            if file and file.is_file() and file.resolve() not in self._reading:
                return self.option(group, file)
        return entry

    def _one_of_several(self, group: str, choice: Any, beside: Path) -> str:
        """Several files merge into one mapping, so each object needs a key of its own."""
        file = None if isinstance(choice, Mapping) else self._file(group, choice, beside)
        if file and TARGET in (values := read_yaml(file)):
            choice = {file.stem: values}
        return self.option(group, choice, beside)

    def _stored(self, group: str, values: dict[str, Any], beside: Path) -> str:
        if group in ("", "experiment"):
            return self.overlay(values, beside, group)
        parents = _defaults_of(values)
        parents = [self._parent(group, entry, beside) for entry in parents]
        if parents == ["_self_"] and group in _USUAL_PARENT:
            parents.insert(0, _USUAL_PARENT[group])
        return self._store(group, {"defaults": parents, **values})

    def _store(self, group: str, node: dict[str, Any], package: str | None = None) -> str:
        name = f"_own_{len(self._nodes)}"
        self._nodes.append((f"{group}/{name}", node, package))
        return name


def compose_group(group: str, choice: str | Path) -> dict[str, Any]:
    """One group's preset or file, with all that it inherits."""
    composition = Composition([group])
    values, _ = composition.compose([{group: composition.option(group, choice)}])
    return resolved(values).get(group, {})


def resolved(values: dict[str, Any]) -> dict[str, Any]:
    """``values`` with each ``${...}`` filled in. What is still ``???`` stays so."""
    setup_globals()  # Hydra's ${now:...}
    try:
        return OmegaConf.to_container(OmegaConf.create(values), resolve=True)  # type: ignore[return-value]
    except OmegaConfBaseException as error:
        raise MiDeepError(f"Cannot fill in a ${{...}}: {str(error).splitlines()[0]}") from error


def read_yaml(file: Path) -> dict[str, Any]:
    """A user's file. The code that it names is looked for beside it."""
    try:
        content = file.read_bytes()
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
        values = OmegaConf.to_container(OmegaConf.create(text))
    except OSError as error:
        raise MiDeepError(f"Cannot read {file}: {error.strerror}. Check the path.") from error
    except (yaml.YAMLError, ValueError, OmegaConfBaseException, AssertionError) as error:
        problem = " ".join(str(error).split())
        raise MiDeepError(f"{file} is not YAML in UTF-8 or UTF-16: {problem}") from error
    if not isinstance(values, dict) or not re.search(r"^[^#]*:", text, re.MULTILINE):
        raise MiDeepError(f"{file} must hold 'key: value' lines, as the presets do.")
    look_in(file.parent)
    return {str(key): value for key, value in values.items()}


@contextmanager
def own_hydra() -> Iterator[None]:
    """Hydra on our presets, even inside a user's Hydra application, whose own is put back."""
    with _one_at_a_time:
        theirs = GlobalHydra.instance().hydra
        GlobalHydra.instance().clear()
        try:
            with initialize_config_dir(str(CONFIGS), version_base="1.3"):
                yield
        finally:
            GlobalHydra.instance().hydra = theirs


def _defaults_of(values: dict[str, Any]) -> list[Any]:
    """Takes the defaults list out of ``values``. Their own come last unless it says otherwise."""
    given = values.pop("defaults", None) or []
    entries = given if isinstance(given, list) else [given]
    return entries if "_self_" in entries else [*entries, "_self_"]


def _is_choice(value: Any) -> bool:
    """Whether a group's value replaces its preset, where other mappings only change it."""
    return not isinstance(value, Mapping) or "preset" in value or TARGET in value
