"""``mi-deep COMMAND -m``: a run for each combination of values, and a table comparing them."""
