"""Risk against battery size, and its independent check."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from peakshare.app.analysis import Analysis, Outcome, outcome_of
from peakshare.app.content import Axis, Figure, Mark, Page, PlotSeries
from peakshare.app.scenario import Scenario
from peakshare.app.views.answer import answer
from peakshare.app.views.phrases import (
    GRID_AXIS,
    STORAGE_AXIS,
    method_name,
    risk_axis,
)
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.run import Run, final
from peakshare.solver.common.units import Floats
from peakshare.solver.common.wording import number, percent
from peakshare.solver.engines.asymptotic import Approximation
from peakshare.solver.engines.base import Estimate, Problem, Solution
from peakshare.solver.engines.sizing import usable_kwh
from peakshare.solver.model.loads import MAX_USERS
from peakshare.solver.model.site import Site, Target
from peakshare.solver.questions.inverse import risk_against

_POINTS = 49
_COSTLY_POINTS = 16
# Under load management each point and its band take up to five runs of every car.
_MANAGED_POINTS = 8


def risk_curve(analysis: Analysis, run: Run) -> Iterator[Page]:
    outcome = analysis.outcome(run)
    for page in _curve_pages(analysis.scenario, outcome, run.part(0, 0.5)):
        yield page
    for figure in _against_unknown(analysis.scenario, outcome, run.part(0.5, 0.7)):
        page = replace(page, figures=(figure, page.figures[-1]))
        yield page
    yield replace(page, tables=final(analysis.pages(answer, run.part(0.7, 1))).tables)


def curve_page(scenario: Scenario, outcome: Outcome, run: Run) -> Page:
    return final(_curve_pages(scenario, outcome, run))


def _curve_pages(scenario: Scenario, outcome: Outcome, run: Run) -> Iterator[Page]:
    solution, design = outcome.solution, outcome.design
    target = solution.problem.target
    approximation, notes = _approximation(scenario, outcome)
    largest_kwh = _largest_kwh(outcome)
    if approximation is not None:
        largest_kwh = max(largest_kwh, 1.15 * usable_kwh(approximation, target.risk))
    points = _COSTLY_POINTS if solution.problem.is_costly else _POINTS
    if solution.problem.site.is_managed:
        points = _MANAGED_POINTS
    sizes_kwh = largest_kwh * np.linspace(0, 1, points) ** 1.5
    marks = list(_target_marks(scenario.site, target))
    axis = risk_axis(target)
    if design is not None and design.risk.value > 0:
        storage_kwh, risk = design.usable_kwh.value, design.risk.value
        marks.append(Mark(f"{number(storage_kwh)} kWh", storage_kwh, risk))
        axis = risk_axis(target, max(2.0, 1 + math.log10(target.risk / risk)))
    others = []
    if approximation is not None:
        trace = final(risk_traces(approximation, "Large-N approximation", sizes_kwh, run.quiet()))
        others.append(replace(trace, style="dashed"))
    never = "" if solution.risk_value(0.0) else "The demand never exceeds the grid limit."
    label = method_name(solution)
    for trace in risk_traces(solution, label[0].upper() + label[1:], sizes_kwh, run):
        figure = Figure(
            "risk",
            "Risk against battery size",
            replace(STORAGE_AXIS, limits=(0.0, largest_kwh)),
            axis,
            (trace, *others),
            tuple(marks),
            "The band is the 95% interval." if trace.low is not None else never,
        )
        yield Page("", notes, figures=(figure,))


def _largest_kwh(outcome: Outcome) -> float:
    solution, own_kwh = outcome.solution, outcome.usable_kwh or 0.0
    if own_kwh > 0:
        return 2 * own_kwh
    start = solution.risk_value(0.0)
    far_kwh = usable_kwh(solution, solution.floor + (start - solution.floor) / 100) if start else 0
    return far_kwh if 0 < far_kwh < math.inf else 5 * solution.scale_kwh


def risk_traces(
    solution: Solution, label: str, sizes_kwh: Floats, run: Run
) -> Iterator[PlotSeries]:
    risks: list[Estimate] = []
    for storage_kwh in sizes_kwh.tolist():
        run.report(len(risks) / len(sizes_kwh))
        risks.append(solution.risk(storage_kwh))
        value, low, high = np.array([(each.value, each.low, each.high) for each in risks]).T
        trace = PlotSeries(
            label, sizes_kwh[: len(risks)], np.where(value > solution.resolution, value, np.nan)
        )
        yield replace(trace, low=low, high=high) if (high > low).any() else trace


def _approximation(scenario: Scenario, outcome: Outcome) -> tuple[Solution | None, tuple[str, ...]]:
    if not scenario.question.approximation:
        return None, ()
    problem = Problem(outcome.site, scenario.target)
    try:
        approximation = Approximation(problem)
    except InputError as error:
        return None, (str(error),)
    rough_kwh = outcome_of(approximation).usable_kwh or 0.0
    exact_kwh = usable_kwh(outcome.solution, scenario.target.risk)
    error_text = f", {rough_kwh / exact_kwh - 1:+.0%} against" if exact_kwh else ", against"
    return approximation, (
        f"The large-N approximation gives {number(rough_kwh, 4)} kWh{error_text} the exact "
        f"{number(exact_kwh, 4)} kWh. It is for comparison only.",
    )


def _target_marks(site: Site, target: Target) -> Iterator[Mark]:
    """A site that must never be short has a share to meet only for its cars, and in outages."""
    is_firm = site.grid.capacity_kw is not None and not site.grid.outages_per_year
    if not (target.never_short and site.has_real_load and is_firm and not site.has_drivers):
        yield Mark(f"Target: {percent(target.risk)}", y=target.risk)


def _against_unknown(scenario: Scenario, outcome: Outcome, run: Run) -> Iterator[Figure]:
    """Risk against the grid limit, or the users, when that is what was solved for."""
    design, unknown = outcome.design, scenario.question.solve_for
    if design is None or unknown not in ("grid", "users"):
        return
    problem, demand = replace(outcome.solution.problem, rough=True), outcome.solution.demand()
    offsets = np.linspace(-1, 1, 13) * min(0.8 * demand.sd_kw / max(demand.mean_kw, 1e-9), 0.5)
    if unknown == "grid":
        found, axis, label = design.grid_kw.value, GRID_AXIS, "kW"
        values = found * (1 + offsets)
        risk_of = risk_against(problem, design.site.with_grid, run.quiet())
    else:
        found, axis, label = design.users.value, Axis("Users"), "users"
        values = np.unique(np.clip(np.rint(found + max(found, 8) * offsets), 1, MAX_USERS))
        risk_of = risk_against(problem, lambda n: scenario.site.with_users(int(n)), run.quiet())
    marks = (
        *_target_marks(design.site, design.target),
        Mark(f"{number(found, 5)} {label}", found, design.risk.value),
    )
    for done in range(1, len(values) + 1):
        run.report(done / len(values))
        risks = np.array([risk_of(value) for value in values[:done].tolist()])
        trace = PlotSeries(f"With {number(design.usable_kwh.value)} kWh", values[:done], risks)
        title = f"Risk against {'the grid limit' if unknown == 'grid' else 'the number of users'}"
        yield Figure(unknown, title, axis, risk_axis(design.target), (trace,), marks)
