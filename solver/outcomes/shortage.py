"""What each criterion counts as short, and what it is a share of."""

from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.units import HOURS_PER_YEAR, Bools, Floats, Ints
from peakshare.solver.demand.cars import Cars
from peakshare.solver.model.site import Criterion, Site
from peakshare.solver.operation.cuts import Cuts
from peakshare.solver.operation.plant import Plant
from peakshare.solver.operation.service import Service
from peakshare.solver.operation.trace import Shortfalls, SiteTrace
from peakshare.solver.outcomes.drivers import let_down


@dataclass(frozen=True, eq=False)
class Shortage:
    """Hours, kWh or drivers short, and the hour of the sample that each amount falls in."""

    hour: Ints
    amount: Floats
    #: The share of time that the building is short, which the drivers criterion must also meet.
    building_share: float = 0.0


def counts_cars(site: Site, criterion: Criterion) -> bool:
    """Whether the risk needs the cars one by one, and not only their sum.

    The deficit is that of a battery which never runs out, so no policy ever acts on it.
    """
    return criterion == "drivers" or (site.is_managed and criterion != "deficit")


def shortage(plant: Plant, criterion: Criterion, storage_kwh: float) -> Shortage:
    if not counts_cars(plant.site, criterion):
        amount = plant.walk.shortage(criterion, storage_kwh)
        return Shortage(plant.walk_hours, amount)
    found: Shortage = plant.summaries.get(
        (criterion, storage_kwh), lambda: _of_cars(plant, criterion, storage_kwh)
    )
    return found


def _of_cars(plant: Plant, criterion: Criterion, storage_kwh: float) -> Shortage:
    cars = _cars(plant)
    if not plant.site.is_managed:
        cuts = Cuts(plant.sample, plant.walk, storage_kwh)
        return _of_drivers(cars, cuts.is_cut, cuts.shortfalls)
    trace = plant.trace(storage_kwh)
    if criterion == "drivers":
        return _of_drivers(cars, let_down(cars, trace), trace.shortfalls)
    stretches, own = trace.shortfalls, cars.counted
    hour, arrival = stretches.start_h.astype(np.int64), _arrival_hour(cars)
    if criterion == "loss_of_load":
        return Shortage(hour, stretches.hours)
    missed_kwh = trace.missed_kwh[own]
    return Shortage(
        np.concatenate([arrival[missed_kwh > 0], hour]),
        np.concatenate([missed_kwh[missed_kwh > 0], stretches.building_kw * stretches.hours]),
    )


def _of_drivers(cars: Cars, is_let_down: Bools, stretches: Shortfalls) -> Shortage:
    arrival = _arrival_hour(cars)[is_let_down[cars.counted]]
    building_hours = float(stretches.hours[stretches.building_kw > 0].sum())
    return Shortage(arrival, np.ones(len(arrival)), building_hours / cars.length_h)


def exposure_by_hour(plant: Plant, criterion: Criterion) -> Floats:
    """The time, the energy demanded or the arrivals in each hour of the week, over the sample."""
    sample = plant.sample
    if criterion == "drivers":
        hourly = np.bincount(_arrival_hour(_cars(plant)), minlength=sample.length_h)
        return sample.by_hour_of_week(hourly.astype(np.float64))
    hours = sample.by_hour_of_week(np.ones(sample.length_h))
    if criterion == "unserved_energy":
        return sample.used_kwh + plant.site.grid.base_load_kw * hours
    return hours


def managed_service(plant: Plant, trace: SiteTrace, storage_kwh: float) -> Service:
    """A year under load management, where a shortfall is a time when cars are held back."""
    cars, stretches = _cars(plant), trace.shortfalls
    per_year = HOURS_PER_YEAR / cars.length_h
    gaps_h = stretches.start_h - np.append(-np.inf, stretches.start_h + stretches.hours)[:-1]
    unserved_kwh = trace.missed_kwh[cars.counted].sum() + stretches.building_kw @ stretches.hours
    return Service(
        short_hours=per_year * float(stretches.hours.sum()),
        shortfalls=per_year * int((gaps_h > 1e-6).sum()),
        unserved_kwh=per_year * float(unserved_kwh),
        drawn_kwh=plant.as_served(trace).walk.yearly_drawn_kwh(storage_kwh) if storage_kwh else 0.0,
    )


def _cars(plant: Plant) -> Cars:
    assert plant.sample.cars is not None
    return plant.sample.cars


def _arrival_hour(cars: Cars) -> Ints:
    return np.minimum(cars.visits.arrival_h[cars.counted].astype(np.int64), cars.length_h - 1)
