"""The battery as the controller may use it."""

from __future__ import annotations

from ctypes import c_double, c_int64
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.units import Floats
from peakshare.solver.compiled.arguments import Struct, floats, output
from peakshare.solver.compiled.library import library
from peakshare.solver.model.battery import Battery


@dataclass(frozen=True)
class Storage:
    """`kwh` is the usable energy above the reserve that is kept for the grid limit."""

    kwh: float
    reserve_kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float

    @classmethod
    def of(cls, battery: Battery, usable_kwh: float, reserve_kwh: float, hours: float) -> Storage:
        """An inverter with no limit is one that fills or empties the battery in a step."""
        most_kw = usable_kwh / (hours * battery.charge_efficiency)
        reserve_kwh = min(reserve_kwh, usable_kwh)
        return cls(
            usable_kwh - reserve_kwh,
            reserve_kwh,
            min(battery.max_charge_kw or most_kw, most_kw),
            min(battery.discharge_limit_kw, most_kw),
            battery.charge_efficiency,
            battery.discharge_efficiency,
        )

    def as_struct(self) -> Struct:
        return Struct(
            kwh=c_double(self.kwh),
            reserve_kwh=c_double(self.reserve_kwh),
            charge_kw=c_double(self.charge_kw),
            discharge_kw=c_double(self.discharge_kw),
            charge_efficiency=c_double(self.charge_efficiency),
            discharge_efficiency=c_double(self.discharge_efficiency),
        )

    def needed_kwh(self, excess_kw: Floats, hours: float) -> Floats:
        """The energy needed at the start of each step to meet its excess and all later ones.

        Each row of `excess_kw` is a case of its own.
        """
        rows, steps = excess_kw.shape
        needed_kwh = np.empty((rows, steps))
        library().needed_energy(
            self.as_struct(),
            c_int64(rows),
            c_int64(steps),
            c_double(hours),
            floats(excess_kw, rows, steps),
            output(needed_kwh, rows, steps),
        )
        return needed_kwh
