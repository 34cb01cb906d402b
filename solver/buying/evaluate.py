"""One year of one set of equipment: its risk, whether it is safe, its bill and its wear."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from peakshare.solver.buying.assets import Item, by_name
from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.cash_flow import Finance, worth
from peakshare.solver.buying.checks import Checker, within
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.safety import Overload
from peakshare.solver.buying.storage import Storage
from peakshare.solver.buying.ways import ways_to_run
from peakshare.solver.common.run import Run
from peakshare.solver.common.threads import in_parallel
from peakshare.solver.common.units import HOURS_PER_YEAR
from peakshare.solver.model.fields import LARGEST
from peakshare.solver.model.site import Site
from peakshare.solver.outcomes.bill import YearBill
from peakshare.solver.questions.billed import Billed, BilledYear
from peakshare.solver.questions.trials import remembered, rounded_up

# A judgement: a saving of less than this share of the bill is not worth any more risk.
_SAME_COST = 1e-4
_BILL = "Electricity bill"


@dataclass(frozen=True, eq=False)
class Year:
    """`site` has the limit, policy, cap and reserve that the equipment is run with."""

    site: Site
    usable_kwh: float
    risk: float
    overload: Overload
    #: The connection that the site would need with no load management. 0 if it has no chargers.
    unmanaged_kw: float
    is_safe: bool
    #: The hours of the week, from Monday 00:00, in which the site holds a lower limit of its own.
    dear_hours: tuple[int, ...]
    #: What it costs to run, without the upkeep.
    items: tuple[Item, ...] = ()
    #: None where there is no tariff, and where capacity has no price.
    bill: YearBill | None = None
    contracted_kw: float | None = None
    cycles: float = 0.0
    #: Whether its costs and cycles come from other years. It then has no bill, cap or reserve.
    is_interpolated: bool = False

    @property
    def cost(self) -> float:
        return sum(item.amount for item in self.items)

    @property
    def dear_hours_kw(self) -> float | None:
        limits_kw = self.site.grid.hourly_limits_kw[list(self.dear_hours)]
        return float(limits_kw.max()) if self.dear_hours else None

    @property
    def needs_management(self) -> bool:
        return not within(self.unmanaged_kw, self.site.grid.rating_kw)


class Evaluator(Checker):
    """Runs equipment on a site's load. What takes time is remembered apart from any price."""

    def __init__(self, brief: Brief, run: Run) -> None:
        super().__init__(brief, run)
        self.finance = Finance.of(brief.costs)
        self.year = cache(self._year)
        #: The same job with no tariff.
        self.unbilled: Evaluator = (
            Evaluator(replace(brief, tariff=None), run) if brief.tariff else self
        )

    def whole_bill(self, site: Site) -> float:
        """The bill for all of the load, with nothing held back or stored; 0 with no tariff."""
        if self.brief.tariff is None:
            return 0.0
        return self._billed(site.with_policy("none"), 0.0).bill.total

    def most_saving(self, load: Site) -> float:
        """No equipment takes more than this off a year's bill."""
        if self.brief.tariff is None:
            return 0.0
        bill = self._billed(load.with_policy("none").with_grid(LARGEST), 0.0).bill
        return float(
            sum(abs(x.sum()) for x in (bill.energy, bill.export, bill.demand, bill.capacity))
        )

    def steady_cost(self, year: Year, equipment: Equipment) -> float:
        """The present cost of buying this equipment now, if every year were like this one."""
        years, items = self.finance.horizon_years, equipment.items(self.brief.costs)
        owning = sum(item.amount * worth(self.finance, item.terms, 0, years) for item in items)
        running = self.finance.running(0, years).present_cost
        return owning + running * self.cost_with_wear(year, equipment.storage)

    def cost_with_wear(self, year: Year, storage: Storage) -> float:
        """The year's cost, and its share of replacing a battery that is worn out early."""
        if storage.supply is None:
            return year.cost
        finance, years = self.finance, self.finance.horizon_years
        wear = finance.early_wear(storage.supply.cell_terms, np.array(year.cycles), years)
        level = float(wear) / finance.running(0, years).present_cost
        return year.cost + storage.cells_price * level

    def _year(self, load: Site, equipment: Equipment) -> Year:
        """The cheapest way to run it. Equipment that misses the target is run as it is."""
        storage = equipment.storage
        site = self.best_policy(equipment.installed(load), storage.usable_kwh)
        ways = [site]
        if self.brief.rewards_shaving and self.meets(site, storage.usable_kwh):
            bare, bare_site = replace(equipment, storage=Storage()), None
            if equipment.has_battery and self.holds(load, bare, self.brief.target.risk):
                bare_site = self.year(load, bare).site

            def cost(way: Site) -> float:
                return self.cost_with_wear(self.as_it_is(way, equipment), storage)

            ways = ways_to_run(self, site, storage.usable_kwh, bare_site, cost)
        years = in_parallel(lambda way: self.as_it_is(way, equipment), ways).values()
        costs = {year: self.cost_with_wear(year, storage) for year in years}
        enough = min(costs.values()) + _SAME_COST * abs(min(costs.values()))
        return min((year for year in years if costs[year] <= enough), key=lambda year: year.risk)

    def between(self, weights: dict[Site, float], load: Site, equipment: Equipment) -> Year:
        """A year whose risk is run, and whose savings are a weighted mean of other loads'."""
        years = {self.year(other, equipment): weight for other, weight in weights.items()}
        own_bill, *others = (
            self.whole_bill(equipment.connection.installed(each)) for each in (load, *weights)
        )
        rest = own_bill - float(np.dot(others, list(weights.values())))
        parts = [replace(x, amount=share * x.amount) for y, share in years.items() for x in y.items]
        contracted_kw = sum(share * (year.contracted_kw or 0.0) for year, share in years.items())
        site = self.best_policy(equipment.installed(load), equipment.storage.usable_kwh)
        return replace(
            self._unpriced(site, equipment.storage.usable_kwh),
            items=by_name([*parts, Item(_BILL, rest)]),
            contracted_kw=rounded_up(contracted_kw) or None,
            cycles=sum(share * year.cycles for year, share in years.items()),
            is_interpolated=True,
        )

    def as_it_is(self, site: Site, equipment: Equipment) -> Year:
        """The year with the site's own limit, policy, cap and reserve."""
        costs, usable_kwh = self.brief.costs, equipment.storage.usable_kwh

        def priced(name: str, key: str, quantity: float) -> Item:
            return Item(name, getattr(costs, key) * quantity, key, costs.is_placeholder(key))

        if self.brief.tariff is None:
            bill, drawn_kwh = None, self._drawn_kwh(site, equipment.storage)
            battery = site.battery
            lost_kwh = drawn_kwh * (1 / battery.charge_efficiency - battery.discharge_efficiency)
            lost_kwh += HOURS_PER_YEAR * battery.standby_kw(usable_kwh)
            items = [priced("Battery losses", "energy_per_kwh", lost_kwh)]
        else:
            billed = self._billed(site, usable_kwh)
            bill, drawn_kwh = billed.bill, billed.drawn_kwh
            items = [
                Item(_BILL, bill.total),
                Item("Energy not delivered", billed.undelivered_cost),
            ]
        months_kw = 12 * site.grid.rating_kw
        items.append(priced("Contracted capacity", "capacity_per_kw_month", months_kw))
        return replace(
            self._unpriced(site, usable_kwh),
            items=tuple(item for item in items if item.amount),
            bill=bill,
            contracted_kw=site.grid.rating_kw if costs.capacity_per_kw_month else None,
            cycles=drawn_kwh / usable_kwh if usable_kwh else 0.0,
        )

    def _unpriced(self, site: Site, usable_kwh: float) -> Year:
        given = replace(site.grid, limit_profile=self.brief.site.grid.limit_profile)
        is_dear = site.grid.hourly_limits_kw < given.hourly_limits_kw
        return Year(
            site=site,
            usable_kwh=usable_kwh,
            risk=self.risk(site, usable_kwh),
            overload=self.overload(site, usable_kwh),
            unmanaged_kw=self.unmanaged_kw(replace(site, grid=given)),
            is_safe=self.is_safe(site, usable_kwh),
            dear_hours=tuple(np.flatnonzero(is_dear).tolist()),
        )

    def _drawn_kwh(self, site: Site, storage: Storage) -> float:
        """0 where neither the losses nor the cycles cost anything."""
        costs = storage.supply.costs if storage.supply else None
        if costs is None or not (costs.energy_per_kwh or costs.life_cycles):
            return 0.0
        trials = self.trials
        if not site.ports and trials.target.criterion == "drivers":
            trials = replace(trials, target=replace(trials.target, criterion="loss_of_load"))
        return trials.drawn_kwh(site, storage.usable_kwh)

    def _billed(self, site: Site, usable_kwh: float) -> BilledYear:
        tariff = self.brief.tariff
        assert tariff is not None
        foresees = self.brief.foresight and usable_kwh > 0 and site.battery.reserve_kwh is not None

        def run() -> BilledYear:
            billed = Billed(site, tariff, self.run)
            if not foresees:
                return billed.as_run(usable_kwh)
            drawn_kwh = billed.as_run(usable_kwh).drawn_kwh
            return replace(billed.with_foresight(usable_kwh), drawn_kwh=drawn_kwh)

        return remembered(site, ("bill", tariff, usable_kwh, foresees), run)
