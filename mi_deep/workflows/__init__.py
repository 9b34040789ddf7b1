"""Whole jobs, from recordings to a run folder: what the commands and the Python API call."""
