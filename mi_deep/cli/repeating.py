"""From a run folder's ``config.yaml`` to the settings that repeat the run."""

from pathlib import Path
from typing import Any

from mi_deep.errors import MiDeepError
from mi_deep.own_code import look_in
from mi_deep.presets import TARGET, as_written, load_preset


def as_settings(stored: dict[str, Any], command: str, file: Path, new_data: bool) -> dict[str, Any]:
    """``stored`` as a user would have written it. A config that is no run's stays as it is."""
    if "job" not in stored:
        return stored
    if (job := stored.pop("job")) != command:
        raise MiDeepError(f"{file} is of a {job} run. Repeat it with: mi-deep {job} --config-name.")
    try:
        stored.pop("command", None)
        look_in(*stored.pop("code_folders", ()))
        data = stored.pop("data")
        if not new_data:
            stored["data"] = _data(data, file)
        for group, parent in (("recipe", "quick"), ("protocol", "runs")):
            if group in stored:
                stored[group]["preset"] = parent
        if "model" in stored:
            stored["model"] = _model(stored["model"])
        if "models" in stored:
            stored |= _contenders(list(stored.pop("models").values()), stored["base"] is not None)
        if command == "tune":  # there, a signal setting that is given fixes a factor
            usual, signal = as_written("signal/motor"), stored["signal"]
            given = stored.pop("signal_given", [k for k in signal if signal[k] != usual.get(k)])
            stored["signal"] = {key: signal[key] for key in given}
    except (KeyError, TypeError, AttributeError) as error:
        raise MiDeepError(
            f"{file} is not as a run writes it ({error!r}). Restore it, or remove its job: line."
        ) from error
    return stored


def _data(stored: dict[str, Any], file: Path) -> dict[str, Any]:
    if "preset" not in stored and TARGET not in stored:
        raise MiDeepError(f"The data of {file} were made in Python. Name them again with data=.")
    settings = {key: value for key, value in stored.items() if key not in ("dataset", "read")}
    if TARGET in settings:
        return {TARGET: settings[TARGET], **settings["arguments"]}
    if "events" not in load_preset("data", settings["preset"]):
        del settings["events"]
    return settings


def _model(stored: dict[str, Any]) -> dict[str, Any]:
    options = stored["options"]
    if TARGET in options:
        return options
    if stored["preset"] == "ensemble":
        options["members"] = [_model(m) | {"weight": m["weight"]} for m in options["members"]]
    return {"preset": stored["preset"], **options}


def _contenders(stored: list[dict[str, Any]], first_is_base: bool) -> dict[str, Any]:
    """The models of an evaluation, and the signal settings that all of them had."""
    first = stored[0]["signal"]
    shared = {k: v for k, v in first.items() if all(c["signal"][k] == v for c in stored)}
    models = []
    for contender in stored[first_is_base:]:
        own = {k: v for k, v in contender["signal"].items() if k not in shared}
        models.append(_model(contender["model"]) | ({"signal": own} if own else {}))
    return {"signal": shared} | (
        {"model": models if len(models) > 1 else models[0]} if models else {}
    )
