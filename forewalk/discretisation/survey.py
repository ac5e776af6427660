"""Lays a grid over a scenario's plan, puts the crowds on it, and checks that they can get out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from shapely import Geometry

from forewalk.agents.placement import ListedCrowd, Placement, UniformCrowd
from forewalk.agents.smoothing import Smoother
from forewalk.continuum.constants import SNAP
from forewalk.continuum.geometry.grid import Grid
from forewalk.continuum.geometry.walls import segments_of
from forewalk.continuum.runtime.arrays import Flags, Floats, Ints
from forewalk.coupling.domain import Storeys
from forewalk.coupling.population import Crowd
from forewalk.discretisation import bodies, building, calibration
from forewalk.discretisation.atlas import Atlas
from forewalk.discretisation.constants import (
    MOST_PACKED,
    NARROWEST_GAP,
    SMALL_POCKETS,
    THICKEST_DOOR,
)
from forewalk.discretisation.gaps import Gaps
from forewalk.faults import Faults, in_quotes
from forewalk.scenarios import sections
from forewalk.scenarios.areas import GROUND
from forewalk.scenarios.exit_lines import as_a_door
from forewalk.scenarios.scenario import Scenario

_MOST_WARNINGS = 5
_SHALLOWEST_SEAM = 1.45  # cells: no move may cross both a seam and the end of its stair


@dataclass
class Site:
    grid: Grid
    surveyor: "Surveyor"
    atlas: Atlas
    storeys: Storeys | None
    radius: float
    shut_gaps: np.ndarray  # lines across those that lead anywhere
    crowds: list[Crowd] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)
    too_coarse: bool = False  # whether a smaller cell could mend a fault
    too_wide: str = ""  # the fault that a smaller radius could mend


class _Floor:
    """The true plan, to tell a room that is sealed from one that only the grid seals."""

    def __init__(self, atlas: Atlas, gaps: Gaps, doors: list[Geometry]) -> None:
        reach = atlas.pieces.scenario.model.sensing[1]
        usual = NARROWEST_GAP * min(reach, np.sqrt(gaps.walkable.area) / 2)
        self.body = max(gaps.width, usual)
        self.shape = gaps.walkable.difference(gaps.walls.buffer(1e-5 * self.body))
        self._rooms, self._doors = shapely.get_parts(self.shape), doors
        self.roomy = self.shape.buffer(-self.body / 2, quad_segs=2)
        ends = shapely.STRtree(self._rooms).nearest(np.array(atlas.passages, object).ravel())
        links = sparse.coo_array(
            (np.ones(len(ends) // 2), (ends[::2], ends[1::2])), shape=(len(self._rooms),) * 2
        )
        self._joined = sparse.csgraph.connected_components(links, directed=False)[1]

    def serves(self, exits: tuple[bool, ...], points: Floats) -> Flags:
        served = np.full(len(self._rooms), not exits)
        for door in (door for door, own in zip(self._doors, exits, strict=True) if own):
            served |= shapely.dwithin(self._rooms, door, SNAP * door.length)
        served = np.isin(self._joined, self._joined[served])
        return shapely.intersects_xy(shapely.multipolygons(self._rooms[served]), *points.T)


class _Reach(NamedTuple):
    """Where some exits can be reached from."""

    usable: Flags
    cut_off: Ints  # the other cells that have room for a person
    points: Floats  # their centres


class Surveyor:
    """Tries grids on a scenario's plan, for bodies of one radius."""

    def __init__(self, atlas: Atlas, regions: np.ndarray, radius: float) -> None:
        self.atlas, self._regions, self._radius = atlas, regions, radius
        self._scenario = scenario = atlas.pieces.scenario
        drawn, thickest = [], THICKEST_DOOR * scenario.model.sensing[1]
        for door in scenario.exit:
            at, floor = door.at, atlas.piece_of(door.floor)
            if calibration.capacity(scenario.model):
                at = as_a_door(at, scenario.floors[floor].walkable, thickest)
            if not atlas.is_plain:  # What sticks out must not fall on another piece.
                at = at.intersection(
                    shapely.box(*atlas.pieces.walkable[floor].bounds).buffer(2 * SNAP * at.length)
                )
            drawn.append(atlas.moved(at, floor))
        self.gaps = gaps = Gaps(atlas.walkable, atlas.thin_walls, atlas.cuts, 2 * radius)
        self._drawn, self._narrow = drawn, gaps.too_narrow(drawn)
        self._doors = [
            shapely.LineString() if self._narrow[n] else at for n, at in enumerate(drawn)
        ]
        self._floor = _Floor(atlas, gaps, self._doors)

    @cached_property
    def _floor_for_points(self) -> _Floor:
        return _Floor(self.atlas, replace(self.gaps, width=0), self._drawn)

    def _only_points_leave(self, exits: tuple[bool, ...], points: Floats) -> Flags:
        if not (len(points) and (len(self.gaps.shut) or self._narrow.any())):
            return np.zeros(len(points), bool)
        return self._floor_for_points.serves(exits, points) & ~self._floor.serves(exits, points)

    def survey(self, cell: float) -> Site:
        scenario, gaps = self._scenario, self.gaps
        grid = Grid(
            gaps.walkable,
            cell=cell,
            thin_walls=gaps.walls,
            exits=self._doors,
            corner=self.atlas.pieces.bounds[:2],
            tiles=self.atlas.tiles,
        )
        through = [*gaps.ways_through(self._doors), *compress(self._drawn, self._narrow)]
        site = Site(grid, self, self.atlas, None, self._radius, np.array(through, object))
        self._check_the_grid(site)
        if site.too_coarse:
            return site
        site.storeys = building.build(grid, self.atlas)

        @cache
        def reach(exits: tuple[bool, ...]) -> _Reach:
            usable = grid.rooms_served(exits) if exits else grid.is_open
            cut_off = np.flatnonzero(grid.is_own & ~usable)
            roomy = shapely.contains_xy(self._floor.roomy, *grid.places(cut_off).T)
            return _Reach(usable, cut_off[roomy], grid.places(cut_off[roomy]))

        smoother = cache(lambda: Smoother(grid, scenario.walkers.smoothing))
        for index, section in enumerate(scenario.crowd):
            self._place(site, index, reach(scenario.exits_of(section)), smoother)
        if site.faults.covers("crowd"):
            return site
        if calibration.queue_speed(scenario.model):
            _check_room_to_stand(site, scenario)
        mass = sum(crowd.mass for crowd in site.crowds)
        if self._radius and bodies.are_people(scenario, mass) and not site.faults.covers("crowd"):
            bodies.check_fit(self.atlas, grid, site.crowds, self._radius, site.faults)
            site.too_wide = "the crowd would not fit" * site.faults.covers("crowd")
        site.warnings += [
            *_shut_gaps(site),
            *self._rooms_cut_off(grid, reach((True,) * len(self._doors))),
            *_unreached_exits(site, scenario),
            *_narrow_doors(self.atlas, self._floor, gaps, cell),
        ]
        return site

    def _check_the_grid(self, site: Site) -> None:
        grid, shut = site.grid, shapely.multilinestrings(self.gaps.shut)
        if not grid.is_open.any():
            site.faults.add("space.cell", f"no cell of {grid.cell:g} fits in the plan. Lower it.")
            site.too_coarse = True
            return
        for stub in self.atlas.pieces.stubs:
            if stub.depth < _SHALLOWEST_SEAM * grid.cell and not site.faults.covers(
                f"stair.{stub.stair}"
            ):
                site.too_coarse = True
                site.faults.add(
                    f"stair.{stub.stair}",
                    f"it is too short for a cell of {grid.cell:g}, or too near the end of another. "
                    "Lower space.cell. A step or two is better given as a slow [[zone]].",
                )
        for index, (door, at) in enumerate(zip(self._scenario.exit, self._doors, strict=True)):
            if index in grid.openings.exit or index in grid.exit_area or at.is_empty:
                continue
            if not shapely.dwithin(at, shut, self.gaps.width):
                site.too_coarse = True
                site.faults.add(
                    f"exit.{index}.at",
                    f"no cell of {grid.cell:g} leads to {in_quotes(door.name)}. Put the exit on "
                    "the edge of the walkable area, widen it, or lower space.cell.",
                )

    def _place(
        self, site: Site, index: int, reach: _Reach, smoother: Callable[[], Smoother]
    ) -> None:
        scenario, grid, section = self._scenario, site.grid, self._scenario.crowd[index]
        exits, floor, patch = scenario.exits_of(section), self.atlas.piece_of(section.floor), None
        region = self.atlas.moved(self._regions[index], floor)
        placement: Placement
        if section.positions is None:
            placement = UniformCrowd(region, mass_of(scenario, section, region))
            stuck = reach.points[shapely.contains_xy(region, *reach.points.T)]
            pockets = self._only_points_leave(exits, stuck)
            if pockets.sum() * grid.cell**2 < SMALL_POCKETS * region.area:
                stuck = stuck[~pockets]
            areas = placement.areas(grid, reach.usable)
            if areas.density.sum() * grid.cell**2 >= min(region.area, grid.cell**2) / 100:
                patch = placement.patch(grid, areas)
            elif not len(stuck):
                stuck = shapely.get_coordinates(region.representative_point())
        else:
            placement = ListedCrowd(np.array(section.positions) + self.atlas.shifts[floor])
            cells = grid.cells_of(placement.positions)
            stuck = placement.positions[(cells < 0) | ~reach.usable[cells]]
            patch = None if len(stuck) else placement.patch(smoother())
        if patch is None or len(stuck):
            key = "exits" if not all(exits) else "positions" if section.positions else "area"
            site.faults.add(f"crowd.{index}.{key}", self._why_stuck(stuck[:1], exits, site))
        else:
            name = section.name or f"crowd {index + 1}"
            site.crowds.append(
                Crowd(name=name, placement=placement, usable=reach.usable, patch=patch)
            )

    def _why_stuck(self, point: Floats, exits: tuple[bool, ...], site: Site) -> str:
        where = f"people at {self.atlas.where(point[0])}"
        if self._floor.serves(exits, point)[0]:
            site.too_coarse = True
            return (
                f"{where} have no way out. The way there is too narrow for a cell of "
                f"{site.grid.cell:g}: lower space.cell."
            )
        if self._only_points_leave(exits, point)[0]:
            site.too_wide = f"{where} would have no way out"
            return (
                f"{where} have no way out that a body of radius {self._radius:g} fits through. "
                "Widen it, move the people, or lower walkers.radius."
            )
        if all(exits):
            stair = "" if self.atlas.is_plain else ", a stair"
            return f"{where} have no way out. Add an exit{stair} or a door, or move the people."
        return f"{where} can reach none of their exits. Add one to exits, or a door, or move them."

    def _rooms_cut_off(self, grid: Grid, reach: _Reach) -> Iterator[str]:
        exits = (True,) * len(self._doors)
        for first in np.unique(grid.room[reach.cut_off], return_index=True)[1][:_MOST_WARNINGS]:
            point, cause = reach.points[first : first + 1], "has no way out"
            if self._floor.serves(exits, point)[0]:
                cause = f"has no door wide enough for a cell of {grid.cell:g}"
            elif self._only_points_leave(exits, point)[0]:
                cause = "has no way out that a body fits through, and nobody starts there"
            yield f"The room at {self.atlas.where(point[0])} {cause}."


