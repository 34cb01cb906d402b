"""The table's recommendation as one design, beside the connections that would need no battery."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from peakshare.solver.buying import connection
from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.connection import Connection
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.plans import Step
from peakshare.solver.buying.table import Table
from peakshare.solver.buying.timeline import Period
from peakshare.solver.common.errors import InfeasibleError
from peakshare.solver.common.run import UNWATCHED, Run, final
from peakshare.solver.common.wording import number
from peakshare.solver.engines import registry
from peakshare.solver.engines.base import Estimate, Problem
from peakshare.solver.model.costs import Costs
from peakshare.solver.model.product import Product
from peakshare.solver.model.site import Site, Target
from peakshare.solver.model.tariff import Tariff
from peakshare.solver.operation.supply import peak_kw
from peakshare.solver.questions.design import Design, design_for_target, design_with
from peakshare.solver.questions.diagnosis import why_infeasible
from peakshare.solver.questions.inverter import duty_of
from peakshare.solver.questions.searches import size_grid


@dataclass(frozen=True)
class Cost:
    """Infinite for a connection that is not on offer."""

    capital: float
    yearly_cost: float
    present_cost: float


@dataclass(frozen=True)
class Option:
    """A design and its cost. `inverter_kw` is None where there is no battery or no limit."""

    grid_kw: float
    usable_kwh: float
    inverter_kw: float | None
    bill: Cost
    row: Row

    @classmethod
    def of(cls, row: Row) -> Option:
        inverter_kw = row.site.battery.at_size(row.usable_kwh).max_discharge_kw
        cost = Cost(row.capital_cost, row.yearly_cost, row.present_cost)
        return cls(row.grid_kw, row.usable_kwh, inverter_kw if row.usable_kwh else None, cost, row)

    @property
    def site(self) -> Site:
        return self.row.site


@dataclass(frozen=True)
class Optimum:
    """The cheapest option, and its rivals without a battery."""

    design: Design
    best: Option
    no_battery: Option | None
    full_peak: Option
    #: Above zero only where the grid itself can fail.
    full_peak_risk: float


def cheapest_design(
    site: Site,
    target: Target,
    costs: Costs,
    run: Run = UNWATCHED,
    *,
    tariff: Tariff | None = None,
    products: Sequence[Product] = (),
) -> Optimum:
    """The design of least present cost. Raises `InfeasibleError` if none meets the target."""
    brief = brief_for_optimum(site, target, costs, tariff, tuple(products))
    table = Table(brief, run.part(0, 0.8))
    found = final(table.fill())
    if found.recommended is None:
        raise InfeasibleError(why_none(table))
    return optimum_of(table, found, found.recommended, run.part(0.8, 1))


def brief_for_optimum(
    site: Site,
    target: Target,
    costs: Costs,
    tariff: Tariff | None,
    products: tuple[Product, ...],
    foresight: bool = False,
) -> Brief:
    """The table's brief. Sizes are left unrounded for the paper's users, and with foresight.

    The paper asks how much grid and how much battery to buy for a new site. So its users have no
    connection in place, unless the costs or a tariff show that there is one.
    """
    brief = replace(Brief.of(site, target, costs, tariff, products), foresight=foresight)
    if not site.is_abstract and not foresight:
        return brief
    is_new = site.is_abstract and not (tariff or costs.upgrades_kva or costs.no_upgrade)
    return replace(brief, costs=costs if is_new else brief.costs, precision="exact")


def optimum_of(table: Table, found: Options, row: Row, run: Run) -> Optimum:
    """One of the table's rows, solved in full, beside its rivals."""
    bare = found.best(lambda each: not each.plan.buys("storage"))
    best, design = _in_full(table, row, run)
    if bare is row:
        bare = best
    elif bare is not None:
        bare, _ = _in_full(table, bare, run)
    full, full_risk = _full_peak(table, found)
    return Optimum(design, Option.of(best), Option.of(bare) if bare else None, full, full_risk)


def why_none(table: Table) -> str:
    market = table.market
    largest_kw, brief = market.connections[-1].kw, market.brief
    if not largest_kw:
        largest_kw = peak_kw(brief.site, market.evaluator.trials.probe(brief.site).demand())
    solution = market.evaluator.trials.probe(brief.site.with_grid(largest_kw))
    reason = "Enter a larger connection as an upgrade, or another product."
    if solution.floor > brief.target.risk:
        reason = why_infeasible(solution)
    return f"No connection of up to {number(largest_kw)} kW meets the target. {reason}"


def _in_full(table: Table, row: Row, run: Run) -> tuple[Row, Design]:
    """The row and its design, with intervals. A free size from a small sample is found again."""
    brief, site, equipment = table.market.brief, row.site, row.equipment
    design = design_with(site, brief.target, row.usable_kwh, run.quiet(), rough=False)
    if registry.choose(Problem(site, brief.target)).noise_free or not row.is_sound:
        return row, design
    is_free = (
        brief.precision == "exact" and brief.tariff is None and table.market.timeline.is_steady
    )
    with suppress(InfeasibleError):  # a small sample can flatter a marginal design
        if row.usable_kwh and site.battery.reserve_kwh is None:
            sized = design_for_target(registry.solve(Problem(site, brief.target), run.quiet()))
            if is_free and sized.usable_kwh.value:
                storage = replace(equipment.storage, usable_kwh=sized.usable_kwh.value)
                return _as_run(table, replace(equipment, storage=storage), site), sized
            if sized.usable_kwh.interval is not None:
                ends_kwh = (row.usable_kwh, *sized.usable_kwh.interval)
                size = Estimate(row.usable_kwh, (min(ends_kwh), max(ends_kwh)))
                design = replace(design, usable_kwh=size)
        elif is_free and equipment.connection.source == "by_the_kw":
            design = size_grid(site, brief.target, 0.0, run.quiet())
            bought = connection.by_the_kw(brief.costs, design.grid_kw.value)
            return _as_run(table, replace(equipment, connection=bought), design.site), design
    return row, design


def _full_peak(table: Table, found: Options) -> tuple[Option, float]:
    """A connection for every user at once in the busiest year, and the risk that is left on it."""
    evaluator, timeline = table.market.evaluator, table.market.timeline
    busiest = timeline.site(timeline.knots[-1])
    probe = evaluator.trials.probe(busiest.with_policy("none"))
    full_kw = peak_kw(busiest, probe.demand())
    if math.isfinite(unmanaged_kw := evaluator.unmanaged_kw(busiest)):  # unless hours have no power
        full_kw = max(full_kw, unmanaged_kw)
    offered = connection.cheapest_for(found.costs, full_kw)
    equipment = Equipment(offered or Connection(full_kw))

    def step(period: Period) -> Step:
        site = equipment.installed(timeline.site(period.load)).with_grid(full_kw)
        return Step(equipment, timeline.loads[period.load], site)

    if equipment.connection.lead_months:  # the table has priced the wait
        row = next(each for each in found.rows if each.equipment.connection == offered)
    else:
        row = table.row(table.planner.plan([step(period) for period in timeline.periods]))
    option = replace(Option.of(row), grid_kw=full_kw)
    if offered is None:
        option = replace(option, bill=Cost(math.inf, option.bill.yearly_cost, math.inf))
    return option, duty_of(probe, equipment.installed(busiest).with_grid(full_kw).grid).risk(0.0)


def _as_run(table: Table, equipment: Equipment, site: Site) -> Row:
    """The row of a site whose load never changes."""
    timeline = table.market.timeline
    steps = [Step(equipment, timeline.today, site) for _ in timeline.periods]
    return table.row(table.planner.plan(steps))
