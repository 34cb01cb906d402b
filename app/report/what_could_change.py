"""What could change the answer, each with its cure, from a few runs of the design itself."""

from collections.abc import Iterator
from dataclasses import replace

from peakshare.app.report.subject import Subject
from peakshare.app.views.advice.cautions import row_warnings
from peakshare.app.views.advice.names import KIND_NAMES, in_passing, row_number
from peakshare.app.views.advice.reasons import starting_small
from peakshare.app.views.data_warnings import data_warnings
from peakshare.app.views.design_words import SEARCH_MARGIN, design_warnings, rhythm_note
from peakshare.app.views.drivers import drivers_warnings
from peakshare.solver.buying.margins import (
    Busier,
    break_evens,
    guess_to_check,
    with_more_load,
    with_more_load_on,
)
from peakshare.solver.buying.start_small import start_small
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.run import Run
from peakshare.solver.common.wording import number, percent_beside

_MORE_TRAFFIC = (0.1, 0.2)
# Judgements: quotes seldom differ by more than this factor, and each cure tried is one more run.
_LIKELY_PRICE_FACTOR = 2.0
_MOST_RIVALS = 2
# A row that is dearer than this is poor advice: sizing for the growth would cost less.
_NEAR_COST = 1.25


def what_could_change(subject: Subject, run: Run) -> tuple[tuple[str, ...], str]:
    """The warnings, gravest first; and a sentence on headroom, if growth is not among them."""
    growth, headroom = _traffic(subject, run)
    design, row = subject.design, subject.row
    if row is None:
        warnings = design_warnings(subject.scenario, design)
        warnings += tuple(
            drivers_warnings(subject.drivers, design.target) if subject.drivers else ()
        )
    else:
        warnings = row_warnings(subject.found, row)
    found = (
        *data_warnings(design.site),
        *_thin_data(subject, run),
        *rhythm_note(design.site),
        growth,
        *_prices(subject),
        *warnings,
    )
    return tuple(filter(None, dict.fromkeys(found))), headroom


def _thin_data(subject: Subject, run: Run) -> Iterator[str]:
    small = None if subject.row is None else start_small(subject.found, run.quiet())
    if small is not None and not small.is_enough:
        yield starting_small(small, subject.found)


def _traffic(subject: Subject, run: Run) -> tuple[str, str]:
    """A warning or a reassurance; neither if the design misses the target already."""
    design, costs = subject.design, subject.found.costs
    target = design.target
    what = "traffic" if design.site.loads else "load"
    if design.risk.value > SEARCH_MARGIN * target.risk or (
        subject.row and not subject.row.is_sound
    ):
        return "", ""
    if subject.row is not None and (costs.growth_rate or costs.growth_factors):
        year = max(range(1, costs.horizon_years + 1), key=costs.traffic)
        if year > 1:
            return (
                f"The plan rests on {what} reaching no more than {number(costs.traffic(year), 2)} "
                f"times today's, in year {year}. Check that each year, and add to the equipment "
                "sooner if it grows faster."
            ), ""
    for done, more in enumerate(_MORE_TRAFFIC):
        run.report(done / len(_MORE_TRAFFIC))
        try:
            busier = _busier(subject, 1 + more, 0.0, run)
        except InputError as error:
            return f"Its margin for growth is not known. {error}", ""
        if not busier.holds:
            cure = next(_cures(subject, 1 + more, run), "have it sized for the growth first")
            fault = "it could overload the connection"
            if busier.is_safe:
                fault = f"it would miss the target, at {percent_beside(busier.risk, target.risk)}"
            return f"With {more:.0%} more {what} {fault}. If that is likely, {cure}.", ""
    raised = (
        ", once its settings are raised to suit" if subject.row and subject.row.is_held_down else ""
    )
    return "", f"It still meets the target with {more:.0%} more {what}{raised}."


def _busier(subject: Subject, factor: float, added_kwh: float, run: Run) -> Busier:
    """A row's settings can follow the load. One design's are the user's own, and stay."""
    usable_kwh, site = subject.usable_kwh + added_kwh, subject.design.site
    if subject.row is not None:
        equipment = subject.row.equipment
        storage = replace(equipment.storage, usable_kwh=usable_kwh)
        return with_more_load_on(subject.found, replace(equipment, storage=storage), factor, run)
    reserve_kwh = site.battery.reserve_kwh
    kept = replace(site.battery, reserve_kwh=reserve_kwh and reserve_kwh + added_kwh)
    return with_more_load(
        replace(site, battery=kept), subject.design.target, usable_kwh, factor, run
    )


def _cures(subject: Subject, factor: float, run: Run) -> Iterator[str]:
    """One more module, or else a dearer row, if that was run and meets the target."""
    found, own = subject.found, subject.row
    each_kwh = subject.design.site.battery.module_usable_kwh
    if each_kwh and subject.usable_kwh and _busier(subject, factor, each_kwh, run).holds:
        yield "order one more battery module, which would meet it"
    if own is None:
        return
    near = [
        x for x in found.rows if own.present_cost < x.present_cost <= _NEAR_COST * own.present_cost
    ]
    safer = [row for row in near if row.is_sound and (row.risk <= own.risk or row.is_held_down)]
    for row in sorted(safer, key=lambda each: each.rank)[:_MOST_RIVALS]:
        if with_more_load_on(found, row.equipment, factor, run).holds:
            yield f"take {in_passing(row, found)}, which would meet it"


def _prices(subject: Subject) -> Iterator[str]:
    """The headline has the break-even price of a placeholder already."""
    found, row = subject.found, subject.row
    if row is None or row is not found.recommended:
        return
    said = guess_to_check(row)
    evens = [x for x in break_evens(found, row) if not said or x.purchase.kind != said.kind]
    for even in evens[:1]:
        if 1 / _LIKELY_PRICE_FACTOR <= even.factor <= _LIKELY_PRICE_FACTOR:
            change = (
                f"{max(abs(even.factor - 1), 0.01):.0%} {'more' if even.factor > 1 else 'less'}"
            )
            what = KIND_NAMES[even.purchase.kind]
            if even.purchase not in row.plan.purchases:
                what += f" in option {row_number(even.rival, found)}"
            yield (
                f"If {what} costs {change} than assumed, {in_passing(even.rival, found)} is the "
                "better buy. Make sure that this price is firm."
            )
