"""The billing year of a site, whether it is metered, logged or typed in."""

import math
from collections.abc import Hashable
from dataclasses import replace
from datetime import date

import numpy as np

from peakshare.solver.common.cache import Cache
from peakshare.solver.common.days import stand_ins, to_day, whole_weeks
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.common.units import HOURS_PER_DAY, Floats, Ints
from peakshare.solver.demand.billing_year import BillingYear, resampled, year_of
from peakshare.solver.demand.meters import covers_more, meter_days, meter_warnings, on_days
from peakshare.solver.demand.replay import can_replay, replayed
from peakshare.solver.demand.sample import Sample, assemble
from peakshare.solver.demand.shared_meter import without_metered_chargers
from peakshare.solver.demand.simulated import can_simulate, simulated
from peakshare.solver.demand.steps import Steps
from peakshare.solver.model.site import Site
from peakshare.solver.model.tariff import MINUTES_PER_DAY, Tariff

#: A common year that starts on a Monday, for loads that have no calendar.
_NOMINAL_YEAR = 2018
_USUAL_MINUTES = 15

_years: Cache[tuple[BillingYear, Sample | None, Ints]] = Cache()
_samples: Cache[Sample] = Cache()


def billing_year(site: Site, tariff: Tariff, run: Run = UNWATCHED) -> BillingYear:
    return _year(site, tariff, run)[0]


def year_sample(site: Site, tariff: Tariff, run: Run = UNWATCHED) -> Sample:
    """The billing year with its sessions kept, so that a plant can be run on it."""
    return _samples.get(_key(site, tariff), lambda: _year_sample(site, tariff, run))