def _shut_gaps(site: Site) -> Iterator[str]:
    gaps = [
        f"{gap.length:.2g} at {site.atlas.where(gap.centroid.coords[0])}"
        for gap in site.shut_gaps[:_MOST_WARNINGS]
    ]
    if more := len(site.shut_gaps) - len(gaps):
        gaps.append(f"and {more:,} more, which forewalk preview marks")
    if gaps:
        which = "These gaps are" if len(gaps) > 1 else "This gap is"
        yield f"{which} shut, as a body is {2 * site.radius:g} wide: {'; '.join(gaps)}."


def _unreached_exits(site: Site, scenario: Scenario) -> Iterator[str]:
    grid = site.grid
    occupied = np.isin(grid.room, grid.room[np.concatenate([c.patch.cells for c in site.crowds])])
    reached = {
        *grid.openings.exit[occupied[grid.openings.cell]],
        *np.unique(grid.exit_area[occupied]),
    }
    names = [in_quotes(door.name) for n, door in enumerate(scenario.exit) if n not in reached]
    if names:
        yield f"Nobody can reach the exit{'s' * (len(names) > 1)} {', '.join(names)}."


def regions_of(scenario: Scenario) -> np.ndarray:
    """The walkable part of each crowd's area. In one call, as there may be a thousand."""
    floors = {floor.name: floor.walkable for floor in scenario.floors}
    overlaps = shapely.intersection(
        [crowd.area for crowd in scenario.crowd],
        [floors[c.floor or GROUND] for c in scenario.crowd],
    )
    parts, crowds = shapely.get_parts(overlaps, return_index=True)
    regions, kept = np.full(len(overlaps), shapely.MultiPolygon()), shapely.area(parts) > 0
    if kept.any():
        shapely.multipolygons(parts[kept], indices=crowds[kept], out=regions)
    return regions


