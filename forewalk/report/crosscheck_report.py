"""The report of a cross-check."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from forewalk.crosschecks import PLOT, digest
from forewalk.report.page import embedded, save_page

if TYPE_CHECKING:
    from forewalk.crosschecks.result import Crosscheck


def save_report(crosscheck: Crosscheck, path: Path) -> None:
    summary = crosscheck.summary
    headlines = []
    for part, name in digest.PARTS.items():
        counts = Counter(check["outcome"] for check in summary["checks"] if check["part"] == part)
        others = ", ".join(f"{count} {word}" for word, count in counts.items() if word != "pass")
        score = f"{counts['pass']} of {counts.total()} pass"
        headlines.append((name[0].upper() + name[1:], score, others))
    with TemporaryDirectory() as folder:
        crosscheck.plot(Path(folder, PLOT))
        plot = Path(folder, PLOT).read_bytes()
    save_page(
        path,
        "crosscheck.html",
        title=summary["name"],
        summary=summary,
        verdict=digest.verdict(summary),
        preface=digest.preface(summary),
        notes=digest.notes(summary),
        headlines=headlines,
        plot=embedded(plot, "image/png"),
        tables=digest.tables(summary),
        scenario=crosscheck.scenario.to_toml(),
    )
