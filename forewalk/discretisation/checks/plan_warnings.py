"""Warnings about a plan that can be run: shut gaps, sealed rooms, unused exits, a coarse cell."""

from collections.abc import Iterator

import numpy as np

from forewalk.discretisation.gridded_plan import GriddedPlan
from forewalk.faults import in_quotes
from forewalk.scenarios.areas import GROUND
from forewalk.scenarios.scenario import Scenario

_MOST_NAMED = 5


def plan_warnings(plan: GriddedPlan) -> list[str]:
    checks = _shut_gaps, _loose_floors, _sealed_rooms, _unreached_exits, _unresolved
    return [warning for check in checks for warning in check(plan)]


def _shut_gaps(plan: GriddedPlan) -> Iterator[str]:
    gaps = [
        f"{gap.length:.2g} at {plan.atlas.where(gap.centroid.coords[0])}"
        for gap in plan.exact.shut_gaps[:_MOST_NAMED]
    ]
    if more := len(plan.exact.shut_gaps) - len(gaps):
        gaps.append(f"and {more:,} more, which forewalk preview marks")
    if gaps:
        which = "These gaps are" if len(gaps) > 1 else "This gap is"
        yield f"{which} shut, as a body is {2 * plan.exact.radius:g} wide: {'; '.join(gaps)}."


def _joined_to_nothing(scenario: Scenario) -> list[int]:
    """The numbers of the floors that have no stair, no exit and no crowd."""
    used = {end.floor for stair in scenario.stair for end in (stair.top, stair.bottom)}
    used |= {door.floor or GROUND for door in scenario.exit}
    used |= {crowd.floor or GROUND for crowd in scenario.crowd}
    return [n for n, floor in enumerate(scenario.floors) if floor.name not in used]


def _loose_floors(plan: GriddedPlan) -> Iterator[str]:
    floors, loose = plan.scenario.floors, _joined_to_nothing(plan.scenario)
    for number in loose[:_MOST_NAMED]:
        name = in_quotes(floors[number].name)
        yield f"The floor {name} has no stair and no exit, so nobody can get there."
    for number, floor in enumerate(floors if plan.storeys else []):
        if number not in loose and floor.walkable.buffer(-plan.exact.rooms.body_width / 2).is_empty:
            yield f"The floor {in_quotes(floor.name)} has no room to stand. Check its area."


def _sealed_rooms(plan: GriddedPlan) -> Iterator[str]:
    exits = (True,) * len(plan.scenario.exit)
    _, cells, places = plan.catchment(exits)
    if plan.storeys:
        unsaid = ~np.isin(plan.storeys.floor[cells], _joined_to_nothing(plan.scenario))
        cells, places = cells[unsaid], places[unsaid]
    for first in np.unique(plan.grid.room[cells], return_index=True)[1][:_MOST_NAMED]:
        point, cause = places[first : first + 1], "has no way out"
        if plan.exact.rooms.lead_out(exits, point)[0]:
            cause = f"has no door wide enough for a cell of {plan.grid.cell:g}"
        elif plan.exact.traps_only_bodies(exits, point)[0]:
            cause = "has no way out that a body fits through, and nobody starts there"
        yield f"The room at {plan.atlas.where(point[0])} {cause}."


def _unreached_exits(plan: GriddedPlan) -> Iterator[str]:
    grid = plan.grid
    occupied = np.isin(grid.room, grid.room[np.concatenate([c.patch.cells for c in plan.crowds])])
    reached = {
        *grid.openings.exit[occupied[grid.openings.cell]],
        *np.unique(grid.exit_area[occupied]),
    }
    names = [in_quotes(door.name) for n, door in enumerate(plan.scenario.exit) if n not in reached]
    if names:
        yield f"Nobody can reach the exit{'s' * (len(names) > 1)} {', '.join(names)}."


def _unresolved(plan: GriddedPlan) -> Iterator[str]:
    """Openings that a person fits through, but that may have no line of cell centres in them."""
    cell = plan.grid.cell
    for door in plan.scenario.exit:
        if door.at.length < cell * (1 - 1e-9):
            name = in_quotes(door.name)
            yield f"Exit {name} is narrower than a cell of {cell:g}: lower space.cell."
    if gap := plan.exact.narrowest_passage(below=np.sqrt(2) * cell):
        yield (
            f"The gap of {gap.length:.3g} at {plan.atlas.where(gap.centroid.coords[0])} is too "
            f"narrow for a cell of {cell:g}, and may count as shut. A space.cell of "
            f"{gap.length / 1.5:.2g} resolves it."
        )
