"""Evacuation tests and experiments, measured afresh by `python -m validation`."""
