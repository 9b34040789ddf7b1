"""The mi-deep command: composes a Hydra config and calls the library."""
