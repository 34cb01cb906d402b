"""The battery on a load that repeats for ever."""

from __future__ import annotations

import numpy as np

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import HOURS_PER_YEAR, Floats, Ints
from peakshare.solver.model.battery import Battery
from peakshare.solver.model.site import Criterion
from peakshare.solver.operation.service import Service
from peakshare.solver.operation.walk import Walk, deficits_kwh


class PeriodicWalk:
    """One pass of the load in the steady state, so that a full start hides nothing.

    If the grid keeps up on average, every battery is full where the running total of the excess is
    lowest. If not, every battery is empty where it is highest. The pass starts there
    (Loynes, 1962).
    """

    def __init__(self, hours: Floats, excess_kw: Floats, battery: Battery) -> None:
        self._hours, self._excess_kw, self._battery = hours, excess_kw, battery
        self._change_kwh = battery.drift_kw(excess_kw) * hours
        total_kwh = np.cumsum(self._change_kwh)
        self._swing_kwh = swing_kwh = float(np.abs(self._change_kwh).sum())
        #: Whether the deficit grows without end.
        self.overloaded = bool(swing_kwh > 0 and total_kwh[-1] >= -1e-12 * swing_kwh)
        self._start = 1 + int(np.argmax(total_kwh) if self.overloaded else np.argmin(total_kwh))
        self._counted = slice(int(self.overloaded), None)

    @cached_property
    def steps(self) -> Ints:
        """The steps of the load in which the battery may be short."""
        return (self._walk.steps[self._counted] - 1 + self._start) % len(self._hours)

    @cached_property
    def deepest_kwh(self) -> float:
        """No larger battery does any better."""
        return self._swing_kwh if self.overloaded else float(self.deficit_kwh(np.inf).max())

    def shortage(self, criterion: Criterion, storage_kwh: float) -> Floats:
        """Hours short (kWh, for unserved energy) in each of `steps`."""
        if self.overloaded and criterion == "deficit":
            return self._hours[self.steps]
        return self._walk.shortage(criterion, self._capped(storage_kwh))[self._counted]

    def shortfalls(self, storage_kwh: float) -> tuple[Ints, Floats, Floats]:
        """The steps that are short, in order; the hours short at the end of each; and the kWh."""
        tally = self._walk.tally(self._capped(storage_kwh))
        hours, unserved_kwh = tally.short_hours[self._counted], tally.unserved_kwh[self._counted]
        short = np.flatnonzero(hours > 0)
        short = short[np.argsort(self.steps[short], kind="stable")]
        return self.steps[short], hours[short], unserved_kwh[short]

    def deficit_kwh(self, storage_kwh: float) -> Floats:
        """The deficit at the end of every step."""
        if not self.overloaded:
            return self._from_start_kwh(storage_kwh, 0.0)
        capped_kwh = self._capped(storage_kwh)
        return self._from_start_kwh(capped_kwh, capped_kwh) + (storage_kwh - capped_kwh)

    def yearly_drawn_kwh(self, storage_kwh: float) -> float:
        """What leaves the store."""
        deficit_kwh = self.deficit_kwh(
            self._capped(storage_kwh) if self.overloaded else storage_kwh
        )
        rise_kwh = np.maximum(np.diff(deficit_kwh, prepend=deficit_kwh[-1]), 0.0)
        return self._passes_a_year * float(rise_kwh.sum())

    def service(self, storage_kwh: float) -> Service:
        tally = self._walk.tally(self._capped(storage_kwh))
        short_hours, shortfalls, unserved_kwh = (
            self._passes_a_year * float(part[self._counted].sum())
            for part in (tally.short_hours, tally.shortfalls, tally.unserved_kwh)
        )
        return Service(short_hours, shortfalls, unserved_kwh, self.yearly_drawn_kwh(storage_kwh))

    @property
    def _passes_a_year(self) -> float:
        return HOURS_PER_YEAR / float(self._hours.sum())

    def _capped(self, storage_kwh: float) -> float:
        # A hair above, so that rounding leaves no shortage at the deepest point.
        return min(storage_kwh, self.deepest_kwh * (1 + 1e-9))

    def _from_start_kwh(self, storage_kwh: float, start_kwh: float) -> Floats:
        later_kwh = deficits_kwh(self._change_kwh[self._start :], storage_kwh, start_kwh)
        end_kwh = later_kwh[-1] if len(later_kwh) else start_kwh
        earlier_kwh = deficits_kwh(self._change_kwh[: self._start], storage_kwh, end_kwh)
        return np.concatenate([earlier_kwh, later_kwh])

    @cached_property
    def _walk(self) -> Walk:
        hours, excess_kw, start = self._hours, self._excess_kw, self._start
        # A first step that is not counted empties the battery, or takes no time.
        lead_kw = min(self._battery.discharge_limit_kw, 1.0)
        lead_hours = 2 * self._swing_kwh / lead_kw if self.overloaded else 0.0
        return Walk(
            np.concatenate([[lead_hours], hours[start:], hours[:start]]),
            np.concatenate([[lead_kw], excess_kw[start:], excess_kw[:start]]),
            self._battery,
        )

    @cached_property
    def _spells(self) -> tuple[Floats, Floats]:
        """The deepest deficit and the hours of each spell away from full."""
        if self.overloaded or not len(self.steps):
            return np.zeros(0), np.zeros(0)
        deficit_kwh = self._walk.deficit_kwh()[self._walk.steps]
        starts = np.flatnonzero(np.concatenate([[True], deficit_kwh[:-1] <= 0]))
        hours = np.add.reduceat(self._hours[self.steps], starts)
        return np.maximum.reduceat(deficit_kwh, starts), hours

    @cached_property
    def peaks_kwh(self) -> Floats:
        """The spells' deepest deficits, largest first."""
        peaks_kwh: Floats = np.sort(self._spells[0])[::-1]
        return peaks_kwh[: np.count_nonzero(peaks_kwh > 1e-9 * peaks_kwh.max(initial=0.0))]

    def share_in_spells_over(self, hours: float) -> float:
        """The share of time in spells that last longer than this."""
        spell_hours = self._spells[1]
        return float(spell_hours[spell_hours > hours].sum() / self._hours.sum())
