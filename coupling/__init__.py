"""The windowed game, and the runs and studies built on it."""
