"""One module a command: its docstring is the help, and ``run`` imports what it needs."""
