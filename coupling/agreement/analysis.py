"""The checks that a study's runs allow, and the verdict on them."""

from collections.abc import Callable, Hashable, Mapping, Sequence

from .checks import TOO_NOISY, Check, hold
from .design import Design
from .figures import Comparison, quantities
from .finite_crowd import check_own_walkers
from .observer import Observer, distance
from .one_step import check_one_step
from .refinement import (
    Refinement,
    check_closed_loop,
    check_enough_walkers,
    check_orders,
    check_replay,
    unless_clumping,
)
from .runs import Track
from .sampling import check_sampling, ladder


class Analysis:
    """`tracks` are by kind of run, level or number of walkers, and replica.

    `planning_lattice` runs lattice walkers who plan for themselves, should they be needed.
    """

    def __init__(
        self,
        design: Design,
        tracks: Mapping[tuple[Hashable, ...], Track],
        shared: Sequence[Check],
        planning_lattice: Callable[[], list[Track]],
    ) -> None:
        self.design, self.tracks, levels = design, tracks, range(len(design.counts))
        self.problems = [design.problem_at(level) for level in levels]
        self.continua = [tracks["continuum", level, 0] for level in levels]
        self.seconds = [tracks["second order", level, 0] for level in levels]
        planners, self.own = [self._of("closed", level) for level in levels], self._of("own", 0)
        self.points = self._of("points", 0)  # the same without their bodies
        observer = Observer(self.problems[0], self.continua[0], design.interval, design.compare_at)
        self.observer = observer
        lattice = {count: self._of("ladder", count) for count in ladder(self.problems[0])}
        sampling, self.rungs = check_sampling(observer, lattice, design.seed)
        self.one_step = check_one_step(observer, design.seed)
        self.replay = Refinement(observer, self.continua, [self._of("replay", n) for n in levels])
        self.closed = Refinement(observer, self.continua, planners)
        self.second = Refinement(observer, self.seconds, planners)
        steps_agree = bool(self.one_step) and hold(self.one_step)
        replay = check_replay(self.replay, steps_agree)
        if hold(self.one_step):
            replay = unless_clumping(replay, self.problems)
        deciding = [*self.continua, *(track for runs in planners for track in runs)]
        self.lattice_distance: float | None = None
        orders = check_orders(observer, self.continua, self.seconds)
        planning = [self.second.check(n, "Closed loop, to second order", "") for n in levels[1:]]
        # Where first order smears a thin stream, its gap to the walkers can stall on two grids.
        # If they approach second order, and so does first order, then they approach each other.
        if not hold(replay) and all(c.outcome == "pass" for c in self.one_step + orders + planning):
            replay = []
        else:
            planning = self._check_planning(
                moves_agree=hold(self.one_step + replay),
                converged=not any(track.unconverged_windows for track in deciding),
                planning_lattice=planning_lattice,
            )
        enough = check_enough_walkers(self.replay, design.accuracy)
        self.densities = self.one_step + replay + planning
        series = self.continua, self.seconds, planners
        self.comparisons = [Comparison(quantity, *series) for quantity in quantities(observer)]
        unsettled = self.closed.gaps[-1].bias.value if hold(self.densities) else 0.0
        figures = [each.check(unsettled) for each in self.comparisons]
        figures = _in_the_light_of(self.densities, figures)
        own = []
        if design.own:
            own = check_own_walkers(self.comparisons, self.own, self.continua[0], design)
            own = _in_the_light_of(self.densities, own)
        self._exact = [*shared, *self.one_step]
        closed = planning + figures
        self._by_kind = {"ladder": sampling, "replay": replay, "closed": closed, "own": own}
        self.checks = [*sampling, *shared, *self.densities, enough, *orders, *figures, *own]

    def _of(self, kind: str, rung: int) -> list[Track]:
        return [self.tracks[key] for key in sorted(self.tracks) if key[:2] == (kind, rung)]

    def _check_planning(
        self, *, moves_agree: bool, converged: bool, planning_lattice: Callable[[], list[Track]]
    ) -> list[Check]:
        def check() -> list[Check]:
            checks = check_closed_loop(
                self.closed,
                self.replay,
                moves_agree=moves_agree,
                converged=converged,
                lattice_distance=self.lattice_distance or 0,
            )
            return unless_clumping(checks, self.problems) if moves_agree else checks

        if moves_agree and converged and not hold(check()):
            view, continuum = self.observer.view, self.observer.view(self.continua[-1])
            gaps = (distance(view(track), continuum).mean() for track in planning_lattice())
            self.lattice_distance = float(max(gaps))
        return check()

    def noisy_kinds(self, *, failures_too: bool) -> set[str]:
        """The kinds of run of which more replicas could change the verdict."""
        failed = {kind for kind, checks in self._by_kind.items() if not hold(checks)}
        if not hold(self._exact):
            return set()
        if failed:
            return failed if failures_too else set()
        return {k for k, checks in self._by_kind.items() if TOO_NOISY in (c.note for c in checks)}

    @property
    def verdict(self) -> str:
        outcomes = {check.outcome for check in self.checks}
        if "fail" in outcomes:
            return "failed"
        return "inconclusive" if "undecided" in outcomes else "passed"


def _in_the_light_of(densities: list[Check], figures: list[Check]) -> list[Check]:
    """Where the densities differ for a reason that is no fault, so may the figures."""
    excuse = next((c for c in reversed(densities) if c.note not in ("", TOO_NOISY)), None)
    if excuse is None or not hold(densities):
        return figures
    return [c.ruled(excuse.outcome, excuse.note) if c.outcome != "pass" else c for c in figures]
