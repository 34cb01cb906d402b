"""Draw paths until the answer is precise enough, or the work allowed is spent."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator

import numpy as np

from peakshare.solver.engine import Problem, Solution
from peakshare.solver.run import Run
from peakshare.solver.simulation.balance import Balance, most_risk
from peakshare.solver.simulation.forward import SEED
from peakshare.solver.simulation.mesh import fine_mesh, rough_mesh
from peakshare.solver.simulation.mixture import Mixture
from peakshare.solver.simulation.outcomes import Outcomes, outcomes_of
from peakshare.solver.simulation.paths import Paths, cost_per_path, draw_paths
from peakshare.solver.simulation.precision import (
    RAREST,
    focus_kwh,
    is_settled,
    shortfall,
    warnings_for,
)
from peakshare.solver.simulation.solution import Simulated
from peakshare.solver.simulation.sources import Sources
from peakshare.solver.simulation.tilts import Tilts, design_tilts

# Work is counted in steps of one class, of which a core takes about ten million a second.
_BUDGET = 1.1e8
_BATCH = 4e6
_COST_PER_NODE = 600
_FEWEST_PATHS = 4000
_MOST_PATHS = 500_000
_ROUGH_CELLS = 1.2e6
_KEPT_SAMPLES = 4

_rough_samples: dict[tuple[Sources, int], list[Paths]] = {}
_rough_lock = threading.Lock()


def solve(problem: Problem, run: Run, seed: int = SEED) -> Iterator[Solution]:
    """Ever more precise solutions, from a rough one on. The same seed gives the same ones."""
    run.report(0.0)
    balance = Balance.of(problem.site)
    pilot = _rough(problem, balance, problem.target.risk, run, seed)
    if not problem.rough:
        if not is_settled(pilot):
            yield pilot
            pilot = _deepened(pilot, balance, run, seed)
        if not is_settled(pilot):
            yield from _refined(pilot, balance, run, seed)
            return
    pilot.warnings = warnings_for(pilot)
    run.report(1.0)
    yield pilot


def _rough(problem: Problem, balance: Balance, risk: float, run: Run, seed: int) -> Simulated:
    sample = _rough_sample(Sources.of(problem.site, risk, any_grid=True), run, seed)
    parts = []
    for paths in sample:
        run.check()
        parts.append(outcomes_of(problem.site, paths))
    return Simulated(problem, balance, sample[0].tilts, Outcomes.joined(parts))


def _rough_sample(sources: Sources, run: Run, seed: int) -> list[Paths]:
    """A small sample that serves every grid and battery. The last few are kept."""
    with _rough_lock:
        sample = _rough_samples.pop((sources, seed), [])
    if not sample:
        tilts = design_tilts(sources, rough_mesh(sources), run)
        mixture = Mixture.even(tilts.count, sources.period_hours)
        rng = np.random.default_rng([seed, 0])
        count = min(_ROUGH_CELLS / tilts.mesh.nodes, 8 * _BATCH / cost_per_path(tilts), 12_000)
        batches = math.ceil(count / _batch_size(tilts))
        sample = [
            draw_paths(tilts, mixture, math.ceil(count / batches), rng, run) for _ in range(batches)
        ]
    with _rough_lock:
        _rough_samples[sources, seed] = sample
        while len(_rough_samples) > _KEPT_SAMPLES:
            del _rough_samples[next(iter(_rough_samples))]
    return sample


def _deepened(pilot: Simulated, balance: Balance, run: Run, seed: int) -> Simulated:
    """A pilot that reaches the size in question, whose risk may be far rarer than the target."""
    problem = pilot.problem
    for risk in (1e-7, RAREST):
        if risk < problem.target.risk and focus_kwh(pilot) >= pilot.curve.resolved_kwh:
            pilot = _rough(problem, balance, risk, run, seed)
    return pilot


def _refined(pilot: Simulated, balance: Balance, run: Run, seed: int) -> Iterator[Solution]:
    """Sample afresh on a finer mesh, leaning ever more on the tilts that find the risk."""
    problem = pilot.problem
    tilts = _fine_tilts(pilot, balance, run)
    mixture = Mixture.even(tilts.count, tilts.sources.period_hours)
    rng = np.random.default_rng([seed, 1])
    batch = _batch_size(tilts)
    cost = cost_per_path(tilts) + _COST_PER_NODE * tilts.mesh.nodes / batch
    most = min(_BUDGET / cost, _MOST_PATHS)
    parts: list[Outcomes] = []
    solution, best, count, next_look, done = pilot, shortfall(pilot), 0, 0.0, 0.0
    while True:
        paths = draw_paths(tilts, mixture, min(batch, max(count, 1000)), rng, run)
        parts.append(outcomes_of(problem.site, paths))
        count += len(paths.weights)
        if count >= min(next_look, most):
            solution = Simulated(problem, balance, tilts, Outcomes.joined(parts))
            lack = shortfall(solution)
            if count >= most or (count >= _FEWEST_PATHS and (lack <= 1 or is_settled(solution))):
                break
            next_look, done = 1.25 * count, max(done, min(1 / max(lack, 1e-9) ** 2, 0.95))
            if lack < best:
                best = lack
                yield solution
        evidence = solution.evidence_in(parts[-1])
        size_kwh = min(focus_kwh(solution), solution.curve.resolved_kwh)
        risks = evidence.mass * evidence.shortage(size_kwh)
        mixture = mixture.taught(risks, paths.credit, paths.phases_hours)
        run.report(max(done, count / most))
    solution.warnings = warnings_for(solution)
    run.report(1.0)
    yield solution


def _fine_tilts(pilot: Simulated, balance: Balance, run: Run) -> Tilts:
    site, target = pilot.problem.site, pilot.problem.target
    size_kwh = min(focus_kwh(pilot), pilot.curve.resolved_kwh)
    risk = min(pilot.curve.value(focus_kwh(pilot)), most_risk(site, target.criterion, balance))
    sources = Sources.of(site, max(min(risk, target.risk), RAREST), any_grid=False)
    return design_tilts(sources, fine_mesh(sources, _reach_hours(pilot, size_kwh, balance)), run)


def _reach_hours(pilot: Simulated, size_kwh: float, balance: Balance) -> float:
    """How far back nearly all of the risk at this size arose."""
    evidence = pilot.evidence
    risks = evidence.mass * evidence.shortage(size_kwh)
    if not risks.any():
        return pilot.mesh.horizon_hours
    # A walk that must still climb does so, given that it does, at the speed of its drift.
    climb_kwh = min(size_kwh, 1e100) - evidence.onward_kwh
    onward_hours = pilot.mesh.horizon_hours + climb_kwh / max(abs(balance.drift_kw), 1e-100)
    lags_hours = np.where(evidence.peak_kwh > size_kwh, evidence.lag_hours, onward_hours)
    order = np.argsort(lags_hours)
    reach = lags_hours[order][np.searchsorted(np.cumsum(risks[order]), 0.97 * risks.sum())]
    return float(max(reach, pilot.mesh.lags_hours[1]))


def _batch_size(tilts: Tilts) -> int:
    return int(np.clip(_BATCH / cost_per_path(tilts), 8, 8000))
