"""The table of options: its rows, how they rank, and the part that each plays in the advice."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from peakshare.solver.buying.assets import Item, by_name
from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.cash_flow import payback_years
from peakshare.solver.buying.checks import within
from peakshare.solver.buying.equipment import KINDS, Equipment
from peakshare.solver.buying.evaluate import Year
from peakshare.solver.buying.market import STOPGAP_FACTOR, STOPGAP_HOURS
from peakshare.solver.buying.plans import Plan, Purchase, Stage
from peakshare.solver.buying.safety import Overload
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import HOURS_PER_YEAR
from peakshare.solver.model.costs import Costs
from peakshare.solver.model.rhythm import mean_demand_kw
from peakshare.solver.model.site import Site
from peakshare.solver.outcomes.drivers import Drivers
from peakshare.solver.questions.design import Design, solution_of

# Judgements. A miss is narrow up to this multiple of the target, and is worth showing if it saves
# this share of what the recommended purchases cost.
NARROW_MISS = 2.0
FAR_CHEAPER = 0.2
#: The rows that a client is shown at first.
SHORT_ROWS = 6


@dataclass(frozen=True, eq=False)
class Row:
    """A plan, and the equipment with which its whole load starts, run on today's load."""

    plan: Plan
    today: Year
    design: Design
    drivers: Drivers | None
    #: The first year in which what is bought at the start misses the target; None if it never does.
    outgrown_year: int | None

    @cached_property
    def equipment(self) -> Equipment:
        return self.plan.opening

    @property
    def site(self) -> Site:
        """With the limit, policy, cap, battery and reserve that it is run with today."""
        return self.today.site

    @property
    def grid_kw(self) -> float:
        """The connection, or the limit that is contracted where that has a price."""
        return self.today.contracted_kw or self.equipment.connection.kw

    @property
    def usable_kwh(self) -> float:
        return self.equipment.storage.usable_kwh

    @property
    def risk(self) -> float:
        return self.today.risk

    @property
    def unseen(self) -> bool:
        """Whether the risk is too small for the engine to put a figure on it."""
        return self.risk <= solution_of(self.design).resolution

    @property
    def meets_target(self) -> bool:
        target = self.design.target
        return within(self.risk, target.risk) and not (target.never_short and self.today.overload)

    @property
    def safe(self) -> bool:
        """Whether nothing can overload the connection, beyond a share of time that was stated."""
        stages = self.plan.stages if self.meets_target else ()  # a row that misses has no plan
        return self.today.is_safe and all(x.year.is_safe for x in stages if x.year is not None)

    @property
    def overload(self) -> Overload:
        """The most hours and the worst kW of any of its years, once its upgrade has come."""
        later = self.plan.stages[len(self.plan.waits) :] if self.is_sound else ()
        overloads = [self.today.overload, *(x.year.overload for x in later if x.year)]
        return Overload(max(x.hours for x in overloads), max(x.worst_kw for x in overloads))

    @property
    def waiting_overload(self) -> Overload:
        """The hours in all, and the worst kW, until its upgrade comes."""
        waits = [(x.years, x.year.overload) for x in self.plan.waits if x.year and self.is_sound]
        return Overload(
            sum(years * overload.hours for years, overload in waits),
            max((overload.worst_kw for _, overload in waits), default=0.0),
        )

    @property
    def is_sound(self) -> bool:
        return self.meets_target and self.safe

    @property
    def is_narrow_miss(self) -> bool:
        most = NARROW_MISS * self.design.target.risk
        return self.safe and not self.meets_target and self.risk <= most

    @property
    def outsized_stage(self) -> Stage | None:
        """When its plan has the most battery, if later purchases take that out of proportion."""
        stage = max(self.plan.stages, key=lambda each: each.equipment.storage.usable_kwh)
        hours_kwh = STOPGAP_HOURS * stage.equipment.connection.kw
        most_kwh = STOPGAP_FACTOR * max(hours_kwh, self.usable_kwh)
        return stage if stage.equipment.storage.usable_kwh > most_kwh else None

    @property
    def is_held_down(self) -> bool:
        """Whether it is run under a limit, cap or reserve of its own, to lower its costs."""
        site = self.site
        is_limited = site.grid.rating_kw < self.equipment.connection.kw or self.today.dear_hours
        return bool(is_limited or site.control.cap_kw is not None or site.battery.reserve_kwh)

    @property
    def building_reserve_kwh(self) -> float:
        """The part of the battery that load management keeps from the cars."""
        return self.drivers.reserve_kwh if self.drivers else 0.0

    @property
    def undelivered_kwh(self) -> float:
        """The energy that drivers do not get in a year like today's."""
        if self.drivers is None:
            return 0.0
        loads = tuple(load for load in self.site.loads if load.drivers != "none")
        return HOURS_PER_YEAR * mean_demand_kw(loads) * (1 - self.drivers.energy_delivered_share)

    @property
    def lasts(self) -> bool:
        """Whether the plan meets the target until the horizon."""
        return self.is_sound and self.plan.run_months == self.plan.stages[-1].period.end_month

    @property
    def purchases_now(self) -> tuple[Purchase, ...]:
        return tuple(purchase for purchase in self.plan.purchases if purchase.year == 1)

    @property
    def purchases_later(self) -> tuple[Purchase, ...]:
        """Those that take a decision, in the order in which they are paid for."""
        later = (x for x in self.plan.purchases if x.year > 1 and not x.is_routine)
        return tuple(sorted(later, key=lambda purchase: purchase.year))

    @property
    def purchases_on_arrival(self) -> tuple[Purchase, ...]:
        """The later ones that it needs before its whole load can start."""
        return tuple(x for x in self.purchases_later if x in self.plan.opening_purchases)

    @property
    def capital_items(self) -> tuple[Item, ...]:
        return by_name(item for purchase in self.purchases_now for item in purchase.items)

    @property
    def yearly_items(self) -> tuple[Item, ...]:
        items = (item for purchase in self.plan.opening_purchases for item in purchase.items)
        upkeep = sum(item.amount * item.terms.upkeep_fraction for item in items)
        return (*self.today.items, Item("Upkeep", upkeep)) if upkeep else self.today.items

    @property
    def capital_cost(self) -> float:
        return sum((item.amount for item in self.capital_items), 0.0)

    @property
    def yearly_cost(self) -> float:
        return sum((item.amount for item in self.yearly_items), 0.0)

    @property
    def outlay(self) -> float:
        """The present cost of all that it buys."""
        return sum(purchase.flow.present_cost for purchase in self.plan.purchases)

    @property
    def present_cost(self) -> float:
        return self.plan.flow.present_cost

    @property
    def rank(self) -> tuple[bool, float, float, float]:
        """Lower is better: it is safe and meets the target, lasts longest, and then costs least."""
        months = self.plan.run_months if self.is_sound else 0.0
        return not self.is_sound, -months, round(self.present_cost, 2), len(self.plan.purchases)

    def only_adds_to(self, other: Row) -> bool:
        """Whether it starts with all that the other does and more, and so is no rival to it."""
        own, theirs = ([x.asset for x in row.purchases_now] for row in (self, other))
        return len(own) > len(theirs) and all(asset in own for asset in theirs)

    def is_peer_of(self, other: Row) -> bool:
        """Whether both do the job equally well, so that only their costs differ."""
        return self.is_sound and other.is_sound and self.plan.run_months == other.plan.run_months


