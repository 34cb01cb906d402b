"""The controller's settings for a month, and the rule that it applies in every step."""

from __future__ import annotations

from ctypes import c_double, c_int64
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.units import Bools, Floats, Ints
from peakshare.solver.compiled.arguments import Struct, flags, floats, indices, output
from peakshare.solver.compiled.library import library
from peakshare.solver.operation.controller.caps import price_struct
from peakshare.solver.operation.controller.learning import Lessons
from peakshare.solver.operation.controller.storage import Storage


@dataclass(frozen=True, eq=False)
class Settings:
    """All that the rule needs for one month. Energies are above the reserve for the grid limit."""

    lessons: Lessons
    #: By day of the month: the least lift on the caps, before the trend.
    margin_kw: Floats
    #: By kind of day, step and lift: the energy below which that lift gives way to a higher one.
    hold_kwh: Floats
    #: The same shape: the energy that is kept for peaks, and is bought at any price.
    guard_kwh: Floats
    #: By day of the month and step: the levels to charge up to, and to spend down to, for prices.
    fill_kwh: Floats
    keep_kwh: Floats


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive days of one month. Only the load is unknown in advance."""

    #: Which of the month's days these are, and the kind of each.
    rows: Ints
    kinds: Ints
    load_kw: Floats
    limit_kw: Floats
    #: Whether each demand charge applies, and whether PV surplus is worth storing, by interval.
    masks: list[Bools]
    stores: Bools
    #: The steps of the load in each interval of the settings.
    interval: int


@dataclass(frozen=True, eq=False)
class Course:
    """By day and step: the import, and the energy above the reserve after it."""

    grid_kw: Floats
    level_kwh: Floats


def follow(
    settings: Settings, stretch: Stretch, storage: Storage, stored_kwh: float, peaks_kw: Floats
) -> Course:
    """What the battery does, from the past alone. The loop is in compiled/rule.c.

    `peaks_kw` is the demand that each charge will bill in any case. Import is held under the caps,
    and under the grid limit with the reserve too. When the energy left would not last, the caps are
    lifted a little, which costs less than running empty. Below the caps, prices decide.
    """
    return follow_each([settings], stretch, storage, stored_kwh, peaks_kw)[0]


def follow_each(
    options: list[Settings], stretch: Stretch, storage: Storage, stored_kwh: float, peaks_kw: Floats
) -> list[Course]:
    """`follow` for several settings from the same lessons, which share most of its arguments."""
    shape, lessons = stretch.load_kw.shape, options[0].lessons
    if any(settings.lessons is not lessons for settings in options):
        raise ValueError("The settings come from different lessons.")
    so_far_kw = np.empty(len(lessons.demands))
    days, charges = _stretch_struct(stretch, lessons), _charges_struct(stretch, lessons, so_far_kw)
    battery, courses = storage.as_struct(), []
    for settings in options:
        so_far_kw[:] = peaks_kw  # the rule raises them as it goes
        course = Course(np.empty(shape), np.empty(shape))
        library().follow_rule(
            _settings_struct(settings),
            days,
            charges,
            battery,
            c_double(stored_kwh - storage.reserve_kwh),
            output(course.grid_kw, *shape),
            output(course.level_kwh, *shape),
        )
        courses.append(course)
    return courses


def _settings_struct(settings: Settings) -> Struct:
    lessons = settings.lessons
    rows, (kinds, per_day), lifts_kw = (
        len(lessons.trend_kw),
        lessons.usual_kw.shape,
        lessons.lifts_kw,
    )
    rungs = len(lifts_kw)
    if rungs < 2:
        raise ValueError("The rule needs two lifts or more.")
    return Struct(
        rungs=c_int64(rungs),
        lifts_kw=floats(lifts_kw, rungs),
        least_lift_kw=floats(settings.margin_kw + lessons.trend_kw, rows),
        expected_kw=floats(lessons.forecast.expected_kw, rows, per_day),
        fill_kwh=floats(settings.fill_kwh, rows, per_day),
        keep_kwh=floats(settings.keep_kwh, rows, per_day),
        hold_kwh=floats(settings.hold_kwh, kinds, per_day, rungs),
        guard_kwh=floats(settings.guard_kwh, kinds, per_day, rungs),
    )


def _stretch_struct(stretch: Stretch, lessons: Lessons) -> Struct:
    days, (kinds, per_day) = len(stretch.rows), lessons.usual_kw.shape
    return Struct(
        days=c_int64(days),
        intervals_per_day=c_int64(per_day),
        steps_per_interval=c_int64(stretch.interval),
        rows=indices(stretch.rows, days, below=len(lessons.trend_kw)),
        kinds=indices(stretch.kinds, days, below=kinds),
        load_kw=floats(stretch.load_kw, days, per_day * stretch.interval),
        limit_kw=floats(stretch.limit_kw, days, per_day * stretch.interval),
        stores=flags(stretch.stores, days, per_day),
    )


def _charges_struct(stretch: Stretch, lessons: Lessons, peaks_kw: Floats) -> Struct:
    count, intervals = len(lessons.demands), stretch.stores.size
    applies = np.array(stretch.masks, dtype=np.bool_).reshape(count, intervals)
    return Struct(
        count=c_int64(count),
        prices=Struct.array([price_struct(one) for one in lessons.demands]),
        applies=flags(applies.T, intervals, count),
        base_kw=floats(lessons.caps_kw, count),
        peak_kw=output(peaks_kw, count),
        held_kw=output(np.empty(count), count),
    )
