"""The Markdown that the benchmarks print."""

import os
import platform
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import forewalk

_COLUMNS = ("Benchmark", "Work", "Measured", "Compared with", "Result", "Target", "Met")


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    compared_with: str
    result: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def seconds(value: float) -> str:
    scale, unit = next(
        (pair for pair in [(1, "s"), (1e-3, "ms"), (1e-6, "µs")] if value >= pair[0]), (1e-9, "ns")
    )
    return f"{number(value / scale)} {unit}"


def megabytes(size: float) -> str:
    return f"{number(size / 1e6)} MB"


def timed(figures: dict[str, float]) -> str:
    """A run's time, which must not hide that it was bought by stopping short of the tolerance."""
    text = f"{seconds(figures['cpu'])} for {number(figures['simulated'])} simulated s"
    if missed := figures.get("unconverged"):
        text += f" ({missed:.0f} of {figures['windows']:.0f} windows unconverged)"
    return text


def _cells(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def heading(*, smoke: bool) -> str:
    notice = "**Smoke test at tiny sizes: none of this is a measurement.**\n\n" if smoke else ""
    return f"{notice}{_cells(*_COLUMNS)}\n{_cells(*['---'] * len(_COLUMNS))}"


def line(name: str, row: Row, *, smoke: bool) -> str:
    target, met = "", None
    if row.at_least is not None:
        target, met = f"≥ {row.at_least:g}", row.result >= row.at_least
    if row.at_most is not None:
        target, met = f"≤ {row.at_most:g}", row.result <= row.at_most
    verdict = "" if met is None or smoke else "yes" if met else "**no**"
    result = number(row.result) + row.unit
    return _cells(name, row.work, row.measured, row.compared_with, result, target, verdict)


def failure(name: str) -> str:
    return _cells(name, "**Could not be measured**", *[""] * (len(_COLUMNS) - 2))


def machine(peers: dict[str, str]) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    details = cpuinfo.read_text(encoding="utf-8") if cpuinfo.exists() else ""
    model = re.search(r"model name\s*: (.+)", details)
    vectors = [name for name in ("avx2", "avx512f") if f" {name} " in details]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    hardware = [
        model[1] if model else platform.processor(),
        *vectors,
        f"{os.cpu_count()} cores",
        f"{memory / 1e9:.0f} GB",
        f"{platform.system()} {platform.machine()}",
    ]
    versions = {"Python": platform.python_version(), "forewalk": forewalk.__version__}
    versions |= {name: version(name) for name in ("numpy", "numba", "scipy")} | peers
    software = ", ".join(f"{name} {release}" for name, release in versions.items())
    return f"Hardware: {', '.join(hardware)}.\n\nVersions: {software}."
