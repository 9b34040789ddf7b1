"""``mi-deep COMMAND -m``: a run for each combination of values, and a table comparing them."""

from mi_deep.lazy import lazy_attributes

# Imported on first use, so that a launcher's worker, which only starts commands, stays light.
__getattr__ = lazy_attributes(__name__, {"run_sweep": "run"})
