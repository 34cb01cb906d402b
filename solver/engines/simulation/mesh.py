"""The time steps of a backward path: short near the present, and longer further back.

Demand is exact at each instant, or node, but is held constant around it. That overstates the
variance of its sum, so the steps are the longest that keep this error within a tolerance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import HOURS_PER_WEEK, Floats
from peakshare.solver.engines.simulation.sources import RandomSources

# Tuning constants. Each is a judgement, with no measurement on record, unless it says otherwise.

#: The relative excess allowed in the sum's variance, in the pilot and in the full sample. A smaller
#: one means more nodes, and less bias towards large sizes.
_ROUGH_ERROR = 0.015
_FINE_ERROR = 0.005
#: The same, far beyond the lags at which the risk arises.
_REMOTE_ERROR = 0.12
#: The excess that damping leaves in, to make up for the peaks that long steps pass over.
_UNDAMPED_ERROR = 0.025
#: The longest step as a share of its lag, where the risk arises and elsewhere. Smaller ones find
#: the sum's peak more exactly, with more nodes.
_FINE_GROWTH = 0.1
_COARSE_GROWTH = 0.22
#: The most nodes, which bound each path's time and memory.
_ROUGH_NODES = 500
_FINE_NODES = 2400


@dataclass(frozen=True, eq=False)
class Mesh:
    """Each array has one row a node."""

    #: Hours before now, from 0.
    lags_hours: Floats
    #: The share by which the steps may overstate a sum to there.
    error: Floats
    #: By source: the share of its fluctuation that would average out within so long a step.
    damping: Floats
    #: How far back nearly all of the risk arises; infinite if that is not known.
    reach_hours: float

    @property
    def nodes(self) -> int:
        return len(self.lags_hours)

    @property
    def horizon_hours(self) -> float:
        return float(self.lags_hours[-1])

    @cached_property
    def spans_hours(self) -> Floats:
        """The time that each instant stands for."""
        lags = self.lags_hours
        return np.diff(np.concatenate([[0.0], (lags[1:] + lags[:-1]) / 2, lags[-1:]]))


def rough_mesh(sources: RandomSources) -> Mesh:
    """A mesh for the pilot, which does not depend on the grid's rating.

    The horizon is a number of correlation times that grows with the risk's rarity, or at least two
    days with a profile. The multiples are judgements: a longer horizon costs nodes, and a shorter
    one leaves more to the random walk.
    """
    shortest, longest = sources.correlation_range_hours
    horizon = max(5 * longest, (15 + 5 * sources.sigmas) * sources.mean_correlation_hours)
    if sources.recharges_slowly:
        horizon *= 1.5
    if sources.period_hours:
        horizon = max(5 * longest, 48.0)
    first = 0.05 * shortest / sources.sigmas**2
    return _mesh(sources, first, _COARSE_GROWTH, _ROUGH_ERROR, math.inf, horizon, _ROUGH_NODES)


def fine_mesh(sources: RandomSources, reach_hours: float) -> Mesh:
    """A mesh for a site whose risk nearly all arises within `reach_hours` of the present.

    The horizon is 2.5 to 8 times that, capped at about four weeks or 400 correlation times. These
    are judgements, with the same trade as in `rough_mesh`.
    """
    shortest, longest = sources.correlation_range_hours
    usual = rough_mesh(sources).horizon_hours
    most = max(
        usual, 4 * HOURS_PER_WEEK if sources.period_hours else 400 * sources.mean_correlation_hours
    )
    horizon = min(max(2.5 * reach_hours, min(usual, 8 * reach_hours), 3 * longest), most)
    # A shortfall can end at the very next switching, so counting them needs steps that short.
    first = min(0.2 / sources.switchings_per_hour, 0.01 * shortest, 0.002 * reach_hours)
    return _mesh(sources, first, _FINE_GROWTH, _FINE_ERROR, reach_hours, horizon, _FINE_NODES)


def _mesh(
    sources: RandomSources,
    first_hours: float,
    growth: float,
    error: float,
    reach_hours: float,
    horizon_hours: float,
    most_nodes: int,
) -> Mesh:
    """The longest steps that keep within `error`, or as near to it as `most_nodes` allow.

    The longest step allowed at each lag gives a density of nodes, and the nodes are placed evenly
    in its integral. The tolerance is relaxed until they are few enough.
    """
    if sources.period_hours:
        horizon_hours = sources.period_hours * math.ceil(horizon_hours / sources.period_hours)
    ladder = np.geomspace(min(first_hours, 1e-3 * horizon_hours) / 100, horizon_hours, 400)
    errors = _step_error(sources, ladder, ladder[:, None])
    allowed = np.clip(error * (ladder / reach_hours) ** 4, error, _REMOTE_ERROR)
    # Lags far shorter than those that decide the risk can have coarser steps.
    growths = np.clip(growth * (0.03 * reach_hours / ladder) ** 0.3, growth, _COARSE_GROWTH)
    while True:
        steps = [np.interp(most, row, ladder) for most, row in zip(allowed, errors, strict=True)]
        density = 1 / np.minimum(steps, first_hours + growths * ladder)
        count = np.cumsum(np.diff(ladder, prepend=0.0) * density)
        if count[-1] <= most_nodes:
            break
        allowed, growths = 1.3 * allowed, np.minimum(1.05 * growths, 0.5)
    marks = np.linspace(0.0, count[-1], math.ceil(count[-1]) + 1)
    lags = np.interp(marks, np.append(0.0, count), np.append(0.0, ladder))
    overstated = _variance_excess(np.diff(lags, prepend=0.0)[:, None] / sources.correlation_hours)
    damping = 1 - np.sqrt(np.minimum((1 + _UNDAMPED_ERROR) / (1 + overstated), 1.0))
    return Mesh(lags, np.append(0.0, _sum_error(sources, lags)), damping, reach_hours)


def _variance_excess(steps: Floats) -> Floats:
    """The relative excess in a long sum's variance, for steps h in units of the correlation time.

    For exponential autocorrelation, with each change at a random moment in its step, the excess is
    (h/2) coth(h/2) − 1 + h (1 − exp(−h)) / 12. This formula has the same limits: h²/6 for short
    steps, and about 7h/12 for long ones.
    """
    return steps**2 / (6 + 1.7 * steps)


def _step_error(sources: RandomSources, step_hours: Floats, lag_hours: Floats) -> Floats:
    """The relative error of a sum over `lag_hours` that is taken in steps of `step_hours`."""
    variance = _added_variance(sources, step_hours) / _true_variance(sources, lag_hours)
    return np.maximum(variance, _rhythm_error(sources, step_hours))


def _sum_error(sources: RandomSources, lags_hours: Floats) -> Floats:
    """The relative error of the sum up to each lag of a mesh."""
    steps, lags = np.diff(lags_hours), lags_hours[1:]
    variance = np.cumsum(_added_variance(sources, steps) * steps) / _true_variance(sources, lags)
    return np.maximum(variance, np.cumsum(_rhythm_error(sources, steps) * steps)) / lags


def _added_variance(sources: RandomSources, step_hours: Floats) -> Floats:
    """The variance that steps of this length add to the sum, per hour and up to a constant."""
    hours = sources.correlation_hours
    return _variance_excess(step_hours[..., None] / hours) @ (sources.deviations_kw**2 * hours)


def _true_variance(sources: RandomSources, lag_hours: Floats) -> Floats:
    """Roughly the variance of a sum over this lag, per hour and up to the same constant."""
    hours = sources.correlation_hours
    return -np.expm1(-lag_hours[..., None] / hours) @ (sources.deviations_kw**2 * hours)


def _rhythm_error(sources: RandomSources, step_hours: Floats) -> Floats:
    """The error of following a profile's mean demand in steps of this length.

    The mean is treated as a source with a correlation time of 0.5 to 1.8 hours (a judgement), the
    shorter for short sessions, which follow each hour's change at once.
    """
    pairs = zip(sources.loads, sources.correlation_hours, strict=False)
    hours = [correlation for load, correlation in pairs if load.has_rhythm]
    if not hours:
        return np.zeros_like(step_hours)
    return _variance_excess(step_hours / np.clip(5 * min(hours), 0.5, 1.8))
