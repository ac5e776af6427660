"""This code beside an earlier release, taken from the repository's history."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import ROOT, Harness, MeasurementError
from benchmarks.plans import HALL, SMALL_HALL
from benchmarks.table import Row, timed

_VERSION, _COMMIT = "0.2.0", "f7c5eed"
_ROUNDS = 7


def _unpack(folder: Path) -> None:
    done = subprocess.run(["git", "archive", _COMMIT], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise MeasurementError(f"{_VERSION} is not in this clone's history: {done.stderr!r}")
    with tarfile.TarFile(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")


def hall(harness: Harness) -> Iterator[Row]:
    """hall-four-doors at θ = 0, beside release 0.2.0"""
    plan = harness.size(HALL, SMALL_HALL)
    with tempfile.TemporaryDirectory() as folder:
        # A smoke test has no time to compile a second set of kernels.
        root = harness.size(Path(folder), ROOT)
        if root != ROOT:
            _unpack(root)
        for side in ("walkers", "continuum"):
            rounds = [
                [
                    harness.at(code).measure("runs.run", plan=plan, only=side)
                    for code in (ROOT, root)
                ]
                for _ in range(harness.size(_ROUNDS, 1))
            ]
            ours, old = (
                min(runs, key=lambda run: run["cpu"]) for runs in zip(*rounds, strict=True)
            )
            work = f"hall-four-doors until empty, {side}, θ = 0, best of {len(rounds)} in turn"
            ratio = ours["cpu"] / old["cpu"]
            yield Row(
                work, timed(ours), f"{_VERSION}: {timed(old)}", ratio, "× as long", at_most=1.2
            )
