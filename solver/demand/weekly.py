"""Many weeks of on/off users' total power, with no sessions kept."""

from dataclasses import replace

import numpy as np

from peakshare.solver.common.cache import Cache
from peakshare.solver.common.run import Run
from peakshare.solver.common.units import FIRST_MONDAY, HOURS_PER_WEEK
from peakshare.solver.demand.sample import Sample, assemble
from peakshare.solver.demand.steps import stack
from peakshare.solver.demand.typed import on_off_sessions
from peakshare.solver.model.loads import LoadClass
from peakshare.solver.model.rhythm import sessions_per_day

_samples: Cache[Sample] = Cache()


def weeks_in(loads: tuple[LoadClass, ...], steps: int) -> int:
    """How many weeks make a sample of about this many steps."""
    return int(steps / (HOURS_PER_WEEK + 14 * sum(map(sessions_per_day, loads))))


def weekly_sample(loads: tuple[LoadClass, ...], weeks: int, seed: int, run: Run) -> Sample:
    """Whole weeks from a Monday, exact to the instant of every switching."""

    def draw() -> Sample:
        length_h, blocks = weeks * HOURS_PER_WEEK, []
        for number, load in enumerate(loads):
            rng = np.random.default_rng([seed, weeks, number])
            start_h, hours = on_off_sessions(load, length_h, rng, run)
            blocks.append((start_h, hours, np.full(len(hours), load.power_kw)))
        start_h, hours, power_kw = (np.concatenate(column) for column in zip(*blocks, strict=True))
        total = stack(start_h, hours, power_kw, length_h, run, exact_blocks=len(hours))
        days = FIRST_MONDAY + np.arange(7 * weeks)
        return replace(assemble(None, None, [total], days, False, run), replayed=False)

    return _samples.get((loads, weeks, seed), draw)
