"""A building's or a PV system's readings as whole days on the wall clock."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.days import seasons_covered, stand_ins, weekday
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import (
    HOURS_PER_DAY,
    SECONDS_PER_DAY,
    SECONDS_PER_HOUR,
    Floats,
    Ints,
)
from peakshare.solver.demand.steps import Steps, steps_per_hour
from peakshare.solver.model.records import Meter, Readings

_LEAST_COVER = 0.5
_WORTH_SAYING = 0.005
_MISSING_SEASONS_WEEKS = 8
# On means over 15 or 30 minutes, `spikiness` was 0.69 or more at the seven public rapid sites, and
# under 0.5 at the workplaces, the homes and the metered buildings.
_SPIKY = 0.6
_FINE_MINUTES = 5
# Longer readings always get a warning, and ordinary buildings jump as much between them.
_COARSE_MINUTES = 30


@dataclass(frozen=True, eq=False)
class MeterDays:
    """Power on even steps, a day to a row. Days that are mostly missing have no row."""

    days: Ints
    power_kw: Floats
    filled_share: float
    inner_gap_share: float
    reading_minutes: float

    @property
    def steps_per_hour(self) -> int:
        return int(self.power_kw.shape[1]) // HOURS_PER_DAY

    @cached_property
    def spikiness(self) -> float:
        """The largest common jump between readings, over the load's range.

        A jump that comes at the same time every week, as when a shop opens, does not count.
        """
        jumps_kw = np.diff(self.power_kw)
        if len(self.days) >= 4 * 7:
            for one in np.unique(weekday(self.days)):
                rows = weekday(self.days) == one
                jumps_kw[rows] -= np.median(jumps_kw[rows], axis=0)
        low_kw, high_kw = np.quantile(self.power_kw, (0.05, 0.99))
        return float(np.quantile(np.abs(jumps_kw), 0.99) / max(high_kw - low_kw, 1e-9))

    @property
    def hides_peaks(self) -> bool:
        """Whether the load is so spiky that its readings are too coarse to show it."""
        return _FINE_MINUTES < self.reading_minutes <= _COARSE_MINUTES and self.spikiness > _SPIKY


@cached
def meter_days(readings: Readings) -> MeterDays:
    if not len(readings):
        raise _too_short()
    start_s, end_s, power_kw = _on_wall_clock(readings)
    first, last = int(start_s[0] // SECONDS_PER_DAY), int((end_s[-1] - 1) // SECONDS_PER_DAY)
    days = np.arange(first, last + 1, dtype=np.int64)
    step_s = _step_s(start_s, end_s, len(days))
    edges_s = first * SECONDS_PER_DAY + step_s * np.arange(
        len(days) * SECONDS_PER_DAY // step_s + 1, dtype=np.int64
    )
    cover, mean_kw = (
        _means(start_s, end_s, values, edges_s).reshape(len(days), -1)
        for values in (np.broadcast_to(1.0, power_kw.shape), power_kw)
    )
    used = cover.mean(axis=1) >= _LEAST_COVER
    if not used.any():
        raise _too_short()
    days, cover, mean_kw = days[used], cover[used], mean_kw[used]
    return MeterDays(
        days=days,
        power_kw=mean_kw + (1 - cover) * _usual_kw(days, cover, mean_kw),
        filled_share=float(1 - cover.mean()),
        inner_gap_share=float(1 - (end_s - start_s).sum() / (end_s[-1] - start_s[0])),
        reading_minutes=float(np.median(readings.duration_s)) / 60,
    )


def _too_short() -> InputError:
    return InputError("The readings do not cover half of any day: give a longer file.", "readings")


def _on_wall_clock(readings: Readings) -> tuple[Ints, Ints, Floats]:
    """Starts, ends and powers, with the hour that repeats in autumn counted once."""
    start_s = readings.local_s
    end_s = np.maximum.accumulate(start_s + readings.duration_s)
    np.maximum(start_s[1:], end_s[:-1], out=start_s[1:])
    return start_s, end_s, readings.power_kw


def _step_s(start_s: Ints, end_s: Ints, days: int) -> int:
    """The longest step that keeps the readings apart, as far as memory allows."""
    shortest_s = SECONDS_PER_HOUR // steps_per_hour(days * HOURS_PER_DAY)
    usual_s = np.median(end_s - start_s)
    for step_s in (3600, 1800, 900, 600, 300, 120):
        # Readings stamped off the hour are close enough at a sixth of their length.
        fits = 6 * step_s <= usual_s or not (start_s % step_s).any()
        if fits or step_s <= shortest_s:
            return step_s
    return shortest_s


def _means(start_s: Ints, end_s: Ints, values: Floats, edges_s: Ints) -> Floats:
    """The mean of a value between edges, taking it as zero in gaps."""
    total = np.cumsum(values * (end_s - start_s))
    row = np.minimum(np.searchsorted(end_s, edges_s), len(end_s) - 1)
    to_come_s = end_s[row] - np.clip(edges_s, start_s[row], end_s[row])
    means: Floats = np.diff(total[row] - values[row] * to_come_s) / np.diff(edges_s)
    # Inside one reading the mean is that reading, without the running total's rounding.
    inside = (start_s[row[1:]] <= edges_s[:-1]) & (edges_s[1:] <= end_s[row[1:]])
    return np.where(inside, values[row[1:]], means)


def _usual_kw(days: Ints, cover: Floats, mean_kw: Floats) -> Floats:
    """What fills a gap: the mean at that time on that weekday, else on any day, else overall."""
    overall_kw = np.full(cover.shape[1], mean_kw.sum() / cover.sum())
    any_day_kw = _covered_mean(cover, mean_kw, overall_kw)
    weekdays = weekday(days)
    by_weekday = [
        _covered_mean(cover[weekdays == one], mean_kw[weekdays == one], any_day_kw)
        for one in range(7)
    ]
    return np.array(by_weekday)[weekdays]


def _covered_mean(cover: Floats, mean_kw: Floats, otherwise_kw: Floats) -> Floats:
    seen = cover.sum(axis=0)
    mean: Floats = np.divide(mean_kw.sum(axis=0), seen, out=otherwise_kw.copy(), where=seen > 1e-6)
    return mean


def on_days(meter: Meter, days: Ints, dated: bool) -> Steps:
    """The meter's scaled power on these days, laid end to end."""
    table = meter_days(meter.readings)
    rows = stand_ins(days, table.days, dated == meter.real_dates)
    return Steps.even(meter.scale * table.power_kw[rows].ravel(), table.steps_per_hour)


