"""A decoder at work on the live signal."""
