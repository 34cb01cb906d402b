"""The options, and one row's costs and cash flow, as tables and figures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from peakshare.app.content import Axis, Cell, Figure, Mark, PlotSeries, Table
from peakshare.app.views.advice import sentences
from peakshare.app.views.advice.names import numbered_name, row_name, row_number
from peakshare.solver.buying.assets import Item, by_name
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.common.wording import money, percent
from peakshare.solver.model.costs import Costs

_RISK_HEADINGS = {
    "drivers": "Drivers let down",
    "unserved_energy": "Energy not served",
    "loss_of_load": "Time short",
}


def row_costs(row: Row, found: Options) -> Costs:
    """The costs, with the price and warranty of the row's product."""
    supply = row.equipment.storage.supply
    return found.costs if supply is None else supply.costs


def rests_on_placeholders(row: Row) -> bool:
    put_off = row.plan.put_off_cost
    guessed = any(purchase.is_placeholder for purchase in row.plan.purchases)
    return guessed or (put_off is not None and put_off.is_placeholder)


def money_unit(costs: Costs) -> str:
    return f" ({costs.currency})" if costs.currency else ""


def risk_heading(found: Options) -> str:
    return _RISK_HEADINGS.get(found.brief.target.criterion, "Time at risk")


def payback_heading(found: Options) -> str:
    if found.baseline is None:
        return "Years to pay back"
    return f"Years to pay back against {row_number(found.baseline, found)}"


def payback_cell(row: Row, found: Options) -> Cell:
    years = found.payback_years(row)
    if years is None:
        return None
    return "never" if math.isinf(years) else max(round(years, 1), 0.1)


def row_note(row: Row, found: Options) -> str:
    notes = []
    if found.complete and row is found.recommended:
        notes.append("recommended")
    if row.plan.put_off_kwh:
        notes.append(f"until then {sentences.what_fits(row)}")
    years = [x.year for x in row.purchases_later if x.kind == "storage"]
    if years and not row.equipment.has_battery:
        notes.append(f"a battery from year {years[0]}")
    years = [x.year for x in row.purchases_later if x.kind == "connection"]
    if years:
        notes.append(f"an upgrade in year {years[0]}")
    if rests_on_placeholders(row):
        notes.append("placeholder prices")
    return "; ".join(notes)


def forecast(amount: float, found: Options) -> int:
    """An amount to the fourth digit of the largest present cost, so that all rows round alike."""
    if any(round(amount) == round(row.capital_cost) for row in found.rows):
        return round(amount)  # a price with no later costs must read the same in both columns
    largest = max(1.0, *(abs(row.present_cost) for row in found.short_list))
    digits = 3 - math.floor(math.log10(largest))
    own_digits = 1 - math.floor(math.log10(max(abs(amount), 1.0)))
    return round(round(amount, min(max(digits, own_digits), 0)))


def options_table(found: Options, selected: Row | None, shown: Sequence[Row]) -> Table:
    """The rows that are `shown`, which keep their numbers."""
    also_drivers = found.brief.target.criterion != "drivers" and any(x.drivers for x in shown)
    unit = money_unit(found.costs)

    def cells(row: Row) -> Iterator[tuple[str, Cell]]:
        yield "Option", numbered_name(row, found)
        yield "Meets the target", sentences.verdict(row)
        yield risk_heading(found), sentences.risk_cell(row)
        if also_drivers:
            yield "Drivers let down", percent(row.drivers.let_down) if row.drivers else None
        yield f"Capital{unit}", round(row.capital_cost)
        yield f"Each year{unit}", round(row.yearly_cost)
        yield f"Present cost{unit}", forecast(row.present_cost, found)
        yield payback_heading(found), payback_cell(row, found)
        yield "Note", row_note(row, found)

    rows = [dict(cells(row)) for row in shown]
    highlight = shown.index(selected) if selected in shown else None
    return Table("Options", tuple(rows[0]), tuple(tuple(x.values()) for x in rows), highlight)


