"""One row in words: what to order, how it runs, and what comes later."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from peakshare.app.views.advice.names import battery_name, connection_size, counted
from peakshare.app.views.design_words import overload_in_words
from peakshare.app.views.drivers import drivers_in_words
from peakshare.app.views.phrases import POLICY_NAMES, target_in_words
from peakshare.solver.buying.connection import Connection
from peakshare.solver.buying.management import Management
from peakshare.solver.buying.options import Row
from peakshare.solver.buying.plans import Purchase, Stage
from peakshare.solver.buying.storage import Storage
from peakshare.solver.common.wording import (
    money,
    number,
    percent,
    percent_beside,
    risk_phrase,
    rough,
)
from peakshare.solver.demand.dull_pv import has_borrowed_pv
from peakshare.solver.demand.shared_meter import without_metered_chargers
from peakshare.solver.model.costs import Costs
from peakshare.solver.questions.design import Design, solution_of
from peakshare.solver.questions.trials import rounded_up

#: A plan with more later steps has the last ones summed up. Its table of costs lists them all.
_MOST_STEPS = 4


def what_to_order(row: Row) -> str:
    parts = [_ordered(purchase, row) for purchase in row.purchases_now]
    if not parts:
        return (
            "There is nothing to order yet."
            if row.purchases_later
            else "There is nothing to order."
        )
    return f"Order {', and '.join(parts)}."


def _ordered(purchase: Purchase, row: Row) -> str:
    asset = purchase.asset
    if isinstance(asset, Connection):
        text = f"a connection of {connection_size(asset)}"
        if asset.kva is not None and not math.isclose(asset.kva, asset.kw, rel_tol=1e-3):
            text += f" for {number(asset.kw, 4)} kW"
        if asset.lead_months:
            text += f", which takes {counted(asset.lead_months, 'month')}"
        return text
    if isinstance(asset, Management):
        policy = POLICY_NAMES[row.site.control.policy].lower()
        return f"load management for {counted(asset.ports, 'port')} ({policy})"
    energy, power = f"{number(asset.nameplate_kwh)} kWh", f"{number(asset.inverter_kw)} kW"
    if asset.modules is not None:
        return f"{battery_name(asset)} ({energy} and {power} in all)"
    if asset.inverter_kw:
        return f"a battery of {energy} with an inverter of {power}"
    return f"a battery of {energy}"


def how_it_runs(row: Row) -> str:
    """Whether it is safe, its risk against the target, and its settings."""
    return " ".join((*_safety(row), *_risk(row), *settings(row)))


def _safety(row: Row) -> Iterator[str]:
    today, site = row.today, row.site
    if today.needs_management:
        drawn = "At full power the chargers"
        if (
            site.building
            or site.fixed_load_kw
            or any(load.drivers == "none" for load in site.loads)
        ):
            drawn += ", with the site's other load at its peak,"
        needed = f"need a connection of {number(today.unmanaged_kw)} kW"
        if len(today.dear_hours) < (site.grid.hourly_limits_kw < site.grid.rating_kw).sum():
            needed = "can pass the limit in some hours"
        if site.is_managed:
            if today.unmanaged_kw > row.equipment.connection.kw:
                yield f"{drawn} {needed}, so load management is what protects the main fuse."
        else:
            yield f"It is not safe. {drawn} {needed}, and only the main fuse would cut them."
    yield from _overload(row)


def _overload(row: Row) -> Iterator[str]:
    if row.today.overload:
        target = row.design.target
        is_dull = has_borrowed_pv(row.site) and (
            target.never_short or target.criterion == "drivers"
        )
        yield (
            "Load that cannot be throttled overloads the connection for "
            f"{overload_in_words(row.today.overload)}{', on dull days' if is_dull else ''}."
        )


def what_is_seen(row: Row) -> str:
    """Its shortfalls, without the target."""
    seen = [drivers_in_words(row.drivers)] if row.drivers else []
    if not seen or row.design.target.criterion != "drivers":
        seen.insert(0, risk_sentence(row.design))
    return " ".join((*seen, *_overload(row)))


def _risk(row: Row) -> Iterator[str]:
    design, target = row.design, row.design.target
    if row.drivers is None and target.never_short and row.site.has_real_load:
        if not row.today.overload:
            if row.site.loads and row.usable_kwh:  # how long users stay on rests on a sample
                yield "In the simulated weeks, the site is never short while the grid is up."
            else:
                yield "On this load, the site is never short while the grid is up."
            if not row.unseen and (
                row.site.grid.outages_per_year or row.site.grid.capacity_kw is None
            ):
                short = risk_phrase(row.risk, target.criterion)
                yield f"Through outages and cuts it is short {short}."
            if not row.meets_target:
                yield target_in_words(row.risk, target)
        return
    if row.drivers is None or target.criterion != "drivers":
        yield risk_sentence(design)
        yield target_in_words(row.risk, target)
    if row.drivers is not None:
        yield drivers_in_words(row.drivers)
        if target.criterion == "drivers" and (row.safe or not row.meets_target):
            yield target_in_words(row.risk, target)


def settings(row: Row) -> Iterator[str]:
    site, limit_kw = row.site, row.site.grid.rating_kw
    if limit_kw < row.equipment.connection.kw:
        verb = "Contract for" if row.grid_kw == limit_kw else "To lower the bill, it is held to"
        yield f"{verb} {number(limit_kw, 4)} kW."
        if row.equipment.has_battery:
            yield "That limit is set with hindsight, so a year with other peaks saves less."
    if site.control.cap_kw is not None:
        yield f"To lower the bill, the cars are held to a cap of {number(site.control.cap_kw)} kW."
    if (held_kw := row.today.dear_hours_kw) is not None:
        when = _when(row.today.dear_hours)
        yield f"To lower the bill, the site draws at most {number(held_kw)} kW {when}."
    if row.building_reserve_kwh:
        kept = f"{number(rounded_up(row.building_reserve_kwh))} kWh"
        yield f"Load management must keep {kept} of the battery from the cars, for the building."
    if site.battery.reserve_kwh:
        kept = f"{number(site.battery.reserve_kwh)} kWh"
        yield f"The battery keeps {kept} for the grid limit, and the rest works on the bill."
    elif site.battery.reserve_kwh is not None:
        yield "The whole battery works on the bill."


def _when(hours_of_week: tuple[int, ...]) -> str:
    """The times of day that these hours touch."""
    hours = {hour % 24 for hour in hours_of_week}
    starts = sorted(hour for hour in hours if (hour - 1) % 24 not in hours)
    ends = [next(end for end in count(start) if end % 24 not in hours) % 24 for start in starts]
    spans = [f"from {a:02}:00 to {b:02}:00" for a, b in zip(starts, ends, strict=True)]
    days = " on weekdays" if max(hours_of_week) < 5 * 24 else ""
    return f"{' and '.join(spans) or 'in the dear hours'}{days}"


def risk_sentence(design: Design) -> str:
    risk, target = design.risk.value, design.target
    if risk <= solution_of(design).resolution:
        return "No shortfall was seen." if risk else "The site never runs short."
    share = risk_phrase(risk, target.criterion, target.risk)
    if design.site.battery.reserve_kwh is not None and design.usable_kwh.value:
        share = f"at most {share}"  # the rest of the battery often helps too
    if target.criterion == "drivers":
        return f"It lets down {share}."
    verb = {"deficit": "is at risk", "unserved_energy": "goes without"}
    return f"The site {verb.get(target.criterion, 'runs short')} {share}."


def risk_cell(row: Row) -> str:
    if row.unseen and row.risk:
        return "none seen"
    target, drivers = row.design.target.risk, row.drivers
    if drivers and row.design.target.criterion == "drivers" and drivers.let_down < 0.999 * row.risk:
        own, building = (percent_beside(x, target) for x in (drivers.let_down, row.risk))
        return f"{own} (building {building})"  # the building's time short is held to the target too
    if 0 < row.risk < target / 100:
        return f"under {percent(target / 100)}"
    return percent_beside(row.risk, target)


def verdict(row: Row) -> str:
    """For the table: whether the row does the job, and if not, why."""
    if not row.safe:
        lacks_management = row.today.needs_management and not row.site.is_managed
        return "No: can blow the fuse" if lacks_management else "No: overloads"
    if not row.meets_target:
        return "No, narrowly" if row.is_narrow_miss else "No"
    if not row.lasts:
        return f"To year {last_year(row)} only{', if extended' if row.purchases_later else ''}"
    spans = []
    if row.plan.put_off_kwh:
        spans.append(f"after {counted(row.plan.put_off_months, 'month')}")
    if row.outgrown_year is not None:
        later = (x for x in row.purchases_later if x not in row.purchases_on_arrival)
        first = min(later, key=lambda each: each.start_month, default=None)
        then = "upgraded" if first is not None and first.kind == "connection" else "extended"
        # A plan may buy before it has to.
        months = min(12 * (row.outgrown_year - 1), first.start_month if first else math.inf)
        spans.append(f"to year {math.ceil(months / 12)}, then {then}")
    if spans:
        return ", ".join(spans).capitalize()
    return "Yes, with overloads" if row.overload else "Yes"


def last_year(row: Row) -> int:
    """The last year for which the row's plan was run."""
    return math.ceil(row.plan.run_months / 12)


