"""How far the hours ahead will run above the usual load, from the load so far."""

from __future__ import annotations

from ctypes import c_double, c_int64
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.units import HOURS_PER_DAY, Floats, Ints
from peakshare.solver.compiled.arguments import floats, output
from peakshare.solver.compiled.library import library

#: Today's departure from the usual load is remembered for this long, and earlier days' for this.
MEMORY_HOURS, MEMORY_DAYS = 1.5, 3.0
#: The hours ahead are weighted by this power of the usual load, since peaks are what matter.
AHEAD_HOURS, PEAK_POWER = 8.0, 4
_RIDGE = 0.02
#: A regression that explains less of the variance than this is shrunk in proportion.
_TRUSTED = 0.3


@dataclass(frozen=True, eq=False)
class Forecast:
    """`expected_kw` is the sum of three departures from the usual load, each times its weight.

    They are today's so far, earlier days' up to this time, and earlier days' in the hours ahead.
    """

    weights: Floats
    expected_kw: Floats


def forecast(load_kw: Floats, kinds: Ints, usual_kw: Floats, known: int, lag: int) -> Forecast:
    """The forecast in each step of consecutive days, by ridge regression on the first `known`.

    A step's forecast uses the load up to `lag` steps before it.
    """
    steps, size = load_kw.shape[1], load_kw.size
    hours = HOURS_PER_DAY / steps
    departure_kw = load_kw - usual_kw[kinds]
    earlier_kw = np.zeros(load_kw.shape)
    for kind in range(len(usual_kw)):
        days = np.flatnonzero(kinds == kind)
        earlier_kw[days[1:]] = _fading_means(departure_kw[days[:-1]], 1 / MEMORY_DAYS)
    fading, remembered = float(np.exp(-hours / MEMORY_HOURS)), round(6 * MEMORY_HOURS / hours) + 1
    busy_by_kind = (np.maximum(usual_kw, 0.0) / max(usual_kw.max(), 1e-9)) ** PEAK_POWER + 1e-6
    busy = busy_by_kind[kinds]
    ends = np.minimum(np.arange(steps) + 1 + max(round(AHEAD_HOURS / hours), 1), steps)

    def ahead(values: Floats) -> Floats:
        totals = np.zeros((len(values), steps + 1))
        np.cumsum(values, axis=1, out=totals[:, 1:])
        return totals.take(ends, axis=1) - totals[:, 1:]

    def so_far(values: Floats) -> Floats:
        means = _fading_means(values.reshape(size, 1), 1 - fading).ravel()
        means[remembered:] -= fading**remembered * means[:-remembered]  # the rest is forgotten
        return np.append(np.zeros(lag), means)[:size].reshape(load_kw.shape)

    spread = np.maximum(ahead(busy_by_kind), 1e-9)[kinds]
    features = np.array(
        [so_far(departure_kw), so_far(earlier_kw), ahead(busy * earlier_kw) / spread]
    )
    past = features[:, :known].reshape(3, -1)
    weighted = past * busy[:known].ravel()
    target_kw = (ahead(busy[:known] * departure_kw[:known]) / spread[:known]).ravel()
    products = weighted @ past.T
    ridge = np.eye(3) * (_RIDGE * np.trace(products) / 3 + 1e-12)
    weights = np.linalg.solve(products + ridge, weighted @ target_kw)
    explained = weights @ weighted @ target_kw / max(busy[:known].ravel() @ target_kw**2, 1e-12)
    weights *= min(explained / _TRUSTED, 1.0)
    return Forecast(weights, (weights[:, None, None] * features).sum(axis=0))


def _fading_means(values: Floats, share: float) -> Floats:
    """Down each column, a mean that starts from zero and moves this share towards each value."""
    rows, columns = values.shape
    means = np.empty((rows, columns))
    library().fading_means(
        c_int64(rows),
        c_int64(columns),
        c_double(share),
        floats(values, rows, columns),
        output(means, rows, columns),
    )
    return means
