import threading

import numpy as np
import pytest

from mprh_env.envs.threads import Shares


def count_visits(visits, thread, first, end):
    visits[first:end] += 1


@pytest.mark.parametrize(("count", "workers"), [(1, 4), (2, 2), (5, 3), (64, 2), (7, 7)])
def test_each_env_is_stepped_once_while_the_shares_shift(count, workers):
    shares, visits = Shares(count, workers), np.zeros(count, int)
    for _ in range(200):
        shares.run(count_visits, (visits,), count)
    assert visits.tolist() == [200] * count


def test_an_error_on_another_thread_reaches_the_caller():
    def fail_in_the_last_share(_, thread, first, end):
        if end == 4:
            raise MemoryError

    with pytest.raises(MemoryError):
        Shares(4, 2).run(fail_in_the_last_share, (None,), 4)


def test_closing_ends_the_threads():
    shares, threads = Shares(3, 3), set()
    shares.run(lambda *_: threads.add(threading.current_thread()), (), 3)
    shares.close()
    helpers = threads - {threading.current_thread()}
    for thread in helpers:
        thread.join(30)
    assert [thread.is_alive() for thread in helpers] == [False, False]
