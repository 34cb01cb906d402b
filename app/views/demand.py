"""The site's demand: its distribution, its week, and the data behind it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from peakshare.app.analysis import Analysis
from peakshare.app.content import Axis, Figure, Mark, Page, Trace
from peakshare.app.views.phrases import POWER_AXIS, WEEK_AXIS
from peakshare.app.views.site_summary import quality_table
from peakshare.app.views.timeline import DATE_AXIS, load_figure
from peakshare.solver import measured, picker
from peakshare.solver.demand import Distribution
from peakshare.solver.engine import Engine, Problem, Solution
from peakshare.solver.grid import Grid
from peakshare.solver.rhythm import weekly_demand_kw
from peakshare.solver.run import Run, final
from peakshare.solver.site import Site
from peakshare.solver.supply import capacity_distribution, excess_distribution, peak_kw
from peakshare.solver.units import HOURS_PER_WEEK, Floats
from peakshare.solver.wording import number, percent

_BARS = 90


def demand(analysis: Analysis, run: Run) -> Iterator[Page]:
    outcome = analysis.outcome(run)
    site, spread = outcome.site, outcome.solution.demand()
    above = excess_distribution(spread, site.grid).share_above(0.0)
    levels_kw, shares = _bars(spread)
    within = levels_kw <= site.grid.rating_kw
    figure = Figure(
        "demand",
        "Distribution of demand",
        Axis("Demand", "kW"),
        Axis("Share of time", "%"),
        tuple(
            Trace(label, levels_kw[part], 100 * shares[part], "bars")
            for label, part in (("Within the limit", within), ("Above the limit", ~within))
            if part.any()
        ),
        (Mark(f"Mean: {number(spread.mean_kw)} kW", x=spread.mean_kw), *_grid_marks(site.grid)),
    )
    yield Page(
        f"Demand averages {number(spread.mean_kw)} kW and exceeds the grid limit "
        f"{percent(above)} of the time. Its peak is {number(peak_kw(site, spread))} kW.",
        figures=(figure,),
        values={"mean_kw": spread.mean_kw, "share_above_limit": above},
    )


def week(analysis: Analysis, run: Run) -> Iterator[Page]:
    """The weekly shape and the duration curve: measured against modelled, where there is data."""
    outcome = analysis.outcome(run)
    site, storage_kwh = outcome.site, outcome.usable_kwh or 0.0
    shapes, curves = [], []
    for label, solution in _models(outcome.solution, run):
        found = solution.week(storage_kwh) if site.is_measured else None
        mean_kw = found.demand_kw if found else weekly_demand_kw(site.loads) + site.fixed_load_kw
        shapes.append(_hourly(label, mean_kw))
        curves.append(_duration_curve(label, solution.demand()))
    limit = (Mark(f"Grid limit: {number(site.grid.rating_kw, 4)} kW", y=site.grid.rating_kw),)
    figures = [
        Figure("week", "Mean load through the week", WEEK_AXIS, POWER_AXIS, tuple(shapes), limit),
        Figure(
            "duration",
            "Duration curve",
            Axis("Time exceeded", "%"),
            POWER_AXIS,
            tuple(curves),
            limit,
        ),
    ]
    if outcome.design is not None and (own := outcome.solution.week(storage_kwh)) is not None:
        target = outcome.design.target.risk
        figures.append(
            Figure(
                "week-risk",
                f"Risk through the week with {number(storage_kwh)} kWh",
                WEEK_AXIS,
                Axis("Risk", "%"),
                (_hourly("Risk in each hour", 100 * own.risk),),
                (Mark(f"All-week target: {percent(target)}", y=100 * target),),
            )
        )
    yield Page(
        f"The busiest hour averages {number(float(shapes[-1].y.max()))} kW.", figures=tuple(figures)
    )


def data(analysis: Analysis, run: Run) -> Iterator[Page]:
    """The measured load, and what was noticed in the files."""
    site = analysis.scenario.site
    logged = measured.as_logged(site) if site.log else site
    figures = []
    if measured.can_replay(logged):
        figure = load_figure(measured.measured_path(logged))
        limit = Mark(f"Grid limit: {number(site.grid.rating_kw, 4)} kW", y=site.grid.rating_kw)
        figures.append(replace(figure, marks=(limit,)))
    run.check()
    if site.log is not None:
        survey = measured.survey(site.log)
        days = ((site.log.first_day, "First day used"), (site.log.last_day, "Last day used"))
        figures.append(
            Figure(
                "weekly-energy",
                "Energy in each week of the log",
                DATE_AXIS,
                Axis("Energy", "kWh"),
                (Trace("Energy", survey.weeks_s.astype(np.float64), survey.weekly_kwh, "bars"),),
                tuple(
                    Mark(label, x=float(np.datetime64(day, "s").astype(np.int64)))
                    for day, label in days
                    if day
                ),
            )
        )
    yield Page("", figures=tuple(figures), tables=(quality_table(site),))


def _models(solution: Solution, run: Run) -> Iterator[tuple[str, Solution]]:
    site, target = solution.problem.site, solution.problem.target
    if not site.is_measured:
        yield "Modelled", solution
        return

    def by(engine: Engine, chosen: Site) -> Solution:
        return final(picker.solutions_by(engine, Problem(chosen, target, rough=True), run))

    logged = measured.as_logged(site) if site.log else site
    if measured.can_replay(logged):
        yield (
            "Measured",
            solution if solution.method == "replay" else by(measured.solve_replay, logged),
        )
    if solution.method == "fitted":
        yield "Modelled" if measured.can_replay(site) else "Modelled, as changed", solution
    elif measured.can_fit(site):
        yield "Modelled", by(measured.solve_fitted, site)


def _hourly(label: str, values: Floats) -> Trace:
    return Trace(label, np.arange(HOURS_PER_WEEK + 1.0), np.append(values, values[-1]), "steps")


def _duration_curve(label: str, spread: Distribution) -> Trace:
    shares = np.linspace(0.02, 1, 150) ** 2
    return Trace(label, 100 * shares, np.array([spread.exceeded_kw(share) for share in shares]))


def _bars(spread: Distribution) -> tuple[Floats, Floats]:
    """Each level of demand if they are few, else equal bins."""
    kept = (spread.levels_kw >= spread.exceeded_kw(1 - 1e-5)) & (
        spread.levels_kw <= spread.exceeded_kw(1e-5)
    )
    levels_kw, shares = spread.levels_kw[kept], spread.shares[kept]
    gaps_kw = np.diff(levels_kw)
    regular = len(gaps_kw) == 0 or gaps_kw.max() < 1.01 * gaps_kw.min()
    if regular and len(levels_kw) <= 2 * _BARS:
        return levels_kw, shares
    width_kw = float(np.ptp(levels_kw)) / _BARS
    if regular:  # a whole number of levels in each bin, or the bars would ripple
        width_kw = float(gaps_kw.mean() * np.ceil(width_kw / gaps_kw.mean()))
    bins = ((levels_kw - levels_kw[0]) / width_kw + 1e-6).astype(np.int64)
    totals = np.bincount(bins, shares).astype(np.float64)
    return levels_kw[0] + width_kw * (np.arange(len(totals)) + 0.5), totals


def _grid_marks(grid: Grid) -> tuple[Mark, ...]:
    marks = [Mark(f"Grid limit: {number(grid.rating_kw, 4)} kW", x=grid.rating_kw)]
    if not grid.is_firm:
        lowest_kw = grid.min_kw or float(capacity_distribution(grid).levels_kw[0])
        marks.append(Mark(f"Lowest limit: {number(lowest_kw, 4)} kW", x=lowest_kw))
    return tuple(marks)
