"""A `cached_property` that threads do not queue for."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]


class _Unlocked:
    """Python 3.11's own holds one lock for all instances of a class.

    Here two threads may both work a value out, and both get the one that was stored first.
    """

    def __init__(self, make: Callable[[Any], Any]) -> None:
        self._make, self.__doc__ = make, make.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self._name, self._make(instance))


if TYPE_CHECKING:
    from functools import cached_property
else:
    cached_property = _Unlocked
