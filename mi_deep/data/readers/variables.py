"""The named arrays of a ``.npy``, ``.npz`` or ``.mat`` file. Pickles are never loaded."""

import math
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from mi_deep.data.readers.columns import marker_text
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.table import column_key
from mi_deep.errors import MiDeepError, listed

SUFFIXES = (".mat", ".npy", ".npz")
LABEL_NAMES = re.compile(
    r"((train|test|true|class|all|eeg|trial|epoch|event) ?)?(y|labels?|class(es)?|targets?"
    r"|conditions?|markers?|triggers?|trialinfo|trial type|метк[аи]|класс)"
    r"( ?(train|test|true|dec|all))?"
)

Variables = dict[str, np.ndarray]
"""A field of a MATLAB struct is called ``struct.field``. A pickled array is left out."""

_HEADER_READERS = {1: np.lib.format.read_array_header_1_0, 2: np.lib.format.read_array_header_2_0}


def load_variables(path: Path) -> Variables:
    if path.suffix.lower() == ".mat":
        from pymatreader import read_mat  # slow to import, and NumPy's files do not need it

        return dict(_flattened("", read_mat(path)))
    with path.open("rb") as file:
        if path.suffix.lower() == ".npy":
            found = {path.stem: _array(file)}
        else:
            with zipfile.ZipFile(file) as archive:
                found = {Path(n).stem: _array(archive.open(n)) for n in archive.namelist()}
    variables = {
        name: array.squeeze() if array.ndim > 3 else array  # as shaped for a network
        for name, array in found.items()
        if array is not None
    }
    pickled = [name for name in found if name not in variables]
    if pickled and (not any(map(is_signal, variables.values())) or any(map(is_label, pickled))):
        raise MiDeepError(
            f"it holds pickled objects ({listed(pickled)}), which could run code if loaded. "
            "Save plain arrays, with .astype(float) or .astype(str)."
        )
    return variables


def own_name(name: str) -> str:
    """What is compared of a variable's name."""
    return column_key(name.rpartition(".")[2])


def is_label(name: str) -> bool:
    return LABEL_NAMES.fullmatch(own_name(name)) is not None


def is_signal(array: np.ndarray) -> bool:
    """Whether it could be EEG: labels, one-hot or not, have few values or only one dimension."""
    if array.dtype.kind not in "fiu" or array.ndim not in (2, 3) or max(array.shape) < 32:
        return False
    return np.squeeze(array).ndim > 1 and len(np.unique(array.flat[:: 1 + array.size // 5000])) > 16


def as_labels(array: np.ndarray) -> list[str]:
    """A label for each row. One-hot columns or rows give their number; else the first column."""
    array = np.atleast_1d(np.squeeze(array))
    if array.ndim > 1:
        axes = (1, 0) if np.isin(array, (0, 1)).all() else ()
        hot = next((axis for axis in axes if (array.sum(axis=axis) == 1).all()), None)
        array = array[:, 0] if hot is None else array.argmax(axis=hot)
    return [marker_text(x.decode() if isinstance(x, bytes) else str(x)) for x in array.tolist()]


def label_variable(path: Path, wanted: str | None) -> list[str]:
    """The labels of a file that goes with a recording."""
    variables = {name: a for name, a in load_variables(path).items() if not is_signal(a)}
    named = [name for name in variables if (name == wanted if wanted else is_label(name))]
    if len(found := named or list(variables)) != 1:
        raise MiDeepError(
            f"it is unclear which array holds the labels, of {listed(found)}. Give marker_column=."
        )
    return as_labels(variables[found[0]])


def holds_signal(path: Path) -> bool:
    """Whether a file is meant as a recording, be it a damaged one. A list of labels is not."""
    try:
        return path.stat().st_size > 1_000_000 or any(map(is_signal, load_variables(path).values()))
    except Exception:  # reading it will say what is wrong
        return not is_label(path.stem)


def _array(file: IO[bytes]) -> np.ndarray | None:
    """NumPy would set memory aside for whatever the header declares."""
    shape, _, dtype = _HEADER_READERS[min(np.lib.format.read_magic(file)[0], 2)](file)
    check_size(1, math.prod(shape))
    file.seek(0)
    return None if dtype.hasobject else np.lib.format.read_array(file, allow_pickle=False)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict):
        parts = [(key, part) for key, part in value.items() if not key.startswith("__")]
    else:
        try:
            if not (array := np.asarray(value)).dtype.hasobject:
                yield name, array
                return
        except ValueError:  # a cell array of unequal shapes
            pass
        parts = list(enumerate(value, 1)) if isinstance(value, list) else []
    for key, part in parts:
        yield from _flattened(f"{name}.{key}" if name else key, part)
