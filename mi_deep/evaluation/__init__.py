"""Protocols, metrics, audits, the per-person search and the report."""
