"""The report of a sweep."""

from pathlib import Path

from forewalk.report.page import embedded, save_page
from forewalk.results.sweep_tables import (
    WHILE_INSIDE,
    SweepTables,
    design_time_rows,
    inside_line,
    summary_rows,
    trouble_line,
)


def save_report(sweep: SweepTables, plot: Path, path: Path) -> None:
    """`plot` is the PNG that the sweep has already drawn."""
    table = sweep.table
    cases = table.groupby(list(sweep.keys)).ngroups if sweep.keys else 1
    headlines = [
        ("Runs", f"{len(table):,}", " and ".join(table["side"].unique())),
        ("Cases", f"{cases:,}", ", ".join(sweep.keys) or "nothing varied"),
        ("Seeds", f"{table['seed'].nunique():,}", "for the walkers of each case"),
        ("Failed", f"{len(sweep.failed):,}", "runs that broke off or gave up"),
    ]
    save_page(
        path,
        "sweep.html",
        title=sweep.scenario.name,
        headlines=headlines,
        trouble=trouble_line(sweep),
        inside=inside_line(sweep),
        while_inside=WHILE_INSIDE,
        warnings=sweep.warnings,
        plot=embedded(plot.read_bytes(), "image/png"),
        table=summary_rows(sweep),
        design_times=design_time_rows(sweep),
        scenario=sweep.scenario.to_toml(),
    )
