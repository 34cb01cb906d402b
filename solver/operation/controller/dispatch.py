"""A year under the controller."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.common.units import Floats, Ints
from peakshare.solver.demand.billing_year import resampled
from peakshare.solver.model.battery import Battery
from peakshare.solver.operation.controller.learning import Learner, Lessons
from peakshare.solver.operation.controller.rule import Settings, Stretch, follow, follow_each
from peakshare.solver.operation.controller.storage import Storage
from peakshare.solver.operation.rates import Rates


@dataclass(frozen=True)
class Style:
    """How boldly to shave peaks."""

    #: The least lift on the caps, as a share of how far the battery can lower a peak.
    margin: float
    #: The share of past days on which the energy must have been enough, to go on holding a cap.
    hold: float
    #: The share of past days whose peaks the energy that is kept back would have met. None keeps
    #: nothing back, for where PV or the prices are worth more than the peaks.
    guard: float | None
    #: What it spends energy on, beside the peaks. With "own_use" it buys none, and spends what PV
    #: gave it on any import.
    spends_on: Literal["dear_hours", "nothing", "own_use"] = "dear_hours"


_STYLES = {
    "bold": Style(-0.4, 0.4, 1.0),
    "stubborn": Style(-0.25, 0.2, 1.0),
    "careful": Style(0.2, 0.5, 0.9),
    "peaks only": Style(-0.3, 0.4, 1.0, "nothing"),
    "prices first": Style(0.2, 0.5, None),
    "self-consumption": Style(0.2, 0.5, None, "own_use"),
}
#: A month takes the style that did best in this many months before it.
_TRIAL_MONTHS = 4
#: The margin falls by this over a month, as fewer days are left that could set a higher peak.
_MARGIN_FALL = 0.2


@dataclass(frozen=True, eq=False)
class Dispatch:
    """What the battery did, with a row for each day of the billing year."""

    #: Import, with the standby draw. Where the battery fell short, this is above the grid limit.
    grid_kw: Floats
    #: The usable energy at the end of each step, the reserve included.
    stored_kwh: Floats
    #: For each month, from January.
    settings: tuple[Settings, ...]
    storage: Storage
    notes: tuple[str, ...]


def dispatch(
    rates: Rates,
    battery: Battery,
    usable_kwh: float,
    *,
    standby_kw: float = 0.0,
    limit_kw: Floats | float = np.inf,
    reserve_kwh: float = 0.0,
    export_limit_kw: float = np.inf,
    run: Run = UNWATCHED,
) -> Dispatch:
    """Run the year, starting with only the reserve in store.

    Each month's settings are learnt without that month, in a few styles, and the month takes the
    style that cost least when tried on the months before it.
    """
    year = rates.year
    storage = Storage.of(battery, usable_kwh, reserve_kwh, year.step_hours)
    load_kw, limits_kw = year.load_kw + standby_kw, year.by_step(limit_kw)
    learner = Learner(rates, load_kw, storage, limits_kw, export_limit_kw)
    chosen = _chosen_settings(learner, run.part(0.0, 0.8))
    grid_kw, stored_kwh = np.zeros(load_kw.shape), np.zeros(load_kw.shape)
    level_kwh = storage.reserve_kwh
    begun: set[int] = set()
    for days in np.split(np.arange(len(year.days)), np.flatnonzero(np.diff(year.months)) + 1):
        run.report(0.8 + 0.2 * days[0] / len(year.days))
        settings = chosen[year.months[days[0]]]
        lessons = settings.lessons
        # A month that the year's start cuts in two has set peaks already.
        so_far_kw = [
            rates.peaks_kw(grid_kw, one.interval, rates.mask(one))[lessons.month]
            if lessons.month in begun
            else 0.0
            for one in lessons.demands
        ]
        begun.add(lessons.month)
        stretch = _stretch(learner, lessons, days, load_kw, limits_kw)
        peaks_kw = np.maximum(so_far_kw, lessons.floors_kw)
        course = follow(settings, stretch, storage, level_kwh, peaks_kw)
        grid_kw[days], stored_kwh[days] = course.grid_kw, course.level_kwh + storage.reserve_kwh
        level_kwh = float(stored_kwh[days[-1], -1])
    notes = (
        "The data is too short to learn the controller's settings on other days than it is judged "
        "on, so its saving may be too high. Two months or more would cure that.",
    ) * learner.saw_itself
    return Dispatch(grid_kw, np.clip(stored_kwh, 0.0, usable_kwh), chosen, storage, notes)


def _chosen_settings(learner: Learner, run: Run) -> tuple[Settings, ...]:
    has_surplus = bool((learner.load_kw < 0).any())
    styles = [x for x in _STYLES.values() if has_surplus or x.spends_on != "own_use"]
    options, costs = [], np.zeros((12, len(styles)))
    for month in range(12):
        run.report(month / 12)
        lessons = learner.learn(month)
        options.append([_settings(lessons, style, learner.storage) for style in styles])
        if lessons.demands or has_surplus:
            costs[month] = _trial_costs(learner, lessons, options[month])
    trials = np.arange(1, _TRIAL_MONTHS + 1)
    return tuple(options[month][int(costs[month - trials].sum(0).argmin())] for month in range(12))


def _settings(lessons: Lessons, style: Style, storage: Storage) -> Settings:
    margins = style.margin + _MARGIN_FALL * np.linspace(0.5, -0.5, len(lessons.trend_kw))
    hold_kwh = lessons.needed_kwh(style.hold)
    guard_kwh = np.zeros_like(hold_kwh) if style.guard is None else lessons.needed_kwh(style.guard)
    fill_kwh, keep_kwh = lessons.fill_kwh, lessons.keep_kwh
    if style.spends_on == "nothing":
        keep_kwh = np.maximum(keep_kwh, storage.kwh)
    elif style.spends_on == "own_use":
        fill_kwh = keep_kwh = np.zeros_like(keep_kwh)
    return Settings(lessons, lessons.depth_kw * margins, hold_kwh, guard_kwh, fill_kwh, keep_kwh)


def _stretch(
    learner: Learner, lessons: Lessons, days: Ints, load_kw: Floats, limit_kw: Floats
) -> Stretch:
    storage, in_month = learner.storage, learner.months == lessons.month
    round_trip = storage.charge_efficiency * storage.discharge_efficiency
    dearest = learner.price[days].max(axis=1, keepdims=True)
    is_curtailed = -learner.load_kw[days] > learner.export_limit_kw
    return Stretch(
        rows=np.cumsum(in_month)[days] - 1,
        kinds=learner.kinds[days],
        load_kw=load_kw[days],
        limit_kw=limit_kw[days],
        masks=learner.masks(lessons.demands, lessons.month, days),
        stores=(learner.export[days] < round_trip * dearest) | is_curtailed,
        interval=load_kw.shape[1] // learner.steps,
    )


def _trial_costs(learner: Learner, lessons: Lessons, options: list[Settings]) -> Floats:
    """What a month would have cost by itself with each of these settings, starting full."""
    storage, days = learner.storage, np.flatnonzero(learner.months == lessons.month)
    stretch = _stretch(learner, lessons, days, learner.load_kw, learner.limit_kw)
    price, export = learner.price[days].ravel(), learner.export[days].ravel()
    start_kwh = storage.kwh + storage.reserve_kwh
    courses = follow_each(options, stretch, storage, start_kwh, lessons.floors_kw)
    grid_kw = np.maximum([course.grid_kw.ravel() for course in courses], -learner.export_limit_kw)
    costs: Floats = learner.hours * (grid_kw * np.where(grid_kw > 0, price, export)).sum(axis=1)
    costs -= np.array([course.level_kwh[-1, -1] for course in courses]) * price.mean()
    import_kw = np.maximum(grid_kw, 0.0)
    for demand, mask, floor_kw in zip(
        lessons.demands, stretch.masks, lessons.floors_kw, strict=True
    ):
        intervals = len(mask) * learner.interval // demand.interval
        means_kw = resampled(np.where(mask, import_kw, 0.0), intervals)
        prices = [demand.price(kw) for kw in means_kw.max(axis=1, initial=floor_kw).tolist()]
        costs += np.array(prices) / (12 if demand.charge.period == "year" else 1)
    return costs
