"""What a row of the table of options, and each thing that it buys, is called."""

import math
from dataclasses import replace
from itertools import groupby

from peakshare.solver.buying.connection import Connection
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.plans import Purchase
from peakshare.solver.buying.storage import Storage
from peakshare.solver.common.wording import number
from peakshare.solver.model.costs import Costs

#: Each kind of purchase, as a sentence has it.
KIND_NAMES = {
    "connection": "the upgrade",
    "management": "load management",
    "storage": "the battery",
}


def counted(count: float, noun: str) -> str:
    text = number(count)
    return f"{text} {noun}" if text == "1" else f"{text} {noun}s"


def connection_size(connection: Connection) -> str:
    if connection.kva is None:
        return f"{number(connection.kw, 4)} kW"
    if connection.fuse_amps is None:
        return f"{number(connection.kva, 4)} kVA"
    return f"{connection.kva:.0f} kVA ({connection.fuse_amps} A)"


def connection_name(connection: Connection, costs: Costs) -> str:
    if connection.is_upgrade:
        verb = "Upgrade to" if costs.existing_grid_kw else "Connect"
        return f"{verb} {connection_size(connection)}"
    if costs.upgrades_kva and costs.power_factor < 1:  # so that it compares with the upgrades
        return f"Keep {number(connection.kw / costs.power_factor)} kVA"
    return f"Keep {connection_size(connection)}"


def battery_name(storage: Storage, owned: Storage | None = None) -> str:
    """The battery, or what it adds to the one that is `owned`."""
    battery, owned = storage.battery, owned or Storage()
    added_kwh = storage.nameplate_kwh - owned.nameplate_kwh
    added_kw = storage.inverter_kw - owned.inverter_kw
    if added_kwh < 1e-6:
        return f"{number(added_kw)} kW of inverter"
    if battery.module_kwh:
        each = battery.product or f"{number(battery.module_kwh)} kWh module"
        return f"{round(added_kwh / battery.module_kwh)} × {each}"
    power = f", {number(added_kw)} kW" if added_kw > 1e-6 else ""
    return f"{number(added_kwh)} kWh{power} battery"


def equipment_name(equipment: Equipment, costs: Costs) -> str:
    parts = [connection_name(equipment.connection, costs)]
    if months := equipment.connection.lead_months:
        parts[0] += f" in {counted(months, 'month')}"
    if equipment.is_managed:
        parts.append("load management")
    if equipment.has_battery:
        parts.append(battery_name(equipment.storage))
    return " + ".join(parts)


def row_name(row: Row, found: Options) -> str:
    """What is bought at the start. Rows that start alike are told apart by what follows."""
    ordered = {purchase.kind: purchase.asset for purchase in row.purchases_now}
    at_first = replace(row.plan.stages[0].equipment, **ordered)
    name = equipment_name(at_first, found.costs)
    upgrades = [purchase.asset for purchase in row.purchases_now if purchase.kind == "connection"]
    for connection in reversed(upgrades[:-1]):
        name = f"{connection_name(connection, found.costs)}, then {name[0].lower()}{name[1:]}"
    month = row.plan.retired_month
    is_extended = any(
        x.kind == "storage" and x.start_month < (month or 0) for x in row.purchases_later
    )
    if at_first.has_battery and month is not None and not is_extended:
        is_bridge = month <= 12 * math.ceil(row.equipment.connection.lead_months / 12)
        name += " as a bridge" if is_bridge else f" for {counted(math.ceil(month / 12), 'year')}"
    for year, purchases in groupby(row.purchases_on_arrival, key=lambda each: each.year):
        name += f", then {' + '.join(map(_purchase_name, purchases))} in year {year}"
    twins = [each for each in found.rows if _start(each) == _start(row)]
    leader = min(twins, key=lambda each: each.rank, default=row)
    if len(twins) < 2 or row is leader:
        return name
    for kind, lack in (("connection", "never upgraded"), ("storage", "never with a battery")):
        if leader.plan.buys(kind) and not row.plan.buys(kind):
            return f"{name}, {lack}"
    if years := [x.year for x in row.purchases_later if x.kind == "connection"]:
        return f"{name}, with an upgrade in year {years[0]}"
    return f"{name}, then another plan"


def _purchase_name(purchase: Purchase) -> str:
    if isinstance(purchase.asset, Storage):
        return battery_name(purchase.asset, purchase.owned)
    if isinstance(purchase.asset, Connection):
        return connection_size(purchase.asset)
    return KIND_NAMES[purchase.kind]


def _start(row: Row) -> list[object]:
    return [
        (purchase.asset, purchase.year)
        for purchase in (*row.purchases_now, *row.purchases_on_arrival)
    ]


def row_number(row: Row, found: Options) -> int:
    return found.rows.index(row) + 1


def numbered_name(row: Row, found: Options) -> str:
    return f"{row_number(row, found)}. {row_name(row, found)}"


def in_passing(row: Row, found: Options) -> str:
    """How a sentence names a row."""
    return f"option {row_number(row, found)} ({row_name(row, found)})"


def row_key(row: Row, found: Options) -> str:
    """What kind of choice a row is. It stays the same while an edit changes the row's sizes."""
    kind = _kind_of_choice(row, found)
    alike = sorted(
        (x for x in found.rows if _kind_of_choice(x, found) == kind), key=lambda x: x.rank
    )
    place = alike.index(row)
    return f"{kind} #{place + 1}" if place else kind


def _kind_of_choice(row: Row, found: Options) -> str:
    equipment, costs = row.equipment, found.costs
    if not equipment.connection.is_upgrade:
        parts = ["Keep"]
    elif costs.existing_grid_kw and not costs.upgrades_kva:
        parts = ["Upgrade"]
    else:
        parts = [connection_name(equipment.connection, costs)]
    if equipment.is_managed:
        parts.append("load management")
    if equipment.has_battery:
        parts.append(equipment.storage.battery.product if found.brief.products else "battery")
    return " + ".join(parts)
