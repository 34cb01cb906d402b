"""The cheapest plan that fits a wish, with as few runs as it can be sure of.

It finds the cheapest path on what is known, with all else taken at its best, and runs one thing
that the path rests on. That repeats until the path rests on nothing unknown, which is the lazy
shortest path of Dellin and Srinivasa (2016).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, reduce
from itertools import takewhile
from operator import add
from typing import Any

import numpy as np

from peakshare.solver.buying.cheapest_path import Leg, Path, Steps, cheapest_path
from peakshare.solver.buying.equipment import KINDS
from peakshare.solver.buying.knowledge import Bounds, Knowledge, Probe
from peakshare.solver.buying.ladder import Ladder, wear
from peakshare.solver.buying.market import NO_BATTERY, STOPGAP_FACTOR, STOPGAP_HOURS, Market, Shelf
from peakshare.solver.buying.plans import Plan, Planner, Step, wait_price
from peakshare.solver.buying.probing import Prober
from peakshare.solver.buying.storage import Storage
from peakshare.solver.buying.wear_variants import variants
from peakshare.solver.common.units import Bools, Floats, Ints

Test = Callable[[Any], bool]


@dataclass(frozen=True, eq=False)
class Wish:
    """Which plans count. The tests are of assets, by their field of `Equipment`."""

    #: For what is in place once all that is ordered at the start has come.
    opening: Mapping[str, Test] = field(default_factory=dict)
    #: For what is in place at any time.
    ever: Mapping[str, Test] = field(default_factory=dict)
    #: Whether load may be put off while an upgrade is awaited.
    puts_off: bool = True

    def allows(self, kind: str, asset: Any, opening: bool) -> bool:
        tests = [self.ever.get(kind), self.opening.get(kind) if opening else None]
        return all(test(asset) for test in tests if test is not None)


@dataclass(frozen=True)
class _Scope:
    """The plans with one shelf's batteries that order this rung of the connection at once."""

    shelf: Shelf
    awaited: int | None
    #: How many periods they must last. With None, as many as a battery in proportion allows.
    span: int | None


