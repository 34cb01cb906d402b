"""One on/off user between two instants, exactly, however the profile changes in between."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from peakshare.solver.site import LoadClass
from peakshare.solver.units import HOURS_PER_WEEK, Floats


def course(load: LoadClass, hours: Floats) -> tuple[Floats, Floats]:
    """The long-run probability of being on at each time from Monday 00:00, and a memory clock.

    Between two times, a user's state is forgotten with probability 1 − exp(−clock difference).
    """
    relax, settled, at_start, elapsed = _by_hour(load)
    if not load.has_rhythm:
        return np.full(hours.shape, settled[0]), relax[0] * hours
    whole = np.floor(hours)
    weeks, hour = np.divmod(whole.astype(np.int64), HOURS_PER_WEEK)
    within = relax[hour] * (hours - whole)
    share = settled[hour] + (at_start - settled)[hour] * np.exp(-within)
    return np.clip(share, 0.0, 1.0), weeks * elapsed[-1] + elapsed[hour] + within


@lru_cache(maxsize=64)
def _by_hour(load: LoadClass) -> tuple[Floats, Floats, Floats, Floats]:
    """Each hour's rate of forgetting, the share it tends to, its first share, and the clock."""
    relax = load.on_rates_per_hour + 1 / load.mean_on_hours
    settled = load.on_rates_per_hour / relax
    elapsed = np.concatenate([[0.0], np.cumsum(relax)])
    from_off = [0.0]
    for moved, goal in zip((-np.expm1(-relax)).tolist(), settled.tolist(), strict=True):
        from_off.append(from_off[-1] + moved * (goal - from_off[-1]))
    monday = from_off[-1] / -np.expm1(-elapsed[-1])
    return relax, settled, np.array(from_off[:-1]) + monday * np.exp(-elapsed[:-1]), elapsed
