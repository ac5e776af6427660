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

from .lingering import signal_and_linger

Task = TypeVar("Task")


def available_threads() -> int:
    """The cores this process may use, or fewer if NUMBA_NUM_THREADS says so."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    wanted = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, int(wanted)) if wanted.isdigit() else cores


class Team:
    """Up to `threads` threads, of which the caller's is one."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._calls = 0
        # For each thread, the last call that it finished; for the caller's, that it began. These
        # are mere hints for lingering: the locks and the pool's queue do the synchronising.
        self._progress = np.zeros(threads, np.int64)

    def parts(self, items: int, least: int) -> int:
        """How many threads `items` can keep busy, if each needs `least` to repay waking it."""
        return max(1, min(self.threads, items // least))

    def each(
        self, work: Callable[[int, Task], object], tasks: Iterable[Task], threads: int
    ) -> None:
        """Call `work(thread, task)` for every task. A thread takes the next as it comes free."""
        if self._pool is None or threads == 1:
            for task in tasks:
                work(0, task)
            return
        waiting, failures = deque(tasks), list[BaseException]()
        call = self._calls = self._calls + 1
        busy = {thread: Lock() for thread in range(1, threads)}

        def serve(thread: int) -> None:
            while not failures:
                try:
                    task = waiting.popleft()
                except IndexError:
                    return
                try:
                    work(thread, task)
                except BaseException as failure:
                    failures.append(failure)

        def help_out(thread: int) -> None:
            with busy[thread]:
                serve(thread)
            signal_and_linger(self._progress, thread, 0, call, call + 1)

        for thread in busy:
            self._pool.submit(help_out, thread)
        self._progress[0] = call
        serve(0)
        for thread, lock in busy.items():
            if lock.locked():
                signal_and_linger(self._progress, 0, thread, call, call)
            with lock:  # a thread that comes later still finds nothing left to do
                pass
        if failures:
            raise failures[0]

    def share(self, work: Callable[[int, int, int], object], items: int, threads: int) -> None:
        """Call `work(thread, first, stop)` for consecutive ranges that make up the items."""
        if threads == 1:
            work(0, 0, items)
        else:
            self.each(lambda thread, span: work(thread, *span), spans(items, threads), threads)


def spans(items: int, threads: int) -> list[tuple[int, int]]:
    """Ever shorter ranges, so that threads finish together however uneven the work or the cores."""
    if threads == 1:
        return [(0, items)]
    bounds, least = [0], max(1, items // (8 * threads))
    while bounds[-1] < items:
        bounds.append(min(bounds[-1] + max((items - bounds[-1]) // (threads + 1), least), items))
    return list(pairwise(bounds))
