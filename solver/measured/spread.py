"""How busy each logged day really was, apart from chance.

A day's energy varies for two reasons. Chance averages out as a site grows; weather, holidays and
seasons move every driver at once, and do not. The second is a factor on the day's arrivals. Its
distribution is the nonparametric maximum-likelihood mixture (Kiefer and Wolfowitz), found by EM.
"""

import numpy as np

from peakshare.solver.measured.days import weekday
from peakshare.solver.measured.habits import Pools, arrivals_per_hour
from peakshare.solver.measured.span import Span
from peakshare.solver.units import HOURS_PER_DAY, Floats, Ints

_LEVELS = 80
_ROUNDS = 60


class DayFactors:
    """The probabilities of each live day's factor, given the energy logged on it."""

    def __init__(self, span: Span) -> None:
        hourly_kwh = arrivals_per_hour(span) * Pools(span).mean(span.energy_kwh)
        usual_kwh = hourly_kwh.reshape(7, HOURS_PER_DAY).sum(axis=1)[weekday(span.days)]
        logged_kwh = np.bincount(span.day_index(), span.energy_kwh, len(span.days))
        # In units of this size, a day's energy has the mean and variance of a Poisson count.
        unit_kwh = float(span.energy_kwh @ span.energy_kwh / span.energy_kwh.sum())
        logged, usual = logged_kwh / unit_kwh, usual_kwh / unit_kwh
        seen = np.divide(logged, usual, out=np.ones_like(usual), where=usual > 0)
        levels = np.linspace(0.05, np.sqrt(max(seen.max(), 1.2)), _LEVELS) ** 2
        log_odds = np.outer(logged, np.log(levels)) - np.outer(usual, levels)
        chances = _posterior(np.exp(log_odds - log_odds.max(axis=1, keepdims=True)))
        self._levels = levels * usual.sum() / (usual @ chances @ levels)
        self._up_to = np.cumsum(chances, axis=1)

    def draw(self, day_index: Ints, rng: np.random.Generator) -> Floats:
        """A factor for each of these days."""
        passed = self._up_to[day_index, :-1] < rng.random(len(day_index))[:, None]
        factors: Floats = self._levels[passed.sum(axis=1)]
        return factors


def _posterior(likelihood: Floats) -> Floats:
    """Each row's probabilities under the best prior for all. Stopping early keeps it smooth."""
    prior = np.ones(likelihood.shape[1])
    for _ in range(_ROUNDS):
        prior = np.maximum(prior * ((1 / (likelihood @ prior)) @ likelihood), 1e-100)
    chances: Floats = likelihood * prior / (likelihood @ prior)[:, None]
    return chances
