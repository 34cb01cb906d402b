"""A battery whose power and standby draw grow with its size: each size is a site of its own."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from peakshare.solver.common.cache import Recent
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.demand.distribution import Distribution
from peakshare.solver.engines.base import Estimate, Problem, Solution, Week
from peakshare.solver.model.grid import Grid
from peakshare.solver.operation.service import Service
from peakshare.solver.operation.walk import LoadPath
from peakshare.solver.outcomes.drivers import Drivers


def solve(
    problem: Problem, run: Run, solve_fixed: Callable[[Problem, Run], Solution]
) -> Iterator[Solution]:
    """`solve_fixed` solves a site whose battery has fixed limits."""
    yield SolutionBySize(problem, run, solve_fixed)


class SolutionBySize(Solution):
    """Solves the site afresh at each size that it is asked about.

    Only the problem's own size is solved in full. The others are steps of a search or a curve.
    """

    def __init__(
        self, problem: Problem, run: Run, solve_fixed: Callable[[Problem, Run], Solution]
    ) -> None:
        super().__init__(problem)
        self._solve_fixed, self._kept = solve_fixed, problem.site.battery.kept_kwh
        self._solutions: Recent[Solution] = Recent(4)
        self._values: dict[float, float] = {}
        own_kwh = problem.storage_kwh or 0.0
        own = self._own = self._at(own_kwh, run if own_kwh else run.quiet())
        self.resolution = own.resolution
        typical = own if problem.storage_kwh or not own.is_exact else self._at(self.scale_kwh, run)
        self.method, self.is_exact = typical.method, typical.is_exact

    @cached_property
    def _unlimited(self) -> Solution:
        return self._at(0.0) if self.problem.storage_kwh else self._own

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._own.warnings

    @cached_property
    def scale_kwh(self) -> float:  # type: ignore[override]
        problem, battery = self.problem, self.problem.site.battery
        if not battery.c_rate or problem.counts_cars:
            return self._own.scale_kwh
        # Often the power that is needed, and not the energy, decides the size.
        power_kw = self.excess(problem.site.grid).exceeded_kw(problem.target.risk)
        return max(self._own.scale_kwh, power_kw / battery.nameplate_kwh(battery.c_rate))

    def _at(self, storage_kwh: float, run: Run = UNWATCHED) -> Solution:
        problem = self.problem
        rough = problem.rough or storage_kwh != problem.storage_kwh
        own_kwh = problem.storage_kwh and self._kept(problem.storage_kwh)
        site = problem.site.with_storage(storage_kwh)
        fixed = replace(problem, site=site, storage_kwh=own_kwh, rough=rough)
        fixed = replace(fixed, binding=problem.binding or not problem.rough)
        return self._solutions.get(storage_kwh, lambda: self._solve_fixed(fixed, run))

    @cached_property
    def floor(self) -> float:  # type: ignore[override]
        """With power to spare and no standby draw, so real sizes may do a little worse."""
        return self._unlimited.floor

    def risk(self, storage_kwh: float) -> Estimate:
        return self._at(storage_kwh).risk(self._kept(storage_kwh))

    def risk_value(self, storage_kwh: float) -> float:
        if storage_kwh not in self._values:
            self._values[storage_kwh] = self._at(storage_kwh).risk_value(self._kept(storage_kwh))
        return self._values[storage_kwh]

    def service(self, storage_kwh: float) -> Service | None:
        return self._at(storage_kwh).service(self._kept(storage_kwh))

    def week(self, storage_kwh: float) -> Week | None:
        return self._at(storage_kwh).week(self._kept(storage_kwh))

    def drivers(self, storage_kwh: float) -> Drivers | None:
        return self._at(storage_kwh).drivers(self._kept(storage_kwh))

    def path(self, storage_kwh: float) -> LoadPath:
        return self._at(storage_kwh).path(self._kept(storage_kwh))

    def demand(self) -> Distribution:
        return self._unlimited.demand()

    def excess(self, grid: Grid) -> Distribution:
        return self._unlimited.excess(grid)
