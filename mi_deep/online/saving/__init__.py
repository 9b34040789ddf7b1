"""Writing the live signal to disk."""
