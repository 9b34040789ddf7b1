"""Where recordings come from. Each function here is a ``data=`` choice and returns a Dataset."""
