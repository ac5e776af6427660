"""The report of a run."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forewalk.pictures.charts import curves
from forewalk.pictures.charts.service import draw_service
from forewalk.pictures.page import Page
from forewalk.pictures.panels import Storyboard
from forewalk.pictures.playback import Playback
from forewalk.pictures.sketch import Sketch
from forewalk.pictures.style import styled
from forewalk.report.page import chart, embedded, save_page
from forewalk.report.player_data import MOST_WALKERS, player_data
from forewalk.results import congestion, run_text
from forewalk.results.inside import NOT_REACHED, head_count, is_not_reached, left_inside, sides_of
from forewalk.storage import PREFIXES, SCENARIO

if TYPE_CHECKING:
    from forewalk.results.stored import StoredRun

_INNER_DOORWAYS_SHOWN = 30
_CROWDS_SHOWN = 50
_CONGESTED_SHOWN = 30


def save_report(result: StoredRun, path: Path) -> None:
    run, summary = Playback(result, MOST_WALKERS), result.summary
    sides = sides_of(summary)
    units = run.plan.units
    over_time = curves.draw_evacuation if run.plan.doors else curves.draw_spread
    both = len(sides) == 2
    told = tuple(trouble["text"] for trouble in summary.get("trouble", ()))
    save_page(
        path,
        "run.html",
        title=summary["name"],
        summary=summary,
        trouble=run_text.trouble_lines(summary),
        inside=left_inside(summary),
        while_inside=run_text.WHILE_INSIDE,
        warnings=[text for text in summary["warnings"] if not text.endswith(told)],
        theta=run.foresight,
        end=units.time(run.duration),
        metric=units.metric,
        has_exits=bool(run.plan.doors),
        headlines=_headlines(run, sides),
        table=run_text.summary_rows(sides),
        doorways=run_text.doorway_rows(sides, _INNER_DOORWAYS_SHOWN),
        crowds=run_text.crowd_rows(sides, _CROWDS_SHOWN),
        by_crowd=chart(lambda f: curves.draw_crowds(f.subplots(), run))
        if run.has_crowd_curves
        else None,
        player=player_data(run),
        over_time=chart(lambda figure: over_time(figure.subplots(), run)),
        maps=_maps(run),
        cleared=run_text.clear_rows(sides),
        queues=chart(lambda figure: curves.draw_queues(figure.subplots(), run))
        if any(f"{PREFIXES[side]}_queue" in run.fields for side in sides)
        else None,
        **(_service(run) if units.metric else {"service": None}),
        distance=chart(lambda f: curves.draw_distance(f.subplots(), run)) if both else None,
        gap_note=run_text.gap_note(summary) if both else None,
        convergence=chart(lambda figure: curves.draw_convergence(figure, run), 3.8),
        convergence_note=run_text.convergence_note(sides),
        scenario=(result.folder / SCENARIO).read_text(encoding="utf-8"),
    )


def _maps(run: Playback) -> str:
    sketch = Sketch(Page(Storyboard([run], "maps")), zoom=2.0)
    sketch.set_time(run.duration)
    content = io.BytesIO()
    sketch.save(content)
    return embedded(content.getvalue(), "image/png")


def _service(run: Playback) -> dict[str, Any]:
    """The maps and the congested places of the first side."""
    maps, content = (
        congestion.service(run.result, congestion.CONGESTED, run.sides[:1]),
        io.BytesIO(),
    )
    with styled():
        draw_service(run, maps).savefig(content, format="png")
    places = congestion.congestion(run.result, maps)[:_CONGESTED_SHOWN]
    rows = [
        [on, f"({x:.2f}, {y:.2f})", f"{area:.1f}", f"{duration:.0f}", f"{share:.0%}", f"{peak:.1f}"]
        for _, on, x, y, area, duration, share, peak in places.itertuples(index=False)
    ]
    heading = ["On", "At", "Area (m²)", "Duration (s)", "Of the evacuation", "Peak (1/m²)"]
    return {
        "service": embedded(content.getvalue(), "image/png"),
        "congested": rows and [heading, *rows],
    }


def _headlines(run: Playback, sides: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """Name, the first side's figure, and a line about the other side's."""
    units = run.plan.units

    def time(value: float) -> str:
        return units.time(value, ",.0f" if value >= 100 else ".3g")

    figures: list[tuple[str, str, Any]] = [("Mean cost", "mean_cost", "{:.3g}".format)]
    if run.plan.doors:
        anyone = bool(left_inside(run.result.summary))
        times = [
            ("Mean exit time" + " of those who left" * anyone, "mean_exit_time", time),
            ("95% out at", "time_95", time),
            ("Last exit at", "last_exit_time", time),
        ]
        inside = ("Still inside", "inside", head_count)
        figures = [inside, *times] if anyone else [*times, inside]
    figures.append(("Regret", "regret", "{:.1%}".format))
    density = "{:.3g} /m²" if units.metric else "{:.3g}"
    figures.append(("Peak density", "peak_density", density.format))
    cards = []
    for name, key, describe in figures:
        known = []
        for side, block in sides.items():
            if block.get(key) is not None:
                known.append((side, describe(block[key])))
            elif describe is time and is_not_reached(block, key):
                known.append((side, NOT_REACHED))
        if known:
            others = [f"{side} {text}" for side, text in known[1:]]
            cards.append((name, known[0][1], "; ".join([known[0][0], *others])))
    return cards
