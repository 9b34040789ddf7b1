"""A participant's visit: its course, the paradigm and the cues."""
