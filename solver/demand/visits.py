"""What drivers ask for, and the power that a car takes as it fills."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from peakshare.solver.common.units import HOURS_PER_DAY, Bools, Floats, Ints

#: A line that falls to zero, as three steps of equal length: each one's power over their mean.
TAPER_LEVELS = (5 / 3, 1.0, 1 / 3)
#: The share of the taper's energy that is still to come as each stage ends: the hold, then steps.
TAPER_LEFT = (1.0, 4 / 9, 1 / 9, 0.0)
# A judgement: however sharp its peak, a session holds it for a fifth of its energy.
_LEAST_HELD = 0.2


@dataclass(frozen=True, eq=False)
class Visits:
    """Sessions as drivers would have them, with a port and power for everyone.

    `peak_ratio` is the peak over the mean power; 1 is constant power. A tapering session holds its
    peak, and then falls in a line to zero, so that it has its energy after `charging_hours`.
    """

    arrival_h: Floats
    stay_hours: Floats
    charging_hours: Floats
    energy_kwh: Floats
    peak_ratio: Floats

    def __len__(self) -> int:
        return len(self.arrival_h)

    @classmethod
    def joined(cls, parts: Sequence[Visits]) -> Visits:
        return cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))

    def select(self, rows: Bools | Ints) -> Visits:
        return Visits(*(getattr(self, item.name)[rows] for item in fields(self)))

    def in_order(self) -> Visits:
        return self.select(np.argsort(self.arrival_h, kind="stable"))

    def shifted(self, hours: float) -> Visits:
        return replace(self, arrival_h=self.arrival_h + hours)

    def stages(self) -> tuple[Floats, Floats]:
        """Each session's power in its four stages, and the energy left as each stage ends.

        The power depends on the energy left and not on the clock, so a car that was held back
        still takes its peak afterwards.
        """
        ratio, mean_kw = self.peak_ratio, self.energy_kwh / self.charging_hours
        held = np.maximum(2 - ratio, _LEAST_HELD)  # the share of the energy taken at the peak
        taper_kwh = (1 - held) * self.energy_kwh
        taper_kw = mean_kw * (1 - held) / np.maximum(1 - held / ratio, 1e-12)
        power_kw = np.column_stack([ratio * mean_kw, np.outer(taper_kw, TAPER_LEVELS)])
        return power_kw, np.outer(taper_kwh, TAPER_LEFT)


@dataclass(frozen=True, eq=False)
class Pieces:
    """Stretches in which one car draws constant power, in order of car and then of time."""

    car: Ints
    start_h: Floats
    hours: Floats
    power_kw: Floats

    @classmethod
    def unhindered(cls, visits: Visits, start_h: Floats) -> Pieces:
        """Each car at its own power from `start_h`."""
        if not (visits.peak_ratio > 1).any():
            mean_kw = visits.energy_kwh / visits.charging_hours
            return cls(np.arange(len(visits)), start_h, visits.charging_hours, mean_kw)
        power_kw, left_kwh = visits.stages()
        stage_kwh = -np.diff(left_kwh, prepend=visits.energy_kwh[:, None])
        used = stage_kwh > 0
        hours = np.divide(stage_kwh, power_kw, out=np.zeros_like(power_kw), where=used)
        starts_h = start_h[:, None] + (np.cumsum(hours, axis=1) - hours)
        return cls(np.nonzero(used)[0], starts_h[used], hours[used], power_kw[used])

    @classmethod
    def joined(cls, parts: Sequence[Pieces]) -> Pieces:
        if len(parts) == 1:
            return parts[0]
        whole = cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))
        return whole.select(np.argsort(whole.car, kind="stable"))

    def select(self, rows: Bools | Ints | slice) -> Pieces:
        return Pieces(self.car[rows], self.start_h[rows], self.hours[rows], self.power_kw[rows])

    def bounds(self, cars: int) -> Ints:
        """Where each car's pieces begin, and where the last one's end."""
        return np.append(0, np.cumsum(np.bincount(self.car, minlength=cars)))


def rows_on_days(start_h: Floats, day_index: Ints) -> tuple[Floats, Ints]:
    """The new starts and the rows of the sessions on these days, laid end to end.

    `start_h` is in order, and counts from the first day's midnight.
    """
    first, end = (np.searchsorted(start_h, HOURS_PER_DAY * (day_index + n)) for n in (0, 1))
    counts = end - first
    day = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    rows = np.arange(len(day)) + (first - np.cumsum(counts) + counts)[day]
    return day * HOURS_PER_DAY + start_h[rows] % HOURS_PER_DAY, rows
