"""The part of a log that is used: the live days of its span, and their sessions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.days import to_day, weekday, whole_weeks, written
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.units import (
    HOURS_PER_DAY,
    SECONDS_PER_DAY,
    SECONDS_PER_HOUR,
    Bools,
    Floats,
    Ints,
)
from peakshare.solver.demand.log.activity import Activity, listed, trend_note
from peakshare.solver.demand.log.charging_time import charging_hours, peak_ratios
from peakshare.solver.demand.visits import Visits
from peakshare.solver.model.records import ChargingLog, Sessions

_MODEL_SESSIONS = 1_000_000
_MODEL_WEEKS = 13
_SILENT_SHARE = 0.08


@dataclass(frozen=True, eq=False)
class Span:
    """Sessions on the live days laid end to end: `start_h` counts from the first one's midnight."""

    days: Ints
    start_h: Floats
    charging_hours: Floats
    plugged_hours: Floats
    energy_kwh: Floats
    peak_ratio: Floats
    port: Ints
    charger: Ints
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.start_h)

    @property
    def length_h(self) -> int:
        return HOURS_PER_DAY * len(self.days)

    @property
    def power_kw(self) -> Floats:
        return self.energy_kwh / self.charging_hours

    @property
    def mean_kw(self) -> float:
        return float(self.energy_kwh.sum()) / self.length_h

    @property
    def energy_error(self) -> float:
        """The relative standard error of the total energy, if sessions come at random."""
        return float(np.linalg.norm(self.energy_kwh) / self.energy_kwh.sum())

    @property
    def days_by_weekday(self) -> Ints:
        return np.bincount(weekday(self.days), minlength=7).astype(np.int64)

    def day_index(self) -> Ints:
        """Which of `days` each session starts on."""
        return self.start_h.astype(np.int64) // HOURS_PER_DAY

    def hour_of_week(self) -> Ints:
        hours = weekday(self.days)[:, None] * HOURS_PER_DAY + np.arange(HOURS_PER_DAY)
        return hours.ravel()[self.start_h.astype(np.int64)]

    def in_band(self, band_kw: tuple[float, ...]) -> Bools:
        # Rounded, so that sessions at exactly a band's edge all fall on the same side of it.
        power_kw = self.power_kw.round(6)
        return (power_kw >= band_kw[0]) & (power_kw < band_kw[1])

    def visits(self) -> Visits:
        return Visits(
            self.start_h, self.plugged_hours, self.charging_hours, self.energy_kwh, self.peak_ratio
        )

    def select(self, rows: Bools) -> Span:
        """Some of the sessions, on the same days."""
        return Span(
            self.days,
            self.start_h[rows],
            self.charging_hours[rows],
            self.plugged_hours[rows],
            self.energy_kwh[rows],
            self.peak_ratio[rows],
            self.port[rows],
            self.charger[rows],
            self.warnings,
        )


@cached
def span_of(log: ChargingLog) -> Span:
    """The sessions between the log's first and last day, without dead periods."""
    sessions = between_days(log)
    hours, assumed = charging_hours(sessions, log)
    local_s = sessions.local_s
    activity = Activity.of(local_s // SECONDS_PER_DAY, sessions.energy_kwh)
    live = activity.live()
    local_s -= activity.days[0] * SECONDS_PER_DAY
    on_live_day = live[local_s // SECONDS_PER_DAY]
    local_s -= (np.cumsum(~live, dtype=np.int64) * SECONDS_PER_DAY)[local_s // SECONDS_PER_DAY]
    span = Span(
        days=activity.days[live],
        start_h=local_s / SECONDS_PER_HOUR,
        charging_hours=hours,
        plugged_hours=sessions.plugged_hours,
        energy_kwh=sessions.energy_kwh,
        peak_ratio=peak_ratios(sessions, hours, log),
        port=sessions.port,
        charger=sessions.charger,
        warnings=(*assumed, *_gap_warnings(activity), *trend_note(activity.live_weeks()[1])),
    )
    return span if on_live_day.all() else span.select(on_live_day)


@cached
def model_span(log: ChargingLog) -> Span:
    """The span to learn from. Of a huge log, that is some of the weeks, thinned if need be."""
    span = span_of(log)
    if len(span) <= _MODEL_SESSIONS:
        return span
    weeks = whole_weeks(span.days)
    wanted = max(len(weeks) * _MODEL_SESSIONS // len(span), min(len(weeks), _MODEL_WEEKS))
    used = np.isin(span.days, weeks[np.linspace(0, len(weeks) - 1, wanted).astype(np.int64)])
    rows = used[span.day_index()]
    rows[rows] = np.random.default_rng(0).random(rows.sum()) < _MODEL_SESSIONS / rows.sum()
    part = span.select(rows)
    skipped_h = HOURS_PER_DAY * np.cumsum(~used)[part.day_index()]
    return replace(part, days=span.days[used], start_h=part.start_h - skipped_h)


def between_days(log: ChargingLog) -> Sessions:
    day = log.sessions.local_s // SECONDS_PER_DAY
    inside = log.sessions.energy_kwh > 0
    if log.first_day:
        inside &= day >= to_day(log.first_day)
    if log.last_day:
        inside &= day <= to_day(log.last_day)
    rows = np.flatnonzero(inside)
    if not len(rows):
        raise InputError(
            "The span from first_day to last_day holds no sessions: "
            f"widen it. The log runs from {written(day.min())} to {written(day.max())}.",
            "first_day" if log.first_day else "last_day",
        )
    if rows[-1] - rows[0] >= len(rows):
        return log.sessions.select(rows)
    # Views, so that a huge log is not held twice.
    columns = {name: one[rows[0] : rows[-1] + 1] for name, one in log.sessions.columns().items()}
    return Sessions(**columns)  # type: ignore[arg-type]


def _gap_warnings(activity: Activity) -> list[str]:
    warnings = []
    dead = activity.dead_periods()
    if dead:
        warnings.append(
            f"{sum(period.days for period in dead)} days when the site or its log was dead are "
            f"left out ({listed(dead)}). If cars did charge then, use a log that has them."
        )
    live = activity.live()
    short = [one for one in activity.silences() if live[one.first - activity.days[0]]]
    share = sum(period.days for period in short) / live.sum()
    if share > _SILENT_SHARE:
        warnings.append(
            f"{share:.0%} of the days have no sessions although many were due ({listed(short)}). "
            "They count as holidays. If the log or the chargers were down, the risk is higher: "
            "choose a span without them."
        )
    return warnings
