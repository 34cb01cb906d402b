"""Shortfalls with no load management: the cars go without what is lacking, each in proportion."""

import numpy as np

from peakshare.solver.common.units import Floats
from peakshare.solver.demand.sample import Sample
from peakshare.solver.demand.steps import on_loop
from peakshare.solver.operation.periodic import PeriodicWalk
from peakshare.solver.operation.trace import AS_SCHEDULED, Shortfalls, SiteTrace

# An overlap with a shortfall that is shorter than this is rounding.
_ROUNDING_HOURS = 1e-6


class Cuts:
    """Who is cut is all that a risk needs. What each car misses takes far longer to find."""

    def __init__(self, sample: Sample, walk: PeriodicWalk, storage_kwh: float) -> None:
        assert sample.cars is not None
        self._cars = cars = sample.cars
        steps, hours, unserved_kwh = walk.shortfalls(storage_kwh)
        start_h = sample.load.edges_h[steps] + sample.hours[steps] - hours
        cars_kw = sample.load.values[steps] - sample.background_kw[steps]
        lacking_kw = unserved_kwh / hours
        building_kw = np.where(lacking_kw > cars_kw + 1e-6, lacking_kw - cars_kw, 0.0)
        self.shortfalls = Shortfalls(start_h, hours, building_kw)
        self._lacking = np.minimum(lacking_kw / np.maximum(cars_kw, 1e-300), 1.0)
        self._times_h = np.append(0.0, np.column_stack([start_h, start_h + hours]))
        self._cut_hours = self._within(hours, cars.start_h, cars.finish_h)
        self.is_cut = self._cut_hours > _ROUNDING_HOURS

    def trace(self) -> SiteTrace:
        pieces = self._cars.pieces.select(self.is_cut[self._cars.pieces.car])
        lost_hours = self._within(
            self._lacking * self.shortfalls.hours, pieces.start_h, pieces.start_h + pieces.hours
        )
        missed_kwh = np.bincount(pieces.car, lost_hours * pieces.power_kw, len(self.is_cut))
        return SiteTrace(
            self.shortfalls,
            missed_kwh.astype(np.float64),
            np.where(self.is_cut, self._cut_hours, 0.0),
            self.is_cut,
            AS_SCHEDULED,
        )

    def _within(self, amounts: Floats, from_h: Floats, to_h: Floats) -> Floats:
        """The total of something that accrues evenly in each shortfall, on the loop."""
        totals = np.repeat(np.append(0.0, np.cumsum(amounts)), 2)
        totals, times_h = np.append(0.0, totals[1:-1]), self._times_h
        laps, at_h = on_loop(from_h, self._cars.length_h)
        later_laps, later_h = on_loop(to_h, self._cars.length_h)
        between = np.interp(later_h, times_h, totals) - np.interp(at_h, times_h, totals)
        found: Floats = between + (later_laps - laps) * totals[-1]
        return found
