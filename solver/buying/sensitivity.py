"""What moves the size and the cost, and what more reliability costs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from peakshare.solver.buying.evaluate import Evaluator
from peakshare.solver.buying.market import Market
from peakshare.solver.buying.optimum import brief_for_optimum
from peakshare.solver.buying.plans import Plan
from peakshare.solver.buying.search import Search, Wish
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.run import Run
from peakshare.solver.engines import registry
from peakshare.solver.engines.base import Problem
from peakshare.solver.engines.sizing import usable_kwh
from peakshare.solver.model.costs import Costs
from peakshare.solver.model.loads import MAX_USERS, LoadClass
from peakshare.solver.model.product import Product
from peakshare.solver.model.site import MIN_RISK, Site, Target

#: Sizes react so strongly to demand that a larger step would often leave no answer.
DEMAND_STEP = 0.05
PRICE_STEP = 0.2


@dataclass(frozen=True)
class Case:
    site: Site
    target: Target
    costs: Costs
    products: tuple[Product, ...] = ()


@dataclass(frozen=True)
class Swing:
    """A result with one input a step down and a step up. Infinite where no design works."""

    label: str
    down: float
    up: float


@dataclass(frozen=True)
class Tornado:
    base: float
    swings: tuple[Swing, ...]


#: Moves one input down (-1) or up (+1).
Change = Callable[[Case, int], Case]


def size_tornado(case: Case, run: Run) -> Iterator[Tornado]:
    """The nameplate size on the site's own connection, as each input moves."""

    def nameplate_kwh(varied: Case) -> float:
        solution = registry.solve(Problem(varied.site, varied.target, rough=True), run.quiet())
        return varied.site.battery.nameplate_kwh(usable_kwh(solution, varied.target.risk))

    grid: dict[str, Change] = {
        f"Grid limit ±{DEMAND_STEP:.0%}": lambda each, sign: replace(
            each, site=each.site.with_grid(each.site.grid.rating_kw * (1 + sign * DEMAND_STEP))
        )
    }
    return _tornado(case, {**grid, **_site_changes(case.site)}, nameplate_kwh, run)


def cost_tornado(case: Case, run: Run) -> Iterator[Tornado]:
    """The least present cost, with the design chosen anew, as each input moves."""

    def present_cost(varied: Case) -> float:
        plan = _cheapest(varied, run)
        return math.inf if plan is None else plan.flow.present_cost

    changes = {**_site_changes(case.site), **_price_changes(case.costs)}
    return _tornado(case, changes, present_cost, run)


def reliability_steps(case: Case, run: Run) -> Iterator[tuple[float, Plan | None]]:
    """The cheapest design at each tenfold step in risk around the target."""
    risks = [case.target.risk * factor for factor in (10, 1, 0.1, 0.01)]
    risks = [risk for risk in risks if MIN_RISK <= risk <= max(0.5, case.target.risk)]
    for done, risk in enumerate(risks):
        run.report(done / len(risks))
        yield risk, _cheapest(replace(case, target=replace(case.target, risk=risk)), run)


def _cheapest(case: Case, run: Run) -> Plan | None:
    """For today's load, with no bill."""
    costs = replace(case.costs, growth_rate=0.0, growth_factors=())
    brief = brief_for_optimum(case.site, case.target, costs, None, case.products)
    if brief.precision == "exact":
        brief = replace(brief, precision="quick")
    return Search.of(Market(Evaluator(brief, run))).best(Wish())


def _tornado(
    case: Case, changes: dict[str, Change], result: Callable[[Case], float], run: Run
) -> Iterator[Tornado]:
    if case.site.log is not None:
        # Only the fitted model can answer the changes, so it must give the centre line too.
        case = replace(case, site=replace(case.site, log=replace(case.site.log, always_fit=True)))
    tornado = Tornado(result(case), ())
    yield tornado
    for done, (label, change) in enumerate(changes.items()):
        run.report(done / len(changes))
        try:
            down, up = change(case, -1), change(case, 1)
        except InputError:
            continue  # the input is already at the end of its range
        tornado = Tornado(tornado.base, (*tornado.swings, Swing(label, result(down), result(up))))
        yield tornado


def _site_changes(site: Site) -> dict[str, Change]:
    def loads(change: Callable[[LoadClass, float], LoadClass]) -> Change:
        def apply(case: Case, sign: int) -> Case:
            changed = tuple(change(load, 1 + sign * DEMAND_STEP) for load in case.site.loads)
            return replace(case, site=replace(case.site, loads=changed))

        return apply

    def users(case: Case, sign: int) -> Case:
        count = site.users + sign * max(round(DEMAND_STEP * site.users), 1)
        return replace(case, site=case.site.with_users(min(max(count, 1), MAX_USERS)))

    def base_load(case: Case, sign: int) -> Case:
        factor = 1 + sign * DEMAND_STEP
        grid = replace(site.grid, base_load_kw=site.grid.base_load_kw * factor)
        building = site.building and replace(site.building, scale=site.building.scale * factor)
        return replace(case, site=replace(case.site, grid=grid, building=building))

    def efficiency(case: Case, sign: int) -> Case:
        value = min(site.battery.discharge_efficiency + sign * DEMAND_STEP, 1.0)
        battery = replace(site.battery, discharge_efficiency=value)
        return replace(case, site=replace(case.site, battery=battery))

    def risk(case: Case, sign: int) -> Case:
        return replace(case, target=replace(case.target, risk=case.target.risk * 2.0**sign))

    step = f"±{DEMAND_STEP:.0%}"
    changes: dict[str, Change] = {"Risk halved, doubled": risk}
    if site.loads:
        changes |= {
            f"Users {step}" if site.users * DEMAND_STEP >= 1 else "Users ±1": users,
            f"Power each {step}": loads(_with_power),
            f"Session length {step}": loads(_with_length),
            f"Arrival rate {step}": loads(_with_arrivals),
        }
    if site.grid.base_load_kw or site.building:
        changes[f"Base load {step}"] = base_load
    if site.battery.discharge_efficiency < 1:
        changes[f"Discharge efficiency ±{100 * DEMAND_STEP:.0f} points"] = efficiency
    return changes


def _with_power(load: LoadClass, factor: float) -> LoadClass:
    return replace(
        load,
        power_kw=load.power_kw * factor,
        mean_power_kw=load.mean_power_kw and load.mean_power_kw * factor,
        session_kwh=load.session_kwh and load.session_kwh * factor,
    )


def _with_length(load: LoadClass, factor: float) -> LoadClass:
    session_kwh = load.session_kwh and load.session_kwh * factor
    return replace(load, mean_on_hours=load.mean_on_hours * factor, session_kwh=session_kwh)


def _with_arrivals(load: LoadClass, factor: float) -> LoadClass:
    daily = load.sessions_per_day and load.sessions_per_day * factor
    return replace(load, mean_off_hours=load.mean_off_hours / factor, sessions_per_day=daily)


def _price_changes(costs: Costs) -> dict[str, Change]:
    def price(key: str) -> Change:
        def apply(case: Case, sign: int) -> Case:
            changed = {key: getattr(costs, key) * (1 + sign * PRICE_STEP)}
            return replace(case, costs=replace(costs, **changed))

        return apply

    labels = {
        "storage_per_kwh": "Battery price",
        "inverter_per_kw": "Inverter price",
        "grid_per_kw": "Grid price",
        "capacity_per_kw_month": "Contracted capacity",
    }
    return {
        f"{label} ±{PRICE_STEP:.0%}": price(key)
        for key, label in labels.items()
        if getattr(costs, "per_grid_kw" if key == "grid_per_kw" else key)
    }
