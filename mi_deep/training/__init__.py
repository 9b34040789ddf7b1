"""Fitting models to trials and exporting them as decoders."""
