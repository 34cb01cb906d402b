"""The model fitted to one log, which gives sessions for any class that follows it."""

from __future__ import annotations

import math

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.days import stand_ins, weekday
from peakshare.solver.common.run import Run
from peakshare.solver.common.units import Ints
from peakshare.solver.demand.fitted.counts import CountDraws
from peakshare.solver.demand.fitted.day_factors import DayFactors
from peakshare.solver.demand.fitted.source_days import Mixing, SourceDays
from peakshare.solver.demand.fitted.traffic import Band, Traffic
from peakshare.solver.demand.log.classes import fit_loads
from peakshare.solver.demand.log.span import model_span, span_of
from peakshare.solver.demand.meters import covers_more
from peakshare.solver.demand.steps import Steps
from peakshare.solver.demand.visits import Visits
from peakshare.solver.model.loads import LoadClass
from peakshare.solver.model.records import ChargingLog

#: A judgement: fewer sessions than this say nothing of a weekly rhythm.
MIN_SESSIONS = 20


def can_fit(log: ChargingLog) -> bool:
    return len(span_of(log)) >= MIN_SESSIONS and all(span_of(log).days_by_weekday)


class FittedModel:
    """The classes that follow a log, on whole weeks of `days`. They share each day's factor."""

    def __init__(
        self,
        log: ChargingLog,
        loads: list[LoadClass],
        days: Ints,
        dated: bool,
        rng: np.random.Generator,
    ) -> None:
        self._span, self._factors = model_span(log), _day_factors(log)
        mixing = Mixing.for_log(len(span_of(log).days) / 7)
        fitted = {load.log_band_kw: load for load in fit_loads(log)}
        self.traffic: list[Traffic] = []
        for load in loads:
            band_kw, earlier = load.log_band_kw, (one.load.log_band_kw for one in self.traffic)
            # Two classes that both borrowed a logged session would charge in step.
            taken = any(low < band_kw[1] and band_kw[0] < high for low, high in earlier)
            lent = 0.0 if taken else 1 - mixing.fresh * self._factors.randomness
            self.traffic.append(Traffic(load, _band(log, band_kw), fitted.get(band_kw), lent))
        logged = self._span.days
        day_index = stand_ins(days, logged, dated)
        if not covers_more(days, logged):
            # Days that only fill out a week are drawn at random, so no logged day counts double.
            for one in range(7):
                rows = np.flatnonzero((logged[day_index] != days) & (weekday(days) == one))
                day_index[rows] = rng.choice(np.flatnonzero(weekday(logged) == one), len(rows))
        self._sources = SourceDays.draw(day_index, logged, self._factors, mixing.swapped, rng)

    def visits(self, traffic: Traffic, rng: np.random.Generator) -> Visits:
        return traffic.visits(self._sources, CountDraws(rng, self._factors.randomness))

    def in_bulk(
        self, traffic: Traffic, weekly_sessions: int, rng: np.random.Generator, run: Run
    ) -> tuple[Steps, float]:
        """A class's load from this many distinct sessions, and the share that waits for a port."""
        kinds = weekly_sessions // math.ceil(math.sqrt(len(self.traffic)))
        return traffic.sample_in_bulk(self._sources, kinds, rng, run)

    def level_error(self) -> float:
        """The relative standard error in the level of a busy day.

        As a site grows, the chance in each simulated week averages out. The log's errors stay: in
        the mean energy, and in how much busier the busy days are.
        """
        span = self._span
        growth = sum(one.weekly_sessions for one in self.traffic) * len(span.days) / (7 * len(span))
        return math.hypot(
            span.energy_error, max(1 - 1 / growth, 0.0) * self._factors.busy_day_error
        )


@cached
def _band(log: ChargingLog, band_kw: tuple[float, ...]) -> Band:
    return Band(model_span(log), band_kw)


@cached
def _day_factors(log: ChargingLog) -> DayFactors:
    return DayFactors(model_span(log))
