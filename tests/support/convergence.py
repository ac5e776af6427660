"""Helpers for the tests against exact solutions. `pytest -s` prints what they measure."""

import numpy as np

from forewalk.continuum import Controls, Grid, Scheme
from forewalk.continuum.rule import largest_step


def order(label, sizes, errors):
    """The slope of log error against log size."""
    slope = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    print(f"\n{label}: errors {', '.join(f'{error:.2g}' for error in errors)}; order {slope:.2f}")
    return slope


def scheme_for(area, cell, *, duration=1.0, sigma=0.0, exits=(), sensing=None, **controls):
    """A scheme, and how many of its steps, each near 80% of the safe one, make `duration`."""
    controls = Controls(**controls)
    steps = int(np.ceil(duration / (0.8 * largest_step(cell, controls.top_speed, sigma))))
    grid = Grid(area, cell=cell, exits=exits)
    return Scheme(grid, controls, step=duration / steps, sigma=sigma, sensing=sensing), steps


def heading_west(scheme):
    policy = scheme.new_policies()
    policy[:] = np.argmin(scheme.controls.velocity[:, 0])
    return policy
