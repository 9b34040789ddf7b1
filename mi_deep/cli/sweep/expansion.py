"""From overrides in Hydra's sweep syntax to the overrides of each job."""

import contextlib
import hashlib
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, RangeSweep
from hydra.errors import HydraException

from mi_deep.cli.overrides import TEXT_KEYS, split_override
from mi_deep.cli.values import split_outside_brackets, unquoted
from mi_deep.errors import MiDeepError, listed
from mi_deep.presets import choices_in

MOST_JOBS = 1000  # the largest job array that Slurm takes by default
_CALL = re.compile(r"(range|choice|glob|sort|interval|shuffle|tag|int|float)\((.*)\)", re.DOTALL)
_LONGEST_NAME = 60  # Windows' paths are short


@dataclass(frozen=True)
class Combination:
    """``swept`` holds this job's value of each key that varies, and ``name`` spells them out."""

    name: str
    swept: dict[str, str]
    overrides: tuple[str, ...]


def combinations(overrides: Sequence[str], folder: Path | None = None) -> list[Combination]:
    """Every combination, the last key varying fastest. ``folder`` holds the user's own configs."""
    pairs = [split_override(text) for text in overrides]
    keys = [key for key, _ in pairs]
    for key, count in Counter(keys).items():
        if count > 1 and not key.endswith(("events", "options")):  # bash splits their braces
            raise MiDeepError(f"{key} is given {count} times. List its values once: {key}=a,b.")
    axes = [listed_values(key, text, folder) for key, text in pairs]
    if math.prod(map(len, axes)) > MOST_JOBS:
        raise MiDeepError(f"A sweep has {MOST_JOBS} jobs at most. Split this one into several.")
    varies = [values != [text] for values, (_, text) in zip(axes, pairs, strict=True)]
    chosen = list(product(*axes))
    swept = [{k: v for k, v, on in zip(keys, c, varies, strict=True) if on} for c in chosen]
    return [
        Combination(name, own, tuple(f"{k}={v}" for k, v in zip(keys, values, strict=True)))
        for name, own, values in zip(folder_names(swept), swept, chosen, strict=True)
    ]


def listed_values(key: str, text: str, folder: Path | None) -> list[str]:
    is_text = key.rpartition(".")[2] in TEXT_KEYS
    call = None if is_text and _exists(text) else _CALL.fullmatch(text.strip())
    if call and call[1] != "choice":
        values = _by_hydra(key, call[0], folder)
    else:
        parts = split_outside_brackets(call[2] if call else text, ",")
        values = _rejoin_paths(parts) if is_text else parts
        if call or len(values) > 1:
            values = [value.strip() for value in values if value.strip()]
    if not values:
        presets = choices_in(key, folder)
        options = f" Choose from: {listed(presets, most=30)}." if presets else ""
        raise MiDeepError(f"{key}={text} gives no value to try.{options}")
    return list(dict.fromkeys(values))


def span_ends(text: str) -> list[str]:
    """The two ends of ``interval(0,1)``, ``range(1,9)`` or their like; none for anything else."""
    with contextlib.suppress(HydraException, ValueError, TypeError):
        if _CALL.fullmatch(text.strip()):
            span = OverridesParser.create().parse_override(f"key={text}").value()
            if isinstance(span, IntervalSweep):
                return [str(span.start), str(span.end)]
            if isinstance(span, RangeSweep):  # Optuna's sweeper includes the stop
                return [str(span.start), str(span.stop)]
    return []


def _by_hydra(key: str, text: str, folder: Path | None) -> list[str]:
    try:
        (override,) = OverridesParser.create().parse_overrides([f"key={text}"])
        if isinstance(pattern := override.value(), Glob):
            if not (presets := choices_in(key, folder)):
                raise MiDeepError(f"glob() chooses among presets, and {key} has none. Use commas.")
            return pattern.filter(presets)
        return list(islice(override.sweep_string_iterator(), MOST_JOBS + 1))
    except (HydraException, ValueError, TypeError) as error:
        raise MiDeepError(
            f"Cannot sweep over {key}={text}. Write a,b,c or range(0,10,2) or glob(*,exclude=a); "
            "interval() needs hydra/sweeper=optuna."
        ) from error


def _rejoin_paths(parts: list[str]) -> list[str]:
    """A comma inside the name of an existing file or folder separates nothing."""
    values, start = [], 0
    while start < len(parts):
        ends = range(len(parts), start + 1, -1)
        end = next((e for e in ends if _exists(",".join(parts[start:e]))), start + 1)
        values.append(",".join(parts[start:end]))
        start = end
    return values


def _exists(text: str) -> bool:
    """Of a pattern such as ``a,b/*.edf``, the folder before its wildcards counts."""
    folder = re.fullmatch(r"([^*?]*[/\\])[^,]*[*?][^,]*", text)
    with contextlib.suppress(OSError, ValueError, RuntimeError):  # not even a possible name
        return Path((folder[1] if folder else text).strip()).expanduser().exists()
    return False


def folder_names(swept: list[dict[str, str]]) -> list[str]:
    """Folder names that stay the same when the sweep is reordered or given more values."""
    spelt = ["_".join(f"{key}-{unquoted(own[key])}" for key in sorted(own)) for own in swept]
    folded = Counter(text.casefold() for text in spelt)
    names = []
    for text, own in zip(spelt, swept, strict=True):
        name = re.sub(r"[^\w.-]+", "-", text).rstrip(".-")
        if name != text or len(name) > _LONGEST_NAME or folded[text.casefold()] > 1:
            digest = hashlib.sha256(ascii(sorted(own.items())).encode()).hexdigest()[:8]
            name = f"{name[:_LONGEST_NAME]}-{digest}"
        names.append(name or "run")
    return names
