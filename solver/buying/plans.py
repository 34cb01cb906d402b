"""A plan: what is in place in each period, run and priced as it stands."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import accumulate, pairwise
from operator import add
from typing import Any

from peakshare.solver.buying.assets import Item
from peakshare.solver.buying.cash_flow import CashFlow, Wear
from peakshare.solver.buying.connection import Connection
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.evaluate import Evaluator, Year
from peakshare.solver.buying.management import Management
from peakshare.solver.buying.storage import Storage
from peakshare.solver.buying.timeline import Load, Period, Timeline
from peakshare.solver.common.threads import in_parallel
from peakshare.solver.model.costs import PLACEHOLDER_WAIT_PER_KWH, Costs
from peakshare.solver.model.site import Site


@dataclass(frozen=True)
class Step:
    """What a plan has in one period, and the load that it carries then."""

    equipment: Equipment
    load: Load
    #: The site as it is to be run. Without it, the cheapest way is found.
    as_run: Site | None = None


@dataclass(frozen=True, eq=False)
class Stage:
    period: Period
    equipment: Equipment
    #: None if no load is carried, or once the plan has been outgrown.
    year: Year | None
    #: The running costs of a whole year like this, without the upkeep.
    items: tuple[Item, ...]
    #: The share of the period's load that is carried. The rest waits for an upgrade.
    load_share: float = 1.0
    put_off_kwh: float = 0.0

    @property
    def grid_kw(self) -> float:
        """The connection, or the limit that is contracted where that has a price."""
        return (self.year and self.year.contracted_kw) or self.equipment.connection.kw

    @property
    def years(self) -> float:
        return (self.period.end_month - self.period.start_month) / 12


@dataclass(frozen=True, eq=False)
class Purchase:
    """A step from `owned` to `asset`, which are of the same `kind`, a field of `Equipment`."""

    kind: str
    owned: Any
    asset: Any
    #: When it is ordered and paid for, from 1, and when it is there.
    year: int
    start_month: float
    items: tuple[Item, ...]
    #: All that it brings: its price, upkeep, replacements and the value left.
    flow: CashFlow

    @property
    def price(self) -> float:
        """Before any grant."""
        return sum(item.amount for item in self.items if item.price)

    @property
    def is_routine(self) -> bool:
        """Whether it only extends load management to ports that growth adds."""
        return isinstance(self.owned, Management) and self.owned.ports > 0

    @property
    def is_placeholder(self) -> bool:
        return any(item.is_placeholder for item in self.items)


@dataclass(frozen=True)
class Retirement:
    """When a battery is taken out of service, and the part of it that stays."""

    month: float
    kept: Storage


@dataclass(frozen=True, eq=False)
class Plan:
    steps: tuple[Step, ...]
    stages: tuple[Stage, ...]
    purchases: tuple[Purchase, ...]
    flow: CashFlow
    #: The stages that were run come to an end here: at the horizon, unless it is outgrown.
    run_months: float

    @property
    def opening_purchases(self) -> tuple[Purchase, ...]:
        """What is ordered at the start, and what else is in place once no load is put off."""
        whole = next(stage for stage in self.stages if not stage.put_off_kwh)
        month = whole.period.start_month
        return tuple(x for x in self.purchases if x.year == 1 or x.start_month <= month)

    @property
    def opening(self) -> Equipment:
        """The equipment that those purchases make up."""
        ordered = {each.kind: each.asset for each in self.opening_purchases}
        return replace(self.stages[0].equipment, **ordered)

    @property
    def is_interpolated(self) -> bool:
        """Whether some of its bills were not run, but lie between those of other years."""
        return any(stage.year is not None and stage.year.is_interpolated for stage in self.stages)

    @property
    def waits(self) -> tuple[Stage, ...]:
        """The stages before the connection that is ordered at the start arrives."""
        months = self.opening.connection.lead_months
        return tuple(stage for stage in self.stages if stage.period.end_month <= months)

    @property
    def put_off_kwh(self) -> float:
        return sum(stage.put_off_kwh for stage in self.stages)

    @property
    def put_off_months(self) -> float:
        """From when on the whole load is carried. That can be before the last upgrade comes."""
        return max((x.period.end_month for x in self.stages if x.put_off_kwh), default=0.0)

    @property
    def put_off_cost(self) -> Item | None:
        """In all, and not discounted."""
        costs = [
            replace(item, amount=item.amount * stage.years)
            for stage in self.stages
            for item in stage.items
            if item.price == "wait_per_kwh"
        ]
        return replace(costs[0], amount=sum(item.amount for item in costs)) if costs else None

    @property
    def retirement(self) -> Retirement | None:
        return _retirement(self.stages)

    @property
    def retired_month(self) -> float | None:
        """When all of its battery is taken out of service, if that is before the horizon."""
        retirement = self.retirement
        return retirement.month if retirement and retirement.kept.supply is None else None

    def buys(self, kind: str) -> bool:
        return any(purchase.kind == kind for purchase in self.purchases)


def wait_price(costs: Costs) -> Item:
    """What one kWh that is put off costs."""
    if costs.wait_per_kwh is None:
        return Item("Load put off", PLACEHOLDER_WAIT_PER_KWH, "wait_per_kwh", is_placeholder=True)
    marked = costs.is_placeholder("wait_per_kwh")
    return Item("Load put off", costs.wait_per_kwh, "wait_per_kwh", marked)


class Planner:
    def __init__(self, evaluator: Evaluator, timeline: Timeline) -> None:
        self._evaluator, self._timeline = evaluator, timeline
        self._finance, self._costs = evaluator.finance, evaluator.brief.costs

    def plan(self, steps: Sequence[Step], quickly: bool = False) -> Plan:
        """The plan with a step for each period. If there are fewer, it is outgrown after them.

        `quickly` lets it interpolate the bills between the timeline's knots.
        """
        periods = self._timeline.periods
        years = in_parallel(partial(self._year, quickly), steps)
        stages = [
            self._stage(period, step, years[step])
            for period, step in zip(periods, steps, strict=False)
        ]
        run_months = stages[-1].period.end_month
        stages += [self._outgrown(period, stages[-1]) for period in periods[len(steps) :]]
        purchases = tuple(self._purchases(stages, run_months / 12))
        flows = [
            stage.period.paying_one(self._finance).times(sum(item.amount for item in stage.items))
            for stage in stages
        ]
        flow = reduce(add, [*flows, *(purchase.flow for purchase in purchases)])
        return Plan(tuple(steps), tuple(stages), purchases, flow, run_months)

    def _year(self, quickly: bool, step: Step) -> Year | None:
        evaluator, timeline, site = self._evaluator, self._timeline, step.load.site
        if step.as_run is not None:
            return evaluator.as_it_is(step.as_run, step.equipment)
        if site is None:
            return None
        load = timeline.loads.index(step.load)
        if quickly and evaluator.brief.tariff is not None and timeline.is_between_knots(load):
            weights = {timeline.site(knot): x for knot, x in timeline.between_knots(load).items()}
            risk = evaluator.brief.target.risk
            if all(evaluator.holds(other, step.equipment, risk) for other in weights):
                return evaluator.between(weights, site, step.equipment)
        return evaluator.year(site, step.equipment)

    def _stage(self, period: Period, step: Step, year: Year | None) -> Stage:
        whole, carried, equipment = self._timeline.loads[period.load], step.load, step.equipment
        items = () if year is None else year.items
        if carried is whole:
            return Stage(period, equipment, year, items)
        yearly_kwh = whole.yearly_kwh - carried.yearly_kwh
        price = wait_price(self._costs)
        # The price of waiting is a margin, so the energy that is not bought is no saving on top.
        unbought = self._whole_bill(whole, equipment) - self._whole_bill(carried, equipment)
        extra = (replace(price, amount=price.amount * yearly_kwh), Item("Energy put off", unbought))
        return Stage(
            period,
            equipment,
            year,
            (*items, *(item for item in extra if item.amount)),
            load_share=carried.yearly_kwh / whole.yearly_kwh,
            put_off_kwh=yearly_kwh * (period.end_month - period.start_month) / 12,
        )

    def _outgrown(self, period: Period, last: Stage) -> Stage:
        """Equipment that misses the target is credited with no saving on the bill."""
        bill = self._whole_bill(self._timeline.loads[period.load], last.equipment)
        kept = [item for item in last.items if item.price not in ("", "wait_per_kwh")]
        items = (Item("Electricity bill", bill), *kept) if bill else tuple(kept)
        return Stage(period, last.equipment, None, items)

    def _whole_bill(self, load: Load, equipment: Equipment) -> float:
        if load.site is None:
            return 0.0
        return self._evaluator.whole_bill(equipment.connection.installed(load.site))

    def _purchases(self, stages: list[Stage], run_years: float) -> Iterator[Purchase]:
        """A battery is neither kept up nor renewed once the plan has been outgrown."""
        wear, retirement = _wear(stages), _retirement(stages)
        before = Equipment(Connection(self._costs.existing_grid_kw))
        for stage in stages:
            month = stage.period.start_month
            for kind, asset in stage.equipment.assets.items():
                owned = before.assets[kind]
                retired = retirement if isinstance(asset, Storage) else None
                if (retired and retired.month == month) or not (items := asset.items(owned)):
                    continue
                if retired is not None and month > retired.month:  # a second battery
                    retired, items = None, tuple(item for item in items if not item.is_grant)
                year = stage.period.order_year(asset.lead_months)
                assert year is not None
                last_year = run_years if isinstance(asset, Storage) else self._finance.horizon_years
                end_year = last_year if retired is None else retired.month / 12
                flow = self._owning(items, year, end_year, wear)
                if retired is not None:
                    kept = _part_kept(owned, asset, retired.kept)
                    flow += self._owning(kept, year, last_year, wear)
                    flow += self._owning(kept, year, end_year, wear).times(-1)
                priced = tuple(item for item in items if item.amount)
                yield Purchase(kind, owned, asset, year, month, priced, flow)
            before = stage.equipment

    def _owning(self, items: Sequence[Item], year: int, end_year: float, wear: Wear) -> CashFlow:
        flows = (
            self._finance.owning(x.terms, year - 1, end_year, wear).times(x.amount) for x in items
        )
        return reduce(add, flows, self._finance.running(0, 0))


def _retirement(stages: Sequence[Stage]) -> Retirement | None:
    for earlier, stage in pairwise(stages):
        if stage.equipment.storage.usable_kwh < earlier.equipment.storage.usable_kwh:
            return Retirement(stage.period.start_month, stage.equipment.storage)
    return None


def _part_kept(owned: Storage, bought: Storage, kept: Storage) -> tuple[Item, ...]:
    """The items of a purchase that stay in service. What was bought last goes first."""
    if kept.usable_kwh <= owned.usable_kwh:
        return ()
    return min(bought, kept, key=lambda storage: storage.usable_kwh).items(owned)


def _wear(stages: list[Stage]) -> Wear:
    cycles = [stage.year.cycles * stage.years if stage.year else 0.0 for stage in stages]
    ends = [stage.period.end_month / 12 for stage in stages]
    return Wear([0.0, *ends], [0.0, *accumulate(cycles)])
