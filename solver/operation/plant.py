"""A site's connection, battery and load management, set to work on a demand sample."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from peakshare.solver.common.cache import Recent, cached
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import Floats, Ints
from peakshare.solver.demand.markov import sample_capacity
from peakshare.solver.demand.sample import Sample
from peakshare.solver.demand.steps import Steps, shared_edges, steps_per_hour
from peakshare.solver.model.grid import Grid, Switching
from peakshare.solver.model.site import Site
from peakshare.solver.operation.cuts import Cuts
from peakshare.solver.operation.managed import ManagedSite
from peakshare.solver.operation.periodic import PeriodicWalk
from peakshare.solver.operation.trace import SiteTrace

_GRID_SEED = 2
# A switching grid is drawn on steps of at most a tenth of its mean time between changes.
_STEPS_PER_DRAW = 10


class Plant:
    """Everything but the battery's size. The grid is firm or switching, and not slowly varying.

    `capacity_kw` is the grid limit in each of `sample`'s steps.
    """

    def __init__(self, site: Site, sample: Sample) -> None:
        self.site = site
        self.sample, self.capacity_kw = on_grid(sample, site.grid)
        self._traces: Recent[SiteTrace] = Recent(1)
        #: For what is made of a trace, which is far smaller and is asked for again and again.
        self.summaries: Recent[Any] = Recent(32)
        self._edges_h = self.sample.load.edges_h
        self.capacity_kw = self._capped_kw(self.capacity_kw)

    @cached_property
    def walk(self) -> PeriodicWalk:
        """The battery's course if nothing is held back: what it cannot serve is cut."""
        return self._walk_for(self.sample.load.values, self.capacity_kw)

    def with_demand_times(self, level: float) -> Plant:
        """A plant whose risk at B / `level` is this one's at B, with `level` times the demand.

        Scaling the supply down is the same as scaling every car up, and keeps the sample.
        """
        grid, battery = self.site.grid, self.site.battery
        charge_kw, discharge_kw = (
            kw and max(kw / level, 1e-6) for kw in (battery.max_charge_kw, battery.max_discharge_kw)
        )
        grid = replace(
            grid.with_rating(grid.rating_kw / level),
            base_load_kw=grid.base_load_kw / level,
            outage_capacity_kw=grid.outage_capacity_kw / level,
        )
        battery = replace(battery, max_charge_kw=charge_kw, max_discharge_kw=discharge_kw)
        control = self.site.control
        control = replace(control, cap_kw=control.cap_kw and control.cap_kw / level)
        return Plant(replace(self.site, grid=grid, battery=battery, control=control), self.sample)

    @cached_property
    def walk_hours(self) -> Ints:
        """The hour of the sample that each of the walk's steps falls in."""
        return self._edges_h[self.walk.steps].astype(np.int64)

    @cached_property
    def building_need_kwh(self) -> float:
        """The battery that the loads which cannot be throttled need by themselves, outages apart.

        Load management keeps this much in reserve, so cars never leave the building worse off.
        """
        limit_kw = self._capped_kw(scheduled_limit_kw(self.sample, self.site.grid))
        if (self.sample.background_kw + self.site.grid.base_load_kw <= limit_kw).all():
            return 0.0
        return self._walk_for(self.sample.background_kw, limit_kw).deepest_kwh

    def trace(self, storage_kwh: float) -> SiteTrace:
        """What the cars get with this usable battery. The sample must have its cars."""
        run = self._managed if self.site.is_managed else self._cut
        return self._traces.get(storage_kwh, lambda: run(storage_kwh))

    def as_served(self, trace: SiteTrace) -> Plant:
        """The plant on the load that the cars really drew, whose walk is the battery's course."""
        if np.isnan(trace.cars_kw.values).all():
            return self
        edges_h = shared_edges([self.sample.load, trace.cars_kw], self.sample.length_h)
        managed_kw = trace.cars_kw.on(edges_h) + self.sample.background.on(edges_h)
        load_kw = np.where(np.isnan(managed_kw), self.sample.load.on(edges_h), managed_kw)
        sample = replace(self.sample, load=Steps(edges_h, load_kw))
        return Plant(self.site, sample)

    def import_kw(self, storage_kwh: float) -> Floats:
        """What the grid gives in each step of the walk: the load, and the battery's flow."""
        deficit_kwh, battery = self.walk.deficit_kwh(storage_kwh), self.site.battery
        drift_kw = (deficit_kwh - np.roll(deficit_kwh, 1)) / self.sample.hours
        charge_kw = np.where(drift_kw < 0, -drift_kw / battery.charge_efficiency, 0.0)
        load_kw = self.sample.load.values + self.site.grid.base_load_kw
        import_kw: Floats = np.minimum(load_kw + charge_kw, self.capacity_kw)
        return import_kw

    def _capped_kw(self, limit_kw: Floats) -> Floats:
        """The limit under any demand cap, which only the building may pass."""
        if (cap_kw := self.site.control.cap_kw) is None:
            return limit_kw
        uncapped_kw = self.sample.background_kw + self.site.grid.base_load_kw
        capped_kw: Floats = np.minimum(limit_kw, np.maximum(cap_kw, uncapped_kw))
        return capped_kw

    def _excess_kw(self, load_kw: Floats, capacity_kw: Floats) -> Floats:
        excess_kw = load_kw + self.site.grid.base_load_kw
        excess_kw -= capacity_kw
        # A load that equals the limit, but for rounding, is within it. Few steps come near.
        most_kw = 1e-9 * capacity_kw.max()
        near = np.flatnonzero((excess_kw <= most_kw) & (excess_kw >= -most_kw))
        excess_kw[near[np.abs(excess_kw[near]) <= 1e-9 * capacity_kw[near]]] = 0.0
        return excess_kw

    def _walk_for(self, load_kw: Floats, capacity_kw: Floats) -> PeriodicWalk:
        return PeriodicWalk(
            self.sample.hours, self._excess_kw(load_kw, capacity_kw), self.site.battery
        )

    def _managed(self, storage_kwh: float) -> SiteTrace:
        """It keeps nothing but the trace, since a search holds many plants and runs each once."""
        sample, battery = self.sample, self.site.battery
        assert sample.cars is not None
        excess_kw = self._excess_kw(sample.load.values, self.capacity_kw)
        if excess_kw.max() <= 0:
            return SiteTrace.never_short(len(sample.cars.visits))
        reserve_kwh = start_kwh = 0.0
        if storage_kwh:
            walk = PeriodicWalk(sample.hours, excess_kw, battery)
            # Held-back energy can deepen a later deficit, but never by more than all the energy.
            if storage_kwh > (used_kwh := float(sample.used_kwh.sum())):
                storage_kwh = min(storage_kwh, walk.deepest_kwh + used_kwh)
            reserve_kwh = min(self.building_need_kwh * (1 + 1e-9), storage_kwh)
            start_kwh = min(float(walk.deficit_kwh(storage_kwh)[-1]), storage_kwh)
            if walk.overloaded:
                start_kwh = max(start_kwh, storage_kwh - reserve_kwh)
        room_kw = -self._excess_kw(sample.background_kw, self.capacity_kw)
        managed = ManagedSite(
            sample.cars,
            Steps(self._edges_h, room_kw).without_repeats(),
            Steps(self._edges_h, excess_kw).without_repeats(),
            battery,
            self.site.control.policy,
        )
        return managed.trace(storage_kwh, reserve_kwh, start_kwh)

    def _cut(self, storage_kwh: float) -> SiteTrace:
        return Cuts(self.sample, self.walk, storage_kwh).trace()


