"""How full to be for the prices ahead: the levels to charge up to, and to spend down to."""

from ctypes import c_double, c_int64

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peakshare.solver.common.units import HOURS_PER_DAY, Floats, Ints
from peakshare.solver.compiled.arguments import Struct, floats, output
from peakshare.solver.compiled.library import library
from peakshare.solver.operation.controller.storage import Storage

_TIE = 1e-9
#: By this hour, Europe's day-ahead market has published the next day's prices.
_PUBLISHED_HOUR = 13
#: Plans are made for the busier half of the days and the sunnier fifth: energy or room that goes
#: unused costs little, and too little of either forgoes the whole difference in price.
_BUSY, _SUNNY = 0.5, 0.8


def daily_levels(
    price: Floats,
    export: Floats,
    kinds: Ints,
    history: list[tuple[Floats, Floats]],
    storage: Storage,
    stay_full: bool,
    day_ahead: bool,
) -> tuple[Floats, Floats]:
    """Both levels for each step of a month, from its prices and the kind of each of its days.

    `history` has each kind's past loads, and the room that they left for charging. `stay_full`
    fills the battery in the cheapest hours even if no price calls for it. With `day_ahead`, a
    morning takes tomorrow's prices to be today's.
    """
    hours = HOURS_PER_DAY / price.shape[1]
    expected = np.array([_expected_kw(*past, storage) for past in history]) * hours
    today = np.arange(len(price))
    tomorrow = np.minimum(today + 1, len(price) - 1)

    def levels(priced_as: Ints) -> Floats:
        prices = np.array([np.hstack([one, one[priced_as]]) for one in (price, export)])
        flows = np.concatenate([expected[kinds], expected[kinds[tomorrow]]], axis=2)
        plans = np.concatenate([prices.transpose(1, 0, 2), flows], axis=1)
        # Under time of use, most days are alike.
        first: dict[bytes, int] = {}
        same = [first.setdefault(plan.tobytes(), day) for day, plan in enumerate(plans)]
        days, back = np.unique(same, return_inverse=True)
        return _base_stock(plans[days], storage, stay_full)[:, back]

    found = levels(tomorrow)
    if day_ahead:
        early = round(_PUBLISHED_HOUR / hours)
        found[:, :, :early] = levels(today)[:, :, :early]
    return found[0], found[1]


def _expected_kw(load_kw: Floats, room_kw: Floats, storage: Storage) -> Floats:
    """The stored power that each step of a day can use, buy, and take from PV."""
    surplus_kw = np.clip(-load_kw, 0, storage.charge_kw)
    flows = (
        (np.clip(load_kw, 0, storage.discharge_kw) / storage.discharge_efficiency, _BUSY),
        (np.clip(room_kw, 0, storage.charge_kw - surplus_kw) * storage.charge_efficiency, 0.0),
        (surplus_kw * storage.charge_efficiency, _SUNNY),
    )
    return np.array(
        [
            kw[np.argsort(kw.sum(axis=1), kind="stable")[int(share * len(kw)) :]].mean(axis=0)
            for kw, share in flows
        ]
    )


def _base_stock(plans: Floats, storage: Storage, stay_full: bool) -> Floats:
    """The two levels for the first day of each two-day plan.

    For any value of a stored kWh, the energy that is worth more follows a backward recursion:
    dearer steps add their use, and cheaper ones take off what they can supply. A step buys while
    stored energy is worth more than it costs, and spends while it is worth less than it saves.
    """
    price, export, out_kwh, in_kwh, surplus_kwh = plans.transpose(1, 0, 2)
    count, steps = len(plans), price.shape[1] // 2
    costs, saves = price / storage.charge_efficiency, price * storage.discharge_efficiency
    saves = saves - 10 * _TIE  # or a lossless battery would as soon stand empty as full
    forgone = export / storage.charge_efficiency
    two_days = Struct(
        count=c_int64(count),
        steps_per_day=c_int64(steps),
        costs=floats(costs, count, 2 * steps),
        saves=floats(saves, count, 2 * steps),
        forgone=floats(forgone, count, 2 * steps),
        out_kwh=floats(out_kwh, count, 2 * steps),
        in_kwh=floats(in_kwh, count, 2 * steps),
        surplus_kwh=floats(surplus_kwh, count, 2 * steps),
    )
    buying, spending = costs[:, :steps] - _TIE, saves[:, :steps] + _TIE
    # What is left a day from now is worth what it would cost to replace.
    cheapest = sliding_window_view(costs, steps, axis=1)[:, 1:].min(axis=2)
    fill_kwh, keep_kwh = np.empty((2, count, steps))
    fill_kwh[:] = np.where(buying < cheapest, storage.kwh, 0.0)
    keep_kwh[:] = np.where(spending < cheapest, storage.kwh, 0.0)
    if not stay_full:
        fill_kwh[buying >= saves.max(axis=1, keepdims=True)] = 0.0
    for value, level_kwh in ((buying, fill_kwh), (spending, keep_kwh)):
        library().base_stock(
            two_days,
            c_double(storage.kwh),
            floats(value, count, steps),
            output(level_kwh, count, steps),
        )
    return np.stack([np.minimum(fill_kwh, keep_kwh), keep_kwh])
