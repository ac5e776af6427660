"""Walkers in continuous space: noise, wall collisions and binning."""

from .binning import bin_points
from .smoothing import Smoother
from .walkers import Walkers

__all__ = ["Smoother", "Walkers", "bin_points"]
