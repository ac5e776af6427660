"""What holds at one time, as known at another. Times are in steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, pairwise

from ..continuum.geometry.paces import Conditions, Zone


@dataclass(frozen=True)
class Change:
    step: int
    subject: int  # an exit, or after the exits a zone
    active: bool  # whether the exit is then open, or the zone holds
    announced: int


@dataclass(frozen=True)
class Environment:
    """The timetables of the exits and of the `zones`."""

    at_start: tuple[bool, ...]  # whether each exit, and then each zone, is active
    changes: tuple[Change, ...] = ()  # in order of time
    zones: tuple[Zone, ...] = ()

    @property
    def exit_count(self) -> int:
        return len(self.at_start) - len(self.zones)

    def known_at(self, step: int) -> "Environment":
        """What people believe at a step: changes not yet announced never come."""
        known = tuple(change for change in self.changes if change.announced <= step)
        return Environment(self.at_start, known, self.zones)

    def with_only(self, exits: tuple[bool, ...]) -> "Environment":
        """For people who may use only these exits: the others never open."""
        usable = exits + (True,) * len(self.zones)
        at_start = tuple(a and b for a, b in zip(self.at_start, usable, strict=True))
        changes = tuple(change for change in self.changes if usable[change.subject])
        return Environment(at_start, changes, self.zones)

    def at(self, step: int, *, at_best: bool = False) -> Conditions:
        """What holds at a step; `at_best`, as if all later exits had opened, and zones ended."""
        active, exits = list(self.at_start), self.exit_count
        for change in self.changes:
            if change.step <= step or (at_best and change.active == (change.subject < exits)):
                active[change.subject] = change.active
        return Conditions(tuple(active[:exits]), tuple(compress(self.zones, active[exits:])))

    def announces(self, step: int) -> bool:
        return any(change.announced == step for change in self.changes)

    @property
    def last_change(self) -> int:
        return max((change.step for change in self.changes), default=0)

    def phases(self, first: int, stop: int) -> Iterator[tuple[int, int, Conditions]]:
        """The steps from `first` to `stop`, split at every change: start, end and conditions."""
        cuts = {first, stop, *(c.step for c in self.changes if first < c.step < stop)}
        for start, end in pairwise(sorted(cuts) if first < stop else ()):
            yield start, end, self.at(start)
