"""Independent work on a second core. The compiled loops and numpy release the interpreter lock."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    """Those that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> dict[T, R]:
    """A pure function of each distinct item, in their order.

    The second thread starts from the last item, and the caller does every one that it has not
    begun. So nobody waits for work that is only queued, and calls can nest.
    """
    distinct = list(dict.fromkeys(items))
    offered = reversed(distinct[1:]) if cores() > 1 else ()
    futures = {item: _second_thread().submit(function, item) for item in offered}
    try:
        own = {x: function(x) for x in distinct if x not in futures or futures[x].cancel()}
        return {x: own[x] if x in own else futures[x].result() for x in distinct}
    finally:
        for future in futures.values():
            future.cancel()


@cache
def _second_thread() -> ThreadPoolExecutor:
    """A third would mostly wait for the interpreter lock, and hold up the window."""
    return ThreadPoolExecutor(1, "second-core")


if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's threads
    os.register_at_fork(after_in_child=_second_thread.cache_clear)
