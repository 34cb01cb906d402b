"""How busy each logged day really was, apart from chance.

A day's energy varies for two reasons. Chance averages out as a site grows; weather, holidays and
seasons move every driver at once, and do not. The second is a factor on the day's arrivals: a
slow part, times a daily part whose distribution is the maximum-likelihood mixture, found by EM.
"""

import math

import numpy as np

from peakshare.solver.measured.days import weekday
from peakshare.solver.measured.habits import Pools, arrivals_per_hour
from peakshare.solver.measured.span import Span
from peakshare.solver.units import HOURS_PER_DAY, Floats, Ints

PORT_GROUPS = 64
_LEVELS = 80
_ROUNDS = 60
_SMOOTHING_DAYS = (3, 5, 8, 14, 28, 56)


class DayFactors:
    """The probabilities of each live day's factor, given the energy logged on it."""

    def __init__(self, span: Span) -> None:
        hourly_kwh = arrivals_per_hour(span) * Pools(span).mean(span.energy_kwh)
        usual_kwh = hourly_kwh.reshape(7, HOURS_PER_DAY).sum(axis=1)[weekday(span.days)]
        logged_kwh = np.bincount(span.day_index(), span.energy_kwh, len(span.days))
        # In units of this size, a day's energy has the mean and variance of a Poisson count.
        unit_kwh = float(span.energy_kwh @ span.energy_kwh / span.energy_kwh.sum())
        logged, usual = logged_kwh / unit_kwh, usual_kwh / unit_kwh
        self._season = _season(logged, usual)
        usual = usual * self._season
        seen = np.divide(logged, usual, out=np.ones_like(usual), where=usual > 0)
        levels = np.linspace(0.05, np.sqrt(max(seen.max(), 1.2)), _LEVELS) ** 2
        log_odds = np.outer(logged, np.log(levels)) - np.outer(usual, levels)
        chances = _posterior(np.exp(log_odds - log_odds.max(axis=1, keepdims=True)))
        self._levels = levels * (usual / self._season).sum() / (usual @ chances @ levels)
        self._up_to = np.cumsum(chances, axis=1)
        squares = ((np.outer(self._season, self._levels) - 1) ** 2 * chances).sum(axis=1)
        variance = float(np.average(squares, weights=usual_kwh**2))
        shared = _shared_variance(span)
        self._shared = 1.0 if shared >= variance else math.sqrt(shared / variance)

    def draw(self, day_index: Ints, rng: np.random.Generator) -> Floats:
        """A factor for each of these days."""
        passed = self._up_to[day_index, :-1] < rng.random(len(day_index))[:, None]
        factors: Floats = self._season[day_index] * self._levels[passed.sum(axis=1)]
        return 1 + self._shared * (factors - 1)


def _shared_variance(span: Span) -> float:
    """The relative variance that different ports' days have in common; infinite if unknown.

    One driver's holiday or new job also moves the total, but is not repeated by a larger site.
    """
    cells = span.day_index() * PORT_GROUPS + span.port % PORT_GROUPS
    daily_kwh = np.bincount(cells, span.energy_kwh, len(span.days) * PORT_GROUPS)
    together = separate = scale = 0.0
    for one in range(7):
        days_kwh = daily_kwh.reshape(-1, PORT_GROUPS)[weekday(span.days) == one]
        mean_kwh = days_kwh.mean(axis=0)
        apart_kwh = days_kwh - mean_kwh
        together += (apart_kwh.sum(axis=1) ** 2).sum()
        separate += (apart_kwh**2).sum()
        scale += (len(days_kwh) - 1) * (mean_kwh.sum() ** 2 - (mean_kwh**2).sum())
    if scale <= 0:
        return math.inf
    # A variance smaller than its own standard error cannot be ruled out.
    return float(max(together - separate, separate * math.sqrt(2 / len(span.days))) / scale)


def _season(logged: Floats, usual: Floats) -> Floats:
    """The slow part of the factor: a local mean, as wide as best predicts each day from others."""
    best, least_error = np.ones(len(usual)), float(((logged - usual) ** 2).sum())
    for width in _SMOOTHING_DAYS:
        reach = 3 * width
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        # One session's worth of the usual traffic keeps quiet stretches above zero.
        near, due = (np.convolve(one, kernel)[reach:-reach] + 1 for one in (logged, usual))
        error = float(((logged - usual * (near - logged) / (due - usual)) ** 2).sum())
        if error < least_error:
            best, least_error = near / due, error
    return best


def _posterior(likelihood: Floats) -> Floats:
    """Each row's probabilities under the best prior for all. Stopping early keeps it smooth."""
    prior = np.ones(likelihood.shape[1])
    for _ in range(_ROUNDS):
        prior = np.maximum(prior * ((1 / (likelihood @ prior)) @ likelihood), 1e-100)
    chances: Floats = likelihood * prior / (likelihood @ prior)[:, None]
    return chances
