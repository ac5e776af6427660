"""Sharing large loops among threads.

The kernels release the GIL, so plain threads suffice. Unlike OpenMP's, they sleep when idle and
so never stall another run on the same cores.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise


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

    def parts(self, items: int, least: int) -> int:
        """How many threads `items` can keep busy, if each needs `least` to repay waking it."""
        return max(1, min(self.threads, items // least))

    def share(self, work: Callable[[int, int, int], object], items: int, parts: int) -> None:
        """Call `work(part, first, stop)` for `parts` consecutive ranges of the items."""
        if self._pool is None or parts == 1:
            work(0, 0, items)
            return
        own, *others = enumerate(pairwise(items * n // parts for n in range(parts + 1)))
        futures = [self._pool.submit(work, part, *bounds) for part, bounds in others]
        work(own[0], *own[1])
        for future in futures:
            future.result()
