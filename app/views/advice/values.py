"""The table of options as JSON."""

import math
from collections.abc import Iterator

from peakshare.app.views.advice import reasons
from peakshare.app.views.advice.names import equipment_name, row_name
from peakshare.app.views.advice.sentences import added
from peakshare.app.views.drivers import drivers_values
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.start_small import StartSmall


def table_values(found: Options) -> dict[str, object]:
    def place(row: Row | None) -> int | None:
        return None if row is None else found.rows.index(row)

    best = found.recommended
    return {
        "options": [row_values(row, found) for row in found.rows],
        "recommended": place(best),
        "headline": reasons.NOTHING_WILL_DO if best is None else reasons.headline(best, found),
        "reason": reasons.reason(found, alone=True),
        "short_list": [place(row) for row in found.short_list],
        "near_miss": place(found.near_miss),
        "without_upgrade": place(found.without_upgrade),
        "currency": found.costs.currency,
    }


def row_values(row: Row, found: Options) -> dict[str, object]:
    storage, site = row.equipment.storage, row.site
    items = [*row.capital_items, *row.yearly_items, *filter(None, [row.plan.put_off_cost])]
    return {
        "name": row_name(row, found),
        "grid_kw": row.grid_kw,
        "control": site.control.policy,
        "product": storage.product,
        "modules": _modules(row.equipment, found),
        "nameplate_kwh": storage.nameplate_kwh,
        "usable_kwh": row.usable_kwh,
        "inverter_kw": storage.inverter_kw,
        "reserve_kwh": site.battery.reserve_kwh,
        "building_reserve_kwh": row.building_reserve_kwh,
        "cap_kw": site.control.cap_kw,
        "dear_hours": list(row.today.dear_hours),
        "dear_hours_kw": row.today.dear_hours_kw,
        "limit_kw": site.grid.rating_kw,
        "capital_items": {item.name: item.amount for item in row.capital_items},
        "capital_cost": row.capital_cost,
        "yearly_items": {item.name: item.amount for item in row.yearly_items},
        "yearly_cost": row.yearly_cost,
        "placeholders": list(dict.fromkeys(item.name for item in items if item.is_placeholder)),
        "present_cost": row.present_cost,
        "payback_years": found.payback_years(row),
        "risk": row.risk,
        "meets_target": row.meets_target,
        "safe": row.safe,
        "overload_hours_per_year": row.overload.hours,
        "overload_kw": row.overload.worst_kw,
        "undelivered_kwh": row.undelivered_kwh,
        "put_off_kwh": row.plan.put_off_kwh,
        "outgrown_year": row.outgrown_year,
        "later_purchases": [
            {"year": each.year, "what": added(each.asset, each.owned), "price": each.price}
            for each in row.plan.purchases
            if each.year > 1
        ],
        "years": list(_years(row, found)),
        "cash_flow": row.plan.flow.spent.tolist(),
        "value_left": row.plan.flow.value_left,
        **(drivers_values(row.drivers) if row.drivers else {}),
    }


def start_small_values(small: StartSmall, found: Options) -> dict[str, object]:
    return {
        "name": equipment_name(small.small, found.costs),
        "capital_cost": small.price,
        "chance": small.chance,
        "then_cost": small.added_price,
        "then": small.then and equipment_name(small.then, found.costs),
    }


def _modules(equipment: Equipment, found: Options) -> float | None:
    """None where batteries do not come in modules."""
    in_modules = bool(found.brief.products or found.brief.site.battery.module_kwh)
    return equipment.storage.modules if in_modules else None


def _years(row: Row, found: Options) -> Iterator[dict[str, object]]:
    """Each year that was run, with the equipment at its end and the worst of its risks."""
    for year in range(1, math.ceil(row.plan.run_months / 12) + 1):
        stages = [
            stage
            for stage in row.plan.stages
            if stage.period.start_month < min(12 * year, row.plan.run_months)
            if stage.period.end_month > 12 * (year - 1)
        ]
        last, runs = stages[-1], [stage.year for stage in stages if stage.year is not None]
        control = runs[-1].site.control if runs else None
        yield {
            "year": year,
            "grid_kw": last.grid_kw,
            "control": control.policy if control else "none",
            "modules": _modules(last.equipment, found),
            "usable_kwh": last.equipment.storage.usable_kwh,
            "cap_kw": control.cap_kw if control else None,
            "risk": max((run.risk for run in runs), default=0.0),
            "load_share": last.load_share,
            "interpolated": any(run.is_interpolated for run in runs),
        }
