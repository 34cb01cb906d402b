"""The plans that make the table of options: the best one for each choice that a client has."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace

from peakshare.solver.buying import connection
from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.connection import Connection
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.evaluate import Evaluator
from peakshare.solver.buying.market import Market
from peakshare.solver.buying.options import FAR_CHEAPER, NARROW_MISS, Options, Row
from peakshare.solver.buying.plans import Plan, Planner, Step
from peakshare.solver.buying.search import Search, Test, Wish, has_no_battery
from peakshare.solver.buying.storage import Storage, Supply
from peakshare.solver.common.run import UNWATCHED, Run, final
from peakshare.solver.model.costs import Costs
from peakshare.solver.model.product import Product
from peakshare.solver.model.site import Site, Target
from peakshare.solver.model.tariff import Tariff
from peakshare.solver.questions.design import design_with, drivers_of

_NO_UPGRADE = Wish(ever={"connection": lambda each: not each.is_upgrade})


def table_of_options(
    site: Site,
    target: Target,
    costs: Costs,
    run: Run = UNWATCHED,
    *,
    tariff: Tariff | None = None,
    products: Sequence[Product] = (),
) -> Options:
    """Each real choice of connection, load management and battery, and the one to buy."""
    return final(Table(Brief.of(site, target, costs, tariff, tuple(products)), run).fill())


class Table:
    """Every plan belongs to one of the wishes here, so the best row is the best plan of all."""

    def __init__(self, brief: Brief, run: Run) -> None:
        self._brief, self._run = brief, run
        self._evaluator = Evaluator(brief, run)
        self.market = Market(self._evaluator)
        self._timeline = self.market.timeline
        self.planner = Planner(self._evaluator, self._timeline)
        self.search = Search.of(self.market)
        self._rows: dict[object, Row] = {}

    def fill(self) -> Iterator[Options]:
        """The table as it fills in. The rows with no battery come first, since they are quick."""
        parts = (self._with_no_battery, self._with_each_product, self._for_the_laws)
        for done, part in enumerate(parts):
            for count, plan in enumerate(part(), 1):
                self._run.report((done + 1 - 0.7**count) / len(parts))
                if plan is not None and self._add(plan):
                    yield self._options(complete=False)
        yield self._options(complete=True)

    def row(self, plan: Plan) -> Row:
        brief, run, opening = self._brief, self._run.quiet(), plan.opening
        first = plan.stages[0]
        today = first.year if first.equipment == opening and not first.put_off_kwh else None
        today = today or self._evaluator.year(brief.site, opening)
        design = design_with(today.site, brief.target, today.usable_kwh, run, rough=True)
        return Row(plan, today, design, drivers_of(design, run), self._outgrown_year(plan))

    def _with_no_battery(self) -> Iterator[Plan | None]:
        """Each connection alone and with load management, whether or not it meets the target."""
        market = self.market
        _, managements = market.ladders(self._timeline.periods[0])
        named = [each for each in (market.in_place, *market.offers) if each.kw]
        if not market.in_place.kw and not market.offers and self._brief.site.grid.rating_kw:
            named = [connection.by_the_kw(self._brief.costs, self._brief.site.grid.rating_kw)]
        for on in named:
            for management in managements:
                if self._is_enough(Equipment(on)):
                    continue
                opening = {"connection": _same_as(on), "management": _same_as(management)}
                wish = Wish(
                    {**opening, "storage": has_no_battery}, {"connection": _straight_to(on)}
                )
                yield self.search.best(wish) or self._as_it_is(Equipment(on, management))
        for management in managements:
            if not self._is_enough(Equipment(market.in_place, management)):
                opening = {
                    "connection": lambda x: x not in named,
                    "management": _same_as(management),
                }
                yield self.search.best(Wish({**opening, "storage": has_no_battery}))

    def _with_each_product(self) -> Iterator[Plan | None]:
        for supply in self.market.supplies:
            own = {"storage": _made_of(supply)}
            plan = self.search.best(Wish(own))
            if plan is not None and plan.retired_month is not None and self._is_idle(plan):
                plan = self.search.best(Wish(own, ever=own))  # to scrap it early is no choice
            yield plan

    def _for_the_laws(self) -> Iterator[Plan | None]:
        """The best with no upgrade, no battery, each offer, no load put off, and just short."""
        market = self.market
        if market.in_place.kw:
            yield self.search.best(_NO_UPGRADE)
        if not self._timeline.is_steady:
            yield self.search.best(Wish({"storage": has_no_battery}, {"storage": has_no_battery}))
        for offer in market.offers:
            yield self.search.best(Wish({"connection": _same_as(offer)}))
        if any(row.plan.put_off_kwh for row in self._rows.values()):
            bridge: dict[str, Test] = {
                "connection": lambda each: each.lead_months > 0,
                "storage": lambda each: each.supply is not None,
            }
            yield self.search.best(Wish(bridge, puts_off=False)) or self.search.best(Wish(bridge))
        self._run_the_best_in_full()
        yield self._with_a_smaller_guess()
        self._run_the_best_in_full()
        yield self._near_miss()

    def _run_the_best_in_full(self) -> None:
        """Other rows keep their interpolated bills, unless they then come out ahead."""
        while (best := self._options(complete=False).recommended) and best.plan.is_interpolated:
            plan = self.planner.plan(best.plan.steps)
            self._rows[_key(plan)] = replace(best, plan=plan)

    def _with_a_smaller_guess(self) -> Plan | None:
        """A real quote for the next size down may be far cheaper than its guess."""
        best = self._options(complete=False).recommended
        bought = best.plan.stages[-1].equipment.connection if best else None
        if best is None or bought is None or bought.source != "guess":
            return None
        smaller = [x for x in self.market.connections if x.is_upgrade and x.kw < bought.kw]
        if not smaller:
            return None
        plan = self.search.best(Wish(ever={"connection": lambda each: each.kw < bought.kw}))
        return plan if plan is not None and plan.run_months == best.plan.run_months else None

    def _near_miss(self) -> Plan | None:
        target, best = self._brief.target, self._options(complete=False).recommended
        if (
            best is None
            or not best.purchases_now
            or best.equipment == Equipment(self.market.in_place)
        ):
            return None
        below = self.search.path_costs.get(best.plan.steps, math.inf) - FAR_CHEAPER * best.outlay
        looser = self.search.at_risk(min(NARROW_MISS * target.risk, 1.0))
        plan = looser.best(Wish(), below if best.lasts else math.inf)
        if plan is None or self._evaluator.holds(self._brief.site, plan.opening, target.risk):
            return None
        row = self.row(plan)
        with_it = Options((*self._rows.values(), row), self._brief, complete=False)
        if with_it.near_miss is not row:
            return None
        # It stands in for the same equipment with no plan for the later years.
        self._rows = {key: x for key, x in self._rows.items() if x.equipment != row.equipment}
        return plan

    def _is_idle(self, plan: Plan) -> bool:
        """Whether the plan's battery is not needed at first, and does not pay either."""
        best = self._options(complete=False).recommended
        bare = replace(plan.stages[0].equipment, storage=Storage())
        if best is None or plan.flow.present_cost < best.present_cost:
            return False
        return self._evaluator.holds(self._brief.site, bare, self._brief.target.risk)

    def _is_enough(self, equipment: Equipment) -> bool:
        """Whether a row with no more than this needs nothing else, so that more is only dearer."""
        if self._brief.rewards_shaving:
            return False
        return any(
            row.lasts
            and row.outgrown_year is None
            and not row.plan.put_off_kwh
            and row.equipment in (equipment, Equipment(equipment.connection))
            for row in self._rows.values()
        )

    def _as_it_is(self, equipment: Equipment) -> Plan:
        """Equipment that misses the target today has no plan, and is run on today's load alone."""
        steps, months = [], equipment.connection.lead_months
        for period in self._timeline.periods:
            load = self._timeline.loads[period.load]
            if period.start_month > months and load is not self._timeline.today:
                break
            on = equipment.connection if period.start_month >= months else self.market.in_place
            steps.append(Step(replace(equipment, connection=on), load))
        return self.planner.plan(steps)

    def _outgrown_year(self, plan: Plan) -> int | None:
        opening, risk = plan.opening, self._brief.target.risk
        if not self._evaluator.holds(self._brief.site, opening, risk):
            return 1
        # The highest loads so far, since a plan is outgrown the first time that one is too much.
        rising, most = [], -1
        for stage in plan.stages:
            if stage.period.load > most:
                rising.append(stage.period)
                most = stage.period.load

        def fails(place: int) -> bool:
            return not self._evaluator.holds(self._timeline.site(rising[place].load), opening, risk)

        if not fails(len(rising) - 1):
            return None
        return rising[bisect_left(range(len(rising) - 1), True, key=fails)].year

    def _add(self, plan: Plan) -> bool:
        if _key(plan) in self._rows:
            return False
        self._rows[_key(plan)] = self.row(plan)
        return True

    def _options(self, complete: bool) -> Options:
        return Options(tuple(sorted(self._rows.values(), key=_order)), self._brief, complete)


def _key(plan: Plan) -> object:
    return tuple((stage.equipment, stage.load_share) for stage in plan.stages)


def _same_as(asset: object) -> Test:
    return lambda each: bool(each == asset)


def _straight_to(offer: Connection) -> Test:
    """Passes no other upgrade on the way."""
    return lambda each: each == offer or not each.is_upgrade or each.kw > offer.kw


def _made_of(supply: Supply) -> Test:
    return lambda storage: bool(storage.supply == supply)


def _order(row: Row) -> tuple[object, ...]:
    equipment = row.equipment
    on = equipment.connection
    return on.kw, on.price, equipment.is_managed, equipment.storage.nameplate_kwh, row.rank
