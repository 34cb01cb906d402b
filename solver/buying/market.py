"""All that a plan may buy: a ladder of each kind of asset, and a shelf for each product."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise, product
from typing import Any

import numpy as np

from peakshare.solver.buying import connection
from peakshare.solver.buying.bill_sizes import best_for_the_bill
from peakshare.solver.buying.connection import Connection
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.evaluate import Evaluator
from peakshare.solver.buying.free_sizes import LimitScan, Sized, Sizer
from peakshare.solver.buying.management import Management
from peakshare.solver.buying.storage import Storage, Supply, supplies
from peakshare.solver.buying.timeline import Period, Timeline
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.threads import in_parallel
from peakshare.solver.common.units import HOURS_PER_YEAR
from peakshare.solver.model.site import Site
from peakshare.solver.operation.supply import peak_kw
from peakshare.solver.questions.trials import rounded_up

#: A judgement: a battery that the whole connection takes longer than this to fill stands in for a
#: connection that cannot keep up, and nobody would build it.
MOST_FILLING_HOURS = 24
#: Judgements: where nothing lasts anyway, a battery is in proportion up to this many hours of the
#: connection, or this multiple of today's need. Past that, each year takes more than all before it.
STOPGAP_HOURS = 4
STOPGAP_FACTOR = 2
# An outage is seldom longer than this many times the mean.
_LONG_OUTAGE = 10
# Every count of modules up to this is tried, and above it counts that are 1% apart.
_EVERY_COUNT = 100
# Between two free sizes that different years need, there is a rung at each such factor.
_SIZE_STEP = 1.1


@dataclass(frozen=True, eq=False)
class Shelf:
    """The batteries of one product that a plan may grow through. The first is none."""

    supply: Supply | None
    rungs: tuple[Storage, ...]


NO_BATTERY = Shelf(None, (Storage(),))


class Market:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.brief = evaluator, evaluator.brief
        self.supplies = supplies(self.brief)
        self.offers = connection.offers(self.brief.costs)
        site, costs = self.brief.site, self.brief.costs
        self.in_place = Connection(costs.existing_grid_kw)
        # The paper's question is about one design, which is kept and renewed.
        may_upgrade = self.brief.precision == "ordered" and not costs.no_upgrade
        self.timeline = Timeline(
            self.brief,
            (offer.lead_months for offer in self.offers),
            (supply.cell_terms.life_years for supply in self.supplies if may_upgrade),
            lambda building: not evaluator.overload(self.in_place.installed(building), 0.0),
        )
        self._knots = [self.timeline.site(knot) for knot in self.timeline.knots]
        #: Today's load and the highest, for the sizes that take long to find.
        self._ends = list(dict.fromkeys((site, self._knots[-1])))

    def ladders(self, period: Period) -> tuple[tuple[Any, ...], ...]:
        """The rungs of each field of `Equipment` but the storage."""
        return self.connections, self._managements(period.ports)

    def equipment(self, period: Period, shelf: Shelf | None, cell: Sequence[int]) -> Equipment:
        """The equipment with these rungs of the ladders and of the shelf."""
        ladders = (*self.ladders(period), (shelf or NO_BATTERY).rungs)
        return Equipment(*(ladder[rung] for ladder, rung in zip(ladders, cell, strict=True)))

    @cached_property
    def connections(self) -> tuple[Connection, ...]:
        costs = self.brief.costs
        if costs.upgrades_kva or costs.no_upgrade:
            return (self.in_place, *self.offers)
        if self._sells_by_the_kw:
            sizes_kw = sorted({kw for kw in self._sizes_kw() if self.in_place.kw < kw < math.inf})
            return (self.in_place, *(connection.by_the_kw(costs, kw) for kw in sizes_kw))
        if costs.grid_per_kw:
            return (self.in_place, *connection.guesses(costs, self._ample_kw()))
        return (self.in_place,)

    @cached_property
    def shelves(self) -> tuple[Shelf, ...]:
        found: list[Shelf] = []
        for supply in self.supplies:
            if supply.is_counted:
                found.append(self._counted(supply))
            else:
                chains = dict.fromkeys(map(_chain, self._free_sizes(supply)))
                found += [Shelf(supply, (Storage(), *rungs)) for rungs in chains if rungs]
        return tuple(found)

    @cached_property
    def scans(self) -> list[list[Sized]]:
        """Where the grid limit can be had in any size, what a scan of it found for each product."""
        if not (self._sells_by_the_kw or self.brief.costs.capacity_per_kw_month):
            return []
        return [
            LimitScan(Sizer(self.evaluator.unbilled, supply, site)).designs()
            for supply, load in product(self.supplies, self._ends)
            for site in self._policies(load, self.in_place)
            if self._sells_by_the_kw or not supply.is_counted
            if site.is_managed or not site.has_drivers
        ]

    def most_kwh(self, supply: Supply | None, on: Connection) -> float:
        """The largest battery to try. There is always room for the power that the site can need."""
        if supply is None or not supply.is_counted:
            return math.inf
        site, battery = self._knots[-1], supply.battery
        mean_kw = self.timeline.loads[-1].yearly_kwh / HOURS_PER_YEAR
        outage_kwh = _LONG_OUTAGE * (site.grid.outage_hours or 0.0) * mean_kw
        sizes_kwh = [
            MOST_FILLING_HOURS * on.kw + outage_kwh,
            2 * (battery.module_usable_kwh or 0.0),
        ]
        if battery.c_rate:
            power_kwh = self._top_kw / battery.nameplate_kwh(battery.c_rate)
            sizes_kwh.append(power_kwh + (battery.module_usable_kwh or 0.0))
        return max(sizes_kwh)

    @property
    def _sells_by_the_kw(self) -> bool:
        """A placeholder by the kW is taken as it stands only in the paper's own question."""
        costs = self.brief.costs
        if costs.upgrades_kva or costs.no_upgrade:
            return False
        if not costs.existing_grid_kw and self.brief.precision != "ordered":
            return True
        return costs.grid_per_kw > 0 and not costs.is_placeholder("grid_per_kw")

    def _managements(self, ports: int) -> tuple[Management, ...]:
        if not self.brief.policies:
            return (Management(),)
        return Management(), Management.of(ports, self.brief.costs)

    def _policies(self, load: Site, on: Connection) -> Iterator[Site]:
        """The load on this connection, without load management and with it."""
        for management in self._managements(load.ports):
            yield self.evaluator.best_policy(Equipment(on, management).installed(load), 0.0)

    def _sizes_kw(self) -> Iterator[float]:
        if not self.in_place.kw:
            yield self.brief.site.grid.rating_kw
        # Under load management each size is a search car by car, so only the knots have one.
        loads = {self.timeline.site(period.load) for period in self.timeline.periods}
        sites = [load.with_policy("none") for load in loads]
        own = Connection(self.brief.site.grid.rating_kw)
        sites += [
            site for load in self._knots for site in self._policies(load, own) if site.is_managed
        ]
        for site in sites:
            yield self.evaluator.least_grid_kw(site, 0.0, self.brief.is_never_short)
        yield from (designs[0].grid_kw for designs in self.scans if designs)
        if self.brief.tariff is not None:
            yield self.evaluator.trials.as_ordered(self._ample_kw())

    def _ample_kw(self) -> float:
        """No larger connection is of any use."""
        site = self._knots[-1].with_policy("none")
        ample_kw = self.evaluator.least_grid_kw(site, 0.0, self.brief.is_never_short)
        if math.isinf(ample_kw):  # through outages, or hours with no power
            lowest = min((x for x in site.grid.limit_profile if x), default=1.0)
            ample_kw = self._top_kw / lowest
        if self.brief.tariff is None:
            return ample_kw
        lowest_kw = min(
            float(self.evaluator.trials.probe(x).demand().levels_kw[0]) for x in self._ends
        )
        return max(ample_kw, -lowest_kw)

    @cached_property
    def _top_kw(self) -> float:
        """The most that the site can draw in its busiest year."""
        site = self._knots[-1].with_policy("none")
        return peak_kw(site, self.evaluator.trials.probe(site).demand())

    def _counted(self, supply: Supply) -> Shelf:
        each_kwh = supply.battery.module_usable_kwh
        assert each_kwh is not None
        most = math.floor(self.most_kwh(supply, self.connections[-1]) / each_kwh + 1e-9)
        counts = list(range(1, min(most, _EVERY_COUNT) + 1))
        while counts[-1] < most:
            counts.append(counts[-1] + counts[-1] // _EVERY_COUNT)
        return Shelf(supply, (Storage(), *(Storage(supply, n * each_kwh) for n in counts)))

    def _free_sizes(self, supply: Supply) -> Iterator[list[Storage]]:
        """For each connection, with and without management: what the years need, and what pays."""
        yield from ([x[0].storage] for x in self.scans if x and x[0].storage.supply is supply)
        largest = self.connections[-1]
        is_ordered, has_bill = self.brief.precision == "ordered", self.brief.tariff is not None
        setups = [
            Equipment(on, management)
            for on, management in product(
                self.connections, self._managements(self.brief.site.ports)
            )
            if (on.kw and (on.source != "by_the_kw" or is_ordered)) or (on is largest and has_bill)
        ]
        needs = in_parallel(partial(self._needs, supply), setups)
        searches = {bare: list(self._bill_searches(bare, needs)) for bare in setups}
        paying = {
            search: best_for_the_bill(self.evaluator, supply, *search) or Storage()
            for search in dict.fromkeys(chain.from_iterable(searches.values()))
        }
        for bare in setups:
            yield [*needs[bare].values(), *(paying[search] for search in searches[bare])]

    def _needs(self, supply: Supply, bare: Equipment) -> dict[Site, Storage]:
        """The cheapest battery for each knot's load, as far as any will do."""
        found, sized = {}, None
        for load in self._knots:
            site = self.evaluator.best_policy(bare.installed(load), 0.0)
            if self.evaluator.lacks_management(site):
                break
            sizer = Sizer(self.evaluator.unbilled, supply, site)
            if sized is None or sized.storage.supply is None:
                sized = sizer.cheapest(bare.connection.kw)
            else:  # the inverter that suited the load before is near enough on the way
                sized = sizer.cheapest(bare.connection.kw, load in self._ends, sized.rung)
            if sized is None:
                break
            found[load] = sized.storage
        return found

    def _bill_searches(
        self, bare: Equipment, needs: dict[Equipment, dict[Site, Storage]]
    ) -> Iterator[tuple[Site, Equipment]]:
        """The loads and equipment from which to look for a size that pays on the bill.

        That size hardly depends on the connection. So the largest stands in for the others, but for
        a real one that needs a battery of its own today.
        """
        if self.brief.tariff is None:
            return
        largest = replace(bare, connection=self.connections[-1])
        for load in (each for each in self._ends if each in needs[bare]):
            is_real = bare.connection.source in ("in_place", "offer")
            has_own = is_real and load == self.brief.site and needs[bare][load].supply is not None
            own = bare if has_own or load not in needs[largest] else largest
            yield load, replace(own, storage=needs[own][load])


def _chain(sizes: list[Storage]) -> tuple[Storage, ...]:
    """The batteries in order, each with at least the power of the one before, and some between."""
    rising: list[Storage] = []
    for storage in sorted(
        {x for x in sizes if x.supply}, key=lambda x: (x.usable_kwh, x.inverter_kw)
    ):
        if rising and storage.chosen_kw is not None:
            storage = replace(
                storage, chosen_kw=max(storage.chosen_kw, rising[-1].chosen_kw or 0.0)
            )
        rising.append(storage)
    between = [step for pair in pairwise(rising) for step in _between(*pair)]
    ordered = sorted({*rising, *between}, key=lambda x: (x.usable_kwh, x.inverter_kw))
    return tuple(ordered)


def _between(low: Storage, high: Storage) -> Iterator[Storage]:
    battery = low.battery
    count = min(round(math.log(high.usable_kwh / low.usable_kwh) / math.log(_SIZE_STEP)), 12)
    unit_kwh = battery.module_usable_kwh
    for share in np.linspace(0, 1, count + 1)[1:-1].tolist():
        usable_kwh = low.usable_kwh + share * (high.usable_kwh - low.usable_kwh)
        if unit_kwh:
            usable_kwh = unit_kwh * math.ceil(usable_kwh / unit_kwh - 1e-9)
        else:
            usable_kwh = rounded_up(battery.nameplate_kwh(usable_kwh)) / battery.nameplate_kwh(1.0)
        chosen_kw = high.chosen_kw
        if low.chosen_kw is not None and chosen_kw is not None:
            chosen_kw = min(
                rounded_up(low.chosen_kw + share * (chosen_kw - low.chosen_kw)), chosen_kw
            )
        if usable_kwh < high.usable_kwh:
            yield replace(low, usable_kwh=usable_kwh, chosen_kw=chosen_kw)
