"""Bridging short losses of samples."""

LONGEST_BRIDGE_SECONDS = 0.25
"""A longer loss is a gap."""
