"""The risk curve of a replayed or simulated load."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.run import UNWATCHED
from peakshare.solver.common.units import HOURS_PER_DAY, HOURS_PER_WEEK
from peakshare.solver.demand.design_year import Spread, interval_spread
from peakshare.solver.demand.distribution import Distribution
from peakshare.solver.demand.sample import Sample
from peakshare.solver.demand.shift import UNSHIFTED, Shift
from peakshare.solver.engines.base import Estimate, Problem, Solution, Week
from peakshare.solver.engines.sampled.cautions import cautions
from peakshare.solver.engines.sampled.lazy_estimate import LazyEstimate
from peakshare.solver.model.grid import Grid
from peakshare.solver.operation.paths import path_of
from peakshare.solver.operation.plant import Plant, on_grid
from peakshare.solver.operation.service import Service
from peakshare.solver.operation.walk import LoadPath
from peakshare.solver.outcomes.drivers import Drivers
from peakshare.solver.outcomes.intervals import (
    Z_95,
    Tail,
    joined_high,
    joined_low,
    nth_peak_kwh,
    total_interval,
    weekly_variance,
)
from peakshare.solver.outcomes.shortage import exposure_by_hour, managed_service, shortage

# Judgements. A simulated curve is continued as an exponential where fewer spells than this remain.
_RESOLVED_SPELLS = 10
# The measured weeks' deepest spells, from which the unseen ones are judged.
_TAIL_SPELLS = 6
_MOST_LEVEL_SHIFT = 0.9
# A risk that was never seen is reported as a minute in the sample, and at most as this.
_COARSEST_RESOLUTION = 1e-5

#: The site's sample with its demand shifted. The flag says that it only places an interval's end.
Draw: TypeAlias = Callable[[Shift, bool], Sample]


class SampledSolution(Solution):
    """A demand sample, run through the site's grid, battery and load management.

    The risk is the shortage in the sample over its exposure. Its interval comes from how the
    shortage varies between weeks, for as many weeks as were measured. Past the deepest spells, the
    upper end falls exponentially, as the deficit's tail does in any stable queue (Kingman, 1970).
    The sample meets the grid `passes` times over, which helps only if the grid is random.

    Where something is uncertain that no scatter between weeks can show, the interval is widened by
    the risks of two shifted samples from `draw`.
    """

    is_exact = False

    def __init__(
        self,
        problem: Problem,
        method: str,
        sample: Sample,
        passes: int = 1,
        draw: Draw | None = None,
    ) -> None:
        super().__init__(problem)
        self.method, self._draw, self._passes = method, draw, passes
        self._criterion = problem.target.criterion
        self._base_kw = problem.site.grid.base_load_kw
        self._once = sample
        if passes > 1:
            sample = sample.repeated(passes, UNWATCHED)
        self._plant = Plant(problem.site, sample)
        self._sample = self._plant.sample
        self._weeks = sample.length_h / HOURS_PER_WEEK
        self._exposure_by_hour = exposure_by_hour(self._plant, self._criterion)
        self._exposure = max(float(self._exposure_by_hour.sum()), 1e-300)
        self._unbounded = self._criterion == "deficit" and self._plant.walk.overloaded
        self.resolution = min(1 / (60 * sample.length_h), _COARSEST_RESOLUTION)
        if problem.target.risk <= self.resolution:
            self.resolution = problem.target.risk / 10  # or nothing seen would miss the target

    @cached_property
    def scale_kwh(self) -> float:  # type: ignore[override]
        scale_kwh = self._plant.walk.deepest_kwh / 2 or 1.0
        if not self.problem.counts_cars:
            return scale_kwh
        daily_kwh = HOURS_PER_DAY * float(self._sample.used_kwh.sum()) / self._sample.length_h
        return min(scale_kwh, daily_kwh) or 1.0

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return cautions(self.problem, self._once, self._plant)

    @cached_property
    def floor(self) -> float:  # type: ignore[override]
        return self._seen(math.inf)

    def _seen(self, storage_kwh: float, plant: Plant | None = None) -> float:
        """The risk in the sample itself."""
        plant = plant or self._plant
        if self._criterion == "deficit" and plant.walk.overloaded:
            return 1.0
        found = shortage(plant, self._criterion, storage_kwh)
        return min(max(float(found.amount.sum()) / self._exposure, found.building_share), 1.0)

    @cached_property
    def _far_tail(self) -> tuple[float, float, float]:
        """Where the simulated spells run out, the risk there, and its decay in kWh."""
        # Deficits say little of how drivers fare, so their risk is only ever what was seen.
        if self._once.replayed or self.problem.counts_cars or not len(self._plant.walk.peaks_kwh):
            return math.inf, 0.0, 1.0
        peaks_kwh = self._plant.walk.peaks_kwh
        from_kwh = nth_peak_kwh(peaks_kwh, _RESOLVED_SPELLS)
        decay_kwh = Tail.of(peaks_kwh, 3 * _RESOLVED_SPELLS, 1.0).decay_kwh
        return from_kwh, self._seen(from_kwh), decay_kwh

    def risk_value(self, storage_kwh: float) -> float:
        return max(self._found(storage_kwh), self.resolution)

    def _found(self, storage_kwh: float) -> float:
        """The risk seen, or continued past the deepest simulated spells."""
        from_kwh, risk, decay_kwh = self._far_tail
        seen = self._seen(storage_kwh)
        if storage_kwh <= from_kwh:
            return seen
        # The few deepest spells may be far worse than the rest suggest, as in an overloaded winter.
        left = math.exp((from_kwh - storage_kwh) / decay_kwh)
        return max(seen, self.floor + (risk - self.floor) * left)

    def risk(self, storage_kwh: float) -> Estimate:
        return LazyEstimate(
            self.risk_value(storage_kwh),
            partial(self.lower_end, storage_kwh),
            partial(self.upper_end, storage_kwh),
        )

    def lower_end(self, storage_kwh: float) -> float:
        if not self._ends:
            return self._low(storage_kwh)
        shifted = self._ends[0].risk_value(storage_kwh)
        if self._ends_suffice:
            return shifted
        return joined_low(self.risk_value(storage_kwh), self._low(storage_kwh), shifted)

    def upper_end(self, storage_kwh: float) -> float:
        if not self._ends:
            return self._high(storage_kwh)
        shifted = self._ends[1].risk_value(storage_kwh)
        if self._ends_suffice and shifted > _RESOLVED_SPELLS / self._ends[1]._sessions:
            return shifted
        return joined_high(self.risk_value(storage_kwh), self._high(storage_kwh), shifted)

    @property
    def _sessions(self) -> int:
        return self._once.cars.sessions if self._once.cars else 1

    @property
    def _ends_suffice(self) -> bool:
        """Whether the scatter between weeks would cost runs of every car, and add next to nothing.

        Sites of a kind differ by far more than it.
        """
        site = self.problem.site
        only_kinds = not site.is_measured and all(load.kind for load in site.loads)
        return only_kinds and self.problem.counts_cars

    @cached_property
    def _ends(self) -> list[SampledSolution]:
        problem = self.problem
        spread = interval_spread(problem.site, problem.target.confidence is not None)
        if self._draw is None or spread == Spread():
            return []
        samples = (self._draw(spread.at(score), True) for score in (-Z_95, Z_95))
        return [SampledSolution(problem, self.method, one, self._passes) for one in samples]

    def _low(self, storage_kwh: float) -> float:
        low = self._interval(storage_kwh)[0]
        if self._shifted and storage_kwh < self._edge_kwh:
            level, plant = self._shifted[0]
            return min(low, self._seen(storage_kwh / level, plant))
        return low

    def _high(self, storage_kwh: float) -> float:
        high = min(max(self._interval(storage_kwh)[1], 2 * self.resolution), 1.0)
        if self._shifted:
            level, plant = self._shifted[1]
            return max(high, self._seen(storage_kwh / level, plant))
        return high

    @cached_property
    def _shifted(self) -> list[tuple[float, Plant]]:
        """The demand at each end of the interval for its level."""
        shift = min(Z_95 * self._sample.level_error, _MOST_LEVEL_SHIFT)
        levels = (1 - shift, 1 + shift) if shift else ()
        return [(level, self._plant.with_demand_times(level)) for level in levels]

    @property
    def _multiple(self) -> int:
        """How many times over the sample holds the measured weeks."""
        return max(round(self._weeks / self._sample.measured_weeks), 1)

    @cached_property
    def _edge_kwh(self) -> float:
        """The deepest deficit to expect in the measured weeks. Beyond it they say little."""
        if self._plant.walk.overloaded:
            return math.inf
        return nth_peak_kwh(self._plant.walk.peaks_kwh, self._multiple - 1)

    @cached_property
    def _tail(self) -> Tail:
        one_hour_kwh = max(self._once.demand.sd_kw, 1e-6)
        return Tail.of(self._plant.walk.peaks_kwh, _TAIL_SPELLS * self._multiple, one_hour_kwh)

    @cached_property
    def _spell(self) -> float:
        """The shortage that one of the deepest spells brings; an hour's worth if there is none."""
        if not self._tail.spells:
            return self._exposure / self._sample.length_h
        extra = self._seen(self._tail.from_kwh) - self.floor
        return max(extra * self._exposure / self._tail.spells, 1e-9 * self._exposure / self._weeks)

    def _interval(self, storage_kwh: float) -> tuple[float, float]:
        if self._unbounded:
            return 1.0, 1.0
        if storage_kwh <= self._edge_kwh:
            return self._interval_from_weeks(storage_kwh)
        # The decay is a mean of a few spells, so the upper end takes it at its slowest.
        spells = max(self._tail.spells / self._multiple, 1)
        decay_kwh = self._tail.decay_kwh * (1 + 1 / math.sqrt(spells))
        left = max(math.exp((self._edge_kwh - storage_kwh) / decay_kwh), 1e-300)
        edge_low, edge_high = self._edge_interval
        floor_low, floor_high = self._floor_interval
        share = self._found(storage_kwh) / max(self._found(self._edge_kwh), 1e-300)
        return max(edge_low * share, floor_low), floor_high + (edge_high - floor_high) * left

    @cached_property
    def _edge_interval(self) -> tuple[float, float]:
        return self._interval_from_weeks(self._edge_kwh)

    @cached_property
    def _floor_interval(self) -> tuple[float, float]:
        return self._interval_from_weeks(math.inf) if self.floor else (0.0, 0.0)

    def _interval_from_weeks(self, storage_kwh: float) -> tuple[float, float]:
        found = shortage(self._plant, self._criterion, storage_kwh)
        weekly = np.bincount(found.hour // HOURS_PER_WEEK, found.amount, math.ceil(self._weeks))
        weeks = min(self._sample.measured_weeks, self._weeks)
        share = weeks / self._weeks
        variance = weeks * weekly_variance(weekly.astype(np.float64))
        if self._criterion == "drivers":  # a bad day's drivers, and at least one
            spell = max(len(found.hour) / max(len(np.unique(found.hour // HOURS_PER_DAY)), 1), 1.0)
        else:
            spell = self._spell
        ends = total_interval(share * float(weekly.sum()), variance, spell)
        low, high = (max(end / (share * self._exposure), found.building_share) for end in ends)
        return low, high

    def service(self, storage_kwh: float) -> Service:
        if self._is_managed:
            return managed_service(self._plant, self._plant.trace(storage_kwh), storage_kwh)
        return self._plant.walk.service(storage_kwh)

    def drivers(self, storage_kwh: float) -> Drivers | None:
        if self._sample.cars is None:
            return None
        return Drivers.of(self._plant, self._plant.trace(storage_kwh), storage_kwh)

    def path(self, storage_kwh: float) -> LoadPath:
        plant = self._plant
        if plant.sample.length_h > self._once.length_h:
            plant = Plant(plant.site, self._once)
        return path_of(plant.as_served(plant.trace(storage_kwh)) if self._is_managed else plant)

    @property
    def _is_managed(self) -> bool:
        return self.problem.site.is_managed and self._sample.cars is not None

    def week(self, storage_kwh: float) -> Week:
        sample = self._sample
        hours = sample.by_hour_of_week(np.ones(sample.length_h))
        demand_kwh = sample.by_hour_of_week(sample.hourly(sample.load.values))
        demand_kw = demand_kwh / np.maximum(hours, 1) + self._base_kw * (hours > 0)
        if self._unbounded:
            return Week(demand_kw, np.ones(HOURS_PER_WEEK))
        value = self._found(storage_kwh)
        extended = value > self._seen(storage_kwh)
        found = shortage(
            self._plant, self._criterion, self._far_tail[0] if extended else storage_kwh
        )
        hourly = np.bincount(found.hour, found.amount, sample.length_h).astype(np.float64)
        risk = sample.by_hour_of_week(hourly) / np.maximum(self._exposure_by_hour, 1e-300)
        if extended:
            risk *= value / self._far_tail[1]
        return Week(demand_kw, np.minimum(risk, 1.0))

    def demand(self) -> Distribution:
        return self._once.demand.shifted(self._base_kw)

    def excess(self, grid: Grid) -> Distribution:
        if not grid.limit_profile:
            return super().excess(grid)
        # The limit and the demand both follow the clock, so they are not independent.
        sample, capacity_kw = on_grid(self._once, grid)
        return Distribution.of(sample.load.values + grid.base_load_kw - capacity_kw, sample.hours)


class DesignYearSolution(SampledSolution):
    """The site in its design year: every figure is that of the raised demand.

    The interval is still that of the site's real risk, so the allowance is not counted twice.
    """

    @cached_property
    def _best_estimate(self) -> SampledSolution:
        assert self._draw is not None
        sample = self._draw(UNSHIFTED, False)
        return SampledSolution(self.problem, self.method, sample, self._passes, self._draw)

    def lower_end(self, storage_kwh: float) -> float:
        return self._best_estimate.lower_end(storage_kwh)

    def upper_end(self, storage_kwh: float) -> float:
        return self._best_estimate.upper_end(storage_kwh)
