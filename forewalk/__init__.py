"""Pedestrians who look ahead, but only so far."""

__version__ = "0.1.0"
