"""Sharing large loops among threads.

The kernels release the GIL, so plain threads suffice.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from threading import Lock
from typing import TypeVar

import numpy as np

from .spin_wait import signal_and_spin

Task = TypeVar("Task")

_CUTS = 0, 0.625, 0.8125, 0.9375, 1


def available_threads() -> int:
    """The cores this process may use, or fewer if NUMBA_NUM_THREADS or OMP_NUM_THREADS says so."""
    from loky import cpu_count  # Late, to spare whoever names a number of threads.

    try:
        cores: int = cpu_count()  # heeds the affinity mask and a container's quota
    except ValueError:  # a quota or LOKY_MAX_CPU_COUNT that loky cannot read
        cores = os.cpu_count() or 1
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        # OpenMP takes a number for each level of nesting, the outermost first.
        wanted = os.environ.get(name, "").partition(",")[0].strip()
        if wanted.isdecimal() and int(wanted) > 0:
            return min(cores, int(wanted))
    return cores


class Team:
    """Up to `threads` threads, of which the caller's is one."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._calls = 0
        # For each thread, the last call that it finished; for the caller's, that it began. These
        # are mere hints for spinning: the locks and the pool's queue do the synchronising.
        self._progress = np.zeros(threads, np.int64)

    def parts(self, items: int, least: int) -> int:
        """How many threads `items` can keep busy, if each needs `least` to repay waking it."""
        return max(1, min(self.threads, items // least))

    def each(
        self, work: Callable[[int, Task], object], tasks: Iterable[Task], threads: int
    ) -> None:
        """Call `work(thread, task)` for every task.

        Tasks are dealt out in turn, so a thread meets the same data call after call. One that runs
        out takes the last of the others'.
        """
        if self._pool is None or threads == 1:
            for task in tasks:
                work(0, task)
            return
        listed, failures = list(tasks), list[BaseException]()
        hands = [deque(listed[thread::threads]) for thread in range(threads)]
        call = self._calls = self._calls + 1
        busy = {thread: Lock() for thread in range(1, threads)}

        def serve(thread: int) -> None:
            for take in (hands[thread].popleft, *(hand.pop for hand in hands)):
                while not failures:
                    try:
                        task = take()
                    except IndexError:
                        break
                    try:
                        work(thread, task)
                    except BaseException as failure:
                        failures.append(failure)

        def help_out(thread: int) -> None:
            with busy[thread]:
                serve(thread)
            signal_and_spin(self._progress, own=thread, watched=0, count=call, awaited=call + 1)

        for thread in busy:
            self._pool.submit(help_out, thread)
        self._progress[0] = call
        serve(0)
        for thread, lock in busy.items():
            if lock.locked():
                signal_and_spin(self._progress, own=0, watched=thread, count=call, awaited=call)
            with lock:  # a thread that comes later still finds nothing left to do
                pass
        if failures:
            raise failures[0]

    def share(self, work: Callable[[int, int, int], object], items: int, threads: int) -> None:
        """Call `work(thread, first, stop)` for consecutive ranges that make up the items."""
        if threads == 1:
            work(0, 0, items)
        else:

            def cover(thread: int, span: tuple[int, int]) -> None:
                if span[0] < span[1]:
                    work(thread, *span)

            self.each(cover, spans(items, threads), threads)


def spans(items: int, threads: int) -> list[tuple[int, int]]:
    """Ranges that, dealt out in turn, give each thread one stretch in ever shorter pieces."""
    if threads == 1:
        return [(0, items)]
    shares = ((n + low, n + high) for low, high in pairwise(_CUTS) for n in range(threads))
    return [(int(items * low / threads), int(items * high / threads)) for low, high in shares]
