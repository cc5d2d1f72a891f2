"""Tasks side by side give what they give in turn."""

import threading
import time

import numpy as np
import pytest

from polyscft_cli.linalg.thread_pool import ThreadPool
from tests.conftest import PATIENCE


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_each_task_runs_once_and_after_those_that_it_needs(threads):
    pool, random = ThreadPool(threads), np.random.default_rng(0)
    for count in range(12):
        needs, done = [{j for j in range(i) if random.random() < 0.3} for i in range(count)], []

        def work(index, needs=needs, done=done):
            assert needs[index] <= set(done)
            time.sleep(1e-4 * (index % 3))
            done.append(index)

        pool.run(work, needs)
        assert sorted(done) == list(range(count))


def test_independent_tasks_run_at_once_and_with_the_callers_settings():
    meeting, seen = threading.Barrier(2, timeout=PATIENCE), []
    with np.errstate(over="raise"):
        ThreadPool(2).run(lambda _: (meeting.wait(), seen.append(np.geterr()["over"])), [(), ()])
    assert seen == ["raise", "raise"]


def test_the_failure_is_the_one_that_a_single_thread_would_meet():
    pool, has_failed, begun = ThreadPool(2), threading.Event(), set()

    def work(index):
        begun.add(index)
        if index == 0:
            has_failed.wait(PATIENCE)
        else:
            has_failed.set()
            raise ValueError(index)

    with pytest.raises(ValueError, match="1"):
        pool.run(work, [(), {0}, (), {2}])
    assert begun == {0, 1, 2}
    pool.run(begun.remove, [(), (), ()])
    assert not begun
