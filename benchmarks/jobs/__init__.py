"""The work that is timed. Each job takes JSON arguments and returns a dictionary of figures."""
