"""Small answers about one design, for searches that ask for hundreds of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from peakshare.solver.common.cache import Cache, Recent
from peakshare.solver.common.run import Run
from peakshare.solver.common.units import HOURS_PER_YEAR
from peakshare.solver.engines import registry
from peakshare.solver.engines.base import Problem, Solution
from peakshare.solver.engines.sizing import usable_kwh
from peakshare.solver.model.site import Site, Target
from peakshare.solver.questions.design import design_at, service_of
from peakshare.solver.questions.inverse import risk_against
from peakshare.solver.questions.inverter import duty_of
from peakshare.solver.questions.searches import smallest_grid_kw

T = TypeVar("T")

#: Sizes are rounded up as an order would have them, found to the last digit, or only compared.
Precision = Literal["ordered", "exact", "quick"]
#: For a search in which each step is a run of every car.
COSTLY_TOLERANCE = 0.01

_results: Cache[dict[Hashable, Any]] = Cache()
_probes: Cache[Solution] = Cache()


def remembered(site: Site, key: Hashable, make: Callable[[], T]) -> T:
    """A small result that depends on the site and `key`, and so never on a price.

    Keeping these is what makes an edited price quick to answer.
    """
    known = _results.get((site.log, site.building and site.building.readings, site.pv), dict)
    if (site, key) not in known:
        known[site, key] = make()
    found: T = known[site, key]
    return found


@dataclass(frozen=True)
class Trials:
    """Each answer depends on its arguments alone, and never on what was asked before."""

    target: Target
    run: Run
    precision: Precision = "ordered"
    #: A solution is large and is soon made again, so it would only crowd the shared cache.
    _solutions: Recent[Solution] = field(default_factory=lambda: Recent(4), compare=False)

    def problem(self, site: Site) -> Problem:
        quick = self.precision == "quick"
        return registry.for_search(Problem(site, self.target, rough=quick, binding=not quick))

    def solve(self, site: Site) -> Solution:
        problem = self.problem(site)
        return self._solutions.get(problem, lambda: registry.solve(problem, self.run.quiet()))

    def probe(self, site: Site) -> Solution:
        """A rough solution of the site with no battery, for its demand."""
        problem = Problem(site.with_storage(0.0), self.target, rough=True)
        return _probes.get(problem, lambda: registry.solve(problem, self.run.quiet()))

    def risk(self, site: Site, storage_kwh: float) -> float:
        self.run.check()
        fixed, kept_kwh = site.with_storage(storage_kwh), site.battery.kept_kwh(storage_kwh)
        return self._known(
            fixed, ("risk", kept_kwh), lambda: self.solve(fixed).risk_value(kept_kwh)
        )

    def drawn_kwh(self, site: Site, storage_kwh: float) -> float:
        """What leaves the battery in a year, if it does nothing but hold the limit."""
        fixed = site.with_storage(storage_kwh)

        def run() -> float:
            solution = self.solve(fixed)
            found = service_of(design_at(solution, storage_kwh, interval=False), self.run.quiet())
            if found is not None:
                service, _ = found
                return service.drawn_kwh
            passed_kw = duty_of(solution).excess.mean_above_kw(0.0)  # as if it never ran empty
            return HOURS_PER_YEAR * passed_kw / site.battery.discharge_efficiency

        return self._known(fixed, ("drawn", storage_kwh), run)

    def size_kwh(self, site: Site) -> float:
        """The smallest battery that meets the target; infinite if none does."""
        if self.risk(site, 0.0) <= self.target.risk:
            return 0.0

        def search() -> float:
            tolerance = 1e-9 if self.precision == "exact" else 1e-4
            if self.problem(site).is_costly:
                tolerance = COSTLY_TOLERANCE
            return usable_kwh(self.solve(site), self.target.risk, tolerance, self.run)

        return self._known(site, "size", search)

    def grid_kw(self, site: Site, storage_kwh: float = 0.0) -> float:
        """The smallest connection that meets the target with this battery; infinite if none."""
        site = site.with_storage(storage_kwh)
        if site.grid.capacity_kw is not None:  # so that every connection shares one search
            site = site.with_grid(1.0)

        def search() -> float:
            problem = replace(self.problem(site), storage_kwh=storage_kwh)
            tolerance = 1e-9 if self.precision == "exact" else 5e-4
            if problem.counts_cars:
                tolerance = COSTLY_TOLERANCE
            risk_of = risk_against(problem, site.with_grid, self.run.quiet())
            return smallest_grid_kw(risk_of, self.target.risk, self.probe(site), tolerance)

        return self._known(site, ("grid", storage_kwh), search)

    def as_ordered(self, value: float) -> float:
        return rounded_up(value) if self.precision == "ordered" else value

    def _known(self, site: Site, key: Hashable, make: Callable[[], T]) -> T:
        return remembered(site, (key, self.target, self.precision), make)


def rounded_up(value: float) -> float:
    """To three digits, as a specification would have it."""
    if not 0 < value < math.inf:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.3g}")
