"""The result of a sweep, as users get it."""

import os
from pathlib import Path

from forewalk import terminal
from forewalk.results.sweep_tables import (
    WHILE_INSIDE,
    SweepTables,
    design_time_rows,
    inside_line,
    summary_rows,
    trouble_line,
)


class Sweep(SweepTables):
    """The result of `forewalk.sweep`.

    Attributes:
        scenario: The scenario of the first case.
        keys: The scenario keys that were varied.
        table: One row a run, as in sweep.csv.
        statistics: One row for each case, side and figure, as in statistics.csv.
        failed: The rows of `table` that have an error. Only a run that gave up also has figures.
        warnings: Failures, and whatever else qualifies the figures.
    """

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Save the main figures against the first varied key, as PNG, SVG or PDF."""
        from forewalk.pictures.charts.sweep import draw_sweep

        draw_sweep(self, Path(path))

    def __repr__(self) -> str:
        failures = f", of which {len(self.failed)} FAILED" if len(self.failed) else ""
        parts = [f"{self.scenario.name}: {len(self.table)} runs{failures}"]
        if trouble := trouble_line(self):
            parts.append(f"TROUBLE: {trouble}")
        if inside := inside_line(self):
            parts.append(f"STILL INSIDE: {inside}\n{WHILE_INSIDE}")
        parts += [terminal.table(summary_rows(self)), "± is the 95% interval of the mean."]
        if rows := design_time_rows(self):
            parts.append(terminal.table(rows))
        return "\n\n".join(parts)