class Search:
    def __init__(self, market: Market, known: Knowledge) -> None:
        self._market, self._timeline = market, market.timeline
        self._periods, self._finance = market.timeline.periods, market.evaluator.finance
        self._known = known
        self._prober = Prober(market, known)
        self._planner = Planner(market.evaluator, market.timeline)
        self._fixed_steps, self._shelf_steps = cache(self._find_fixed), cache(self._find_shelf)
        self._allowed, self._span = cache(self._find_allowed), cache(self._find_span)
        self._energies_kwh = np.array([load.yearly_kwh for load in self._timeline.loads])
        self._years = [period.paying_one(self._finance).present_cost for period in self._periods]
        #: What each plan that was found costs as a path, which leaves out the bill that all share.
        self.path_costs: dict[tuple[Step, ...], float] = {}

    @classmethod
    def of(cls, market: Market) -> Search:
        return cls(market, Knowledge(market, market.brief.target.risk))

    def at_risk(self, allowed_risk: float) -> Search:
        """A search that allows more risk, and starts from all that this one has run."""
        return Search(self._market, self._known.at_risk(allowed_risk))

    def best(self, wish: Wish, below: float = math.inf) -> Plan | None:
        """Of the plans that last longest, the cheapest. None if none meets the target today.

        With `below`, only a plan that lasts, and whose path costs less than that, will do.
        """
        lasting = self._cheapest(wish, len(self._periods), below)
        if lasting is not None or self._timeline.is_steady or below < math.inf:
            return lasting
        if (stopgap := self._cheapest(wish, None)) is None:
            return None
        longest = min(self._span(wish.ever.get("connection")), len(self._periods) - 1)
        plans = (self._cheapest(wish, span) for span in range(longest, len(stopgap.steps) - 1, -1))
        return next(filter(None, plans), stopgap)

    def _find_span(self, connections: Test | None) -> int:
        """How many periods to plan for where nothing lasts, so that all products compete alike.

        It is as long as any lasts with a battery in proportion, and then as long as the cheapest
        such plan needs nothing more.
        """
        wish = Wish(ever={"connection": connections} if connections else {})
        longest = self._cheapest(wish, len(self._periods)) or self._cheapest(wish, None)
        if longest is None or len(longest.steps) == len(self._periods):
            return len(self._periods)
        span = len(longest.steps)
        last = (self._cheapest(wish, span) or longest).steps[-1].equipment
        holds, risk = self._market.evaluator.holds, self._known.allowed_risk
        later = (self._timeline.site(period.load) for period in self._periods[span:])
        return span + len(list(takewhile(lambda load: holds(load, last, risk), later)))

    def _cheapest(self, wish: Wish, span: int | None, below: float = math.inf) -> Plan | None:
        scopes = list(self._scopes(wish, span))
        paths = {scope: self._path(wish, scope) for scope in scopes}
        fresh = set(scopes)
        while paths:
            self._market.evaluator.run.check()
            scope = min(paths, key=lambda each: paths[each].rank)
            if scope not in fresh:
                paths[scope] = self._path(wish, scope)
                fresh.add(scope)
                continue
            path = paths[scope]
            if path.cost >= below:
                break
            probes = self._probes(wish, scope, path)
            if not self._prober.learn(scope.shelf, probes, must_last=span is not None):
                plan = self._plan(scope.shelf, probes)
                self.path_costs[plan.steps] = path.cost
                return plan
            fresh.clear()
        return None

    def _scopes(self, wish: Wish, span: int | None) -> Iterator[_Scope]:
        connections = self._market.connections
        waits = [
            place
            for place, each in enumerate(connections)
            if each.lead_months and wish.allows("connection", each, opening=True)
        ]
        shelves = [NO_BATTERY]
        if wish.opening.get("storage") is not has_no_battery or not self._timeline.is_steady:
            shelves = [
                shelf
                for shelf in self._market.shelves
                if wish.allows("storage", shelf.rungs[1], opening=False)
                if any(wish.allows("storage", rung, opening=True) for rung in shelf.rungs)
            ] or shelves
        return (_Scope(shelf, awaited, span) for shelf in shelves for awaited in (None, *waits))

    def _path(self, wish: Wish, scope: _Scope) -> Path:
        shelf, known = scope.shelf, self._known
        known.look_at(shelf, self._least_rung(wish, shelf))
        bounds, reach = known.bounds(shelf), known.reach(shelf)
        costs = {knot: known.least_costs(shelf, knot) for knot in self._timeline.knots}
        cycles = {knot: known.least_cycles(shelf, knot) for knot in self._timeline.knots}
        in_reason, dates = self._in_reason(scope, bounds), self._dates_for(shelf, scope.span)

        @cache
        def running(whole: int, puts_off: bool) -> tuple[Floats, Floats]:
            """A year's cost and cycles on each cell. The cost is infinite where it will not do."""
            loads = _loads(whole, puts_off, bounds)
            yearly = self._at_loads(costs, known.costs, shelf, loads, whole)
            if puts_off:
                put_off_kwh = self._energies_kwh[whole] - self._energies_kwh[loads]
                yearly += wait_price(self._market.brief.costs).amount * put_off_kwh
            worked = self._at_loads(cycles, known.cycles, shelf, loads, whole)
            return np.where((loads >= 0) & in_reason, yearly, np.inf), worked

        legs = []
        for place, period in enumerate(self._periods[: scope.span]):
            yearly, worked = running(period.load, self._may_put_off(wish, scope, place))
            yearly = np.where(self._allowed(wish, scope, place, reach), yearly, np.inf)
            yearly = yearly + wear(shelf.rungs, worked, period, self._finance, dates)
            steps, keeping = self._shelf_steps(shelf, reach, scope.span)[place]
            fixed = self._fixed_steps(place, scope.awaited is not None) if steps else ()
            legs.append(
                Leg(
                    (*fixed, steps) if steps else (),
                    self._years[place] * yearly,
                    retirement=place - 1 if place and shelf.supply else None,
                    keeping=keeping,
                )
            )
        path = cheapest_path(legs, len(dates))
        # A plan that is outgrown before its upgrade comes has not ordered one.
        least = max(scope.span or 0, self._arrival(scope) + 1)
        return path if len(path.cells) >= least else Path((), math.inf)

    def _least_rung(self, wish: Wish, shelf: Shelf) -> int:
        allowed = (n for n, x in enumerate(shelf.rungs) if wish.allows("storage", x, opening=True))
        return next(allowed, 0)

    def _arrival(self, scope: _Scope) -> int:
        """The first period in which all that is ordered at the start is there."""
        months = self._market.connections[scope.awaited or 0].lead_months
        return next(n for n, period in enumerate(self._periods) if period.start_month == months)

    def _may_put_off(self, wish: Wish, scope: _Scope, place: int) -> bool:
        return wish.puts_off and place < self._arrival(scope)

    def _dates_for(self, shelf: Shelf, span: int | None) -> list[float]:
        """When a battery may be retired. The last is the end of the plan."""
        dates = [period.end_month for period in self._periods[:span]]
        return dates if shelf.supply else dates[-1:]

    def _at_loads(
        self,
        at_knots: dict[int, Floats],
        known: dict[Probe, float],
        shelf: Shelf,
        loads: Ints,
        whole: int,
    ) -> Floats:
        """A figure for each cell: between the knots, or as it was run on the very load."""
        weights = self._timeline.between_knots(whole)
        values: Floats = reduce(add, (x * at_knots[knot] for knot, x in weights.items()))
        for probe, value in known.items():
            if probe.shelf in (shelf, None) and probe.load == loads[probe.cell]:
                values[probe.cell] = value
        return values

    def _find_allowed(self, wish: Wish, scope: _Scope, place: int, reach: int) -> Bools:
        ladders = (*self._market.ladders(self._periods[place]), scope.shelf.rungs[:reach])
        allowed: Bools = np.ones((), dtype=bool)
        for kind, rungs in zip(KINDS, ladders, strict=True):
            opening = place == (self._arrival(scope) if kind == "connection" else 0)
            own = np.array([wish.allows(kind, rung, opening) for rung in rungs])
            if kind == "connection":
                own[0] &= self._market.in_place.kw > 0 or place < self._arrival(scope)
                if opening and scope.awaited is not None:
                    own &= np.arange(len(own)) == scope.awaited
            allowed = np.logical_and.outer(allowed, own)
        return allowed

    def _in_reason(self, scope: _Scope, bounds: Bounds) -> Bools:
        """The cells whose battery is not absurdly large for their connection."""
        shelf, reach = scope.shelf, bounds.fails.shape[-1]
        sizes_kwh = np.array([rung.usable_kwh for rung in shelf.rungs[:reach]])

        def up_to(most_kwh: list[float]) -> Bools:
            fits = np.greater_equal.outer(most_kwh, sizes_kwh)
            return np.expand_dims(fits, tuple(range(1, len(KINDS) - 1)))

        connections = self._market.connections
        fits = up_to([self._market.most_kwh(shelf.supply, on) for on in connections])
        if scope.span is not None:
            return fits
        needed = (bounds.fails > self._periods[0].load).argmax(axis=-1, keepdims=True)
        is_near_need = sizes_kwh <= STOPGAP_FACTOR * sizes_kwh[np.clip(needed, 1, reach - 1)]
        is_short = up_to([STOPGAP_HOURS * on.kw for on in connections])
        in_proportion: Bools = fits & (is_near_need | is_short)
        return in_proportion

    def _find_fixed(self, place: int, awaits: bool) -> list[Steps]:
        """What is ordered at the start, and comes later, belongs to a scope that awaits it."""
        period, earlier = self._periods[place], self._periods[max(place - 1, 0)]
        found = []
        for pair in zip(self._market.ladders(period), self._market.ladders(earlier), strict=True):
            ladder = Ladder(*pair)
            steps = ladder.steps(period, self._finance, [self._periods[-1].end_month])
            if place and not awaits:
                barred = np.where(np.array(ladder.order_years(period)) == 1, np.inf, 0.0)
                steps = replace(steps, first=steps.first + barred, arrive=steps.arrive + barred)
            found.append(steps)
        return found

    def _find_shelf(
        self, shelf: Shelf, reach: int, span: int | None
    ) -> list[tuple[Steps | None, Floats]]:
        """For each period, any steps up, and the cost of the part that outlives a retirement."""
        rungs, finance = shelf.rungs[:reach], self._finance
        ladder, again = Ladder(rungs, rungs), Ladder(rungs, rungs, grants=False)
        found, bought_years, dates = [], [1], self._dates_for(shelf, span)
        for period in self._periods[:span]:
            keeping = ladder.keeping(period.start_month, dates[-1], finance, bought_years)
            steps = None
            if period.is_new:
                steps = ladder.steps(period, finance, dates)
                steps = steps.followed_by(again.steps(period, finance, dates[-1:]))
                bought_years.append(period.year)
            found.append((steps, keeping))
        return found

    def _probes(self, wish: Wish, scope: _Scope, path: Path) -> list[Probe]:
        bounds = self._known.bounds(scope.shelf)
        probes = []
        for place, cell in enumerate(path.cells):
            loads = _loads(self._periods[place].load, self._may_put_off(wish, scope, place), bounds)
            probes.append(Probe.of(scope.shelf, cell, int(loads[cell])))
        return probes

    def _plan(self, shelf: Shelf, probes: list[Probe]) -> Plan:
        steps = [
            Step(self._market.equipment(period, shelf, x.cell), self._timeline.loads[x.load])
            for period, x in zip(self._periods, probes, strict=False)
        ]
        plan = self._planner.plan(steps, quickly=True)
        others = filter(self._will_do, variants(plan))
        plans = [plan, *(self._planner.plan(other, quickly=True) for other in others)]
        return min(plans, key=lambda each: each.flow.present_cost)

    def _will_do(self, steps: list[Step]) -> bool:
        holds, risk = self._market.evaluator.holds, self._known.allowed_risk
        return all(
            step.load.site is None or holds(step.load.site, step.equipment, risk)
            for step in reversed(steps)
        )


def _loads(whole: int, puts_off: bool, bounds: Bounds) -> Ints:
    """The load that each cell may carry of a period's, for all that is known; else −1."""
    if puts_off:
        return np.minimum(bounds.fails - 1, whole)
    return np.where(bounds.fails > whole, whole, -1)


def has_no_battery(storage: Storage) -> bool:
    return storage.supply is None
