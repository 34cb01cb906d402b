"""Caches that share one budget of memory."""

import sys
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from threading import Lock
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

#: For all caches together.
BUDGET_BYTES = 240e6
# Every entry is charged at least this share of the budget, which keeps the measuring quick.
_LEAST_SHARE = 1 / 1024
# All is measured afresh once this share has been added, since results grow as they are used.
_AUDIT_SHARE = 1 / 8
# Dictionaries hold small results, and are charged this for each without being searched.
_ENTRY_BYTES = 1000


class Store:
    """The latest results of every cache, within a budget that counts their keys too.

    The newest result is kept whatever its size, since its caller holds it anyway. Work that is
    cancelled leaves nothing behind.
    """

    def __init__(self, budget_bytes: float) -> None:
        self._budget_bytes = budget_bytes
        self._kept: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = Lock()
        self._seen: set[int] = set()
        self._added_bytes = 0.0

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        found: T
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                found = self._kept[key]
                return found
        made = make()
        with self._lock:
            found = self._kept.setdefault(key, made)  # another thread may have been quicker
            self._added_bytes += self._charge_bytes(key, found)
            if self._added_bytes > _AUDIT_SHARE * self._budget_bytes:
                self._audit()
        return found

    def _audit(self) -> None:
        self._seen, self._added_bytes, held_bytes = set(), 0.0, 0.0
        for age, (key, value) in enumerate(reversed(list(self._kept.items()))):
            held_bytes += self._charge_bytes(key, value) if held_bytes <= self._budget_bytes else 0
            if age and held_bytes > self._budget_bytes:
                del self._kept[key]

    def _charge_bytes(self, key: Hashable, value: object) -> float:
        """What two results share is charged to the newer one."""
        size_bytes = _size_bytes(key, self._seen) + _size_bytes(value, self._seen)
        return max(size_bytes, _LEAST_SHARE * self._budget_bytes)


_store = Store(BUDGET_BYTES)


class Cache(Generic[T]):
    """Results of one kind, in the store that all share."""

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        return _store.get((self, key), make)


def cached(function: Callable[P, T]) -> Callable[P, T]:
    """Keep a pure function's latest results in a `Cache`."""
    cache: Cache[T] = Cache()

    @wraps(function)
    def lookup(*args: P.args, **named: P.kwargs) -> T:
        return cache.get((*args, *named.items()), lambda: function(*args, **named))

    return lookup


class Recent(Generic[T]):
    """An object's last few results, which go when it goes and are charged to it."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._kept: list[tuple[Hashable, T]] = []

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        known = dict(self._kept)
        found = known.pop(key) if key in known else make()
        self._kept = [*known.items(), (key, found)][-self._count :]
        return found


def _size_bytes(value: object, seen: set[int]) -> int:
    """The memory that a value holds, without the parts in `seen`."""
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return _size_bytes(value.base, seen) if isinstance(value.base, np.ndarray) else value.nbytes
    if isinstance(value, dict):
        return _ENTRY_BYTES * len(value)
    if not isinstance(value, list | tuple):
        parts = list(getattr(value, "__dict__", {}).values())
    elif value and isinstance(value[0], float):
        return 32 * len(value)  # a pointer and a float object for each
    else:
        parts = list(value)
    return sys.getsizeof(value) + sum(_size_bytes(part, seen) for part in parts)
