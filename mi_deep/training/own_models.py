"""Which own networks this process may build: those that its user named, never a run folder's."""

import inspect
import json
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.own_code import folders_in_use, locate, look_in, targets_in
from mi_deep.presets import TARGET

FROM_THE_DATA = ("n_chans", "n_outputs", "n_times", "sfreq", "ch_names")
Maker = Callable[..., Any]

# For each model that was named, the class itself or the name under which to import it.
_trusted: dict[str, Maker | str] = {}
_unimportable: dict[str, list[Maker]] = {}


def target_of(maker: Maker) -> str:
    """A class's or a function's ``_target_``. One that no import would find gets a number too."""
    path = getattr(maker, "__qualname__", type(maker).__name__)
    name = f"{maker.__module__}.{path}"
    found: Any = sys.modules.get(maker.__module__)
    for part in path.split("."):
        found = getattr(found, part, None)
    if found is maker:
        return name
    alike = _unimportable.setdefault(name, [])
    alike += [] if maker in alike else [maker]
    return f"{name}#{alike.index(maker) + 1}"


def name_of(target: str) -> str:
    """What a model is called in reports and folder names."""
    return re.sub(r"\W", "", target.partition("#")[0].rpartition(".")[2])


def trust(options: Mapping[str, Any], maker: Maker | None = None) -> None:
    """Allow the model that ``options`` describe to be built, by ``maker`` or by an import."""
    key, target = _key(options), options[TARGET]
    if maker or "#" not in str(target) or key not in _trusted:
        _trusted[key] = maker or target


def trusted_maker(options: Mapping[str, Any]) -> Maker:
    if (maker := _trusted.get(_key(options))) is None:
        raise MiDeepError(
            f"This run names code of its own ({listed(targets_in(options))}), which is imported "
            "only if you say so. If you trust it, add trust_code=true. The run's decoder.onnx "
            "needs no code."
        )
    if isinstance(maker, str) and ("#" in maker):
        raise MiDeepError(
            f"This run's network, {maker.partition('#')[0]}, was defined where no import finds it. "
            "Use its decoder.onnx, or train again with the class at the top level of a module."
        )
    return locate(maker) if isinstance(maker, str) else maker


def trust_in(options: Any) -> dict[str, Any]:
    """What a worker process needs in order to build these models; ``inherit_trust`` takes it."""
    keys = [_key(own) for own in own_models_in(options)]
    return {"folders": folders_in_use(), "makers": {k: _trusted[k] for k in keys if k in _trusted}}


def inherit_trust(given: Mapping[str, Any]) -> None:
    look_in(*given["folders"])
    _trusted.update(given["makers"])


def own_models_in(options: Any) -> list[Mapping[str, Any]]:
    """The options of each own model in stored settings, an ensemble's members included."""
    if isinstance(options, Mapping):
        return [options] if TARGET in options else own_models_in(list(options.values()))
    items = options if isinstance(options, list | tuple) else ()
    return [own for item in items for own in own_models_in(item)]


def checked_options(maker: Maker, options: Mapping[str, Any]) -> dict[str, Any]:
    """``options`` as a run folder will give them back, once ``maker`` is known to take them."""
    name, (taken, takes_any) = name_of(options[TARGET]), arguments_of(maker)
    for key in options:
        if key in FROM_THE_DATA:
            raise MiDeepError(f"model.{key} comes from the data. Leave it out.")
        if key != TARGET and key not in taken and not takes_any:
            known = [other for other in taken if other not in FROM_THE_DATA]
            raise unknown_choice(f"{name} setting", key, known)
    try:
        return json.loads(json.dumps(options))
    except (TypeError, ValueError) as error:
        raise MiDeepError(
            f"The options of {name} are stored with the run, so they must be numbers, text, lists "
            f"or mappings ({error}). Describe an object as {{'{TARGET}': 'torch.nn.ELU'}}."
        ) from error


def arguments_of(maker: Maker) -> tuple[list[str], bool]:
    """The names that ``maker`` takes, and whether it takes any other as well.

    A constructor's ``**kwargs`` are taken to go to its parent class.
    """
    parents = maker.__mro__ if isinstance(maker, type) else ()
    inits = [vars(kind)["__init__"] for kind in parents[:-1] if "__init__" in vars(kind)]
    names: list[str] = []
    for function in inits or [maker]:
        parameters = inspect.signature(function).parameters.values()
        names += [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        if not any(p.kind == p.VAR_KEYWORD for p in parameters):
            return [name for name in dict.fromkeys(names) if name != "self"], False
    return [name for name in dict.fromkeys(names) if name != "self"], True


def _key(options: Mapping[str, Any]) -> str:
    """All in ``options`` that names code."""
    code = {key: value for key, value in options.items() if any(targets_in({key: value}))}
    return json.dumps(code, sort_keys=True)
