"""An analysis as the entries of `crosscheck.json`."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from . import advice
from .analysis import Analysis
from .checks import TOO_NOISY, Check, mean_of
from .figures import Comparison, limit
from .observer import Observer
from .refinement import Refinement
from .runs import Track

_CURVE_POINTS = 200


def findings_of(analysis: Analysis) -> dict[str, Any]:
    design, observer, own = analysis.design, analysis.observer, analysis.own
    comparisons, closed = analysis.comparisons, analysis.closed
    findings: dict[str, Any] = {
        "passed": analysis.verdict != "failed",
        "verdict": analysis.verdict,
        "checks": analysis.checks,
        "advice": [],
        "warnings": _warnings(analysis.tracks, analysis.one_step),
        "sampling": analysis.rungs,
        "times": observer.times,
        "levels": [
            {
                "cell": problem.grid.cell,
                "step": problem.step,
                "walkers": design.counts[level],
                "replay": analysis.replay.gaps[level],
                "closed_loop": closed.gaps[level],
                "second_order": analysis.second.gaps[level],
                "continuum_change": closed.change(level) if level else None,
            }
            for level, problem in enumerate(analysis.problems)
        ],
        "lattice_closed_loop": analysis.lattice_distance,
        "figures": [each.row(own, analysis.points) for each in comparisons if not each.is_curve],
        "evacuation": next((_curves(c, observer, own) for c in comparisons if c.is_curve), None),
        "needs": None,
        "own_walkers": None,
    }
    # Advice rests on errors that shrink as walkers and cells are added.
    if not {check.outcome for check in analysis.checks} & {"fail", "equilibria"}:
        cells = [problem.grid.cell for problem in analysis.problems]
        needed = advice.needs(design.accuracy, cells, design.counts, closed.gaps, comparisons)
        if any(check.note not in ("", TOO_NOISY) for check in analysis.densities):
            needed = {key: each | {"cell": None} for key, each in needed.items()}
        findings["needs"] = needed
        findings["advice"] += advice.describe_needs(design.accuracy, cells[0], needed)
    if design.own:
        gap = Refinement(observer, analysis.continua[:1], [own]).gaps[0]
        findings["own_walkers"] = {"walkers": design.own.count, "closed_loop": gap}
        own_crowd = advice.describe_own_crowd(design.own.count, gap, own, comparisons)
        findings["advice"].append(own_crowd)
        findings["advice"] += advice.describe_bodies(own, analysis.points, comparisons)
    return findings


def _curves(comparison: Comparison, observer: Observer, own: list[Track]) -> dict[str, Any]:
    steps = np.unique(np.linspace(0, observer.steps, _CURVE_POINTS).round().astype(int))

    def band(curves: Any) -> list[Any]:
        return [mean_of(column) for column in np.transpose(curves)[steps]]

    return {
        "times": steps * observer.problem.step,
        "continuum": comparison.continuum[:, steps],
        "continuum_limit": limit(comparison.continuum)[steps].clip(0, 1),
        "walkers": band(comparison.walkers[-1]),
        "own_walkers": band([observer.curve(track) for track in own]) if own else None,
    }


def _warnings(tracks: Mapping[tuple[Hashable, ...], Track], one_step: list[Check]) -> list[str]:
    found = []
    if missed := sum(track.unconverged_windows for track in tracks.values()):
        windows = sum(track.windows for track in tracks.values())
        found.append(
            f"{missed:,} of the study's {windows:,} planning windows missed the tolerance. "
            "Raise solver.max_iterations, or shorten model.theta."
        )
    if stalled := sum(track.stalled for track in tracks.values()):
        found.append(
            f"{stalled} of the study's {len(tracks)} runs stopped with people inside, as nobody "
            "had left for a long time. Try a smaller space.cell, or set time.horizon."
        )
    if not one_step:
        found.append("The crowd is never clear of walls, so single steps could not be compared.")
    return found
