"""A design's year under a tariff: its bill, and what its battery and load management did."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.days import weekday
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.common.units import HOURS_PER_DAY, Bools, Floats
from peakshare.solver.demand.billing_year import BillingYear, resampled
from peakshare.solver.demand.sample import Sample
from peakshare.solver.demand.site_year import billing_year, step_means_kw, year_sample
from peakshare.solver.demand.steps import Steps
from peakshare.solver.model.site import Site
from peakshare.solver.model.tariff import Tariff
from peakshare.solver.operation.plant import Plant
from peakshare.solver.operation.rates import rates_of
from peakshare.solver.outcomes.bill import YearBill, bill_year, tiered_kwh
from peakshare.solver.questions.ceiling.saving import saving_ceiling
from peakshare.solver.questions.savings import Saving, controller_saving
from peakshare.solver.questions.searches import checked_storage_kwh

# A judgement: it is worth moving charging out of hours that cost this much more than the median.
_DEAR_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class BilledYear:
    bill: YearBill
    #: What left the battery.
    drawn_kwh: float
    #: What the energy that drivers did not get would have cost to buy.
    undelivered_cost: float


def yearly_bill(
    site: Site, tariff: Tariff, storage_kwh: float = 0.0, run: Run = UNWATCHED
) -> YearBill:
    """A year's bill for the site as it is run, with a battery of this usable size.

    The battery only holds the grid limit, unless `Battery.reserve_kwh` leaves the rest of it to
    work on the bill.
    """
    return Billed(site, tariff, run).as_run(checked_storage_kwh(storage_kwh)).bill


class Billed:
    """One site under one tariff. Outages are left out of a bill.

    Load that cannot be throttled is billed as it is drawn, even above the limit. Export beyond its
    limit is curtailed.
    """

    def __init__(self, site: Site, tariff: Tariff, run: Run) -> None:
        self._site, self._tariff, self._run = site, tariff, run.quiet()
        self.year = billing_year(site, tariff, self._run)

    @cached_property
    def whole(self) -> YearBill:
        """The bill with no battery, no load management and no limit on import."""
        return self._bill(self.year.load_kw)

    @property
    def curtailed_kwh(self) -> float:
        """What the export limit cuts off in the year, with no battery."""
        beyond_kw = -self.year.load_kw - self._site.grid.most_export_kw
        return float(np.maximum(beyond_kw, 0.0).sum()) * self.year.step_hours

    @property
    def dear_hours(self) -> Bools:
        """The week's hours that cost well above the median, or have their own demand charge."""
        rates, load_kw = rates_of(self.whole.tariff, self.year), self.year.load_kw
        price = rates.import_price(tiered_kwh(rates, load_kw), rates.tier_demand_kw(load_kw))
        hourly, weekdays = resampled(price, HOURS_PER_DAY), weekday(self.year.days)
        means = np.concatenate([hourly[weekdays == day].mean(axis=0) for day in range(7)])
        dear: Bools = means > np.median(means) + _DEAR_SHARE * abs(np.median(means))
        for demand in rates.demands:
            applies = resampled(np.asarray(demand.applies.any(axis=0)), HOURS_PER_DAY) > 0
            if applies.mean() <= 0.5 and demand.price(1.0) > 0:
                dear |= applies.ravel()
        return dear

    @cached_property
    def limit_kw(self) -> Floats:
        by_weekday_kw = self._site.grid.hourly_limits_kw.reshape(7, -1)
        return resampled(by_weekday_kw[weekday(self.year.days)], self.year.load_kw.shape[1])

    def as_run(self, usable_kwh: float) -> BilledYear:
        if usable_kwh and self._site.battery.reserve_kwh is not None:
            return self._under_controller(usable_kwh)
        if not usable_kwh and not self._site.is_managed:
            return BilledYear(self.whole, 0.0, 0.0)
        served = self._served(usable_kwh)
        plant = served.plant
        import_kw = plant.import_kw(usable_kwh)
        steps, _, short_kwh = plant.walk.shortfalls(usable_kwh)
        import_kw[steps] += short_kwh / plant.sample.hours[steps]
        drawn_kwh = plant.walk.yearly_drawn_kwh(usable_kwh)
        return BilledYear(
            self._bill(self._on_steps(plant, import_kw)), drawn_kwh, self._undelivered_cost(served)
        )

    def saving(self, usable_kwh: float) -> tuple[BillingYear, Saving]:
        """The load that the battery meets, and the controller's year on it, within the limits."""
        year = self._year_for_battery(usable_kwh).year
        return year, self._saving(year, usable_kwh)

    def with_foresight(self, usable_kwh: float) -> BilledYear:
        """The ceiling's bill. It says nothing of how hard the battery works."""
        served, battery = self._year_for_battery(usable_kwh), self._site.battery
        standby_kw = battery.standby_kw(usable_kwh)
        ceiling = saving_ceiling(
            self._tariff,
            served.year,
            battery.at_size(usable_kwh),
            usable_kwh,
            standby_kw=standby_kw,
            limit_kw=np.maximum(self.limit_kw, served.year.load_kw + standby_kw),
            run=self._run,
        )
        bill = self._bill(served.year.load_kw)
        bill = replace(bill, energy=bill.energy - ceiling / 12)
        return BilledYear(bill, 0.0, served.undelivered_cost)

    def _under_controller(self, usable_kwh: float) -> BilledYear:
        served = self._year_for_battery(usable_kwh)
        saving = self._saving(served.year, usable_kwh)
        drawn_kwh = np.maximum(-np.diff(saving.dispatch.stored_kwh.ravel()), 0.0).sum()
        return BilledYear(saving.after, float(drawn_kwh), served.undelivered_cost)

    def _saving(self, year: BillingYear, usable_kwh: float) -> Saving:
        battery = self._site.battery
        return controller_saving(
            self._tariff,
            year,
            battery.at_size(usable_kwh),
            usable_kwh,
            standby_kw=battery.standby_kw(usable_kwh),
            limit_kw=self.limit_kw,
            reserve_kwh=battery.kept_kwh(usable_kwh),
            export_limit_kw=self._site.grid.most_export_kw,
            run=self._run,
        )

    def _year_for_battery(self, usable_kwh: float) -> _ManagedYear:
        """The year's load after load management, with only the reserve to help."""
        if not self._site.is_managed:
            return _ManagedYear(self.year, 0.0)
        served = self._served(usable_kwh)
        year = self.year.with_load(self._load_kw(served.plant))
        return _ManagedYear(year, self._undelivered_cost(served))

    def _served(self, usable_kwh: float) -> _Served:
        site = self._site.with_storage(usable_kwh)
        plant = Plant(replace(site, grid=site.grid.while_up()), self._sample)
        cars = plant.sample.cars
        if not site.is_managed or cars is None:
            return _Served(plant, 0.0)
        trace = plant.trace(self._site.battery.kept_kwh(usable_kwh))
        return _Served(plant.as_served(trace), float(trace.missed_kwh[cars.counted].sum()))

    def _undelivered_cost(self, served: _Served) -> float:
        """The energy that drivers missed, at the prices of the times when they were held back."""
        if not served.missed_kwh:
            return 0.0
        wanted_kw = self.year.load_kw
        held_kw = np.maximum(wanted_kw - self._load_kw(served.plant), 0.0)
        if not held_kw.any():
            return 0.0
        rates = rates_of(self.whole.tariff, self.year)
        price = rates.import_price(tiered_kwh(rates, wanted_kw), rates.tier_demand_kw(wanted_kw))
        return served.missed_kwh * max(float(np.average(price, weights=held_kw)), 0.0)

    @cached_property
    def _sample(self) -> Sample:
        return year_sample(self._site, self._tariff, self._run)

    def _load_kw(self, plant: Plant) -> Floats:
        return self._on_steps(plant, plant.sample.load.values + self._site.grid.base_load_kw)

    def _on_steps(self, plant: Plant, power_kw: Floats) -> Floats:
        power = Steps(plant.sample.load.edges_h, power_kw)
        return step_means_kw(power, len(self.year.days), self.year.step_minutes)

    def _bill(self, grid_kw: Floats) -> YearBill:
        curtailed_kw = np.maximum(grid_kw, -self._site.grid.most_export_kw)
        return bill_year(self._tariff, self.year, curtailed_kw)


@dataclass(frozen=True, eq=False)
class _Served:
    """The site at work through the billing year, on the load that its cars then draw."""

    plant: Plant
    missed_kwh: float


@dataclass(frozen=True, eq=False)
class _ManagedYear:
    year: BillingYear
    undelivered_cost: float
