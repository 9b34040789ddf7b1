"""Checks that a score comes from the brain."""
