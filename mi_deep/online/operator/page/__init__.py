"""The page for the participant and the operator, and its server."""
