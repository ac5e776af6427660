"""Work shared among threads is all done, once, and its errors are not lost."""

import threading

import numpy as np
import pytest

from forewalk.continuum.threads import Team


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_every_item_is_covered_once_and_no_thread_number_is_used_twice_at_once(threads):
    team, in_use = Team(threads), [threading.Lock() for _ in range(threads)]

    def work(thread, first, stop):
        assert in_use[thread].acquire(blocking=False)
        visits[first:stop] += 1
        np.sort(np.arange(5000)[::-1])  # lets the other threads run
        in_use[thread].release()

    for items in [*range(12), 101, 1000] * 5:
        visits = np.zeros(items, int)
        team.share(work, items, threads)
        assert np.all(visits == 1)


def test_an_error_on_another_thread_reaches_the_caller_and_the_team_goes_on():
    team, both_began = Team(2), threading.Barrier(2, timeout=30)

    def work(thread, _):
        both_began.wait()
        if thread == 1:
            raise ArithmeticError("from the second thread")

    with pytest.raises(ArithmeticError, match="second thread"):
        team.each(work, range(2), 2)
    done = []
    team.each(lambda _, task: done.append(task), range(9), 2)
    assert sorted(done) == list(range(9))
