"""The waits that a crowd's doorways imply, band by band.

A *band* is everyone bound for one doorway who is at one walking distance s from it, with mass N′
for each unit of s. It carries a flux F: the doorway's capacity Q in a frozen crowd, and the true
flux in a forecast. Where people would picture a larger flux P, each unit of distance takes
N′·(1/F − 1/P) longer, so the way through a queue of N takes N/Q. Lengths are in cells, times in
steps, and masses are densities times cells.
"""

from typing import NamedTuple

import numpy as np

from ...continuum.routes.catchments import NO_CROSSING, Catchments, Crossings
from ...continuum.runtime.arrays import Floats, Ints
from ...continuum.runtime.jit import inlined, kernel

# An empty cell counts for this much mass, so that an unused approach still leads somewhere.
_GHOST = 1e-6


class Traffic(NamedTuple):
    """Who is in each cell, and how fast they advance."""

    mass: Floats
    pictured: Floats
    true: Floats  # 0 in a frozen crowd


class _Network(NamedTuple):
    """How the crossings lead to one another."""

    crossings: Crossings
    after: Ints  # the next crossing, or NO_CROSSING
    apart: Floats  # the distance to that, in bands
    own: Floats  # the mass whose next crossing this is
    share: Floats  # of all that passes its approach
    extent: Ints  # for each approach, how many bands lead to it
    order: Ints  # the approaches in use, upstream first


class _Bands(NamedTuple):
    """Approach g has the bands first[g] : first[g + 1], nearest first."""

    spacing: float
    first: Ints
    mass: Floats  # for each cell of distance
    pictured: Floats  # the flux across each
    true: Floats
    wait: Floats


@kernel
def _weigh(catchments: Catchments, mass: Floats, spacing: float, network: _Network) -> None:
    for cell in range(mass.size):
        crossing = catchments.crossing[cell]
        if crossing >= 0:
            approach = np.uint64(network.crossings.approach[np.uint64(crossing)])
            network.own[np.uint64(crossing)] += mass[cell] + _GHOST
            band = int(catchments.distance[cell] / spacing)
            network.extent[approach] = max(network.extent[approach], band + 2)


@kernel
def _arrange(network: _Network, awaited: Floats) -> int:
    """Order the approaches in use, and return their number. `awaited` comes as zeros."""
    approaches = network.crossings.approach
    first = network.crossings.first
    order = network.order
    used = 0
    for approach in range(awaited.size):
        order[used] = approach
        used += network.extent[approach] > 0
    for crossing in range(approaches.size):
        if network.after[crossing] >= 0:
            awaited[approaches[network.after[crossing]]] += network.own[crossing]
    for rank in range(used):
        # A route along a doorway may cross it and cross back. Such a loop is cut at its thinnest.
        for other in range(rank + 1, used):
            if awaited[order[other]] < awaited[order[rank]]:
                order[rank], order[other] = order[other], order[rank]
        approach, total = order[rank], 0.0
        awaited[approach] = np.inf
        for crossing in range(first[approach], first[approach + 1]):
            network.share[crossing] += network.own[crossing]
            total += network.share[crossing]
        for crossing in range(first[approach], first[approach + 1]):
            after = network.after[crossing]
            if after < 0 or not network.own[crossing] or awaited[approaches[after]] == np.inf:
                network.after[crossing] = NO_CROSSING
            else:
                awaited[approaches[after]] -= network.own[crossing]
                network.share[after] += network.share[crossing]
                extent = network.extent[approach] + int(network.apart[crossing]) + 1
                network.extent[approaches[after]] = max(network.extent[approaches[after]], extent)
            network.share[crossing] /= total
    return used


@inlined
def _add(bands: _Bands, first: int, place: float, amounts: tuple) -> None:
    below, above = np.uint64(first + int(place)), place - int(place)
    for values, amount in zip((bands.mass, bands.pictured, bands.true), amounts):  # noqa: B905
        values[below] += (1 - above) * amount
        values[below + np.uint64(1)] += above * amount


