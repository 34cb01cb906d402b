"""The row on show in the window, and the pages that are made from the table alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from peakshare.app.content import Page
from peakshare.app.scenario import Scenario
from peakshare.app.views.advice import page as pages
from peakshare.app.views.advice import reasons, sentences, tables
from peakshare.app.views.advice.names import numbered_name, row_key, row_name, row_number
from peakshare.solver.buying.assets import Item
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.start_small import start_small
from peakshare.solver.buying.table import Table
from peakshare.solver.buying.today import first_look
from peakshare.solver.common.run import Run
from peakshare.solver.common.wording import number
from peakshare.solver.engines.sampled.cautions import allowance_warnings


@dataclass(frozen=True, eq=False)
class Chosen:
    """A scenario's table so far, its selected row if that is known yet, and their page."""

    scenario: Scenario
    found: Options
    row: Row | None
    page: Page
    #: How many of the page's details to show at once.
    leading: int = 1

    @property
    def row_scenario(self) -> Scenario | None:
        return pages.row_scenario(self.scenario, self.row, self.found) if self.row else None

    @property
    def row_name(self) -> str:
        return row_name(self.row, self.found) if self.row else ""

    def shown_rows(self, everything: bool) -> list[Row]:
        return pages.shown_rows(self.found, self.row, everything)


@dataclass(frozen=True)
class Line:
    """A row as the window lists it. Each cell has its text, and perhaps more to say on hovering."""

    kind: Literal["recommended", "meets", "misses", "pinned"]
    cells: tuple[tuple[str, str], ...]


def as_it_fills(scenario: Scenario, run: Run) -> Iterator[Chosen]:
    """The table, under a provisional recommendation until it is whole."""
    brief = pages.brief_of(scenario)
    provisional = reasons.provisional(first_look(brief, run.quiet()), brief)
    yield Chosen(scenario, Options((), brief, complete=False), None, provisional)
    for found in Table(brief, run).fill():
        if found.complete or pages.selected_row(found, scenario) is not None:
            yield chosen_in(found, scenario)
        else:
            yield Chosen(scenario, found, None, provisional)


def chosen_in(found: Options, scenario: Scenario) -> Chosen:
    selected = pages.selected_row(found, scenario)
    row = selected or (found.recommended if found.complete else None)
    page = pages.options_page(found, selected)
    if row is None:
        return Chosen(scenario, found, row, page, len(page.details))
    leading = tuple(filter(None, _leading(row, found)))
    allowance = allowance_warnings(scenario.site, scenario.target)  # `thin_data` says more
    details = (*leading, sentences.what_to_order(row), *pages.battery_notes(found), *allowance)
    warnings = tuple(text for text in page.warnings if text not in allowance)
    return Chosen(
        scenario, found, row, replace(page, details=details, warnings=warnings), len(leading)
    )


def _leading(row: Row, found: Options) -> Iterator[str]:
    """What the headline and the table leave unsaid."""
    best = found.recommended
    is_best = found.complete and row is best
    yield reasons.reason(found) if is_best else sentences.wait_in_words(row, found.costs)
    yield sentences.how_it_runs(row)
    yield sentences.plan_in_words(row, found.costs)
    if is_best:
        yield from reasons.alternatives(found)
    elif found.complete and best is not None:
        yield f"Option {row_number(best, found)} is the recommended one."


def thin_data(chosen: Chosen, run: Run) -> Iterator[str]:
    """What the thinness of the data means for the purchase, if it is thin."""
    if (small := start_small(chosen.found, run)) is not None:
        yield reasons.starting_small(small, chosen.found)


def with_row(scenario: Scenario, found: Options, row: Row) -> Scenario:
    """The scenario with this row selected. The recommended one is followed through later edits."""
    key = "" if found.complete and row is found.recommended else row_key(row, found)
    return replace(scenario, question=replace(scenario.question, view="options", option=key))


def headings(chosen: Chosen) -> dict[str, str]:
    """The columns of the window's list, each with its meaning."""
    years = chosen.found.costs.horizon_years
    return {
        "Option": "Select one, and the headline, the plots and the report describe it.",
        "Meets the target": "Whether it does so safely, and from or until when.",
        tables.risk_heading(chosen.found): "What this option leaves of the risk.",
        "Capital": "What is paid at the start.",
        "Each year": "Upkeep, losses, and the electricity bill if there is a tariff.",
        "Present cost": f"All costs over {years} years, discounted to today.",
        "Payback": "The years until the extra capital is earned back, not discounted.",
    }


def lines(chosen: Chosen, pinned: Chosen | None, everything: bool) -> list[Line]:
    found, shown = chosen.found, []
    for row in chosen.shown_rows(everything):
        line = _line(numbered_name(row, found), row, found)
        if found.complete and row is found.recommended:
            line = replace(line, kind="recommended")
        shown.append(line)
    if pinned is not None and pinned.row is not None:
        *cells, _payback = _line(f"Pinned: {pinned.row_name}", pinned.row, pinned.found).cells
        shown.append(Line("pinned", (*cells, ("", ""))))
    return shown


def footnote(chosen: Chosen, with_payback: bool = True) -> str:
    return "   ".join(_footnotes(chosen.found, with_payback))


def _footnotes(found: Options, with_payback: bool) -> Iterator[str]:
    if found.costs.currency:
        yield f"Money is in {found.costs.currency}."
    if found.complete and found.recommended is not None:
        yield "Bold is recommended."
    if with_payback and found.baseline is not None and len(found.rows) > 1:
        yield f"Payback is against option {row_number(found.baseline, found)}."
    if any(row.present_cost < row.capital_cost - 0.5 for row in found.rows):
        yield "Present cost deducts the value left at the end."
    if any(map(tables.rests_on_placeholders, found.rows)):
        yield "* Rests on placeholder prices."


def costs_page(chosen: Chosen) -> Page:
    if not chosen.found.rows:
        return Page("")
    items = chosen.row and tables.items_table(chosen.row, chosen.found.costs)
    figure = tables.cost_figure(chosen.found, chosen.shown_rows(everything=False))
    return Page("", figures=(figure,), tables=(items,) if items and items.rows else ())


def cash_flow_page(chosen: Chosen) -> Page:
    assert chosen.row is not None
    return Page(
        "",
        figures=(tables.cash_flow_figure(chosen.row, chosen.found),),
        tables=(tables.cash_flow_table(chosen.row, chosen.found.costs),),
    )


def _line(name: str, row: Row, found: Options) -> Line:
    def listed(items: tuple[Item, ...]) -> str:
        return "; ".join(f"{item.name} {number(round(item.amount))}" for item in items)

    payback = tables.payback_cell(row, found) or "–"
    capital_mark = "* " if any(item.is_placeholder for item in row.capital_items) else ""
    mark = "* " if tables.rests_on_placeholders(row) else ""
    later = (sentences.wait_in_words(row, found.costs), sentences.plan_in_words(row, found.costs))
    cells = (
        (name, f"{name}. {sentences.what_to_order(row)}"),
        (sentences.verdict(row), " ".join(filter(None, later)) or sentences.how_it_runs(row)),
        (sentences.risk_cell(row), sentences.how_it_runs(row)),
        (f"{capital_mark}{round(row.capital_cost):,}", listed(row.capital_items)),
        (f"{round(row.yearly_cost):,}", listed(row.yearly_items)),
        (f"{mark}{tables.forecast(row.present_cost, found):,}", ""),
        (payback if isinstance(payback, str) else f"{payback:.1f} years", ""),
    )
    return Line("meets" if row.is_sound else "misses", cells)
