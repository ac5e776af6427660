"""Maps of a run's peak density, and of when each place was last occupied."""

from pathlib import Path

import numpy as np
from matplotlib.colors import Normalize

from forewalk.pictures.charts.map_panels import add_color_bar, map_panels
from forewalk.pictures.draw import draw_field, draw_plan
from forewalk.pictures.playback import Playback
from forewalk.pictures.style import DENSITY, SEQUENTIAL, styled
from forewalk.results.inside import inside_note
from forewalk.results.stored import StoredRun

_MAPS = (
    ("peak_density", "peak density", "density", DENSITY),
    ("last_occupied", "last occupied", "time", SEQUENTIAL),
)


def save_maps(result: StoredRun, path: Path) -> None:
    run = Playback(result)
    plan, sides = run.plan, run.sides
    title = result.summary["name"] + ("" if result.summary["complete"] else " (incomplete)")
    note = inside_note(result.summary)
    with styled():
        figure, panels, scale = map_panels(plan, len(_MAPS) * len(sides), title, note)
        for variable, label, unit, colors in _MAPS:
            maps = [run.whole_run(side, variable) for side in sides]
            shared = Normalize(0, np.nanmax(maps) or 1)
            for side, values in zip(sides, maps, strict=True):
                axes = panels.pop(0)
                draw_plan(axes, plan, scale=scale)
                image = draw_field(axes, plan, run.extent, values, colors, shared)
                add_color_bar(axes, image, plan.units.label(unit, unit))
                axes.set_title(f"{side.capitalize()}: {label}")
        figure.savefig(path)
