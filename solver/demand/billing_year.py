"""Twelve months of load on even steps of the wall clock: what a tariff is applied to."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.days import stand_ins, written
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import HOURS_PER_DAY, SECONDS_PER_DAY, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class BillingYear:
    """Import (negative: export) on consecutive days, a day to a row.

    A year that starts in the middle of a month bills both parts of that month as one.
    """

    days: Ints
    load_kw: Floats
    #: The day of data that each row holds: its own, unless it was filled in.
    source_days: Ints
    #: What was assumed in making a year of the data.
    notes: tuple[str, ...] = ()

    @property
    def step_hours(self) -> float:
        return HOURS_PER_DAY / int(self.load_kw.shape[1])

    @property
    def step_minutes(self) -> int:
        return round(60 * self.step_hours)

    @cached_property
    def months(self) -> Ints:
        """Each day's month; 0 is January."""
        return self.days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12

    @property
    def measured(self) -> Bools:
        """Which days hold their own data."""
        return np.equal(self.days, self.source_days)

    @property
    def start_s(self) -> Ints:
        """When each step starts, in seconds since 1970 on the wall clock."""
        within_s = 60 * self.step_minutes * np.arange(self.load_kw.shape[1], dtype=np.int64)
        return SECONDS_PER_DAY * self.days[:, None] + within_s

    def with_load(self, load_kw: Floats) -> BillingYear:
        """The same calendar with another load, such as a managed one."""
        return replace(self, load_kw=np.reshape(load_kw, self.load_kw.shape))

    def by_step(self, values: Floats | float) -> Floats:
        """One value, or one for each step in any shape, as a row for each day."""
        shape = self.load_kw.shape
        return np.reshape(values, shape) if np.ndim(values) else np.full(shape, values, np.float64)

    def monthly_sum(self, by_day: Floats) -> Floats:
        return np.bincount(self.months, by_day, 12).astype(np.float64)

    def monthly_max(self, by_day: Floats) -> Floats:
        """The highest value in each month, and at least zero."""
        highest = np.zeros(12)
        np.maximum.at(highest, self.months, by_day)
        return highest


def year_of(days: Ints, load_kw: Floats, notes: tuple[str, ...] = ()) -> BillingYear:
    """A year from rising days of data, a day to a row.

    Of more than a year, the latest twelve months are taken, whole ones if the data allows. A
    missing day takes a measured one of the same weekday, from the same season if there is one.
    """
    first, end = int(days[0]), int(days[-1]) + 1
    if end > _a_year_from(first, 1):
        month_start = int(np.datetime64(end, "D").astype("M8[M]").astype("M8[D]").astype(np.int64))
        whole = _a_year_from(month_start, -1)
        first = whole if whole >= first else max(_a_year_from(end, -1), first)
        notes += (
            f"The data is longer than a year. The twelve months from {written(first)} are billed.",
        )
    wanted = np.arange(first, _a_year_from(first, 1), dtype=np.int64)
    rows = stand_ins(wanted, days)
    filled = int((days[rows] != wanted).sum())
    if filled:
        notes += (
            f"The data covers {len(wanted) - filled} of the year's {len(wanted)} days. It is "
            "extended to a year: each other day repeats a measured day of the same weekday, from "
            "the same season where there is one. Seasons that were not measured may differ.",
        )
    return BillingYear(wanted, load_kw[rows], days[rows], notes)


def _a_year_from(day: int, years: int) -> int:
    when = np.datetime64(day, "D")
    month = when.astype("M8[M]")
    moved = (month + np.timedelta64(12 * years, "M")).astype("M8[D]") + (when - month)
    return int(moved.astype(np.int64))


def resampled(by_day: Floats | Bools, steps: int) -> Floats:
    """The means over `steps` even steps of each day, which is the last axis."""
    have = by_day.shape[-1]
    if have == steps:
        return np.asarray(by_day, dtype=np.float64)
    fine = np.repeat(by_day, math.lcm(have, steps) // have, axis=-1)
    means: Floats = fine.reshape(*by_day.shape[:-1], steps, -1).mean(axis=-1)
    return means
