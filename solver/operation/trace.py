"""What happened when one design met a demand sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.units import Bools, Floats
from peakshare.solver.demand.steps import Steps

#: `SiteTrace.cars_kw` where no car is ever held back.
AS_SCHEDULED = Steps(np.zeros(1), np.full(1, np.nan))


@dataclass(frozen=True, eq=False)
class Shortfalls:
    """The stretches in which the grid and the battery gave less than was wanted, in order."""

    start_h: Floats
    hours: Floats
    #: What the building, and any other load that cannot be throttled, went without.
    building_kw: Floats


@dataclass(frozen=True, eq=False)
class SiteTrace:
    """The columns for cars follow `Cars.visits`, and compare with unlimited power."""

    shortfalls: Shortfalls
    missed_kwh: Floats
    delay_hours: Floats
    #: Whose charger was cut, which happens only without load management.
    cut: Bools
    #: What the cars drew in the congested spells. Outside them it is NaN: they drew as scheduled.
    cars_kw: Steps

    @classmethod
    def never_short(cls, cars: int) -> SiteTrace:
        none = Shortfalls(np.zeros(0), np.zeros(0), np.zeros(0))
        return cls(none, np.zeros(cars), np.zeros(cars), np.zeros(cars, dtype=bool), AS_SCHEDULED)
