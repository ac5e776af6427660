"""The stage of the space-time view: the plan on the ground, time upwards, and a fixed camera."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from matplotlib.ticker import MaxNLocator

from forewalk.pictures.draw import ticks
from forewalk.pictures.page import Box
from forewalk.pictures.plan import Plan, lines_of
from forewalk.pictures.style import FONT_SIZE

_AZIMUTH, _ELEVATION = np.radians(24), np.radians(22)
RIGHTWARD = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), 0])
TO_CAMERA = np.array([np.sin(_AZIMUTH), -np.cos(_AZIMUTH), np.tan(_ELEVATION)]) * np.cos(_ELEVATION)
UPWARD = np.cross(TO_CAMERA, RIGHTWARD)
_HEIGHT = 0.7  # of the whole run, as a share of the plan's size
_ROOM_FOR_LABELS = (130.0, 90.0)


@dataclass(frozen=True)
class Note:
    text: str
    at: np.ndarray
    angle: float = 0.0
    is_tick: bool = False


class Stage:
    """Points on the stage are (x, y, height), with x and y as in the plan."""

    def __init__(self, plan: Plan, duration: float, cell: Box, title_height: float) -> None:
        self.plan, self.duration = plan, duration or 1.0
        x0, y0, x1, y1 = plan.bounds
        self.top = _HEIGHT * plan.size
        corners = np.array(list(product((x0, x1), (y0, y1), (0, self.top))))
        room = np.array([cell.width, cell.height - title_height]) - _ROOM_FOR_LABELS
        self.scale = float(min(room / np.ptp(self.project(corners), axis=0)))
        # The labels are below, and so the middle of the cell is a little lower than the stage's.
        self.middle = corners.mean(axis=0) + UPWARD * (title_height / 2 - 18) / self.scale

    @staticmethod
    def project(points: np.ndarray) -> np.ndarray:
        return np.stack([points @ RIGHTWARD, points @ UPWARD], axis=-1)

    def lift(self, points: np.ndarray) -> np.ndarray:
        """From (x, y, t) to the stage."""
        return points * (1, 1, self.top / self.duration)

    @staticmethod
    def ground(line: np.ndarray) -> np.ndarray:
        return np.column_stack([line, np.zeros(len(line))])

    def curtains(self) -> list[tuple[np.ndarray, str]]:
        """Each exit, drawn upwards for as long as it is open: quadrilaterals and their colours."""
        quads = []
        for door in self.plan.doors:
            changes = (time for time in (door.opens, door.closes) if time and time < self.duration)
            for start, end in pairwise(sorted({0, self.duration, *changes})):
                for line in lines_of(door.shape) if door.is_open(start) else ():
                    for a, b in pairwise(line):
                        quad = np.array([(*a, start), (*b, start), (*b, end), (*a, end)])
                        quads.append((self.lift(quad), door.color))
        return quads

    def frame(self) -> tuple[list[np.ndarray], list[np.ndarray], list[Note]]:
        """The axes with their ticks, the time grid on the two far sides, and all the text."""
        plan, point = self.plan, 1 / self.scale
        x0, y0, x1, y1 = plan.bounds
        gap = 30 * point
        axes, grid = [], []
        notes: list[Note] = []

        def add_axis(
            ends: np.ndarray, places: np.ndarray, texts: list[str], out: np.ndarray, name: Note
        ) -> None:
            out = out * point / np.linalg.norm(self.project(out))
            axes.extend([ends, *(np.array([place, place + 4 * out]) for place in places)])
            notes.extend(
                Note(t, p + 16 * out, is_tick=True) for p, t in zip(places, texts, strict=True)
            )
            notes.append(Note(name.text, ends.mean(axis=0) + name.at * point, name.angle))

        for axis, corner, out in ((0, (x0, y0 - gap), -UPWARD), (1, (x1 + gap, y0), RIGHTWARD)):
            along = np.eye(3)[axis]
            dx, dy = self.project(along)
            values, texts = ticks(plan, axis, self.scale * np.hypot(dx, dy))
            start = np.array([*corner, 0])
            ends = np.array([start, start + along * (plan.width, plan.height)[axis]])
            places = start + np.outer(values - start[axis], along)
            normal = (dy * RIGHTWARD - dx * UPWARD) / np.hypot(dx, dy)
            name = Note(plan.axis_label(axis), 36 * normal, np.degrees(np.arctan2(dy, dx)))
            add_axis(ends, places, texts, out, name)

        times = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, self.duration))
        times = times[times <= self.duration * (1 + 1e-9)]
        for time in times[1:]:
            grid.append(self.lift(np.array([(x0, y0, time), (x0, y1, time), (x1, y1, time)])))
        grid += [np.array([(x, y1, 0), (x, y1, self.top)]) for x in (x0, x1)]
        name = Note(plan.units.label("Time", "time"), -40 * RIGHTWARD, 90)
        places = self.lift(np.array([(x0, y0, time) for time in times]))
        ends = np.array([(x0, y0, 0), (x0, y0, self.top)])
        add_axis(ends, places, [f"{time:g}" for time in times], -RIGHTWARD, name)
        return axes, grid, notes + self._door_names()

    def _door_names(self) -> list[Note]:
        """Above each exit's curtain, where the fewest paths are, and clear of one another."""
        notes: list[Note] = []
        for door in self.plan.doors:
            text, at = door.label(None), np.array([*door.shape.centroid.coords[0], self.top])
            at += UPWARD * 10 / self.scale
            for _ in notes:
                apart = [abs(self.project(at - note.at)) * self.scale for note in notes]
                needed = [(0.33 * FONT_SIZE * len(text + note.text), FONT_SIZE) for note in notes]
                if np.less(apart, needed).all(axis=1).any():
                    at -= UPWARD * 1.3 * FONT_SIZE / self.scale
            notes.append(Note(text, at))
        return notes