@inlined
def _wait_at(bands: _Bands, first: int, place: float) -> float:
    below, above = np.uint64(first + int(place)), place - int(place)
    return (1 - above) * bands.wait[below] + above * bands.wait[below + np.uint64(1)]


@inlined
def _place(catchments: Catchments, approaches: Ints, bands: _Bands, cell: int) -> tuple:
    """Where the bands of a cell's approach start, and how far along them it is."""
    approach = np.uint64(approaches[np.uint64(catchments.crossing[cell])])
    return bands.first[approach], max(catchments.distance[cell] / bands.spacing - 0.5, 0.0)


@kernel
def _serve(
    catchments: Catchments,
    traffic: Traffic,
    network: _Network,
    least_flux: Floats,
    bands: _Bands,
    waits: Floats,
) -> None:
    approaches, starts = network.crossings.approach, network.crossings.first
    for cell in range(waits.size):
        if traffic.mass[cell] > 0 and catchments.crossing[cell] >= 0:
            first, place = _place(catchments, approaches, bands, cell)
            mass = traffic.mass[cell] / bands.spacing
            amounts = mass, mass * traffic.pictured[cell], mass * traffic.true[cell]
            _add(bands, first, place, amounts)
    # Each approach hands on only what it lets through, so a wait is not counted again at the next.
    for approach in network.order:
        first, stop = bands.first[approach], bands.first[approach + 1]
        for at in range(first, stop):
            served = max(least_flux[approach], bands.true[at])
            if bands.pictured[at] > served:
                bands.wait[at] = bands.mass[at] * (1 / served - 1 / bands.pictured[at])
                bands.pictured[at] = served
        for crossing in range(starts[approach], starts[approach + 1]):
            after, share = network.after[crossing], network.share[crossing]
            for at in range(first, stop if after >= 0 else first):
                part = share * bands.mass[at], share * bands.pictured[at], share * bands.true[at]
                place = at - first + network.apart[crossing]
                _add(bands, bands.first[approaches[after]], place, part)
    # A queue for an approach further on reaches back through this one.
    for approach in network.order[::-1]:
        first, stop = bands.first[approach], bands.first[approach + 1]
        for crossing in range(starts[approach], starts[approach + 1]):
            after, share = network.after[crossing], network.share[crossing]
            for at in range(first, stop if after >= 0 else first):
                place = at - first + network.apart[crossing]
                bands.wait[at] += share * _wait_at(bands, bands.first[approaches[after]], place)
    for cell in range(waits.size):
        waits[cell] = 0.0
        if catchments.crossing[cell] >= 0:
            first, place = _place(catchments, approaches, bands, cell)
            waits[cell] = _wait_at(bands, first, place)


def fill_waits(
    waits: Floats,
    traffic: Traffic,
    crossings: Crossings,
    catchments: Catchments,
    *,
    least_flux: Floats,
    spacing: float,
) -> None:
    """Set the steps that queues add to crossing each cell. Bands are `spacing` apart.

    People picture the true flux across each, or its approach's `least_flux` if that is more.
    """
    approaches = len(least_flux)
    network = _Network(
        crossings=crossings,
        after=catchments.crossing[crossings.beyond],
        apart=(catchments.distance[crossings.beyond] + 0.5) / spacing,
        own=np.zeros(len(crossings.approach)),
        share=np.zeros(len(crossings.approach)),
        extent=np.zeros(approaches, np.int64),
        order=np.zeros(approaches, np.int64),
    )
    _weigh(catchments, traffic.mass, spacing, network)
    network = network._replace(order=network.order[: _arrange(network, np.zeros(approaches))])
    first = np.zeros(approaches + 1, np.int64)
    np.cumsum(network.extent, out=first[1:])
    bands = _Bands(spacing, first, *np.zeros((4, first[-1])))
    _serve(catchments, traffic, network, least_flux, bands, waits)
