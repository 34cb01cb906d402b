"""A site with a battery of one size, and what follows from that."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from peakshare.solver.common.cache import Cache
from peakshare.solver.common.errors import InfeasibleError, InputError
from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.common.wording import percent
from peakshare.solver.engines import registry
from peakshare.solver.engines.base import Estimate, Problem, Solution
from peakshare.solver.engines.sizing import size
from peakshare.solver.model.site import Site, Target
from peakshare.solver.operation.service import Service
from peakshare.solver.outcomes.drivers import Drivers
from peakshare.solver.questions.diagnosis import floor_warning, why_infeasible

_designs: Cache[Design] = Cache()


@dataclass(frozen=True)
class Design:
    """An answer. Whichever quantity was solved for carries the interval, if it is estimated."""

    _solution: Solution
    usable_kwh: Estimate
    risk: Estimate
    grid_kw: Estimate
    users: Estimate

    @property
    def site(self) -> Site:
        return self._solution.problem.site

    @property
    def target(self) -> Target:
        return self._solution.problem.target

    @property
    def method(self) -> str:
        return self._solution.method

    @property
    def nameplate_kwh(self) -> float:
        return self.site.battery.nameplate_kwh(self.usable_kwh.value)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = engine_warnings(self)
        if (bound := risk_bound(self)) is not None:
            found += (f"The risk is too small to resolve. Take it as at most {percent(bound)}.",)
        return found


def engine_warnings(design: Design) -> tuple[str, ...]:
    """Its warnings, but for the one on a risk that is too small to resolve."""
    solution = solution_of(design)
    return (*solution.warnings, *floor_warning(solution))


def risk_bound(design: Design) -> float | None:
    """An upper bound, where the risk is too small for the engine to put a figure on it."""
    risk, resolution = design.risk, solution_of(design).resolution
    if risk.interval is not None:
        return risk.high if 0 < risk.value <= resolution else None
    return 100 * resolution if 0 < risk.value < 100 * resolution else None


def solution_of(design: Design) -> Solution:
    """The engine's solution, which is not part of the public interface."""
    return design._solution


def design_at(solution: Solution, storage_kwh: float, interval: bool = True) -> Design:
    """The design with a given battery. A step of a search can do without the costly interval."""
    site = solution.problem.site
    return Design(
        solution,
        Estimate(storage_kwh),
        solution.risk(storage_kwh) if interval else Estimate(solution.risk_value(storage_kwh)),
        Estimate(site.grid.rating_kw),
        Estimate(site.users),
    )


def design_for_target(solution: Solution, run: Run = UNWATCHED) -> Design:
    """The design with the smallest battery that meets the target."""
    usable_kwh = size(solution, solution.problem.target.risk, run)
    if math.isinf(usable_kwh.value):
        raise InfeasibleError(why_infeasible(solution))
    return replace(design_at(solution, usable_kwh.value), usable_kwh=usable_kwh)


def service_of(design: Design, run: Run = UNWATCHED) -> tuple[Service, bool] | None:
    """A year with this battery, which can run empty, and whether the figures are exact."""
    solution, storage_kwh = solution_of(design), design.usable_kwh.value
    service = solution.service(storage_kwh)
    if service is None:
        target = replace(design.target, criterion="loss_of_load")
        problem = Problem(design.site, target, storage_kwh, solution.problem.rough)
        solution = registry.solve(registry.for_search(problem), run)
        service = solution.service(storage_kwh)
    return None if service is None else (service, solution.is_exact)


def drivers_of(design: Design, run: Run = UNWATCHED) -> Drivers | None:
    """What drivers see, on any engine. None for a site that has none, or too many to follow."""
    solution, storage_kwh = solution_of(design), design.usable_kwh.value
    if not (design.site.has_drivers or design.site.is_managed or solution.problem.counts_cars):
        return None
    found = solution.drivers(storage_kwh)
    if found is None and design.site.is_markov:
        problem = Problem(design.site, replace(design.target, criterion="drivers"), storage_kwh)
        with suppress(InputError):
            return registry.solve(problem, run).drivers(storage_kwh)
    return found


def design_with(site: Site, target: Target, storage_kwh: float, run: Run, rough: bool) -> Design:
    """The design with this battery, kept so that showing it again costs nothing."""
    problem = Problem(site, target, storage_kwh, binding=True)
    problem = registry.for_search(problem) if rough else problem
    return _designs.get(
        (problem, rough), lambda: design_at(registry.solve(problem, run), storage_kwh, not rough)
    )