def wait_in_words(row: Row, costs: Costs) -> str:
    plan = row.plan
    if not plan.waits or not row.is_sound:
        return ""
    takes = f"The upgrade takes {counted(row.equipment.connection.lead_months, 'month')}."
    if not plan.put_off_kwh:
        bridged = any(stage.equipment.has_battery for stage in plan.waits)
        return f"{takes} Until then {'the battery bridges' if bridged else 'all of the load fits'}."
    cost = plan.put_off_cost.amount if plan.put_off_cost else 0.0
    fits = f"Until then {what_fits(row)}, and the rest starts when it comes."
    if plan.put_off_months < row.equipment.connection.lead_months:
        fits = f"Until month {number(plan.put_off_months)}, {what_fits(row)}, and then all of it."
    if any(_cuts_the_building(stage, row) for stage in plan.waits):
        fits += " Nothing here holds the building to that, so part of its load must be kept off."
    return (
        f"{takes} {fits} That puts off "
        f"{number(rough(plan.put_off_kwh, 2))} kWh, which is counted as a cost of "
        f"{money(rough(cost, 2), costs.currency)}."
    )


def _cuts_the_building(stage: Stage, row: Row) -> bool:
    building = without_metered_chargers(row.site).building
    if building is None or not stage.put_off_kwh:
        return False
    carried = stage.year and stage.year.site.building
    return not row.site.loads or not carried or carried.scale < building.scale


