"""How many people each crowd has, and the part of its floor on which they start."""

from typing import NamedTuple

import numpy as np
import shapely

from forewalk.discretisation.calibration import Switches
from forewalk.scenarios.areas import GROUND
from forewalk.scenarios.scenario import Scenario


class Occupants(NamedTuple):
    regions: np.ndarray  # for each crowd, the walkable part of its area; empty with positions
    masses: list[float]  # for each crowd, its number of people
    one_walker_each: bool  # whether a walker stands for a person


def count_occupants(scenario: Scenario, switches: Switches) -> Occupants:
    regions = _regions(scenario)
    masses = [
        scenario.arrivals(crowd)
        if crowd.rate
        else float(len(crowd.positions or ()) or crowd.people or (crowd.density or 0) * region.area)
        for crowd, region in zip(scenario.crowd, regions, strict=True)
    ]
    if switches.capacity:  # In the paper's model a mass is no number of people.
        masses = _with_whole_arrivals(scenario, masses)
    return Occupants(regions, masses, scenario.walkers.count in (None, max(1, round(sum(masses)))))


def _with_whole_arrivals(scenario: Scenario, masses: list[float]) -> list[float]:
    """Rounds the inflows of one person or more, so that their sum is rounded too."""
    whole = np.array(masses)
    inflows = np.array([bool(crowd.rate) for crowd in scenario.crowd]) & (whole >= 1)
    counts, remainders = np.divmod(whole[inflows], 1)
    counts[np.argsort(-remainders, kind="stable")[: round(remainders.sum())]] += 1
    whole[inflows] = counts
    return list(map(float, whole))


def _regions(scenario: Scenario) -> np.ndarray:
    """Cuts all the crowds' areas to their floors in one call, as there may be a thousand."""
    floors = {floor.name: floor.walkable for floor in scenario.floors}
    overlaps = shapely.intersection(
        [crowd.area for crowd in scenario.crowd],
        [floors[crowd.floor or GROUND] for crowd in scenario.crowd],
    )
    parts, crowds = shapely.get_parts(overlaps, return_index=True)
    regions, kept = np.full(len(overlaps), shapely.MultiPolygon()), shapely.area(parts) > 0
    if kept.any():
        shapely.multipolygons(parts[kept], indices=crowds[kept], out=regions)
    return regions
