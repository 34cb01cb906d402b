"""The battery: its losses, its limits, and the sizes that it comes in."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.errors import InputError
from peakshare.solver.common.units import Bools, Floats
from peakshare.solver.model.fields import LARGEST, Checked, entry


@dataclass(frozen=True)
class Battery(Checked):
    """Everything about the battery but its size."""

    charge_efficiency: float = entry(
        "Charge efficiency", "", "The share of charging energy stored.", 1.0, low=0.01, high=1
    )
    discharge_efficiency: float = entry(
        "Discharge efficiency", "", "The share of stored energy delivered.", 1.0, low=0.01, high=1
    )
    usable_fraction: float = entry(
        "Depth of discharge", "", "The share of the capacity in use.", 1.0, low=0.01, high=1
    )
    end_of_life_fraction: float = entry(
        "End-of-life capacity", "", "The share left when it is replaced.", 1.0, low=0.01, high=1
    )
    max_charge_kw: float | None = entry(
        "Charge limit", "kW", "On the site's side; unlimited when absent.", None, low=1e-6
    )
    max_discharge_kw: float | None = entry(
        "Discharge limit", "kW", "On the site's side; unlimited when absent.", None, low=1e-6
    )
    module_kwh: float | None = entry(
        "Module size", "kWh", "Nameplate. The battery is bought in whole modules.", None, low=1e-3
    )
    module_kw: float | None = entry(
        "Module power",
        "kW",
        "Each module adds this to the charge and discharge limits.",
        None,
        low=1e-3,
    )
    max_c_rate: float | None = entry(
        "Highest C-rate",
        "per hour",
        "Without modules: the kW of charge or discharge for each nameplate kWh.",
        None,
        low=1e-3,
        high=100,
    )
    standby_w_per_kwh: float = entry(
        "Standby draw",
        "W per kWh",
        "What cooling and electronics draw all the time, for each nameplate kWh.",
        0.0,
        high=100,
    )
    reserve_kwh: float | None = entry(
        "Reserve",
        "kWh",
        "The usable energy kept for the grid limit, where the rest is spent on the bill. The risk "
        "is then that of the reserve. Without it, the whole battery is kept.",
        None,
    )
    product: str = entry("Product", "", "What a module is called.", "", kind="text")

    def _check_together(self) -> None:
        if self.module_kw is not None and self.module_kwh is None:
            raise InputError("module_kw needs module_kwh: add it.", "module_kwh")

    @property
    def c_rate(self) -> float | None:
        """The kW that each nameplate kWh brings, if power grows with the size."""
        own = self.module_kw and self.module_kwh and self.module_kw / self.module_kwh
        return min(filter(None, (own, self.max_c_rate)), default=None)

    @property
    def depends_on_size(self) -> bool:
        """Whether a larger one also has more power, draws more, or keeps only a reserve."""
        return bool(self.c_rate or self.standby_w_per_kwh) or self.reserve_kwh is not None

    def kept_kwh(self, usable_kwh: float) -> float:
        """The part that is sure to be there for the grid limit."""
        return usable_kwh if self.reserve_kwh is None else min(usable_kwh, self.reserve_kwh)

    @property
    def module_usable_kwh(self) -> float | None:
        return self.module_kwh and self.module_kwh / self.nameplate_kwh(1.0)

    def modules(self, usable_kwh: float) -> float | None:
        """How many modules hold this much; a whole number if it is one but for rounding."""
        if self.module_usable_kwh is None:
            return None
        count = usable_kwh / self.module_usable_kwh
        return round(count) if abs(count - round(count)) < 1e-6 else count

    def standby_kw(self, usable_kwh: float) -> float:
        return (
            self.standby_w_per_kwh
            and self.standby_w_per_kwh * self.nameplate_kwh(usable_kwh) / 1000
        )

    def at_size(self, usable_kwh: float) -> Battery:
        """A battery with this size's power as fixed limits, and nothing that depends on size."""
        plain = replace(
            self,
            module_kwh=None,
            module_kw=None,
            max_c_rate=None,
            standby_w_per_kwh=0,
            reserve_kwh=None,
        )
        if not self.c_rate or not usable_kwh:
            return plain
        # Twelve digits, so that two modules of 27 kW give 54 kW and not a hair less.
        return plain.with_inverter(float(f"{self.c_rate * self.nameplate_kwh(usable_kwh):.12g}"))

    def with_inverter(self, inverter_kw: float) -> Battery:
        """The battery with both of its limits held to this rating."""
        rating_kw = min(max(inverter_kw, 1e-6), LARGEST)
        return replace(
            self,
            max_charge_kw=min(self.max_charge_kw or rating_kw, rating_kw),
            max_discharge_kw=min(self.discharge_limit_kw, rating_kw),
        )

    @property
    def discharge_limit_kw(self) -> float:
        return np.inf if self.max_discharge_kw is None else self.max_discharge_kw

    @property
    def is_ideal(self) -> bool:
        """Whether the deficit moves at exactly the excess."""
        lossless = self.charge_efficiency == self.discharge_efficiency == 1
        return lossless and not (
            self.max_charge_kw or self.max_discharge_kw or self.depends_on_size
        )

    def drift_kw(self, excess_kw: Floats) -> Floats:
        """How fast the deficit grows (negative: shrinks) at each excess of load over capacity."""
        charge_limit_kw = np.inf if self.max_charge_kw is None else self.max_charge_kw
        flow_kw = np.clip(excess_kw, -charge_limit_kw, self.discharge_limit_kw)
        # Losses add to the deficit both ways, so the larger product is the right one.
        drift_kw: Floats = np.maximum(
            flow_kw * (1 / self.discharge_efficiency), flow_kw * self.charge_efficiency
        )
        return drift_kw

    def beyond_inverter_kw(self, excess_kw: Floats) -> Floats:
        """The part of each excess that the inverter cannot pass."""
        return np.where(self.is_beyond_inverter(excess_kw), excess_kw - self.discharge_limit_kw, 0)

    def is_beyond_inverter(self, excess_kw: Floats) -> Bools:
        """Rounding does not count."""
        return excess_kw > (1 + 1e-9) * self.discharge_limit_kw

    def nameplate_kwh(self, usable_kwh: float) -> float:
        return usable_kwh / (self.usable_fraction * self.end_of_life_fraction)
