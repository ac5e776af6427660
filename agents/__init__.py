"""Walkers in continuous space: noise, wall collisions and binning."""

from .binning import Smoother, bin_points
from .walkers import Walkers

__all__ = ["Smoother", "Walkers", "bin_points"]
