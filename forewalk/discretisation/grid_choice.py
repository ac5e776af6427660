"""Chooses a body radius and a cell with which everyone fits and has a way out."""

from forewalk import limits
from forewalk.continuum.geometry.grid import cells_across
from forewalk.discretisation import resolution
from forewalk.discretisation.atlas import Atlas, Pieces
from forewalk.discretisation.calibration import Switches
from forewalk.discretisation.checks import memory
from forewalk.discretisation.constants import BODY_RADIUS, GIVING_WAY
from forewalk.discretisation.exact_plan import ExactPlan
from forewalk.discretisation.gridded_plan import GriddedPlan
from forewalk.discretisation.occupants import Occupants, count_occupants
from forewalk.faults import Faults, refusal
from forewalk.scenarios.scenario import Scenario


def choose_grid(
    scenario: Scenario, switches: Switches, sides: int
) -> tuple[GriddedPlan, list[str]]:
    """A plan that is fit to run on, and a warning if the default radius had to give way."""
    pieces, occupants, trouble = Pieces(scenario), count_occupants(scenario, switches), ""
    for radius in (radii := _radii(scenario, switches, occupants)):
        plan = _with_radius(pieces, switches, occupants, radius, sides)
        if not plan.too_wide:
            break
        trouble = plan.too_wide
    plan.faults.raise_if_any(scenario.source)
    warning = f"walkers.radius gives way from {radii[0]:g} to {radius:g}: with more, {trouble}."
    return plan, [warning] if trouble else []


def _radii(scenario: Scenario, switches: Switches, occupants: Occupants) -> list[float]:
    """The radius that was given; or the default, and the smaller ones that it may give way to."""
    if scenario.walkers.radius is not None:
        return [scenario.walkers.radius]
    if not (switches.bodies and occupants.one_walker_each):
        return [0.0]
    usual = BODY_RADIUS * scenario.model.sensing[1]
    return [float(f"{share * usual:.3g}") for share in GIVING_WAY]


def _with_radius(
    pieces: Pieces, switches: Switches, occupants: Occupants, radius: float, sides: int
) -> GriddedPlan:
    """A cell that was left open is halved, up to twice, until everyone has a way out."""
    scenario, given = pieces.scenario, pieces.scenario.space.cell
    exact = ExactPlan(Atlas(pieces, given or resolution.choose_cell(scenario)), switches, radius)
    cell = given or resolution.choose_cell(scenario, exact.gaps.largest_cell)
    if cell != exact.atlas.cell and exact.atlas.is_plain:
        exact.atlas = Atlas(pieces, cell)  # whose floor lies where it did
    elif cell != exact.atlas.cell:
        exact = ExactPlan(Atlas(pieces, cell), switches, radius)
    for size in [cell] if given else [cell, cell / 2, cell / 4]:
        cells = _count_cells(exact.atlas, size)
        _check_lengths(scenario, switches, size)
        memory.check(scenario, switches, cells, sides=sides)
        plan = GriddedPlan(exact, occupants, size)
        if not plan.too_coarse:
            break
    return plan


def _count_cells(atlas: Atlas, cell: float) -> int:
    """The cells of the grid, or of its tiles. Refuses too many."""
    (width, height), limit = atlas.box, limits.MAX_CELLS
    cells = cells_across(width, cell) * cells_across(height, cell)
    if atlas.walkable.area <= limit * cell**2:
        if cells > limits.MAX_BOX_CELLS:
            limit = limits.MAX_BOX_CELLS
        elif tiles := atlas.tiles:
            cells = tiles.holder.size * round(tiles.side / cell) ** 2
    if cells > limit:
        raise refusal(
            atlas.pieces.scenario.source,
            "space.cell",
            f"a cell of {cell:g} gives {cells:.3g} cells on this {width:g} × {height:g} plan; "
            f"the limit is {limit:,}. Raise it.",
        )
    return cells


def _check_lengths(scenario: Scenario, switches: Switches, cell: float) -> None:
    """Refuses a radius that is next to nothing beside a cell, and a reach of too many cells."""
    walkers, faults = scenario.walkers, Faults()
    sensing = scenario.model.sensing[1] if switches.repulsion else 0
    for key, length in ("model.sensing", sensing), ("walkers.radius", walkers.radius):
        if length and length < limits.MIN_RADIUS * cell:
            faults.add(
                key,
                f"{length:g} is next to nothing beside a cell of {cell:g}; the least is "
                f"{limits.MIN_RADIUS * cell:.3g}. Raise it, or lower space.cell.",
            )
    for key, length in ("model.sensing", sensing), ("walkers.smoothing", walkers.smoothing):
        if length > limits.MAX_REACH * cell:
            faults.add(
                key,
                f"{length:g} is {length / cell:.0f} cells of {cell:g}; the limit is "
                f"{limits.MAX_REACH}. Lower it, or raise space.cell.",
            )
    faults.raise_if_any(scenario.source)
