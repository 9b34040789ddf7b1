"""From motor-imagery EEG to a live decoder."""

from mi_deep.lazy import lazy_attributes

__version__ = "0.1.0"

# Imported on first use, so that the live side never pays for torch or MNE.
_HOMES = {
    "Classifier": "training.estimator",
    "Decoder": "runtime.decoder",
    "MiDeepError": "errors",
    "evaluate": "workflows.evaluate",
    "export": "workflows.train",
    "finetune": "workflows.train",
    "predict": "workflows.predict",
    "train": "workflows.train",
    "tune": "workflows.tune",
}
__all__ = list(_HOMES)
__getattr__ = lazy_attributes(__name__, _HOMES)
