"""Two Jülich experiments, which are fitted with `door_flow`; and a drill, which is not."""

from collections.abc import Iterator

import numpy as np

from forewalk import Scenario, load
from forewalk.continuum.runtime.arrays import Floats

from .tracks import Tracks, data_file, line, walk
from .walls import corridor


def at_the_gate(seed: int = 0) -> Tracks:
    """75 people pass a 0.5 m gate, from their recorded starts."""
    scenario = Scenario(
        space={
            "area": str(data_file("bottleneck/geometry.wkt")),
            "obstacles": [line((-3.05, 6.6), (3.05, 6.6))],
        },
        model={"door_flow": 2.3},
        exit=[{"name": "out", "at": line((-3.5, -2), (3.5, -2))}],
        crowd=[{"positions": str(data_file("bottleneck/040_start_positions.csv"))}],
    )
    return walk(scenario, walkers__seed=seed)


def bottleneck(seed: int = 0) -> Floats:
    """The sorted times at which they enter it."""
    tracks = at_the_gate(seed)
    return np.sort(tracks.first_times(-tracks.points[..., 1]))


def mean_flow(times: Floats) -> float:
    return float((len(times) - 1) / np.ptp(times))


def corridor_speed(density: float, door_flow: float) -> float:
    """Along a 1.8 m corridor, in a stretch that neither end of the crowd has yet disturbed."""
    tracks = walk(corridor(120, 1.8, density), time__horizon=20, model__door_flow=door_flow)
    x = tracks.points[len(tracks.points) // 2 :, :, 0]
    measured = (x[0] > 30) & (x[0] < 80)
    return float(np.mean(x[-1, measured] - x[0, measured]) / ((len(x) - 1) * tracks.step))


def fundamental_diagram(door_flow: float) -> tuple[Floats, Floats, Floats]:
    """The experiment's densities and speeds, and our speeds."""
    table = data_file("corridor/uo_fundamental_diagram.csv")
    density, speed = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(4, 5), unpack=True)
    return density, speed, np.array([corridor_speed(value, door_flow) for value in density])


def report() -> Iterator[str]:
    measured = np.loadtxt(data_file("bottleneck/040_crossing_times.csv"))
    for label, times in [("measured", measured), *((f"seed {n}", bottleneck(n)) for n in range(3))]:
        marks = ", ".join(f"{time:.1f}" for time in times[24::25])
        yield f"Bottleneck, {label}: {mean_flow(times):.3f} /s; persons 25, 50, 75 at {marks} s"
    for door_flow in (1.1, 1.2, 1.3, 1.4, 1.5):
        density, speed, ours = fundamental_diagram(door_flow)
        pairs = ", ".join(f"{density[n]}: {ours[n]:.2f} ({speed[n]})" for n in np.argsort(density))
        error = np.sqrt(np.mean((ours - speed) ** 2))
        yield f"Corridor, door_flow {door_flow}: RMS {error:.3f} m/s; {pairs}"


def drill() -> Iterator[str]:
    """An office stairwell in Helsinki, fed at the times at which people really entered it."""
    table, scenario = data_file("helsinki/exit_curve.csv"), data_file("helsinki/scenario.toml")
    counts, measured = np.loadtxt(table, delimiter=",", skiprows=1, unpack=True)
    shown = np.isin(counts, [50, 150, 250])
    yield f"Measured: persons 50, 150 and 250 leave at {measured[shown].round()} s"
    for seed in range(3):
        ours = np.sort(walk(load(scenario), walkers__seed=seed).exit_time)[counts.astype(int) - 1]
        gap = (ours - measured)[counts <= 260]
        off = np.abs(gap).mean()
        yield f"Seed {seed}: {ours[shown].round()} s; {off:.1f} s off over persons 30 to 260"
