"""Fitting the channel-mixing steps of the signal path to training trials."""

import logging
import math
import warnings

import numpy as np

from mi_deep.data.trials import Trials
from mi_deep.dsp.electrodes import is_near_eyes
from mi_deep.dsp.spatial import Spatial, covariances, reference_matrix, robust_mean, whitener
from mi_deep.errors import MiDeepError
from mi_deep.training.examples import Examples

logger = logging.getLogger(__name__)

_ICA_TRIALS, _ICA_SAMPLES = 400, 40_000
_MOST_EYE_COMPONENTS = 2
_EYE_DOMINANCE = 4.0


def fit_shared(trials: Trials, seed: int) -> Spatial:
    """The steps that all subjects share: reference, eye projection and z-score."""
    signal = trials.signal
    reference = reference_matrix(signal.reference, trials.channels)
    spatial = _without_silent(trials, Spatial(reference, np.zeros(len(trials.channels))))
    if signal.remove_eyes:
        spatial = spatial.then(_eye_projection(trials, spatial, seed))
    if signal.zscore:
        means = np.concatenate([part.windows().mean(axis=2) for part in trials.batches()])
        spatial = Spatial(spatial.matrix, means.mean(axis=0, dtype=np.float64))
        power = sum(
            (spatial(part.windows()) ** 2).mean(axis=2).sum(axis=0) for part in trials.batches()
        )
        spread = np.sqrt(power / len(trials))
        alive = spread > 1e-5 * spread.max()
        gains = np.divide(1, spread, out=np.zeros(len(spread)), where=alive)
        spatial = spatial.then(np.diag(gains))
    return spatial


def align(trials: Trials, shared: Spatial) -> tuple[Examples, Spatial]:
    """Whiten each subject's day on its own. Also returns the matrix for trials yet to come.

    That is the latest day's for one person, and the whole pool's for several.
    """
    _, days = np.unique(trials.days, return_inverse=True)
    if not trials.signal.align:
        return Examples(trials, (shared,), np.zeros_like(days)), shared
    each_day = [trials[days == day] for day in np.unique(days)]
    means = np.array([_mean_covariance(day, shared) for day in each_day])
    spatials = tuple(
        _without_silent(day, shared.then(whitener(mean)))
        for day, mean in zip(each_day, means, strict=True)
    )
    examples = Examples(trials, spatials, days)
    if examples.is_pool:
        return examples, shared.then(whitener(robust_mean(means)))
    return examples, examples.spatials[-1]


def _without_silent(trials: Trials, spatial: Spatial) -> Spatial:
    """An electrode that was left out gets no weight, so it cannot matter when it comes alive."""
    _, one_a_run = np.unique(trials.table["run"], return_index=True)
    heard = trials[one_a_run].windows().any(axis=(0, 2))
    return spatial if heard.all() else Spatial(spatial.matrix * heard, spatial.offset)


def _mean_covariance(trials: Trials, shared: Spatial) -> np.ndarray:
    raw = robust_mean(np.concatenate([covariances(part.windows()) for part in trials.batches()]))
    return shared.matrix @ raw @ shared.matrix.T


def _eye_projection(trials: Trials, before: Spatial, seed: int) -> np.ndarray:
    """The matrix that removes the independent components that are strongest around the eyes."""
    from sklearn.decomposition import FastICA  # a second to import, and seldom needed
    from sklearn.exceptions import ConvergenceWarning

    near = np.array([is_near_eyes(name) for name in trials.channels])
    if near.all() or not near.any():
        raise MiDeepError(
            "signal.remove_eyes needs electrodes near the eyes (Fp, AF, F7, F8) and away from "
            "them. Add some with signal.channels, or set signal.remove_eyes=false."
        )
    some = trials[:: math.ceil(len(trials) / _ICA_TRIALS)]
    samples = np.concatenate(before(some.windows()), axis=1).astype(np.float64)
    samples = samples[:, :: math.ceil(samples.shape[1] / _ICA_SAMPLES)]
    values, vectors = np.linalg.eigh(np.cov(samples))
    alive = values > 1e-9 * values[-1]  # whitened here, since flat channels break FastICA's own
    basis, spreads = vectors[:, alive], np.sqrt(values[alive])
    ica = FastICA(whiten=False, max_iter=300, random_state=seed)
    with warnings.catch_warnings():
        # Gaussian background components never settle; the eyes' do within a few iterations.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit((samples.T - samples.mean(axis=1)) @ basis / spreads)
    patterns, filters = basis * spreads @ ica.mixing_, ica.components_ @ (basis / spreads).T
    at_eyes, elsewhere = (patterns[near] ** 2).mean(axis=0), (patterns[~near] ** 2).mean(axis=0)
    strongest = np.argsort(-at_eyes)[:_MOST_EYE_COMPONENTS]
    eyes = strongest[at_eyes[strongest] > _EYE_DOMINANCE * elsewhere[strongest]]
    if not len(eyes):
        logger.info("No component in this band sits on the eyes, so none is removed.")
    return np.eye(len(near)) - patterns[:, eyes] @ filters[eyes]
