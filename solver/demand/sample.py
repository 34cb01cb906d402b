"""A stretch of a site's load, replayed or simulated, before any grid or battery."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.cache import Recent
from peakshare.solver.common.days import weekday
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.run import Run
from peakshare.solver.common.units import HOURS_PER_DAY, HOURS_PER_WEEK, Floats, Ints
from peakshare.solver.demand.cars import Cars
from peakshare.solver.demand.distribution import Distribution
from peakshare.solver.demand.meters import meter_warnings, on_days
from peakshare.solver.demand.steps import Steps, shared_edges
from peakshare.solver.model.site import Site


@dataclass(frozen=True, eq=False)
class Sample:
    """Demand less PV, without the base load, on `days` laid end to end.

    No step straddles two hours. `used_kwh` is the energy before PV, by hour of the week.
    `load` is the sum of `background`, which cannot be throttled, and the `cars`. Those are None if
    the site has none, or has too many to follow one by one.
    """

    days: Ints
    load: Steps
    background: Steps
    cars: Cars | None
    used_kwh: Floats
    #: Whether each of `days` is a measured day, once and in order, and whether its date is real.
    replayed: bool
    dated: bool
    #: The weeks of measurement behind it, which set the uncertainty.
    measured_weeks: float
    #: The relative standard error of the load's level, where the weeks' scatter does not show it.
    level_error: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def length_h(self) -> int:
        return HOURS_PER_DAY * len(self.days)

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.load.edges_h, append=self.length_h)

    @cached_property
    def background_kw(self) -> Floats:
        """The background in each of the load's steps."""
        return self.background.on(self.load.edges_h)

    @cached_property
    def demand(self) -> Distribution:
        return Distribution.of(self.load.values, self.hours)

    def by_hour_of_week(self, hourly: Floats) -> Floats:
        """Totals over the sample for each hour of the week."""
        return _by_hour_of_week(self.days, hourly)

    def hourly(self, values: Floats) -> Floats:
        """The mean in each hour of a value that every step has."""
        return _hourly(self.load.edges_h, values * self.hours, self.length_h)

    def split_at(self, steps: Steps) -> Sample:
        """The same sample, with these edges too."""

        def split() -> Sample:
            edges_h = shared_edges([self.load, steps], self.length_h)
            return replace(self, load=Steps(edges_h, self.load.on(edges_h)))

        return self._variants.get(steps, split)

    def repeated(self, laps: int, run: Run) -> Sample:
        return self._variants.get(laps, lambda: self._repeated(laps, run))

    @cached_property
    def _variants(self) -> Recent[Sample]:
        """Every design that is tried on a switching grid asks for the same ones."""
        return Recent(2)

    def _repeated(self, laps: int, run: Run) -> Sample:
        def tiled(steps: Steps) -> Steps:
            edges_h = np.add.outer(self.length_h * np.arange(laps), steps.edges_h).ravel()
            return Steps(edges_h, np.tile(steps.values, laps))

        return replace(
            self,
            days=np.tile(self.days, laps),
            load=tiled(self.load),
            background=tiled(self.background),
            cars=self.cars and self.cars.repeated(laps, run),
            used_kwh=self.used_kwh * laps,
            replayed=False,
            dated=False,
        )

    def hour_of_week(self) -> Ints:
        """Which of the week's 168 hours each of the sample's hours is."""
        return _hour_of_week(self.days)


def assemble(
    site: Site | None,
    cars: Cars | None,
    others: Sequence[Steps],
    days: Ints,
    dated: bool,
    run: Run,
    loop: bool = True,
) -> Sample:
    """Add up the cars, the loads of any other users, and the building and PV on these days."""
    length_h = HOURS_PER_DAY * len(days)
    drawn = list(others)
    made: list[Steps] = []
    warnings = []
    meters = ((site.building, "building", drawn), (site.pv, "PV", made)) if site else ()
    for meter, name, parts in meters:
        if meter is not None:
            parts.append(on_days(meter, days, dated).without_repeats())
            warnings += meter_warnings(meter, name, days, dated)
    charging = [] if cars is None else [cars.load(run, loop)]
    edges_h = shared_edges([*charging, *drawn, *made], length_h)
    cars_kw, drawn_kw, made_kw = (
        sum((part.on(edges_h) for part in parts), np.zeros(len(edges_h)))
        for parts in (charging, drawn, made)
    )
    used_kwh = np.maximum(cars_kw + drawn_kw, 0.0) * np.diff(edges_h, append=length_h)
    return Sample(
        days=days,
        load=Steps(edges_h, cars_kw + drawn_kw - made_kw),
        background=Steps(edges_h, drawn_kw - made_kw).without_repeats(),
        cars=cars,
        used_kwh=_by_hour_of_week(days, _hourly(edges_h, used_kwh, length_h)),
        replayed=True,
        dated=dated,
        measured_weeks=len(days) / 7,
        warnings=tuple(warnings),
    )


def _hourly(edges_h: Floats, amounts: Floats, length_h: int) -> Floats:
    return np.bincount(edges_h.astype(np.int64), amounts, length_h).astype(np.float64)


def _hour_of_week(days: Ints) -> Ints:
    return (weekday(days)[:, None] * HOURS_PER_DAY + np.arange(HOURS_PER_DAY)).ravel()


def _by_hour_of_week(days: Ints, hourly: Floats) -> Floats:
    return np.bincount(_hour_of_week(days), hourly, HOURS_PER_WEEK).astype(np.float64)