def mass_of(scenario: Scenario, section: sections.Crowd, region: Geometry) -> float:
    if section.rate:
        return scenario.arrivals(section)
    return float(
        len(section.positions or ()) or section.people or (section.density or 0) * region.area
    )


def _check_room_to_stand(site: Site, scenario: Scenario) -> None:
    """A heap spreads out by itself, but only if its room has the space."""
    grid, jam = site.grid, calibration.jam_density(scenario.model)
    density = np.zeros(grid.size)
    for section, crowd in zip(scenario.crowd, site.crowds, strict=True):
        density[crowd.patch.cells] += crowd.patch.density * (not section.rate)
    areas, masses = (np.bincount(grid.room, grid.fraction * field) for field in (1, density))
    means = masses / np.maximum(areas, 1e-9)
    if means.max() > MOST_PACKED * jam:
        fullest = np.argmax(density * (grid.room == means.argmax()))
        where = site.atlas.where(grid.places(fullest))
        site.faults.add(
            "crowd",
            f"the room at {where} holds {means.max():.3g} people per unit area. They stop at "
            f"{jam:.3g}, and more than {MOST_PACKED * jam:.3g} cannot be simulated. Give fewer "
            "people, check the plan's units, or raise model.door_flow.",
        )


def _narrow_doors(atlas: Atlas, floor: _Floor, known: Gaps, cell: float) -> list[str]:
    """Gaps that a person fits through, but that may have no line of cell centres through them."""
    found = [
        f"Exit {in_quotes(door.name)} is narrower than a cell of {cell:g}: lower space.cell."
        for door in atlas.pieces.scenario.exit
        if door.at.length < cell * (1 - 1e-9)
    ]
    safe = np.sqrt(2) * cell
    if safe <= floor.body:
        return found
    walls = shapely.linestrings(segments_of(floor.shape).reshape(-1, 2, 2))
    first, second = shapely.STRtree(walls).query(walls, "dwithin", distance=safe)
    gaps = shapely.shortest_line(walls[first[first < second]], walls[second[first < second]])
    gaps = gaps[(shapely.length(gaps) >= floor.body) & known.between_walls(gaps)]
    widths, middles = shapely.length(gaps), shapely.centroid(gaps)
    clear = ~shapely.dwithin(floor.shape.boundary, middles, 0.49 * widths)
    real = np.flatnonzero(clear & shapely.contains(floor.shape, middles))
    if len(real):
        narrowest = real[np.argmin(widths[real])]
        where = atlas.where(middles[narrowest].coords[0])
        found.append(
            f"The gap of {widths[narrowest]:.3g} at {where} is too narrow for a cell of {cell:g}, "
            f"and may count as shut. A space.cell of {widths[narrowest] / 1.5:.2g} resolves it."
        )
    return found
