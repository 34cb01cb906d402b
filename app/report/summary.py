"""Page one: the recommendation, what to order, the options and one picture."""

from collections.abc import Sequence

from peakshare.app.content import Page, Table
from peakshare.app.report.outline import Chapter
from peakshare.app.report.subject import Subject
from peakshare.app.views.advice import reasons, sentences, tables
from peakshare.app.views.advice.names import in_passing, row_name
from peakshare.app.views.advice.page import shown_rows
from peakshare.app.views.answer import in_brief
from peakshare.app.views.design_words import hardware_in_words, misses_target
from peakshare.app.views.drivers import drivers_in_words
from peakshare.app.views.prices import ideal_battery_note
from peakshare.app.views.year_and_week import at_work, week_page
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.common.run import Run
from peakshare.solver.common.wording import money, percent, rough
from peakshare.solver.questions.inverter import inverter_for


def summary(subject: Subject, headroom: str, run: Run) -> tuple[Chapter, ...]:
    """`headroom` is a sentence on the growth that the design can take, if it can."""
    row, found = subject.row, subject.found
    if row is None:
        return (_as_asked(subject, headroom, run),)
    shown = shown_rows(found, row)
    notes = list(reasons.alternatives(found)) if row is found.recommended else []
    if len(shown) < len(found.rows):
        notes.append(f"All {len(found.rows)} options are listed further on.")
    if len(shown) > 1:
        figure = tables.cost_figure(found, shown)
    else:
        year = at_work(subject.design, subject.scenario.tariff, run)
        figure = week_page(subject.design, year).figures[0]
    table = brief_table(found, row, shown)
    options = Page("", (" ".join(notes),), figures=(figure,), tables=(table,))
    return _verdict(subject, row, headroom), Chapter("The options", options)


def _verdict(subject: Subject, row: Row, headroom: str) -> Chapter:
    found, costs, best = subject.found, subject.found.costs, subject.found.recommended
    ideal = (
        ideal_battery_note(row.equipment.storage.supply.battery)
        if row.equipment.storage.supply
        else ()
    )
    later = sentences.plan_in_words(row, costs) or headroom
    runs = f"{sentences.how_it_runs(row)} {later}".strip()
    order = " ".join((sentences.what_to_order(row), *ideal))
    if row is best:
        details = (order, f"{_cost(row, found)} {reasons.reason(found)}".strip(), runs)
        return Chapter("Recommendation", Page(reasons.headline(row, found), details))
    if best is None:
        closest = f"The closest is {subject.name}, which this report describes. {runs}"
        page = Page(reasons.NOTHING_WILL_DO, (closest, reasons.reason(found)), feasible=False)
        return Chapter("Finding", page)
    fault = "It is not the best buy"
    if not row.is_sound:
        fault = "It misses the target" if row.safe else "It is not safe"
    instead = f"{fault}: {in_passing(best, found)} is recommended."
    money_said = (_cost(row, found), sentences.wait_in_words(row, costs), instead)
    name = ". ".join((row_name(row, found), *reasons.caveats(row)))
    return Chapter(
        "The option chosen", Page(name, (order, " ".join(filter(None, money_said)), runs))
    )


def _cost(row: Row, found: Options) -> str:
    costs = found.costs
    if not row.present_cost:
        return ""
    is_guessed = any(purchase.is_placeholder for purchase in row.plan.purchases)
    start = "At placeholder prices it" if is_guessed else "It"
    capital = money(row.capital_cost, costs.currency) if row.capital_cost else "nothing"
    text = f"{start} costs {capital}"
    if round(row.present_cost) == round(row.capital_cost) and not row.purchases_later:
        return f"{text}."
    whole = money(tables.forecast(row.present_cost, found), costs.currency)
    later = sum(purchase.price for purchase in row.plan.purchases if purchase.year > 1)
    text += f" now and {money(rough(later), costs.currency)} later" if later else " to buy"
    text += f", and {whole} over {costs.horizon_years} years in today's money"
    if row.today.bill is not None:
        text += ", with the electricity bill"
    if row.plan.flow.value_left > 0:
        text += ", after the value left at the end"
    return f"{text}."


def _as_asked(subject: Subject, headroom: str, run: Run) -> Chapter:
    """For a battery that the user gave. The options follow on a later page, labelled."""
    design = subject.design
    details = (
        f"That {'misses' if misses_target(subject.scenario, design) else 'meets'} the target "
        f"of {percent(design.target.risk)}.",
        headroom,
        hardware_in_words(design, inverter_for(design, run)),
        drivers_in_words(subject.drivers) if subject.drivers else "",
        *ideal_battery_note(design.site.battery) * bool(subject.usable_kwh),
    )
    week = week_page(design, at_work(design, subject.scenario.tariff, run))
    headline = in_brief(subject.scenario, subject.outcome).headline
    return Chapter(
        "The answer", Page(headline, (" ".join(filter(None, details)),), (), week.figures[:1])
    )


def brief_table(found: Options, row: Row | None, shown: Sequence[Row]) -> Table:
    """The table without its title, its notes or any column that is empty, to fit a page's width."""
    table = tables.options_table(found, row, shown)
    _, *columns, _ = table.columns
    rows = tuple(
        (f"{name}*" if tables.rests_on_placeholders(each) else name, *cells)
        for each, (name, *cells, _) in zip(shown, table.rows, strict=True)
    )
    marked = any(map(tables.rests_on_placeholders, shown))
    first = "Option (* at placeholder prices)" if marked else "Option"
    return Table("", (first, *columns), rows, table.highlight).without_empty_columns()