def what_fits(row: Row) -> str:
    """At the tightest stage of its wait."""
    stage, whole = min(row.plan.waits, key=lambda each: each.load_share), row.site
    if stage.year is None:
        return "none of the load fits"
    site, parts = stage.year.site, []
    building = without_metered_chargers(whole).building
    if whole.loads and building and site.building and site.building.scale < building.scale:
        parts.append(f"{site.building.scale / building.scale:.0%} of the building")
    if whole.has_drivers:
        parts.append(f"{counted(site.ports, 'port')} in use" if site.ports else "no charging")
    fitting = {load.name: load.count for load in site.loads}
    for load in (each for each in whole.loads if each.drivers == "none" or not whole.has_drivers):
        if (users := fitting.get(load.name, 0)) < load.count:
            parts.append(f"{users:,} of the {load.count:,} in {load.name}")
    fits = f"{math.floor(100 * stage.load_share + 1e-9)}% of the load fits"
    if len({each.load_share for each in row.plan.waits if each.put_off_kwh}) > 1:
        fits = f"as little as {fits}"
    return f"{fits} ({', and '.join(parts)})" if parts else fits


def plan_in_words(row: Row, costs: Costs) -> str:
    """What happens after the start."""
    if not row.is_sound:
        return ""
    sentences = []
    if row.outgrown_year is not None:
        sentences.append(f"It is outgrown in year {row.outgrown_year}.")
    elif costs.growth_rate or costs.growth_factors:
        sentences.append(f"It meets the target through all {costs.horizon_years} years of growth.")
    if steps := list(_later_steps(row, costs)):
        sentences.append(f"The plan is: {'; '.join(steps)}.")
    sentences += (*_later_ports(row, costs), *_later_settings(row))
    if row.plan.is_interpolated:
        sentences.append("Some of its later bills are interpolated between those of other years.")
    if not row.lasts:
        sentences.append(f"After year {last_year(row)} it needs a larger connection, or less load.")
    return " ".join(sentences)


