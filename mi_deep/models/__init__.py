"""Networks and classical pipelines. Each has a YAML file in ``configs/model``."""

from mi_deep.lazy import lazy_attributes

# Imported on first use, so that the classical models work without torch.
_HOMES = {"EEGNet": "eegnet", "HemisphereNet": "hemisphere", "ShallowConvNet": "shallow"}
__all__ = list(_HOMES)
__getattr__ = lazy_attributes(__name__, _HOMES)
