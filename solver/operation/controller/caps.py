"""The demand caps that would have been best in a month that is past."""

from ctypes import c_double, c_int64

import numpy as np

from peakshare.solver.common.units import Bools, Floats
from peakshare.solver.compiled.arguments import Struct, flags, floats, output
from peakshare.solver.compiled.library import library
from peakshare.solver.operation.controller.storage import Storage
from peakshare.solver.operation.rates import Metered

#: A cap falls by this share of its range at a time, and the stride is then halved this often.
_STRIDE = 1 / 6
_HALVINGS = 3


def price_struct(demand: Metered) -> Struct:
    pieces = demand.charge.pieces()
    return Struct(
        pieces=c_int64(len(pieces)),
        top_kw=floats([high * demand.unit_kw for _, high, _, _ in pieces], len(pieces)),
        is_flat=flags([slope <= 0 for _, _, _, slope in pieces], len(pieces)),
    )


def free_up_to(demand: Metered, peak_kw: float) -> float:
    """The highest demand that costs no more than this one: the top of its step, or the contract."""
    function = library().free_up_to
    function.restype = c_double
    return float(function(price_struct(demand), c_double(peak_kw)))


def hindsight_caps(
    load_kw: Floats, masks: list[Bools], demands: list[Metered], storage: Storage, hours: float
) -> tuple[Floats, Floats]:
    """Each charge's peak with no battery, and the cap that the battery could have held.

    The search, in compiled/hindsight.c, is greedy: it lowers the cap that saves most for each kWh
    that it takes.
    """
    peaks_kw = np.array([max(load_kw[mask].max(initial=0.0), 0.0) for mask in masks])
    lowest_kw = np.maximum(peaks_kw - storage.discharge_kw, 0.0)
    worth = np.zeros(len(masks))
    for index, demand in enumerate(demands):
        peak_kw, low_kw = peaks_kw[index], lowest_kw[index]
        saved = demand.price(peak_kw) - demand.price(low_kw)
        if saved > 0:
            lowest_kw[index] = low_kw = min(free_up_to(demand, low_kw), peak_kw)
            per_month = 1 / 12 if demand.charge.period == "year" else 1.0
            worth[index] = per_month * saved / max(peak_kw - low_kw, 1e-9)
    caps_kw, count, steps = peaks_kw.copy(), len(masks), len(load_kw)
    halvings = np.where(worth > 0, _HALVINGS, -1).astype(np.int64)
    search = Struct(
        charges=c_int64(count),
        steps=c_int64(steps),
        hours=c_double(hours),
        load_kw=floats(load_kw, steps),
        applies=flags(masks, count, steps),
        worth=floats(worth, count),
        lowest_kw=floats(lowest_kw, count),
        caps_kw=output(caps_kw, count),
        strides_kw=output(_STRIDE * (peaks_kw - lowest_kw), count),
        halvings=output(halvings, count, dtype=np.int64),
        scratch=output(np.empty(steps), steps),
    )
    library().lower_caps(search, storage.as_struct())
    return peaks_kw, caps_kw
