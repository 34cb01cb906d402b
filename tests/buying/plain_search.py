"""The judge of the search: it tries every plan, and prices each with plain sums of its own.

It shares with the product only the list of connections, the loads, and the running of one year.
Anything may be bought at the start of any year, and an upgrade also comes as soon as it can.
Any of the modules may be retired, on one date.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement, pairwise, product

import numpy as np

from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.evaluate import Evaluator
from peakshare.solver.buying.management import Management
from peakshare.solver.buying.market import Market
from peakshare.solver.buying.storage import Storage
from peakshare.solver.common.run import UNWATCHED

MOST_MODULES = 5


@dataclass(frozen=True)
class Run:
    yearly_cost: float
    cycles: float


class Judge:
    def __init__(self, brief):
        self.brief, self.costs = brief, brief.costs
        self.evaluator = Evaluator(brief, UNWATCHED)
        self.market = Market(self.evaluator)
        self.years = self.costs.horizon_years
        leads = {each.lead_months for each in self.market.connections}
        self.spans = list(pairwise(sorted({*range(0, 12 * self.years + 1, 12), *leads})))
        self.periods = [
            next(x for x in self.market.timeline.periods if x.start_month <= start < x.end_month)
            for start, _ in self.spans
        ]
        self.run, self.fitting_load = cache(self._run), cache(self._fitting_load)
        self.connection_cost = cache(self._connection_cost)
        self.management_cost = cache(self._management_cost)

    def least_cost(self):
        """Of the plans that are safe and meet the target to the horizon; infinite if none does."""
        least, counts = math.inf, self._counts()
        places, table = np.arange(len(self.spans)), np.array(counts)
        for supply in self.market.supplies:
            unworn = [self._battery_cost(supply, x, np.zeros(len(places))) for x in counts]
            for connections, managed in product(self._connections(), self._managements()):
                # Wear only adds to a plan, so one that is dearer without it needs no more sums.
                before_wear = (
                    self.connection_cost(connections)[0]
                    + self.management_cost(managed)
                    + self._running(connections, managed, supply)[places, table].sum(axis=1)
                    + unworn
                )
                for index in np.argsort(before_wear):
                    if before_wear[index] >= least:
                        break
                    least = min(least, self.cost(connections, managed, supply, counts[index]))
        return least

    def _running(self, connections, managed, supply):
        """The present cost of each span with each number of modules."""
        _, awaited_month = self.connection_cost(connections)
        costs = np.full((len(self.spans), MOST_MODULES + 1), math.inf)
        for (place, (start, end)), count in product(enumerate(self.spans), range(MOST_MODULES + 1)):
            cell = (connections[place], managed[place], supply if count else None)
            if run := self.run(place, *cell, count, end <= awaited_month):
                years = (end - start) / 12 * self._worth(1 + start // 12)
                costs[place, count] = run.yearly_cost * years
        return costs

    def cost_of(self, plan):
        """One of the product's plans, priced here."""
        held = [
            next(x.equipment for x in plan.stages if x.period.end_month > start)
            for start, _ in self.spans
        ]
        supply = next((x.storage.supply for x in held if x.has_battery), None)
        return self.cost(
            tuple(self.market.connections.index(x.connection) for x in held),
            tuple(x.is_managed for x in held),
            supply,
            tuple(x.storage.modules for x in held),
        )

    def cost(self, connections, managed, supply, counts):
        total, awaited_month = self.connection_cost(connections)
        cycles = []
        for place, (start, end) in enumerate(self.spans):
            cell = (connections[place], managed[place], supply if counts[place] else None)
            run = self.run(place, *cell, counts[place], end <= awaited_month)
            if run is None:
                return math.inf
            total += run.yearly_cost * (end - start) / 12 * self._worth(1 + start // 12)
            cycles.append(run.cycles)
        return total + self.management_cost(managed) + self._battery_cost(supply, counts, cycles)

    def _sequences(self, values):
        """Those that never fall, and rise only at the start of a year."""
        for by_year in combinations_with_replacement(values, self.years):
            yield tuple(by_year[int(start // 12)] for start, _ in self.spans)

    def _managements(self):
        return list(self._sequences([False, True] if self.brief.policies else [False]))

    def _counts(self):
        found = set()
        for counts in self._sequences(range(MOST_MODULES + 1)):
            found.add(counts)
            for retired in range(1, len(counts)):
                for kept in range(counts[retired - 1]):
                    found.add(counts[:retired] + (kept,) * (len(counts) - retired))
        return sorted(found)

    def _connections(self):
        rungs = self.market.connections
        for plan in combinations_with_replacement(range(len(rungs)), len(self.spans)):
            steps = self._upgrades(plan)
            in_time = all(
                month == new.lead_months or (month > new.lead_months and month % 12 == 0)
                for month, new in steps
            )
            if in_time and sum(new.source == "guess" for _, new in steps) < 2:
                yield plan

    def _upgrades(self, plan):
        changes = zip(self.spans, pairwise((0, *plan)), strict=True)
        return [
            (start, self.market.connections[new])
            for (start, _), (old, new) in changes
            if new != old
        ]

    def _connection_cost(self, plan):
        """Also the month until which load may be put off."""
        total, awaited_month = 0.0, 0
        for month, new in self._upgrades(plan):
            ordered = (month - new.lead_months) // 12
            total += new.price * (
                self._worth(ordered) - self._left(1 - (self.years - ordered) / 40)
            )
            if month == new.lead_months:
                awaited_month = month
        return total, awaited_month

    def _management_cost(self, managed):
        ports = [x.ports if on else 0 for x, on in zip(self.periods, managed, strict=True)]
        return sum(
            self.costs.control_per_port * (new - old) * self._worth(start // 12)
            for (start, _), (old, new) in zip(self.spans, pairwise((0, *ports)), strict=True)
        )

    def _battery_cost(self, supply, counts, cycles):
        """Module by module. An installation is kept up for as long as its first module."""
        total = 0.0
        gaps = [n for n, (had, has) in enumerate(pairwise(counts), 1) if had and not has]
        if gaps and any(counts[gaps[0] :]):  # a second battery, which gets no grant
            first, second = counts[: gaps[0]], counts[gaps[0] :]
            unaided = replace(supply, costs=replace(supply.costs, grant_fraction=0))
            total = self._battery_cost(unaided, (0,) * len(first) + second, cycles)
            counts = first + (0,) * len(second)
        for module in range(1, max(counts) + 1):
            places = [place for place, count in enumerate(counts) if count >= module]
            owned = counts[places[0] - 1] if places[0] else 0
            installation = supply.costs.installation if module == owned + 1 else 0.0
            paid_share = 1.0 if owned else 1 - supply.costs.grant_fraction
            total += self._module_cost(supply, places, cycles, installation, paid_share)
        return total

    def _module_cost(self, supply, places, cycles, installation, paid_share):
        costs, battery = supply.costs, supply.battery
        cells = battery.module_kwh * costs.storage_per_kwh
        system = cells + battery.module_kw * costs.inverter_per_kw + installation
        total = system * paid_share * self._worth(self.spans[places[0]][0] / 12)
        age, made, paid = 0.0, 0.0, cells * paid_share
        for place in places:
            (start, end), yearly = self.spans[place], cycles[place]
            upkeep = costs.upkeep_fraction * system * (end - start) / 12
            total += upkeep * self._worth(1 + start // 12)
            now = start / 12
            while True:
                by_cycles = (costs.life_cycles - made) / yearly if yearly else math.inf
                left = min(costs.life_years - age, by_cycles)
                if now + left >= end / 12 - 1e-9:
                    age, made = age + end / 12 - now, made + yearly * (end / 12 - now)
                    break
                now, age, made, paid = now + left, 0.0, 0.0, cells
                total += cells * self._worth(now)
        if places[-1] == len(self.spans) - 1:
            total -= paid * self._left(1 - max(age / costs.life_years, made / costs.life_cycles))
        return total

    def _run(self, place, connection, managed, supply, count, may_put_off):
        period, loads = self.periods[place], self.market.timeline.loads
        storage = Storage(supply, count * supply.battery.module_usable_kwh) if count else Storage()
        on = self.market.connections[connection]
        equipment = Equipment(on, Management(1 if managed else 0), storage)
        whole = loads[period.load]
        load = self.fitting_load(period.load, equipment, may_put_off)
        if load is None:
            return None
        cost = self.costs.wait_per_kwh * (whole.yearly_kwh - load.yearly_kwh)
        cost += self.evaluator.whole_bill(on.installed(whole.site))
        if load.site is None:
            return Run(cost, 0.0)
        year = self.evaluator.year(load.site, equipment)
        return Run(
            cost + year.cost - self.evaluator.whole_bill(on.installed(load.site)), year.cycles
        )

    def _fitting_load(self, whole, equipment, may_put_off):
        loads = self.market.timeline.loads
        for load in reversed(loads[: whole + 1] if may_put_off else [loads[whole]]):
            if load.site is None or self.evaluator.holds(
                load.site, equipment, self.brief.target.risk
            ):
                return load
        return None

    def _worth(self, year):
        return (1 + self.costs.discount_rate) ** -year

    def _left(self, share):
        return max(share, 0.0) * self._worth(self.years) if self.costs.residual_value else 0.0
