"""What populations that meet do to each other, besides being sensed. Both sides use this."""

from collections.abc import Sequence

import numpy as np

from ...agents.smoothing import Smoother
from ...continuum.geometry.paces import Conditions
from ...continuum.runtime.arrays import Floats, Ints, aligned_zeros
from ...continuum.runtime.jit import inlined, kernel
from ...continuum.scheme import Scheme
from ...continuum.transition import PASS, DoorwayLinks, Rule, use_of
from ..constants import COUNTERFLOW_PACE, FULL_COUNTERFLOW

_NOBODY = 1e-12


@kernel
def _add_demand(
    links: DoorwayLinks,
    units: Floats,
    density: Floats,
    policy: Ints,
    is_open: Ints,
    demands: Floats,
) -> None:
    """`is_open` is for the exits. At a neck, only those count who do not head away from it."""
    for approach in range(links.first.size - 1):
        is_exit = approach < is_open.size
        doorway = approach if is_exit else is_open.size + (approach - is_open.size) // 2
        for link in range(links.first[approach], links.first[approach + 1]):
            side, cell = links.sides[link], links.cells[link]
            onwards = units[policy[cell], side & 1] * (1 - (side & 2)) >= 0
            if approach >= links.level_approaches:
                use = use_of(units, policy[cell], side, links.squareness[link])
                demands[doorway] += use * links.weights[link] * density[cell]
            elif is_open[approach] if is_exit else onwards:
                demands[doorway] += links.weights[link] * density[cell]


@kernel
def _share_out(links: DoorwayLinks, demands: Floats, doorway_of: Ints, longest: Floats) -> None:
    for link in range(links.cells.size):
        longest[links.sides[link], links.cells[link]] = np.inf
    for approach in range(doorway_of.size):
        for link in range(links.first[approach], links.first[approach + 1]):
            side, cell = links.sides[link], links.cells[link]
            most = links.squareness[link] / (demands[doorway_of[approach]] + 1e-300)
            longest[side, cell] = min(longest[side, cell], most)


@inlined
def _cell_ahead(rule: Rule, cell: int, control: int, reach: float) -> int:
    """As far as walls allow."""
    for axis in range(2):
        cells = reach * rule.units[control, axis]
        side, offset = axis + 2 * (cells < 0), (rule.pitch if axis else 1) * (1 - 2 * (cells < 0))
        for _ in range(int(abs(cells) + 0.5)):
            cell += offset * (rule.links[PASS, side, cell] > 0)
    return cell


@inlined
def _split(units: Floats, densities: Floats, policies: Ints, own: int, cell: int) -> tuple:
    """Those in a cell who go a population's way, and those against it. Crossing counts half."""
    heading, total, against = policies[own, cell], 0.0, 0.0
    for other in range(densities.shape[0]):
        theirs = policies[other, cell]
        cosine = units[heading, 0] * units[theirs, 0] + units[heading, 1] * units[theirs, 1]
        total += densities[other, cell]
        against += densities[other, cell] * min(max(0.5 - cosine, 0.0), 1.0)
    return total - against, against


@kernel
def _find_least_paces(
    rule: Rule, densities: Floats, felt: Floats, policies: Ints, reach: float, least: Floats
) -> None:
    """Densities are shares of the jam density."""
    for own in range(densities.shape[0]):
        for cell in range(densities.shape[1]):
            least[own, cell] = 0.0
            if densities[own, cell] >= _NOBODY:
                ahead = _cell_ahead(rule, cell, policies[own, cell], reach)
                along, against = _split(rule.units, densities, policies, own, ahead)
                share = min(against / (along + against + _NOBODY), COUNTERFLOW_PACE)
                heaped = felt[_cell_ahead(rule, cell, policies[own, cell], 1.0)]
                least[own, cell] = (
                    share * max(1 - along, 0.0) * min(max(FULL_COUNTERFLOW - heaped, 0.0), 1.0)
                )


class Counterflow:
    """`densities` and `policies` have a row for each population."""

    def __init__(self, scheme: Scheme, blur: float | None) -> None:
        """Without a `blur`, as in the paper's model, streams may stop each other for good."""
        self._scheme, self._rule = scheme, scheme.rule()
        self._blur = None if blur is None else Smoother(scheme.grid, blur)
        self._longest = np.full((4, scheme.grid.size), np.inf)
        self._doorway_of = scheme.doorways.of_approaches

    def longest_moves(
        self, densities: Sequence[Floats], policies: Ints, conditions: Sequence[Conditions]
    ) -> Floats:
        """(side, cell): the moves with which each doorway passes its capacity, both ways in all."""
        links, demands = self._rule.doorway_links, np.zeros(len(self._scheme.doorways.widths))
        grid = self._scheme.grid
        for density, policy, own in zip(densities, policies, conditions, strict=True):
            is_open = np.array(own.open_exits, np.uint8)
            _add_demand(links, self._rule.units, grid.felt(density), policy, is_open, demands)
        _share_out(links, demands, self._doorway_of, self._longest)
        return self._longest

    def least_paces(self, densities: Sequence[Floats], felt: Floats, policies: Ints) -> Floats:
        """(population, cell): the share of their speed that people keep against other streams.

        Points that meet head on would stop each other at the jam density, where real people form
        lanes. So only those going one's own way can bring one to a stand. They are looked for a
        blur's length ahead. `felt` is the density of all.
        """
        if self._blur is None or len(densities) == 1:
            return np.empty((len(densities), 0))
        blurred, least = aligned_zeros(2, *policies.shape)
        for row, density in zip(blurred, densities, strict=True):
            row[:] = density / self._scheme.jam_density
            self._blur.in_place(row)
        _find_least_paces(
            self._rule,
            self._scheme.grid.felt(blurred),
            self._scheme.grid.felt(felt) / self._scheme.jam_density,
            policies,
            self._blur.length / self._scheme.grid.cell,
            least,
        )
        return least
