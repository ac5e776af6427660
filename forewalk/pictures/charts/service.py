"""Maps of Fruin's level of service, and of the time spent above a density."""

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure

from forewalk.pictures.charts.map_panels import add_color_bar, map_panels
from forewalk.pictures.draw import draw_field, draw_plan
from forewalk.pictures.playback import Playback
from forewalk.pictures.style import DENSITY
from forewalk.results.congestion import LEVELS, Service
from forewalk.results.inside import inside_note

# The usual run from blue to red, with lightness that falls on both sides of C.
_LEVEL_COLORS = ListedColormap(["#e3eef7", "#a6d3e8", "#fff3b0", "#fdb863", "#e66a3c", "#a50f26"])


def draw_service(run: Playback, maps: Service, title: str = "") -> Figure:
    """Use it inside `style.styled`."""
    sides, plan = list(maps.level), run.plan
    note = inside_note(run.result.summary) if title else ""
    figure, panels, scale = map_panels(plan, 2 * len(sides), title, note)
    longest = max(float(maps.time_above[side].max()) for side in sides)
    for side, left, right in zip(sides, panels[::2], panels[1::2], strict=True):
        level, time = run.as_picture(maps.level[side]), run.as_picture(maps.time_above[side])
        for axes in (left, right):
            draw_plan(axes, plan, scale=scale)
        steps = BoundaryNorm(np.arange(len(LEVELS) + 1) - 0.5, len(LEVELS))
        image = draw_field(left, plan, run.extent, level, _LEVEL_COLORS, steps)
        add_color_bar(left, image, "").set_ticks(range(len(LEVELS)), labels=list(LEVELS))
        left.set_title(f"{side.capitalize()}: worst level of service")
        image = draw_field(right, plan, run.extent, time, DENSITY, Normalize(0, longest or 1))
        add_color_bar(right, image, plan.units.label("time", "time"))
        right.set_title(f"{side.capitalize()}: time above {maps.density:g} people/m²")
    return figure
