"""Getting a subject's raw recordings out of MOABB, from the disk wherever they are on it."""

import inspect
import logging
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mi_deep.errors import MiDeepError, unknown_choice

logger = logging.getLogger(__name__)

_PROVIDER = "MOABB_DOWNLOAD_PROVIDER"


def dataset_object(name: str, arguments: Mapping[str, Any]) -> Any:
    from moabb import datasets  # slow to import
    from moabb.datasets.base import BaseDataset
    from moabb.datasets.fake import FakeDataset

    kinds = {
        key: kind
        for key, kind in (vars(datasets) | {"FakeDataset": FakeDataset}).items()
        if inspect.isclass(kind) and issubclass(kind, BaseDataset)
    }
    spellings = {key.casefold().replace("_", ""): key for key in kinds}
    if (key := spellings.get(name.casefold().replace("_", "").replace("-", ""))) is None:
        raise unknown_choice("MOABB data set", name, sorted(kinds))
    try:
        source: Any = kinds[key](**arguments)
    except (TypeError, ValueError) as error:
        raise MiDeepError(f"MOABB's {key} does not take these data.options: {error}") from error
    if source.paradigm != "imagery":
        raise MiDeepError(f"{key} is a {source.paradigm} data set. Choose one of motor imagery.")
    return source


def fetch(source: Any, subject: Any, folder: str | None) -> dict[str, dict[str, Any]]:
    """Each session's runs. Files on disk need no network if their own provider is asked first."""
    import mne

    settings = {}
    if folder is not None:
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MiDeepError(f"Cannot make data.path={folder}: {error.strerror}.") from error
        stored = [key for key in mne.get_config() if re.fullmatch("MNE_DATASETS_.*_PATH", key)]
        settings = dict.fromkeys(["MNE_DATA", *stored], folder)
    failure: Exception | None = None
    with (
        _environment(settings),
        mne.use_log_level("error"),
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("always")
        providers = ["auto", "upstream"] if _is_mirrored(source, subject) else ["upstream", "auto"]
        for provider in [chosen] if (chosen := mne.get_config(_PROVIDER)) else providers:
            try:
                with _environment({_PROVIDER: provider}):
                    sessions: dict[str, dict[str, Any]] = source.get_data([subject])[subject]
            except Exception as error:  # each data set has a downloader and a parser of its own
                failure = failure or error
                continue
            for warning in said:
                logger.debug("MOABB: %s", warning.message)
            return sessions
    remedy = "Its files may be damaged or incomplete; delete them to have them fetched again."
    if _is_network_failure(failure):
        remedy = "Check the connection, or give the folder that holds its files as data.path."
    raise MiDeepError(
        f"MOABB cannot load {source.code} subject {subject} in {data_folder(folder)} "
        f"({type(failure).__name__}: {str(failure)[:200]}). {remedy}"
    ) from failure


def data_folder(folder: str | None) -> Path:
    import mne

    return Path(folder or mne.get_config("MNE_DATA") or "~/mne_data").expanduser()


def _is_mirrored(source: Any, subject: Any) -> bool:
    """Whether ``download()`` has put the subject into MOABB's copy of the NEMAR mirror."""
    from moabb.datasets import download

    with suppress(AttributeError, OSError):
        if source.nemar_id is not None:
            store = download.nemar_store(source.code, source.nemar_id)
            return bool(
                download.nemar_sourcedata_is_local(store, source._nemar_subject_ids(subject))
            )
    return False


def _is_network_failure(error: BaseException | None) -> bool:
    while error is not None:
        if re.search("Connection|HTTP|URL|Timeout|Download|SSL|gaierror", type(error).__name__):
            return True
        error = error.__cause__ or error.__context__
    return False


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    """The other way to give MOABB a folder would be to rewrite the user's MNE config file."""
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            if value is None:
                del os.environ[key]
            else:
                os.environ[key] = value
