"""Walkers in continuous space: noise, wall collisions and binning."""
