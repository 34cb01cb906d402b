"""Run a load through the battery, exactly for a load that is constant within each step."""

from __future__ import annotations

from ctypes import c_double, c_int64
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.units import Floats, Ints
from peakshare.solver.compiled.arguments import floats, output
from peakshare.solver.compiled.library import library
from peakshare.solver.model.battery import Battery
from peakshare.solver.model.site import Criterion


@dataclass(frozen=True, eq=False)
class LoadPath:
    """A stretch of demand and grid capacity, for plots. It starts at `start_s` on the wall clock.

    A path with no dates (`dated` false) starts on Monday 5 January 1970, or that many hours later.
    """

    hours: Floats
    demand_kw: Floats
    capacity_kw: Floats
    start_s: int
    dated: bool


@dataclass(frozen=True, eq=False)
class Tally:
    """What a finite battery did in each step of `Walk.steps`."""

    short_hours: Floats
    shortfalls: Floats
    unserved_kwh: Floats


class Walk:
    """The battery's deficit along a path, from full. It keeps only the steps that matter.

    The deficit is the running total of the drift, held at zero (Lindley, 1952) and, for a finite
    battery, at its size.
    """

    def __init__(self, hours: Floats | float, excess_kw: Floats, battery: Battery) -> None:
        hours = np.broadcast_to(hours, excess_kw.shape)
        change_kwh = battery.drift_kw(excess_kw) * hours
        after_kwh = deficits_kwh(change_kwh)
        before_kwh = np.concatenate([[0.0], after_kwh[:-1]])
        #: The steps in which an unbounded battery is not full. A finite one is full in all others.
        self.steps: Ints = np.flatnonzero(((before_kwh > 0) | (change_kwh > 0)) & (hours > 0))
        self._length = len(excess_kw)
        self._hours = hours[self.steps]
        self._change_kwh = change_kwh[self.steps]
        self._before_kwh = before_kwh[self.steps]
        self._beyond_kw = battery.beyond_inverter_kw(excess_kw[self.steps])
        self._efficiency = battery.discharge_efficiency
        #: The deepest deficit: a battery this large is never empty.
        self.deepest_kwh = float(after_kwh.max(initial=0.0))

    def shortage(self, criterion: Criterion, storage_kwh: float) -> Floats:
        """Hours short (kWh, for unserved energy) in each of `steps`."""
        if criterion == "loss_of_load":
            return self.tally(storage_kwh).short_hours
        if criterion == "unserved_energy":
            return self.tally(storage_kwh).unserved_kwh
        rise_kwh = np.abs(self._change_kwh)
        above_kwh = self._before_kwh + np.maximum(self._change_kwh, 0.0) - storage_kwh
        share = np.divide(
            np.clip(above_kwh, 0.0, rise_kwh),
            rise_kwh,
            out=(above_kwh > 0) * 1.0,
            where=rise_kwh > 0,
        )
        return np.where(self._beyond_kw > 0, 1.0, share) * self._hours

    def tally(self, storage_kwh: float) -> Tally:
        """The shortfalls with a battery of this size."""
        before_kwh = self._finite_before_kwh(storage_kwh)
        rise_kwh = np.maximum(self._change_kwh, 0.0)
        missing_kwh = np.clip(before_kwh + self._change_kwh - storage_kwh, 0.0, rise_kwh)
        empty = np.divide(missing_kwh, rise_kwh, out=np.zeros_like(rise_kwh), where=rise_kwh > 0)
        short = np.where(self._beyond_kw > 0, 1.0, empty)
        # A shortfall goes on if the last step ended short and this one is short from its start.
        goes_on = np.zeros(len(short), dtype=bool)
        goes_on[1:] = (short[:-1] > 0) & (short[1:] > 1 - 1e-6)
        return Tally(
            short_hours=short * self._hours,
            shortfalls=((short > 0) & ~goes_on) * 1.0,
            unserved_kwh=missing_kwh * self._efficiency + self._beyond_kw * self._hours,
        )

    def deficit_kwh(self, storage_kwh: float = np.inf) -> Floats:
        """The deficit at the end of every step of the path."""
        after_kwh = np.zeros(self._length)
        after_kwh[self.steps] = deficits_kwh(self._change_kwh, storage_kwh)
        return after_kwh

    def _finite_before_kwh(self, storage_kwh: float) -> Floats:
        if storage_kwh >= self.deepest_kwh:
            return self._before_kwh
        return np.append(0.0, deficits_kwh(self._change_kwh, storage_kwh))[:-1]


def deficits_kwh(change_kwh: Floats, storage_kwh: float = np.inf, start_kwh: float = 0.0) -> Floats:
    """The deficit after each of these changes. The loop is in compiled/walk.c."""
    steps = len(change_kwh)
    after_kwh = np.empty(steps)
    library().walk(
        c_int64(steps),
        floats(change_kwh, steps),
        c_double(storage_kwh),
        c_double(start_kwh),
        output(after_kwh, steps),
    )
    return after_kwh
