"""Our models as a scikit-learn classifier, for pipelines and MOABB evaluations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from mi_deep.data.cutting import MARGIN_SECONDS
from mi_deep.data.recording import Dataset, Recording, Run
from mi_deep.data.trials import TABLE_FIELDS, Trials
from mi_deep.dsp.electrodes import canonical_names
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.training.choices import Choice, ModelSpec, choose_model, choose_recipe
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings
from mi_deep.training.own_models import arguments_of

# These see only covariances, so any rate serves.
_RATE_FREE = ("csp", "fgmdm", "ica", "mdm", "pca", "tangent")
_ANY_RATE = 250.0
_BATCH = 128


class Classifier(ClassifierMixin, BaseEstimator):
    """Any of our models, or a network of your own, on trials that are already filtered and cut.

    ``X`` is (trials, channels, times) in microvolts, or MNE ``Epochs``, which bring their own
    ``sfreq`` and ``ch_names`` and give only their EEG channels.

    The filtering is the caller's. MOABB and MNE filter with zero phase, which uses samples from
    the future, so a score from their arrays is not a score that a live decoder can promise.

    Parameters
    ----------
    model : str, path, mapping or class
        As for `mi_deep.train`.
    sfreq : float, optional
        Hz. Models that see only covariances need none.
    ch_names : sequence of str, optional
        10-20 names, which mirroring and HemisphereNet use.
    align : bool
        Whiten with the training trials' mean covariance (Euclidean alignment, He and Wu 2020).
    recipe, trainer, seed
        As for `mi_deep.train`. Only a logger that is given a place of its own leaves files.

    Attributes
    ----------
    classes_ : numpy.ndarray
        The labels, in the order of ``predict_proba``'s columns.
    """

    def __init__(
        self,
        model: ModelSpec = "tangent",
        *,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        align: bool = True,
        recipe: Choice = "quick",
        trainer: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> None:
        self.model = model
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.align = align
        self.recipe = recipe
        self.trainer = trainer
        self.seed = seed

    def fit(self, X: Any, y: Any) -> "Classifier":
        """Learn from the trials ``X`` and their labels ``y``, of shape (trials,)."""
        model, windows = choose_model(self.model), _windows(X)
        self.classes_, labels = np.unique(y, return_inverse=True)
        if labels.shape != (len(windows),) or len(self.classes_) < 2:
            raise MiDeepError(f"y must give each of the {len(windows)} trials one of 2+ classes.")
        rate, names = self.sfreq, self.ch_names
        if _is_epochs(X):
            rate, names = X.info["sfreq"], _eeg_names(X)
        needs_rate = (
            "sfreq" in arguments_of(model.kind)[0]
            if model.is_own
            else model.preset not in _RATE_FREE
        )
        if rate is None and needs_rate:
            raise MiDeepError(f"{model.preset} needs the rate: Classifier(..., sfreq=HZ).")
        sfreq = rate or _ANY_RATE
        _, n_chans, n_times = windows.shape
        numbered = [f"channel {row + 1}" for row in range(n_chans)]
        channels = canonical_names(numbered if names is None else names)
        if len(channels) != n_chans:
            raise MiDeepError(f"ch_names has {len(channels)} names for {n_chans} channels.")
        signal = Signal(
            channels, sfreq, band=(None, None), align=self.align, window=(0, n_times / sfreq)
        )
        trials = _as_trials(windows, labels, list(map(str, self.classes_)), signal)
        training = FitSettings(choose_recipe(self.recipe), self.seed, self.trainer or {})
        with TemporaryDirectory(ignore_cleanup_errors=True) as logs:
            is_observed = {"logger", "callbacks"} & set(training.trainer)
            training = replace(training, logs=Path(logs) if is_observed else None)
            fitted = fit(trials, model, training, commands=False)
        self.learner_, self.spatial_ = fitted.learner, fitted.spatial
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each of ``classes_``, of shape (trials, classes)."""
        check_is_fitted(self, "learner_")
        windows, shape = _windows(X), self.learner_.shape
        if windows.shape[1:] != (shape.n_chans, shape.n_times):
            raise MiDeepError(
                f"The trials have shape {windows.shape[1:]}, but the classifier was fitted on "
                f"{shape.n_chans} channels of {shape.n_times} samples."
            )
        batches = (windows[start : start + _BATCH] for start in range(0, len(windows), _BATCH))
        return np.concatenate([self.learner_.predict_proba(self.spatial_(b)) for b in batches])

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest label of each trial."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


def _is_epochs(X: Any) -> bool:
    return hasattr(X, "get_channel_types")  # without importing MNE, which is slow


def _eeg_names(epochs: Any) -> list[str]:
    """A stimulus channel would give the label away, and so might the eyes or the muscles."""
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    if names := [name for name, kind in kinds if kind in ("eeg", "csd")]:
        return names
    raise MiDeepError("These Epochs have no EEG channel. Mark some with set_channel_types().")


def _windows(X: Any) -> np.ndarray:
    microvolts = X.get_data(_eeg_names(X)) * 1e6 if _is_epochs(X) else X
    windows = np.asarray(microvolts, np.float32)
    if windows.ndim != 3 or not windows.size or not np.isfinite(windows).all():
        raise MiDeepError(
            f"X must be finite values of shape (trials, channels, times); it has {windows.shape}."
        )
    return windows


def _as_trials(
    windows: np.ndarray, labels: np.ndarray, classes: list[str], signal: Signal
) -> Trials:
    """The trials as one run, far apart, with no room for time shifts."""
    assert signal.sfreq is not None
    margin = round(MARGIN_SECONDS * signal.sfreq)
    table = np.zeros(len(windows), TABLE_FIELDS)
    table["label"], table["clean"], table["row"] = labels, True, np.arange(len(windows))
    table["onset"] = table["row"] * 2 * (signal.window[1] + MARGIN_SECONDS)
    recording = Recording(np.concatenate(windows, axis=1), signal.sfreq, tuple(signal.channels))
    run = Run(lambda: recording, name="arrays", subject="1")
    dataset = Dataset("arrays", (run,), {name: (name,) for name in classes})
    samples = np.pad(windows, ((0, 0), (0, 0), (margin, margin)))
    return Trials(dataset, signal, samples, table, ("",), dropped={}, rejected={})
