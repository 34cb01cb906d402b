"""An estimate whose interval is worked out only as far as it is read."""

from collections.abc import Callable

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.engines.base import Estimate


class LazyEstimate(Estimate):
    """Each end can take a run of another sample, and a search for one end never reads the other."""

    _find_low: Callable[[], float]
    _find_high: Callable[[], float]

    def __init__(self, value: float, low: Callable[[], float], high: Callable[[], float]) -> None:
        vars(self).update(value=value, _find_low=low, _find_high=high)

    @cached_property
    def low(self) -> float:
        return min(self._find_low(), self.value)

    @cached_property
    def high(self) -> float:
        return max(self._find_high(), self.value)

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high