def scheduled_limit_kw(sample: Sample, grid: Grid) -> Floats:
    """The grid limit in each of the sample's steps, when there is no outage."""
    if not grid.limit_profile:
        return np.broadcast_to(grid.rating_kw, sample.load.values.shape)
    return grid.hourly_limits_kw[sample.hour_of_week()][sample.load.edges_h.astype(np.int64)]


def on_grid(sample: Sample, grid: Grid) -> tuple[Sample, Floats]:
    """The sample with an edge wherever the capacity changes, and the capacity in each step."""
    switching = grid.switching()
    if len(switching.levels_kw) == 1:
        if grid.limit_profile:
            return sample, scheduled_limit_kw(sample, grid)
        return sample, np.broadcast_to(switching.levels_kw[0], sample.load.values.shape)
    levels_kw, ranks = np.unique(switching.levels_kw, return_inverse=True)
    drawn = _drawn(replace(switching, levels_kw=tuple(ranks.tolist())), sample.length_h)
    sample = sample.split_at(drawn)
    capacity = Steps(drawn.edges_h, levels_kw[drawn.values.astype(np.int64)])
    capacity_kw = capacity.on(sample.load.edges_h)
    if grid.limit_profile:
        limit_kw = scheduled_limit_kw(sample, grid)
        outage = capacity_kw < grid.rating_kw
        capacity_kw = np.where(outage, np.minimum(capacity_kw, limit_kw), limit_kw)
    return sample, capacity_kw


@cached
def _drawn(ranked: Switching, length_h: int) -> Steps:
    """The course of a grid whose levels are given as ranks, so that every rating shares it."""
    needed = max(int(_STEPS_PER_DRAW / ranked.redraw_hours), 4)
    per_hour = min(steps_per_hour(1, needed), steps_per_hour(length_h))
    rng = np.random.default_rng(_GRID_SEED)
    ranks = sample_capacity(ranked, 1 / per_hour, length_h * per_hour, rng)
    return Steps.even(ranks, per_hour).without_repeats()
