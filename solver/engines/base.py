"""The one question that every engine answers: what is this site's risk at battery size B?"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.run import Run
from peakshare.solver.common.units import HOURS_PER_WEEK, Floats
from peakshare.solver.demand.distribution import Distribution, demand_distribution
from peakshare.solver.model.grid import Grid
from peakshare.solver.model.site import Site, Target
from peakshare.solver.operation.paths import sample_path
from peakshare.solver.operation.service import Service
from peakshare.solver.operation.supply import excess_distribution
from peakshare.solver.operation.walk import LoadPath
from peakshare.solver.outcomes.drivers import Drivers
from peakshare.solver.outcomes.shortage import counts_cars

#: A few hours of a typed-in site are shown from this many simulated weeks.
_SAMPLE_WEEKS = 2


@dataclass(frozen=True)
class Problem:
    """A site, and where its risk curve must be accurate.

    That is at `storage_kwh` if given, else where the risk meets the target. `rough` marks one of
    the many solutions in a search or study, for which an engine may trade accuracy for time. An
    engine that samples must then use the same sample for every grid and battery. A second opinion
    has a `seed` of its own.
    """

    site: Site
    target: Target
    storage_kwh: float | None = None
    rough: bool = False
    seed: int | None = None
    #: A rough problem whose answer may be bought on. If a full one has a sample, this shares it.
    binding: bool = False

    @property
    def counts_cars(self) -> bool:
        """Whether the risk needs the cars one by one.

        It then moves in steps of one car, and can rise a little where it should fall.
        """
        return counts_cars(self.site, self.target.criterion)

    @property
    def is_costly(self) -> bool:
        """Whether each battery size tried is a whole new run, so that searches must be sparing."""
        return self.counts_cars or self.site.battery.depends_on_size

    def with_site(self, site: Site) -> Problem:
        return replace(self, site=site)


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. An exact value has none."""

    value: float
    interval: tuple[float, float] | None = None

    @property
    def low(self) -> float:
        return self.value if self.interval is None else self.interval[0]

    @property
    def high(self) -> float:
        return self.value if self.interval is None else self.interval[1]


@dataclass(frozen=True, eq=False)
class Week:
    """Mean demand and risk in each of the week's 168 hours, from Monday 00:00."""

    demand_kw: Floats
    risk: Floats


@dataclass(frozen=True, eq=False)
class Modes:
    """The spectrum of the risk curve: risk(B) = Σ weight · exp(−decay · B), slowest mode first."""

    decay_per_kwh: Floats
    weight: Floats
    total: int


class Solution(ABC):
    """One site's risk as a function of usable battery size. Its answers never change."""

    #: The name of the engine that made it.
    method: str
    #: Said to the user with any answer drawn from this solution.
    warnings: tuple[str, ...] = ()
    #: The risk that no battery, however large, removes.
    floor: float = 0.0
    #: A size of the right order, where searches start.
    scale_kwh: float = 1.0
    #: Smaller risks cannot be told from this one, and are reported as it.
    resolution: float = 0.0

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def is_exact(self) -> bool:
        return self.risk(0.0).interval is None

    @abstractmethod
    def risk(self, storage_kwh: float) -> Estimate:
        """The risk under the problem's criterion."""

    def risk_value(self, storage_kwh: float) -> float:
        """The risk without its interval, for engines where the interval is the costly part."""
        return self.risk(storage_kwh).value

    def service(self, storage_kwh: float) -> Service | None:
        """What a battery of this size does in a year, if this engine can tell."""
        return None

    def week(self, storage_kwh: float) -> Week | None:
        """Demand and risk through the week, for a site with a rhythm."""
        return None

    def drivers(self, storage_kwh: float) -> Drivers | None:
        """What drivers see with a battery of this size, if this engine keeps the sessions."""
        return None

    def path(self, storage_kwh: float) -> LoadPath:
        """A stretch of the load that the grid and this battery meet, for plots."""
        return sample_path(self.problem.site, _SAMPLE_WEEKS * HOURS_PER_WEEK)

    def modes(self) -> Modes | None:
        """The spectrum found so far, for an exact solution under the deficit criterion."""
        return None

    def demand(self) -> Distribution:
        """The long-run distribution of the site's demand, base load included."""
        return demand_distribution(self.problem.site.loads).shifted(
            self.problem.site.grid.base_load_kw
        )

    def excess(self, grid: Grid) -> Distribution:
        """The long-run distribution of that demand less this grid's capacity."""
        return excess_distribution(self.demand(), grid)


#: Yields ever better solutions; the last is final. It takes firm and switching grids only.
Solver: TypeAlias = Callable[[Problem, Run], Iterator[Solution]]
