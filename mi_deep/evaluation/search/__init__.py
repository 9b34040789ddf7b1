"""The search for one person's best settings and commands."""
