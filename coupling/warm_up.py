"""Compiles the kernels, or loads them from the cache, before any clock starts."""

import functools

import shapely

from ..agents.placement import UniformCrowd
from ..continuum.controls import Controls
from ..continuum.grid import Grid
from ..continuum.scheme import Scheme
from ..continuum.sensory_region import Sensing
from .costs import constant_cost
from .problem import Problem
from .schedule import Schedule
from .side_by_side import SideBySide
from .walker_side import Sample


def compile_kernels(problem: Problem, *, walkers: bool) -> None:
    """Run a few steps of a tiny problem that needs the same kernels as this one."""
    many_controls = problem.scheme.controls.dtype.itemsize > 1
    senses, doorways = problem.scheme.sensor.reach > 0, problem.scheme.capacity < float("inf")
    _rehearse(walkers, problem.until_exit, senses, doorways, many_controls)


@functools.cache
def _rehearse(
    walkers: bool, until_exit: bool, senses: bool, doorways: bool, many_controls: bool
) -> None:
    room = shapely.box(0, 0, 4, 4)
    grid = Grid(room, cell=1, exits=[shapely.LineString([(0, 0), (1, 0)])])
    sensing = Sensing(repulsion=0.1 * senses, inner=0.1, outer=1, capacity=1 if doorways else None)
    controls = Controls(directions=256 if many_controls else 4)
    problem = Problem(
        scheme=Scheme(grid, controls, step=0.5, sensing=sensing),
        crowds=(UniformCrowd(room, 1.0),),
        usable=grid.is_open,
        running=constant_cost(1.0),
        terminal=None,
        until_exit=until_exit,
        horizon_steps=3,
        window_steps=1,
        schedule=Schedule((True,)),
        exit_names=("",),
        patience_steps=10,
    )
    sample = Sample(count=4, smoothing=1) if walkers else None
    SideBySide(problem, sample, compare_at=1).advance(1)