@dataclass(frozen=True, eq=False)
class Options:
    """The rows so far, in order of connection and then of equipment."""

    rows: tuple[Row, ...]
    brief: Brief
    complete: bool

    @property
    def costs(self) -> Costs:
        return self.brief.costs

    @cached_property
    def recommended(self) -> Row | None:
        return self.best(lambda row: True)

    @cached_property
    def baseline(self) -> Row | None:
        """What paybacks are against: of the rows that never have a battery, the least capital.

        One that saves capital by putting off more load would make every other look a bargain.
        """
        if (best := self._best_without_battery) is None:
            return None
        bare = (row for row in self.rows if row.is_peer_of(best) and not row.plan.buys("storage"))
        alike = (row for row in bare if row.plan.put_off_kwh <= best.plan.put_off_kwh)
        return min(alike, key=lambda row: (row.capital_cost, row.rank))

    @property
    def _best_without_battery(self) -> Row | None:
        return self.best(lambda row: not row.plan.buys("storage"))

    @cached_property
    def runner_up(self) -> Row | None:
        """The nearest real rival that lasts as long, or else whichever row comes second."""
        if (best := self.recommended) is None:
            return None
        rival = self.best(
            lambda x: x is not best and x.is_peer_of(best) and not x.only_adds_to(best)
        )
        return rival or self.best(lambda row: row is not best)

    @property
    def without_upgrade(self) -> Row | None:
        """The best row if the network refuses. If none meets the target, the nearest."""
        kept = [row for row in self.rows if not row.plan.buys("connection")]
        nearest = min(kept, key=lambda row: (not row.safe, row.risk), default=None)
        return self.best(kept.__contains__) or nearest

    @property
    def bridge(self) -> Row | None:
        """The row whose battery carries most of the load until its upgrade comes."""
        bridges = [
            x
            for x in self.rows
            if x.is_sound and any(y.equipment.has_battery for y in x.plan.waits)
        ]
        return min(bridges, key=lambda row: (row.plan.put_off_kwh > 0, row.rank), default=None)

    @cached_property
    def near_miss(self) -> Row | None:
        """A safe row that misses the target narrowly, and costs far less than the best."""
        best = self.recommended
        if best is None:
            return None
        near = [
            row
            for row in self.rows
            if row.is_narrow_miss and row.plan.run_months >= best.plan.run_months
            if best.present_cost - row.present_cost >= FAR_CHEAPER * best.outlay > 0
        ]
        return min(near, key=lambda row: row.present_cost, default=None)

    @cached_property
    def short_list(self) -> tuple[Row, ...]:
        """The rows that the advice rests on, and then the best of each real choice."""
        best = self.recommended
        waited_for = self.bridge if best is not None and best.plan.put_off_kwh else None
        needed = (
            best,
            *self.rows[:1],
            self.near_miss,
            self.without_upgrade,
            waited_for,
            self.baseline,
        )
        kept = [row for row in dict.fromkeys(needed) if row is not None]
        for row in (self.runner_up, *self._choices()):
            if len(kept) < SHORT_ROWS and row is not None and row not in kept:
                kept.append(row)
        return tuple(row for row in self.rows if row in kept)

    def best(self, counts: Callable[[Row], bool]) -> Row | None:
        """The best of the rows that count, if any of them is safe and meets the target."""
        sound = (row for row in self.rows if row.is_sound and counts(row))
        return min(sound, key=lambda row: row.rank, default=None)

    def payback_years(self, row: Row) -> float | None:
        """Against the baseline: infinite if never, and None if the question does not arise."""
        baseline, bare = self.baseline, self._best_without_battery
        if baseline is None or bare is None or row is baseline or not row.is_peer_of(baseline):
            return None
        years = payback_years(row.plan.flow, baseline.plan.flow)
        if years is None:  # the value left can make it the cheaper one all the same
            return None if row.present_cost < baseline.present_cost else math.inf
        if row.plan.buys("storage") and payback_years(row.plan.flow, bare.plan.flow) is None:
            return None  # the saving comes from the rest of the row, and not from its battery
        return years or None  # a row that never spends more has nothing to earn back

    def _choices(self) -> Iterator[Row]:
        """The best row with each quote, and without each kind of purchase; then the rest."""
        ranked = sorted(self.rows, key=lambda row: row.rank)
        leaders: dict[object, Row] = {}
        for row in (each for each in ranked if each.is_sound):
            bought = {purchase.kind: purchase for purchase in row.purchases_now}
            for kind in KINDS:
                is_quoted = kind in bought and not bought[kind].is_placeholder
                leaders.setdefault(
                    (kind, bought[kind].asset.quote if is_quoted else kind in bought), row
                )
        yield from (row for row in ranked if row in leaders.values())
        best = self.recommended
        rivals = [row for row in ranked if best is None or not row.only_adds_to(best)]
        yield from (row for row in rivals if not row.equipment.has_battery)
        yield from rivals