def covers_more(days: Ints, than: Ints) -> bool:
    """Whether `days` reach into seasons that `than` misses."""
    return seasons_covered(days) >= seasons_covered(than) + _MISSING_SEASONS_WEEKS


def meter_warnings(meter: Meter, name: str, days: Ints, dated: bool) -> list[str]:
    """What was assumed in using the building's or the PV's readings on these days."""
    table = meter_days(meter.readings)
    warnings = []
    left_out = int(table.days[-1] - table.days[0]) + 1 - len(table.days)
    # A file that starts or ends in the middle of a day has no gap.
    if left_out or table.inner_gap_share > _WORTH_SAYING:
        warnings.append(
            f"The {name} readings have gaps. Days left out as mostly missing: {left_out}. Of the "
            f"rest, {table.filled_share:.1%} is filled with the usual power for that time."
        )
    if meter.typical:
        return [
            f"The building is a typical one ({meter.typical}): a simulation, by the hour, of a US "
            "building in Seattle's climate. A real one has other hours and sharper peaks, and the "
            "interval does not cover that. Use its meter file before buying."
        ]
    if name == "building" and not meter.real_dates:
        warnings.append(
            "The building's file has no year, so its weekdays are assumed. Give the year when you "
            "import it."
        )
    if name == "building" and table.hides_peaks:
        # How far the public rapid sites' 99th percentile lay above that of their means.
        hidden = "10% to 30%" if table.reading_minutes <= 15 else "20% to 55%"
        warnings.append(
            "The load jumps between readings as rapid chargers' does, and means over "
            f"{table.reading_minutes:.0f} minutes hide its peaks. At such sites the busy load was "
            f"{hidden} above the readings', so the inverter may be too small. Use the "
            "chargers' log, or readings of 5 minutes or less."
        )
    elif name == "building" and table.reading_minutes > _COARSE_MINUTES:
        warnings.append(
            f"The building's readings are means over {table.reading_minutes:,.0f} minutes, so "
            "shorter peaks are not counted."
        )
    unmatched = float(1 - np.isin(days, table.days).mean())
    if dated and meter.real_dates and unmatched > 0.1:
        warnings.append(
            f"The {name} readings are from other dates for {unmatched:.0%} of the days, so they "
            "are matched by weekday and season."
        )
    if covers_more(days, table.days):
        warnings.append(
            f"The {name} readings cover {seasons_covered(table.days)} weeks of the year, and are "
            "repeated for the other seasons, which may differ."
        )
    return warnings