def _later_steps(row: Row, costs: Costs) -> Iterator[str]:
    by_year: dict[int, list[str]] = defaultdict(list)
    for purchase in row.purchases_later:
        by_year[purchase.year].append(later_purchase(purchase, costs))
    if (retirement := row.plan.retirement) is not None:
        step = "retire the storage, which no longer earns its keep"
        if retirement.kept.supply is not None:
            step = f"keep only {battery_name(retirement.kept)} in service, which is then enough"
        by_year[1 + math.floor(retirement.month / 12)].append(step)
    years = sorted(by_year)
    listed = years if len(years) <= _MOST_STEPS else years[: _MOST_STEPS - 1]
    for year in listed:
        yield f"in year {year}, {' and '.join(by_year[year])}"
    if rest := years[len(listed) :]:
        price = sum(purchase.price for purchase in row.purchases_later if purchase.year in rest)
        in_all = money(rough(price), costs.currency)
        yield f"then {len(rest)} more steps up to year {rest[-1]}, for {in_all} in all"


def later_purchase(purchase: Purchase, costs: Costs) -> str:
    price = money(rough(purchase.price), costs.currency)
    if any(item.is_grant for item in purchase.items):
        price += " before the grant"
    return f"{added(purchase.asset, purchase.owned)} for {price}"


def added(asset: object, owned: object) -> str:
    """What is bought to go from one asset to the other."""
    if isinstance(asset, Connection):
        verb = "order an upgrade" if asset.lead_months else "upgrade"
        return f"{verb} to {connection_size(asset)}"
    if isinstance(asset, Storage) and isinstance(owned, Storage):
        return f"add {battery_name(asset, owned)}"
    if isinstance(asset, Management) and isinstance(owned, Management) and owned.ports:
        return f"add load management for {counted(asset.ports - owned.ports, 'port')}"
    return "add load management"


def _later_ports(row: Row, costs: Costs) -> Iterator[str]:
    ports = [x.period.ports for x in row.plan.stages if x.period.start_month < row.plan.run_months]
    if row.site.has_drivers and ports[-1] > row.site.ports:
        price = sum(purchase.price for purchase in row.plan.purchases if purchase.is_routine)
        counted_too = f", but their load management is, at {money(rough(price), costs.currency)}"
        yield (
            f"Growth takes the site to {counted(ports[-1], 'port')}. The added chargers are not "
            f"counted{counted_too if price else ''}."
        )


def _later_settings(row: Row) -> Iterator[str]:
    years = [(x.period.year, x.year.site) for x in row.plan.stages if x.year and not x.put_off_kwh]
    own = row.site.control
    for year, site in years:
        if own.policy != "none" and site.is_managed and site.control.policy != own.policy:
            yield f"In year {year} the policy is {POLICY_NAMES[site.control.policy].lower()}."
            break
    caps = [(year, site.control.cap_kw) for year, site in years if site.control.cap_kw is not None]
    for year, cap_kw in caps[-1:]:
        if cap_kw != own.cap_kw:
            yield f"The cap follows the traffic, to {number(cap_kw)} kW in year {year}."
    limits = [(year, site.grid.rating_kw) for year, site in years if row.today.contracted_kw]
    for year, limit_kw in limits[-1:]:
        if limit_kw != row.today.contracted_kw:
            yield f"The contract follows the load, to {number(limit_kw, 4)} kW in year {year}."