def items_table(row: Row, costs: Costs) -> Table:
    def line(item: Item, when: str, amount: float) -> tuple[Cell, ...]:
        return item.name, when, round(amount), "placeholder" if item.is_placeholder else ""

    rows = [line(item, "at the start", item.amount) for item in row.capital_items]
    rows += [
        line(item, "each year", item.amount) for item in row.yearly_items if round(item.amount)
    ]
    if put_off := row.plan.put_off_cost:
        rows.append(line(put_off, "during the wait", put_off.amount))
    for purchase in row.purchases_later:
        rows += [
            line(item, f"in year {purchase.year}", item.amount) for item in by_name(purchase.items)
        ]
    routine = (x for x in row.plan.purchases if x.is_routine and x.year > 1)
    for item in by_name(item for purchase in routine for item in purchase.items):
        rows.append(line(item, "as ports are added", item.amount))
    for year in np.flatnonzero(row.plan.flow.replacement).tolist():
        amount = round(float(row.plan.flow.replacement[year]))
        rows.append(("Battery replaced", f"in year {year}", amount, ""))
    columns = ("Item", "When", f"Amount{money_unit(costs)}", "Note")
    return Table("What it costs", columns, tuple(rows))


def cash_flow_table(row: Row, costs: Costs) -> Table:
    flow = row.plan.flow
    columns = (flow.capital, flow.replacement, flow.running, flow.spent, np.cumsum(flow.spent))
    rows: list[tuple[Cell, ...]] = [
        (year or "Start", *(round(float(column[year])) for column in columns))
        for year in range(len(flow.spent))
    ]
    if left := -round(flow.value_left):
        rows.append(("Value left", None, None, None, left, round(float(flow.spent.sum())) + left))
    names = ("Bought for the next year", "Replacement", "Running", "Spent", "So far")
    return Table(f"Cash flow{money_unit(costs)}", ("Year", *names), tuple(rows))


def cost_figure(found: Options, rows: Sequence[Row]) -> Figure:
    """Each row's present cost as a stacked bar under its name, the first row on top."""
    costs = found.costs
    places = np.arange(len(rows), 0.0, -1)
    capital = np.array([row.capital_cost for row in rows])
    total = np.array([row.present_cost for row in rows])
    lasts = np.array([row.lasts or row is found.recommended for row in rows])

    def note(row: Row) -> str:
        text = f"{row_name(row, found)}: {money(forecast(row.present_cost, found), costs.currency)}"
        if found.complete and row is found.recommended:
            return f"{text}, recommended"
        if not row.safe:
            return f"{text}, not safe"
        if not row.meets_target:
            return f"{text}, misses the target"
        return text if row.lasts else f"{text}, lasts to year {sentences.last_year(row)}"

    notes = np.array([note(row) for row in rows], dtype=object)
    later = lasts & (total > capital + 0.5)
    # The value left can outweigh the later costs. A bar always ends at the present cost.
    first = "Capital, less any value left" if (lasts & (total < capital - 0.5)).any() else "Capital"
    second = "Later costs, less the value left" if costs.residual_value else "Later costs"
    traces = (
        PlotSeries(
            first,
            np.minimum(capital, total)[lasts],
            places[lasts],
            "spans",
            notes=tuple(notes[lasts]),
        ),
        PlotSeries(second, total[later], places[later], "spans", base=capital[later]),
        PlotSeries(
            "Does not do the job",
            total[~lasts],
            places[~lasts],
            "spans",
            tone="faded",
            notes=tuple(notes[~lasts]),
        ),
    )
    numbers = (str(row_number(row, found)) for row in rows)
    return Figure(
        "options",
        f"What each option costs over {costs.horizon_years} years",
        Axis("Present cost", costs.currency),
        Axis(
            "Option",
            ticks=tuple(zip(places.tolist(), numbers, strict=True)),
            limits=(0.45, len(rows) + 0.55),
        ),
        tuple(trace for trace in traces if len(trace.x)),
    )


def cash_flow_figure(row: Row, found: Options) -> Figure:
    years = np.arange(len(row.plan.flow.spent), dtype=np.float64)
    return Figure(
        "cash-flow",
        "Money spent so far",
        Axis("Year"),
        Axis("Not discounted", found.costs.currency),
        tuple(
            PlotSeries(
                numbered_name(each, found) + ("" if each.is_sound else " (does not do the job)"),
                years,
                np.cumsum(each.plan.flow.spent),
            )
            for each in dict.fromkeys((row, found.baseline or row))
        ),
        (Mark("", y=0.0),),
    )
