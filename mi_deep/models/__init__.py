"""Networks and classical pipelines. Each has a YAML file in ``configs/model``."""

import lazy_loader

# Imported on first use, so that the classical models work without torch.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
