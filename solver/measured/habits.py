"""When a band's cars arrive through the week, and which logged sessions each hour brings."""

from __future__ import annotations

import numpy as np

from peakshare.solver.measured.span import Span
from peakshare.solver.units import HOURS_PER_DAY, HOURS_PER_WEEK, Bools, Floats, Ints

_PARTS_OF_WEEK = (slice(0, 5), slice(5, 7))
#: An hour with this many sessions of its own takes half of its draws from them.
_OWN_SESSIONS = 20


def arrivals_per_hour(span: Span) -> Floats:
    """Mean arrivals in each hour of the week.

    A short log has few sessions in each, so every working day is drawn towards the common working
    day, and likewise at the weekend, as far as its difference could be chance (James–Stein).
    """
    counts = np.bincount(span.hour_of_week(), minlength=HOURS_PER_WEEK).reshape(7, HOURS_PER_DAY)
    days = span.days_by_weekday[:, None]
    rates = np.tile(counts.sum(axis=0) / days.sum(), (7, 1))
    for part in _PARTS_OF_WEEK:
        if counts[part].any():
            rates[part] = _shrunk(counts[part], days[part])
        elif days[part].any():
            rates[part] = 0.0
    return rates.ravel()


def _shrunk(counts: Ints, days: Ints) -> Floats:
    common = counts.sum(axis=0) / days.sum()
    seen = np.maximum(days, 1)
    level = np.where(days > 0, counts.sum(axis=1, keepdims=True) / (seen * common.sum()), 1.0)
    others, hours = int(np.count_nonzero(days)) - 1, int(np.count_nonzero(common))
    level_trust = _trust(level * days * common.sum(), days * common.sum(), others)
    shape_trust = _trust(counts, level * days * common, others * (hours - 1))
    own_shape = np.divide(
        counts, level * seen, out=np.tile(common, (len(days), 1)), where=level * days > 0
    )
    rates: Floats = (1 + level_trust * (level - 1)) * (common + shape_trust * (own_shape - common))
    return rates


def _trust(counts: Floats | Ints, expected: Floats, freedom: int) -> float:
    """The share of the counts' scatter that Poisson noise does not explain."""
    possible = expected > 0
    chi_square = float(((counts - expected)[possible] ** 2 / expected[possible]).sum())
    return 1 - freedom / chi_square if chi_square > freedom else 0.0


class Pools:
    """For each hour of the week, the logged sessions that an arrival then is like.

    They are that hour's own, or those at the same time of day in the same part of the week.
    """

    def __init__(self, span: Span) -> None:
        hour = np.arange(HOURS_PER_WEEK)
        day, time = np.divmod(hour, HOURS_PER_DAY)
        group = (day >= 5) * HOURS_PER_DAY + time
        key = group * 7 + day
        session_key = key[span.hour_of_week()]
        self._order = np.argsort(session_key.astype(np.int16), kind="stable")
        bounds = np.searchsorted(session_key[self._order], np.arange(2 * HOURS_PER_WEEK + 1))
        nearest = _nearest_groups(np.diff(bounds[::7]) > 0)[group]
        self._first = np.array([bounds[key], bounds[nearest * 7]])
        self._size = np.array([bounds[key + 1], bounds[nearest * 7 + 7]]) - self._first
        self._own_share = self._size[0] / (self._size[0] + _OWN_SESSIONS)

    def draw(self, hour_of_week: Ints, rng: np.random.Generator) -> Ints:
        """A session for each arrival."""
        pool = (rng.random(len(hour_of_week)) >= self._own_share[hour_of_week]).astype(np.int64)
        place = rng.random(len(pool)) * self._size[pool, hour_of_week]
        rows: Ints = self._order[self._first[pool, hour_of_week] + place.astype(np.int64)]
        return rows

    def mean(self, values: Floats) -> Floats:
        """The mean, in each hour of the week, of a value that every session has."""
        total = np.concatenate([[0.0], np.cumsum(values[self._order])])
        means = (total[self._first + self._size] - total[self._first]) / np.maximum(self._size, 1)
        blend: Floats = self._own_share * means[0] + (1 - self._own_share) * means[1]
        return blend


def _nearest_groups(has_sessions: Bools) -> Ints:
    """For each part of the week and time of day, the closest one that has sessions."""
    weekend, time = np.divmod(np.arange(2 * HOURS_PER_DAY), HOURS_PER_DAY)
    hours_apart = np.abs(np.subtract.outer(time, time))
    distance = np.minimum(hours_apart, HOURS_PER_DAY - hours_apart)
    distance = distance + 1.5 * np.not_equal.outer(weekend, weekend)
    nearest: Ints = np.argmin(np.where(has_sessions, distance, np.inf), axis=1)
    return nearest
