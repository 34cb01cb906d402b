"""Work on a second core, and the search in steps that it relies on to give one answer."""

import math
import threading

import numpy as np
import pytest

from peakshare.solver.common import threads
from peakshare.solver.common.stepped import least_step
from peakshare.solver.common.threads import in_parallel


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)


def test_two_items_are_worked_on_at_once():
    both = threading.Barrier(2, timeout=30)
    assert sorted(in_parallel(lambda _: both.wait(), "ab").values()) == [0, 1]


def test_each_distinct_item_is_done_once_and_calls_can_nest():
    done = []

    def total(count):
        done.append(count)
        return sum(in_parallel(lambda x: x * x, range(count)).values())

    assert list(in_parallel(total, [4, 2, 4, 3]).items()) == [(4, 14), (2, 1), (3, 5)]
    assert sorted(done) == [2, 3, 4]


@pytest.mark.parametrize("items", [(0, 1), (1, 0)])
def test_an_error_in_either_thread_reaches_the_caller(items):
    both = threading.Barrier(2, timeout=30)

    def inverse(value):
        both.wait()
        return 1 / value

    with pytest.raises(ZeroDivisionError):
        in_parallel(inverse, items)


@pytest.mark.parametrize("seed", range(40))
def test_the_least_step_is_the_same_from_any_start(seed):
    rng = np.random.default_rng(seed)
    top = int(rng.integers(1, 400))
    rises = rng.exponential(rng.choice([0.01, 0.1, 2]), top) * (rng.random(top) < 0.7)
    margins = np.cumsum(rises) - rng.uniform(-0.1, 1.1) * rises.sum()
    margins[margins < -rng.exponential(3)] = -math.inf
    for start in (-5, *rng.integers(top, size=4).tolist(), top + 5):
        assert least_step(margins.item, start, top, 0.1) == (margins < 0).sum()


def test_a_smooth_margin_takes_few_tries():
    tried = []
    least = least_step(lambda n: tried.append(n) or 0.07 * (n - 211.5), 240, 500, 0.1)
    assert (least, len(tried)) == (212, 4)
