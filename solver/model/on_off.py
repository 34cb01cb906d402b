"""The exact transition probabilities of one on/off user whose rates vary by the hour."""

from __future__ import annotations

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.units import HOURS_PER_WEEK, Floats
from peakshare.solver.model.loads import LoadClass
from peakshare.solver.model.rhythm import weekly_course


def course(load: LoadClass, hours: Floats) -> tuple[Floats, Floats]:
    """The long-run probability of being on at each time from Monday 00:00, and a clock c.

    c is the integral of λ + μ, the two switching rates. A two-state chain behaves as if its state
    were drawn afresh at that rate, so between two times it keeps its state without a fresh draw
    with probability exp(−Δc). Within an hour the rates are constant, and the probability of being
    on moves exponentially towards λ / (λ + μ).
    """
    relax, settled, at_start, elapsed = _by_hour(load)
    if not load.has_rhythm:
        return np.full(hours.shape, settled[0]), relax[0] * hours
    whole = np.floor(hours)
    weeks, hour = np.divmod(whole.astype(np.int64), HOURS_PER_WEEK)
    within = relax[hour] * (hours - whole)
    share = settled[hour] + (at_start - settled)[hour] * np.exp(-within)
    return np.clip(share, 0.0, 1.0), weeks * elapsed[-1] + elapsed[hour] + within


@cached
def _by_hour(load: LoadClass) -> tuple[Floats, Floats, Floats, Floats]:
    """The three arrays of `weekly_course`, and the clock at the start of each hour."""
    relax, settled, at_start = weekly_course(load)
    return relax, settled, at_start, np.append(0.0, np.cumsum(relax))
