"""Readers of the files that a scenario names: text, plans and start positions."""
