"""Scenarios side by side, in one table and one plot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from peakshare.app.analysis import Analysis
from peakshare.app.content import Cell, Figure, Mark, Page, Table, Trace
from peakshare.app.scenario import Scenario
from peakshare.app.views.economics import price_warnings
from peakshare.app.views.phrases import CRITERION_NAMES, METHOD_NAMES, STORAGE_AXIS, risk_axis
from peakshare.app.views.risk_curve import curve_page
from peakshare.solver.costs import bill
from peakshare.solver.design import inverter_for
from peakshare.solver.run import Run
from peakshare.solver.wording import number, percent

_COLUMNS = (
    "Scenario",
    "Users",
    "Grid kW",
    "Usable kWh",
    "Nameplate kWh",
    "Risk",
    "Criterion",
    "Capital",
    "Currency",
    "Method",
)


def compare(scenarios: Sequence[Scenario], run: Run) -> Iterator[Page]:
    rows: list[tuple[Cell, ...]] = []
    traces: list[Trace] = []
    marks: list[Mark] = []
    warnings: dict[str, None] = {}
    strictest = min((scenario.target for scenario in scenarios), key=lambda target: target.risk)
    axis = risk_axis(strictest)
    if len({scenario.target.criterion for scenario in scenarios}) > 1:
        warnings["The scenarios use different criteria, so their risks do not mean the same."] = (
            None
        )
        axis = replace(axis, unit="share, by each criterion")
    for done, scenario in enumerate(scenarios):
        analysis = Analysis(scenario)
        outcome = analysis.outcome(run.part(done / len(scenarios), (done + 1) / len(scenarios)))
        curve = curve_page(scenario, outcome, run.quiet()).figures[0].traces[0]
        traces.append(replace(curve, label=scenario.name, low=None, high=None))
        design, costs = outcome.design, analysis.costs
        sizes: tuple[Cell, ...] = ("none is enough", None, None)
        capital: float | None = None
        if design is not None:
            size_kwh = design.usable_kwh.value
            sizes = (size_kwh, design.nameplate_kwh, percent(design.risk.value))
            inverter_kw = inverter_for(design).sufficient_kw
            capital = bill(costs, design.grid_kw.value, design.nameplate_kwh, inverter_kw).capital
            marks.append(Mark(f"{number(size_kwh)} kWh", size_kwh, design.risk.value))
            for warning in (*price_warnings(costs), *design.warnings):
                warnings[
                    warning if warning in price_warnings(costs) else f"{scenario.name}: {warning}"
                ] = None
        rows.append(
            (
                scenario.name,
                outcome.site.users,
                outcome.site.grid.rating_kw,
                *sizes,
                CRITERION_NAMES[scenario.target.criterion],
                "not offered" if capital == math.inf else capital,
                costs.currency,
                METHOD_NAMES[outcome.solution.method],
            )
        )
        figure = Figure(
            "compare", "Risk against battery size", STORAGE_AXIS, axis, tuple(traces), tuple(marks)
        )
        keys = ("name", "count", "grid_kw", "usable_kwh", "nameplate_kwh")
        values = [
            {
                key: None if key != "name" and isinstance(cell, str) else cell
                for key, cell in zip(keys, row, strict=False)
            }
            for row in rows
        ]
        yield Page(
            "",
            warnings=tuple(warnings),
            figures=(figure,),
            tables=(Table("Scenarios", _COLUMNS, tuple(rows)),),
            values={"scenarios": values},
        )
