"""Solve for any one unknown. Each search is written once, on top of any engine."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from peakshare.solver import picker
from peakshare.solver.design import Design, design_at, design_for_target
from peakshare.solver.diagnosis import why_infeasible
from peakshare.solver.engine import Estimate, Problem
from peakshare.solver.errors import InfeasibleError, InputError
from peakshare.solver.fields import LARGEST
from peakshare.solver.roots import first_true
from peakshare.solver.run import UNWATCHED, Run
from peakshare.solver.site import MAX_USERS, Site, Target
from peakshare.solver.sizing import log_margin
from peakshare.solver.wording import number, percent

#: The risk as a function of the one quantity that a search varies.
RiskOf = Callable[[float], float]


def size_battery(site: Site, target: Target, run: Run = UNWATCHED) -> Design:
    """The smallest battery that meets the target. Raises `InfeasibleError` if none does."""
    return design_for_target(picker.solve(Problem(site, target), run))


def assess_battery(site: Site, target: Target, storage_kwh: float, run: Run = UNWATCHED) -> Design:
    """The risk with a battery of this usable size, under the target's criterion."""
    return design_at(picker.solve(_problem(site, target, storage_kwh), run), storage_kwh)


def size_grid(site: Site, target: Target, storage_kwh: float, run: Run = UNWATCHED) -> Design:
    """The smallest connection that meets the target with this battery."""
    problem = _problem(site, target, storage_kwh)
    risk_of = risk_against(problem, site.with_grid, run.part(0, 0.6))
    start_kw = picker.solve(replace(problem, rough=True), run.quiet()).demand().exceeded_kw(0.05)

    def search(risk: float) -> float:
        return smallest_grid_kw(risk_of, risk, start_kw, 1e-9)

    if math.isinf(search(target.risk)):
        raise InfeasibleError(
            f"No connection meets the target with {number(storage_kwh)} kWh: the times with no "
            f"grid power leave a risk of {percent(risk_of(min(1e3 * start_kw, LARGEST)))}. Use a "
            "larger battery or inverter, or accept more risk."
        )
    design, grid_kw = _confirmed(problem, site.with_grid, risk_of, search, run.part(0.6, 1))
    return replace(design, grid_kw=grid_kw)


def most_users(site: Site, target: Target, storage_kwh: float, run: Run = UNWATCHED) -> Design:
    """The most users that meet the target with this battery, in the site's mix of classes."""
    problem = _problem(site, target, storage_kwh)

    def site_at(users: float) -> Site:
        return site.with_users(max(int(users), 1))

    risk_of = risk_against(problem, site_at, run.part(0, 0.6))

    def search(risk: float) -> float:
        def fails(users: float) -> float:
            return -log_margin(risk_of(int(users)), risk) - 1e-12

        low, high = 1, max(site.users, 2)
        while fails(high) < 0:
            if high == MAX_USERS:
                return high
            low, high = high, min(2 * high, MAX_USERS)
        return int(first_true(fails, low, high, 0.2 / high)) - 1

    if search(target.risk) < 1:
        alone = picker.solve(replace(problem, site=site_at(1), rough=True), run.quiet())
        cure = (
            why_infeasible(alone) if alone.floor > target.risk else "Use a larger battery or grid."
        )
        raise InfeasibleError(f"Even one user breaks the target. {cure}")
    design, users = _confirmed(problem, site_at, risk_of, search, run.part(0.6, 1))
    return replace(design, users=users)


def risk_against(problem: Problem, site_at: Callable[[float], Site], run: Run) -> RiskOf:
    """The risk at the problem's battery size as one quantity varies. Results are remembered."""
    solves = 0

    @cache
    def risk_of(value: float) -> float:
        nonlocal solves
        solves += 1
        run.report(1 - 0.88**solves)  # a search cannot know how many solves are left
        varied = replace(problem, site=site_at(value))
        varied = replace(varied, rough=problem.rough or not picker.is_repeatable(varied))
        return picker.solve(varied, run.quiet()).risk_value(problem.storage_kwh or 0.0)

    return risk_of


def smallest_grid_kw(risk_of: RiskOf, risk: float, start_kw: float, tolerance: float) -> float:
    """The smallest connection whose risk is at most `risk`; infinite if there is none."""

    def margin(grid_kw: float) -> float:
        return log_margin(risk_of(grid_kw), risk)

    start_kw = start_kw if start_kw > 0 else 1.0
    low_kw = 0.0
    for factor in (1, 1.25, 2, 8, 64, 1e3):
        high_kw = min(factor * start_kw, LARGEST)
        if margin(high_kw) >= 0:
            return first_true(margin, low_kw, high_kw, tolerance)
        low_kw = high_kw
    return math.inf


def _problem(site: Site, target: Target, storage_kwh: float) -> Problem:
    if not 0 <= storage_kwh <= LARGEST:
        raise InputError(
            f"storage_kwh is {storage_kwh:g}: it must be a number from 0 to {LARGEST:g}.",
            "storage_kwh",
        )
    return Problem(site, target, storage_kwh)


def _confirmed(
    problem: Problem,
    site_at: Callable[[float], Site],
    risk_of: RiskOf,
    search: Callable[[float], float],
    run: Run,
) -> tuple[Design, Estimate]:
    """Solve in full where the search ended, and correct for the error of its small sample."""
    risk, storage_kwh = problem.target.risk, problem.storage_kwh or 0.0

    def design_with(value: float, part: Run) -> Design:
        return design_at(picker.solve(replace(problem, site=site_at(value)), part), storage_kwh)

    value = search(risk)
    design = design_with(value, run.part(0, 0.5))
    if design.risk.interval is None:
        return design, Estimate(value)
    found, searched = design.risk, risk_of(value)

    def corrected(full_risk: float) -> float:
        usable = full_risk > 0 and searched > 0
        return search(min(risk * searched / full_risk, 0.999)) if usable else value

    best = corrected(found.value)
    best = best if 0 < best < math.inf else value
    # A lower end of zero says only that few shortfalls were seen.
    ends = (corrected(max(found.low, found.value / 20)), best, corrected(found.high))
    if best != value:
        design = design_with(best, run.part(0.5, 1))
    return design, Estimate(best, (min(ends), max(ends)))
