"""A battery's trace, and its controller's settings for whoever commissions it."""

import json
import math
from typing import Any

import numpy as np

from peakshare.app.content import Table
from peakshare.solver.common.days import to_date
from peakshare.solver.common.units import Floats
from peakshare.solver.demand.billing_year import BillingYear
from peakshare.solver.model.tariff import MINUTES_PER_DAY
from peakshare.solver.operation.controller import forecast, learning
from peakshare.solver.operation.controller.dispatch import Dispatch
from peakshare.solver.operation.controller.rule import Settings

_KINDS = ("weekdays", "weekends_and_holidays")


def trace_table(year: BillingYear, done: Dispatch) -> Table:
    """A row for each step of the data. Days that only fill out the year are left out."""
    stamps = np.datetime_as_string(year.start_s[year.measured].ravel().astype("M8[s]"), "m")
    columns = (
        (one[year.measured].ravel().round(6) + 0.0).tolist()
        for one in (year.load_kw, done.grid_kw, done.stored_kwh)
    )
    rows = zip((stamp.replace("T", " ") for stamp in stamps.tolist()), *columns, strict=True)
    return Table("Trace", ("time", "load kW", "grid kW", "stored kWh"), tuple(rows))


def settings_json(year: BillingYear, done: Dispatch) -> bytes:
    """Everything that the rule in docs/tariffs.md reads. Levels include the reserve."""
    storage = done.storage
    document = {
        "usable_kwh": storage.kwh + storage.reserve_kwh,
        "reserve_kwh": storage.reserve_kwh,
        "charge_kw": storage.charge_kw,
        "discharge_kw": storage.discharge_kw,
        "step_minutes": MINUTES_PER_DAY // done.settings[0].lessons.usual_kw.shape[1],
        "memory_hours": forecast.MEMORY_HOURS,
        "memory_days": forecast.MEMORY_DAYS,
        "ahead_hours": forecast.AHEAD_HOURS,
        "trend_days": learning.TREND_DAYS,
        "months": [_month(year, settings, storage.reserve_kwh) for settings in done.settings],
    }
    return json.dumps(document, allow_nan=False).encode()


def _month(year: BillingYear, settings: Settings, reserve_kwh: float) -> dict[str, Any]:
    lessons = settings.lessons
    plans: dict[bytes, dict[str, Any]] = {}
    days = year.days[year.months == lessons.month]
    for day, fill_kwh, keep_kwh in zip(days, settings.fill_kwh, settings.keep_kwh, strict=True):
        plan = {
            "dates": [],
            "charge_to_kwh": _rounded(fill_kwh + reserve_kwh),
            "spend_to_kwh": _rounded(keep_kwh + reserve_kwh),
        }
        key = fill_kwh.tobytes() + keep_kwh.tobytes()
        plans.setdefault(key, plan)["dates"].append(to_date(day).isoformat())
    level_kw = lessons.usual_level_kw
    return {
        "month": lessons.month + 1,
        "caps": [
            {"charge": demand.charge.name, "base_kw": cap_kw, "floor_kw": floor_kw}
            for demand, cap_kw, floor_kw in zip(
                lessons.demands, _rounded(lessons.caps_kw), _rounded(lessons.floors_kw), strict=True
            )
        ],
        "margin_kw": _rounded(settings.margin_kw),
        "usual_level_kw": None if math.isnan(level_kw) else round(level_kw, 3),
        "forecast_weights": _rounded(lessons.forecast.weights),
        "lifts_kw": _rounded(lessons.lifts_kw),
        **{
            name: {
                "usual_kw": _rounded(lessons.usual_kw[kind]),
                "hold_kwh": _rounded(settings.hold_kwh[kind] + reserve_kwh),
                "guard_kwh": _rounded(settings.guard_kwh[kind] + reserve_kwh),
            }
            for kind, name in enumerate(_KINDS)
        },
        "price_plans": list(plans.values()),
    }


def _rounded(values: Floats) -> Any:
    return values.round(3).tolist()
