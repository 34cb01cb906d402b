"""A quick solution from a small sample, for a pilot or for one step of a search.

The sample is cached and reused for every grid rating and battery size. These common random numbers
keep a search's results smooth.
"""

from __future__ import annotations

import math

import numpy as np

from peakshare.solver.common.cache import Cache
from peakshare.solver.common.run import Run
from peakshare.solver.engines.base import Problem
from peakshare.solver.engines.simulation.mean_flows import MeanFlows
from peakshare.solver.engines.simulation.mesh import rough_mesh
from peakshare.solver.engines.simulation.path_statistics import PathStatistics, statistics_of
from peakshare.solver.engines.simulation.paths import (
    BackwardPaths,
    batch_size,
    cost_per_path,
    draw_paths,
)
from peakshare.solver.engines.simulation.proposal import Proposal
from peakshare.solver.engines.simulation.solution import SimulatedSolution
from peakshare.solver.engines.simulation.sources import RandomSources
from peakshare.solver.engines.simulation.tilts import design_tilts

# Tuning constants. Each is a judgement, with no measurement on record, unless it says otherwise.

#: Limits on the sample's memory, work and paths. They trade the time of a search against the noise
#: in each of its steps.
_MOST_NODES_IN_ALL = 1.5e6
_MOST_COST = 2.5e7
_MOST_PATHS = 12_000
#: A pilot only plans the full sample, so it gets this share of those limits.
_PILOT_SHARE = 0.15

_samples: Cache[list[BackwardPaths]] = Cache()


def solve_roughly(
    problem: Problem, flows: MeanFlows, risk: float, run: Run, seed: int
) -> SimulatedSolution:
    """A solution whose sample reaches down to `risk`."""
    sources = RandomSources.of(problem.site, risk, any_grid=True)
    share = 1.0 if problem.rough else _PILOT_SHARE
    sample = _samples.get((sources, share, seed), lambda: _draw_sample(sources, share, run, seed))
    parts = []
    for paths in sample:
        run.check()
        parts.append(statistics_of(problem.site, paths))
    return SimulatedSolution(problem, flows, sample[0].tilts, PathStatistics.joined(parts))


def _draw_sample(sources: RandomSources, share: float, run: Run, seed: int) -> list[BackwardPaths]:
    """Paths from an even mixture of tilts: `share` of as many as the limits allow."""
    tilts = design_tilts(sources, rough_mesh(sources), run)
    proposal = Proposal.even(tilts.count, sources.period_hours)
    rng = np.random.default_rng([seed, 0])
    count = share * min(
        _MOST_NODES_IN_ALL / tilts.mesh.nodes, _MOST_COST / cost_per_path(tilts), _MOST_PATHS
    )
    batches = math.ceil(count / batch_size(tilts))
    return [
        draw_paths(tilts, proposal, math.ceil(count / batches), rng, run) for _ in range(batches)
    ]
