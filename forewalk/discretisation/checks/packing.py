"""Checks that the crowds fit where they start, as a density and as bodies."""

import math

import numpy as np
import shapely

from forewalk.agents.placement import UniformCrowd
from forewalk.continuum.geometry.grid import Grid
from forewalk.coupling.population import Crowd
from forewalk.discretisation import calibration
from forewalk.discretisation.atlas import Atlas
from forewalk.discretisation.constants import FULLEST_FLOOR, MOST_PACKED
from forewalk.faults import Faults


def check_density(atlas: Atlas, grid: Grid, crowds: list[Crowd], faults: Faults) -> None:
    """A heap of people spreads out by itself, but only if its room has the space."""
    scenario, density = atlas.pieces.scenario, np.zeros(grid.size)
    jam = calibration.jam_density(scenario.model)
    for section, crowd in zip(scenario.crowd, crowds, strict=True):
        density[crowd.patch.cells] += crowd.patch.density * (not section.rate)
    areas, masses = (np.bincount(grid.room, grid.fraction * field) for field in (1, density))
    means = masses / np.maximum(areas, 1e-9)
    if means.max() > MOST_PACKED * jam:
        where = atlas.where(grid.places(np.argmax(density * (grid.room == means.argmax()))))
        faults.add(
            "crowd",
            f"the room at {where} holds {means.max():.3g} people per unit area. They stop at "
            f"{jam:.3g}, and more than {MOST_PACKED * jam:.3g} cannot be simulated. Give fewer "
            "people, check the plan's units, or raise model.door_flow.",
        )


def check_bodies(
    atlas: Atlas, grid: Grid, crowds: list[Crowd], radius: float, faults: Faults
) -> None:
    """Each crowd must fit in its area, and all in a room must fit in that."""
    each = math.pi * radius**2 / FULLEST_FLOOR
    masses, remedy = np.zeros(grid.size), "Give fewer people or more room, or lower walkers.radius."
    for index, (section, crowd) in enumerate(zip(atlas.pieces.scenario.crowd, crowds, strict=True)):
        if section.rate:
            continue
        masses[crowd.patch.cells] += crowd.patch.density * grid.fraction[crowd.patch.cells]
        placed = crowd.placement
        if isinstance(placed, UniformCrowd) and round(crowd.mass) * each > placed.region.area:
            # Their centres are in the area, so their bodies may stand out of it.
            region = shapely.transform(placed.region.buffer(radius), grid.to_uncut)
            most = max(int(region.intersection(grid.outline).area * grid.cell**2 / each), 1)
            if round(crowd.mass) > most:
                faults.add(
                    f"crowd.{index}.{'people' if section.people else 'density'}",
                    f"{crowd.mass:,.0f} bodies of radius {radius:g} do not fit in this area. "
                    f"At most {most:,} do. {remedy}",
                )
    people, areas = (np.bincount(grid.room, f) * grid.cell**2 for f in (masses, grid.fraction))
    excess = people.round() - np.maximum(areas / each, 1)
    if excess.max() > 0 and not faults.covers("crowd"):
        room = excess.argmax()
        where = grid.places(np.argmax(masses * (grid.room == room)))
        faults.add(
            "crowd",
            f"{people[room]:,.0f} bodies of radius {radius:g} do not fit in the room at "
            f"{atlas.where(where)}. At most {max(int(areas[room] / each), 1):,} do. {remedy}",
        )
