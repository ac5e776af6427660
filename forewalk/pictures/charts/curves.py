"""A run's curves over time, on matplotlib axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from forewalk.pictures.playback import Playback, evenly
from forewalk.pictures.style import (
    ALARMING,
    INK,
    PALETTE,
    SIDE_COLORS,
    SIDE_LINES,
    literal,
    shortened,
)
from forewalk.results.congestion import queues
from forewalk.results.inside import inside_note
from forewalk.storage import PREFIXES

_MOST_POINTS = 800
_MOST_NAMED_EXITS = 8
_PALE = "#c5cad3"
# Exploitability is often exactly zero, which a logarithmic axis cannot show.
_FLOOR_BELOW_TOLERANCE = 1e-4


def _time_axis(axes: Axes, run: Playback, label: str) -> None:
    axes.set(xlabel=run.plan.units.label("Time", "time"), ylabel=label, xlim=(0, run.duration or 1))
    axes.grid(axis="y")
    axes.set_axisbelow(True)


def _legend(axes: Axes, entries: list[tuple[str, str, str]]) -> None:
    """Entries are name, colour and line style. The legend stands to the right of the axes."""
    axes.legend(
        [Line2D([], [], color=color, ls=line) for _, color, line in entries],
        [literal(name) for name, _, _ in entries],
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        ncols=1 + (len(entries) > 8),
    )


def draw_evacuation(axes: Axes, run: Playback) -> None:
    """The share of the crowd gone, in all and by each exit."""
    doors, frames = run.plan.doors, evenly(len(run.times), _MOST_POINTS)
    used = run.evacuated(run.sides[0])[-1]
    named = [doors[index] for index in sorted(np.argsort(-used)[:_MOST_NAMED_EXITS])]
    for side in run.sides:
        gone, line = run.evacuated(side)[frames], SIDE_LINES[side]
        for door, curve in zip(doors, gone.T, strict=True):
            look = (door.color, 1.5) if door in named else (_PALE, 0.8)
            axes.plot(run.times[frames], curve, line, color=look[0], lw=look[1])
        if len(doors) > 1:
            axes.plot(run.times[frames], gone.sum(axis=1), line, color=INK, lw=1.5)
    entries = [("all exits", INK, "-")] * (len(doors) > 1)
    entries += [(door.label(None), door.color, "-") for door in named]
    entries += [("less used exits", _PALE, "-")] * (len(doors) > len(named))
    _legend(axes, entries + [(side, "grey", SIDE_LINES[side]) for side in run.sides])
    _time_axis(axes, run, "Crowd that has left")
    axes.set_ylim(0, 1.03)
    if note := inside_note(run.result.summary):
        axes.set_title(note, loc="left", pad=4, **ALARMING)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def draw_crowds(axes: Axes, run: Playback) -> None:
    """The share of each of the first few crowds that has left."""
    names, frames = run.scenario.crowd_names[: len(PALETTE)], evenly(len(run.times), _MOST_POINTS)
    for side in run.sides:
        gone = run.fields[f"{PREFIXES[side]}_crowd_evacuated"][:, : len(names)].values[frames]
        for index, curve in enumerate(gone.T):
            axes.plot(run.times[frames], curve, SIDE_LINES[side], color=PALETTE[index], lw=1.5)
    entries = [
        (shortened(name, 20), color, "-") for name, color in zip(names, PALETTE, strict=False)
    ]
    _legend(axes, entries + [(side, "grey", SIDE_LINES[side]) for side in run.sides])
    _time_axis(axes, run, "Share that has left")
    axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def draw_queues(axes: Axes, run: Playback) -> None:
    """How many waited at the doorways with the longest queues."""
    table = queues(run.result)
    names = table.groupby("doorway", sort=False)["queue"].sum().nlargest(_MOST_NAMED_EXITS).index
    taken = {door.name: door.color for door in run.plan.doors if door.name in names}
    spare = (color for color in PALETTE if color not in taken.values())
    colors = {name: taken.get(name) or next(spare) for name in names}
    for (side, name), rows in table[table["doorway"].isin(names)].groupby(["side", "doorway"]):
        axes.plot(rows["time"], rows["queue"], SIDE_LINES[side], color=colors[name], lw=1.3)
    entries = [(shortened(name, 20), color, "-") for name, color in colors.items()]
    _legend(axes, entries + [(side, "grey", SIDE_LINES[side]) for side in run.sides])
    _time_axis(axes, run, "People waiting")
    axes.set_ylim(bottom=0)


def draw_spread(axes: Axes, run: Playback) -> None:
    """For a room without exits: how far the crowd is from its own centre."""
    x, y = np.meshgrid(run.x - run.x[0], run.y - run.y[0])
    area = run.cell_area
    times = run.times[evenly(len(run.times), 40)]
    for side in run.sides:
        spread = []
        for time in times:
            mass = (run.density(side, time) * area).ravel()
            variance = np.cov(x.ravel(), y.ravel(), aweights=mass, ddof=0) if mass.any() else None
            spread.append(np.nan if variance is None else np.sqrt(variance.trace()))
        axes.plot(times, spread, SIDE_LINES[side], color=SIDE_COLORS[side])
    _legend(axes, [(side, SIDE_COLORS[side], SIDE_LINES[side]) for side in run.sides])
    _time_axis(axes, run, run.plan.units.label("RMS spread", "length"))
    axes.set_ylim(bottom=0)


def draw_distance(axes: Axes, run: Playback) -> None:
    """The weak distance between the two sides, against what sampling alone would give."""
    frames = evenly(len(run.times), _MOST_POINTS)
    distance, noise = (run.fields[name].values[frames] for name in ("distance", "noise"))
    axes.fill_between(run.times[frames], noise, color=_PALE, lw=0)
    axes.plot(run.times[frames], distance, color=INK, lw=1.3)
    _legend(axes, [("distance", INK, "-"), ("sampling noise", _PALE, "-")])
    _time_axis(axes, run, "Distance (share of the crowd)")
    axes.set_ylim(bottom=0)


def draw_convergence(figure: Figure, run: Playback) -> None:
    """Each planning window's exploitability and iterations."""
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    tolerance = run.scenario.solver.tolerance
    floor, missed_any = _FLOOR_BELOW_TOLERANCE * tolerance, False
    for side in run.sides:
        times, gap, iterations, converged = (
            run.fields[f"{PREFIXES[side]}_{name}"].values
            for name in ("window_time", "exploitability", "iterations", "converged")
        )
        gap, missed = np.maximum(gap, floor), ~converged.astype(bool)
        for axes, values in ((upper, gap), (lower, iterations)):
            axes.plot(times, values, ".", color=SIDE_COLORS[side], ms=4, alpha=0.7, rasterized=True)
        upper.plot(times[missed], gap[missed], "x", color=INK, ms=5, rasterized=True)
        missed_any |= bool(missed.any())
    upper.axhline(tolerance, color=INK, ls=":", lw=1)
    upper.set(yscale="log", ylim=(floor / 2, max(upper.get_ylim()[1], 10 * tolerance)))
    # Plain labels, since the first formula that matplotlib sets is slow.
    upper.yaxis.set_major_formatter(lambda value, _: f"{value:.0e}".replace("e-0", "e−"))
    upper.minorticks_off()
    entries = [(side, SIDE_COLORS[side], "-") for side in run.sides] + [("tolerance", INK, ":")]
    _legend(upper, entries + [("× missed it", "none", "-")] * missed_any)
    _time_axis(upper, run, "Exploitability")
    _time_axis(lower, run, "Iterations")
    upper.set_xlabel("")
    lower.set_ylim(-0.4, max(lower.get_ylim()[1], 2))
    lower.yaxis.get_major_locator().set_params(integer=True)