def _year_sample(site: Site, tariff: Tariff, run: Run) -> Sample:
    year, users, rows = _year(site, tariff, run)
    other_kw, cars = year.load_kw - site.grid.base_load_kw, None
    if users is not None and users.cars is not None:
        charging = users.cars.load(run)
        other_kw = other_kw - step_means_kw(charging, len(users.days), year.step_minutes)[rows]
        cars = users.cars.on_days(rows, run)
    others = [Steps.even(other_kw.ravel().round(6), 60 // year.step_minutes).without_repeats()]
    return assemble(None, cars, others, year.days, True, run)


def has_real_dates(site: Site) -> bool:
    """Whether the billing year is on the dates of a log or of the building's meter."""
    return site.follows_log or (site.building is not None and site.building.real_dates)


def _year(site: Site, tariff: Tariff, run: Run) -> tuple[BillingYear, Sample | None, Ints]:
    return _years.get(_key(site, tariff), lambda: _drawn(site, tariff, run))


def _key(site: Site, tariff: Tariff) -> Hashable:
    return site.loads, site.log, site.building, site.pv, site.grid.base_load_kw, tariff


def _drawn(site: Site, tariff: Tariff, run: Run) -> tuple[BillingYear, Sample | None, Ints]:
    """The year, the users' sample, and which of its days each of the year's days holds.

    The year is the import with no battery and no limit: users, building and base load, less PV.
    A meter file alone keeps its own step. Users are averaged over a quarter of an hour, or over
    the tariff's interval if that needs a finer one. The data with the most seasons sets the dates.
    """
    site = without_metered_chargers(site)
    minutes, dated = _step_minutes(site, tariff), has_real_dates(site)
    meters = [
        (meter, name, sign)
        for meter, name, sign in ((site.building, "building", 1), (site.pv, "PV", -1))
        if meter is not None
    ]
    notes: list[str] = []
    sample, rows = None, np.zeros(0, np.int64)
    if site.follows_log:
        if can_replay(site):
            sample = replayed(_users_alone(site), run)
        else:
            sample = _simulated_users(site, run)
            notes.append("The users are simulated from the log, on its days.")
        days, rows = np.unique(sample.days, return_index=True)
        # The rows go through the calendar in place of the load, and then pick the load.
        year = year_of(days, rows[:, None] * 1.0)
        notes += sample.warnings
        if site.building and covers_more(meter_days(site.building.readings).days, days):
            year = _on_calendar(year, meter_days(site.building.readings).days)
        rows = year.load_kw[:, 0].astype(np.int64)
        year = replace(year, load_kw=_means_kw(sample, minutes)[rows])
    else:
        if site.building is not None:
            days = meter_days(site.building.readings).days
        else:
            days = _nominal_days(tariff)
            notes.append(
                "The load has no calendar, so one simulated year is laid on "
                f"{days[0].astype('M8[D]').astype('M8[Y]')}."
            )
        year = year_of(days, np.zeros((len(days), MINUTES_PER_DAY // minutes)))
        if site.loads:
            sample = _simulated_users(site, run)
            # The sample is whole weeks from a Monday.
            rows = (year.days - whole_weeks(year.days)[0, 0]) % len(sample.days)
            year = year.with_load(_means_kw(sample, minutes)[rows])
            notes += sample.warnings
    load_kw = year.load_kw + site.grid.base_load_kw
    for meter, name, sign in meters:
        power_kw = on_days(meter, year.days, dated).values.reshape(len(year.days), -1)
        load_kw = load_kw + sign * resampled(power_kw, load_kw.shape[1])
        notes += meter_warnings(meter, name, year.days[year.measured], dated)
    return replace(year, load_kw=load_kw, notes=(*year.notes, *notes)), sample, rows


def _step_minutes(site: Site, tariff: Tariff) -> int:
    if not site.loads and site.building is not None:
        return 60 // meter_days(site.building.readings).steps_per_hour
    intervals = [charge.averaging_minutes for one in tariff.choices for charge in one.demand]
    return math.gcd(_USUAL_MINUTES, *intervals)


def _nominal_days(tariff: Tariff) -> Ints:
    """The year of the tariff's price series, if it has one."""
    starts = [one.prices_from for one in tariff.energy if one.prices and one.prices_from]
    first = to_day(starts[0] if starts else date(_NOMINAL_YEAR, 1, 1))
    return year_of(np.array([first]), np.zeros((1, 1))).days


def _on_calendar(users: BillingYear, days: Ints) -> BillingYear:
    """The logged days spread over the year of a building that was measured for longer."""
    calendar = year_of(days, np.zeros((len(days), 1)))
    logged, rows = np.unique(users.source_days, return_index=True)
    note = (
        f"The log covers {len(logged)} days. It is extended to the building's year: each other day "
        "repeats a logged day of the same weekday, from the same season where there is one."
    )
    load_kw = users.load_kw[rows[stand_ins(calendar.days, logged)]]
    return replace(calendar, load_kw=load_kw, notes=(*calendar.notes, note))


def _users_alone(site: Site) -> Site:
    return replace(site, building=None, pv=None)


def _simulated_users(site: Site, run: Run) -> Sample:
    if not can_simulate(site):
        raise InputError(
            "The log is too small to simulate other traffic from: give a longer log, or bill the "
            "loads as they were logged.",
            "loads",
        )
    return simulated(_users_alone(site), run)


def _means_kw(sample: Sample, minutes: int) -> Floats:
    return step_means_kw(sample.load, len(sample.days), minutes)


def step_means_kw(load: Steps, days: int, minutes: int) -> Floats:
    """A load's means over even steps, a day to a row."""
    own_edges_h = np.append(load.edges_h, HOURS_PER_DAY * days)
    total_kwh = np.append(0.0, np.cumsum(load.values * np.diff(own_edges_h)))
    edges_h = np.arange(days * MINUTES_PER_DAY // minutes + 1) * minutes / 60
    means_kw: Floats = np.diff(np.interp(edges_h, own_edges_h, total_kwh)) * 60 / minutes
    return means_kw.round(6).reshape(days, -1)
