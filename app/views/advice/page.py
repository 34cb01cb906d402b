"""The table of options as a page, with the selected row's order, costs and cash flow."""

from collections.abc import Iterator
from dataclasses import replace

from peakshare.app.analysis import Analysis
from peakshare.app.content import Page
from peakshare.app.scenario import Scenario, costs_of
from peakshare.app.views.advice import reasons, sentences, tables
from peakshare.app.views.advice.cautions import row_warnings
from peakshare.app.views.advice.names import numbered_name, row_key
from peakshare.app.views.advice.values import start_small_values, table_values
from peakshare.app.views.data_warnings import with_data_warnings
from peakshare.app.views.prices import ideal_battery_note, rates_table
from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.start_small import start_small
from peakshare.solver.buying.table import Table
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.run import Run


def options(analysis: Analysis, run: Run) -> Iterator[Page]:
    """The table as it fills in."""
    scenario = analysis.scenario
    for found in options_of(scenario, run):
        yield options_page(found, selected_row(found, scenario))


def brief_of(scenario: Scenario) -> Brief:
    costs = costs_of(scenario)
    return Brief.of(scenario.site, scenario.target, costs, scenario.tariff, scenario.products)


def options_of(scenario: Scenario, run: Run) -> Iterator[Options]:
    """The rows as they are found. Only what an edit has changed is solved again."""
    return Table(brief_of(scenario), run).fill()


def selected_row(found: Options, scenario: Scenario) -> Row | None:
    """The row that the user chose, if it is still in the table."""
    chosen = scenario.question.option
    return next((row for row in found.rows if chosen and row_key(row, found) == chosen), None)


def numbered_row(found: Options, number: int) -> Row:
    """The row with this number in the table, from 1."""
    if not 1 <= number <= len(found.rows):
        names = "; ".join(numbered_name(row, found) for row in found.rows)
        raise InputError(f"--option {number}: there is no such row. The rows are: {names}.")
    return found.rows[number - 1]


def row_scenario(scenario: Scenario, row: Row, found: Options) -> Scenario:
    """The row as a scenario of its own, which every view and the report can describe."""
    question = replace(scenario.question, solve_for="risk", storage_kwh=row.usable_kwh)
    return replace(
        scenario, site=row.site, costs=tables.row_costs(row, found), question=question, products=()
    )


def shown_rows(found: Options, row: Row | None, everything: bool = False) -> list[Row]:
    """The short list and this row, or else every row."""
    return [each for each in found.rows if everything or each is row or each in found.short_list]


def options_page(found: Options, selected: Row | None = None, everything: bool = False) -> Page:
    """The table, and the details of the selected row, or else of the recommended one."""
    costs, best = found.costs, found.recommended
    row, values = selected or best, table_values(found)
    shown = shown_rows(found, row, everything)
    table, figure = tables.options_table(found, row, shown), tables.cost_figure(found, shown)
    if not found.complete and selected is None:
        return Page("Working out the options…", figures=(figure,), tables=(table,), values=values)
    if row is None:
        details = (reasons.reason(found), *reasons.alternatives(found))
        page = Page(reasons.NOTHING_WILL_DO, details, (), (figure,), (table,), values, False)
        return with_data_warnings(page, found.brief.site)
    details = (
        reasons.reason(found) if row is best else sentences.wait_in_words(row, costs),
        f"{sentences.what_to_order(row)} {sentences.how_it_runs(row)}",
        sentences.plan_in_words(row, costs),
        *(reasons.alternatives(found) if found.complete and row is best else ()),
        *battery_notes(found),
    )
    return Page(
        reasons.headline(row, found),
        tuple(filter(None, details)),
        row_warnings(found, row),
        (figure, tables.cash_flow_figure(row, found)),
        (
            table,
            *([items] if (items := tables.items_table(row, costs)).rows else []),
            tables.cash_flow_table(row, costs),
            rates_table(tables.row_costs(row, found)),
        ),
        values,
    )


def with_start_small(page: Page, found: Options, about_the_best: bool, run: Run) -> Page:
    """The page with what the thinness of the data means for the purchase, if it is thin."""
    if (small := start_small(found, run)) is None:
        return replace(page, values={**page.values, "start_small": None})
    values = {**page.values, "start_small": start_small_values(small, found)}
    if about_the_best:
        page = replace(page, headline=page.headline + reasons.doubt(small, found))
        values["headline"] = page.headline
    return replace(
        page, details=(*page.details, reasons.starting_small(small, found)), values=values
    )


def battery_notes(found: Options) -> tuple[str, ...]:
    """Names any battery in the table that cannot be bought as it is described."""
    batteries = (row.equipment.storage.supply for row in found.rows)
    notes = (note for each in batteries if each for note in ideal_battery_note(each.battery))
    return tuple(dict.fromkeys(notes))
