"""Simulated weeks of any site with users: fitted to its log, typed in, or both."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakshare.solver.common.cache import Cache
from peakshare.solver.common.days import WEEKS_PER_YEAR, whole_weeks
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.run import Run
from peakshare.solver.common.units import FIRST_MONDAY, HOURS_PER_DAY, HOURS_PER_WEEK, Ints
from peakshare.solver.demand.cars import Cars, Fleet
from peakshare.solver.demand.chargers import Chargers
from peakshare.solver.demand.fitted.model import FittedModel, can_fit
from peakshare.solver.demand.kinds import kind_visits
from peakshare.solver.demand.log.span import model_span, span_of
from peakshare.solver.demand.markov import sample_users
from peakshare.solver.demand.meters import covers_more, meter_days
from peakshare.solver.demand.sample import Sample, assemble
from peakshare.solver.demand.shared_meter import without_metered_chargers
from peakshare.solver.demand.shift import UNSHIFTED, Shift
from peakshare.solver.demand.steps import Steps
from peakshare.solver.demand.typed import typed_visits
from peakshare.solver.model.loads import LoadClass
from peakshare.solver.model.records import ChargingLog
from peakshare.solver.model.rhythm import mean_demand_kw, sessions_per_day
from peakshare.solver.model.site import Site

# These trade noise for time. A run of every car costs some twenty times a run of their sum, so it
# gets a shorter sample. docs/real-sites.md and docs/thin-data.md give the noise that is left.
_STEPS = 250_000
_SESSIONS = 20_000
_MOST_WEEKS = 1040
# A kind's sessions taper, which multiplies their steps.
_KIND_SESSIONS = 50_000
# The ends of a kind's interval lie far apart, so this share of a sample places each well enough.
_END_SHARE = 0.3
# A year is always simulated, unless that takes more sessions than this.
_MOST_SESSIONS = 300_000
_FEWEST_WEEKS = 4
#: Beyond this many sessions a week, only the users' total power is simulated, in even steps.
MOST_WEEKLY_SESSIONS = _MOST_SESSIONS // _FEWEST_WEEKS
_BULK_SESSIONS_A_WEEK = 12_000
_BULK_STEPS_PER_HOUR = 12
# A judgement: less waiting than this does not flatten the peaks.
_WAITING_SHARE = 0.05

_samples: Cache[Sample] = Cache()


def can_simulate(site: Site) -> bool:
    """Whether the site has users to simulate, and enough of a log for those that follow it."""
    log = _followed_log(site)
    return bool(site.loads) and (log is None or can_fit(log))


def simulated(
    site: Site,
    run: Run,
    seed: int = 1,
    by_car: bool = False,
    shift: Shift = UNSHIFTED,
    for_interval: bool = False,
) -> Sample:
    """Whole weeks from a Monday, fewer if they are to be run `by_car`.

    They depend on the loads, the seed and the shift, and never on the grid, the battery or the
    risk. Every shift has the same arrivals, except in the shorter samples that kinds have
    `for_interval`.
    """
    assert can_simulate(site)
    site = shift.site(without_metered_chargers(site))
    key = (
        site.loads,
        _followed_log(site),
        site.building,
        site.pv,
        seed,
        by_car,
        shift,
        for_interval,
    )
    return _samples.get(key, lambda: _simulated(site, seed, by_car, shift, for_interval, run))


def _followed_log(site: Site) -> ChargingLog | None:
    return site.log if site.follows_log else None


def _simulated(
    site: Site, seed: int, by_car: bool, shift: Shift, for_interval: bool, run: Run
) -> Sample:
    log = _followed_log(site)
    measured, dated = leading_days(site)
    weekly_sessions = 7 * sum(sessions_per_day(load) for load in site.loads)
    in_bulk = weekly_sessions > MOST_WEEKLY_SESSIONS
    weeks = _weeks_wanted(site, 0 if in_bulk else weekly_sessions, by_car, for_interval)
    days = _lapped(whole_weeks(measured), weeks)
    users = _Users(days, in_bulk, shift, run.quiet())

    def stream(number: int) -> np.random.Generator:
        """Each part has its own random numbers, so an edit to one leaves the others alone."""
        return np.random.default_rng([seed, number])

    level_error = 0.0
    warnings: list[str] = []
    if log is not None:
        logged = [load for load in site.loads if load.log_band_kw]
        model = FittedModel(log, logged, days, dated, stream(1))
        for number in range(len(logged)):
            users.add_fitted(model, number, stream(2 + number))
        level_error = model.level_error() * mean_demand_kw(tuple(logged))
        warnings += span_of(log).warnings
    for number, load in enumerate(load for load in site.loads if not load.log_band_kw):
        users.add_typed(load, stream(100 + number))
    run.report(0.4)
    cars = Cars.of(users.fleets, users.length_h, run) if users.fleets else None
    run.report(0.7)
    sample = assemble(site, cars, users.others, days, dated, run)
    evidence = model_span(log).days if log else measured if site.is_measured else days
    mean_kw = float(sample.used_kwh.sum()) / sample.length_h
    return replace(
        sample,
        replayed=False,
        dated=False,
        measured_weeks=len(evidence) / 7,
        level_error=level_error / max(mean_kw, 1e-300),
        warnings=(*warnings, *users.warnings, *sample.warnings),
    )


class _Users:
    """Collects each class: as sessions where they are cars and few enough, else as a load."""

    def __init__(self, days: Ints, in_bulk: bool, shift: Shift, run: Run) -> None:
        self._days, self._in_bulk, self._shift, self._run = days, in_bulk, shift, run
        self.length_h = HOURS_PER_DAY * len(days)
        self.fleets: list[Fleet] = []
        self.others: list[Steps] = []
        self.warnings: list[str] = []

    def add_fitted(self, model: FittedModel, number: int, rng: np.random.Generator) -> None:
        traffic = model.traffic[number]
        load = traffic.load
        if not self._in_bulk or traffic.weekly_sessions <= _BULK_SESSIONS_A_WEEK:
            self._add(load, (model.visits(traffic, rng), Chargers.of(load, True, traffic.ports)))
            return
        power, waiting = model.in_bulk(traffic, _BULK_SESSIONS_A_WEEK, rng, self._run)
        self.others.append(power.times(self._shift.energy_factor(load)))
        if waiting > _WAITING_SHARE:
            self.warnings.append(
                f'The traffic of "{load.name}" no longer fits its {load.count:,} ports: '
                f"{waiting:.0%} of the energy has to wait for one, which flattens the peaks. With "
                "more ports the battery would need to be larger."
            )

    def add_typed(self, load: LoadClass, rng: np.random.Generator) -> None:
        if not self._in_bulk or 7 * sessions_per_day(load) <= _BULK_SESSIONS_A_WEEK:
            if load.kind:
                visits = kind_visits(load, self._days, rng)
            else:
                visits = typed_visits(load, self.length_h, rng, self._run)
            self._add(load, (visits, Chargers.of(load, queues=True)))
            return
        if not load.is_on_off:
            raise InputError(
                f'"{load.name}" has too many sessions to queue one by one: the limit is '
                f"{MOST_WEEKLY_SESSIONS // 7:,} a day for the site. Size a part of it, or give the "
                "class as mean_on_hours and mean_off_hours with no cabinets.",
                "sessions_per_day",
            )
        steps = self.length_h * _BULK_STEPS_PER_HOUR
        power_kw = sample_users((load,), 1 / _BULK_STEPS_PER_HOUR, steps, rng)
        self.others.append(Steps.even(power_kw, _BULK_STEPS_PER_HOUR).without_repeats())

    def _add(self, load: LoadClass, fleet: Fleet) -> None:
        fleet = self._shift.fleet(load, fleet)
        if self._in_bulk or load.drivers == "none":
            self.others.append(Cars.of([fleet], self.length_h, self._run).load(self._run))
        else:
            self.fleets.append(fleet)


def leading_days(site: Site) -> tuple[Ints, bool]:
    """The days to simulate, and whether their dates are real: the data with the most seasons."""
    log = _followed_log(site)
    sources = [] if log is None else [(model_span(log).days, True)]
    sources += [
        (meter_days(meter.readings).days, meter.real_dates)
        for meter in (site.building, site.pv)
        if meter is not None
    ]
    leader = sources[0] if sources else (FIRST_MONDAY + np.arange(7 * WEEKS_PER_YEAR), False)
    for source in sources[1:]:
        if covers_more(source[0], leader[0]):
            leader = source
    return leader


def _weeks_wanted(site: Site, weekly_sessions: float, by_car: bool, for_interval: bool) -> int:
    """`weekly_sessions` is 0 for a sample in bulk."""
    if not weekly_sessions:
        return 2 * WEEKS_PER_YEAR
    per_hour = [meter_days(one.readings).steps_per_hour for one in (site.building, site.pv) if one]
    weekly_steps = HOURS_PER_WEEK * max(per_hour, default=1) + 2 * weekly_sessions
    affordable = min(_STEPS / weekly_steps, _MOST_WEEKS)
    if by_car:
        affordable = min(affordable, _SESSIONS / weekly_sessions)
    # A typed-in site has no seasons, and a kind's are smooth, so a spread of weeks will do.
    least = WEEKS_PER_YEAR if site.is_measured or not by_car else 2 * _FEWEST_WEEKS
    if any(load.kind for load in site.loads):
        affordable = min(affordable, _KIND_SESSIONS / weekly_sessions)
        affordable *= _END_SHARE if for_interval else 1.0
        least = WEEKS_PER_YEAR if site.is_measured else 2 * _FEWEST_WEEKS
    return int(max(affordable, min(least, _MOST_SESSIONS / weekly_sessions)))


def _lapped(weeks: Ints, wanted: int) -> Ints:
    """The measured weeks in order, about as often as is wanted; or a spread of them."""
    if len(weeks) > 1.5 * wanted:
        return weeks[np.linspace(0, len(weeks) - 1, wanted).round().astype(np.int64)].ravel()
    return np.tile(weeks.ravel(), max(round(wanted / len(weeks)), 1))
