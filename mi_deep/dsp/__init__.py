"""Electrode names, the causal signal chain, alignment and signal quality."""
