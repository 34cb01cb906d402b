"""Measured data: charging sessions and meter readings.

Times are whole seconds since 1970 on an unbroken clock (UTC where the file allows it). Adding
`offset_s` gives the site's wall clock, which is the one that the weekly rhythm follows.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Self

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import SECONDS_PER_HOUR, Bools, Floats, Ints
from peakshare.solver.model.buildings import TYPICAL_BUILDINGS, YEAR_START_S, hourly_shape
from peakshare.solver.model.fields import Checked, entry

#: A judgement: even a kettle in an idle house stays within this multiple of the usual peak.
SPIKE_FACTOR = 20
_FEWEST_FOR_SPIKES = 20


@dataclass(frozen=True, eq=False)
class Records:
    """Read-only columns of equal length, sorted by start, and compared by content."""

    start_s: Ints
    offset_s: Ints

    def __post_init__(self) -> None:
        for column in self.columns().values():
            if column.shape != self.start_s.shape:
                raise InputError("The columns of the measured data differ in length.")
            column.flags.writeable = False

    def columns(self) -> dict[str, Floats | Ints]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def select(self, rows: Bools | Ints) -> Self:
        """The chosen rows only."""
        return replace(self, **{item.name: getattr(self, item.name)[rows] for item in fields(self)})

    @property
    def local_s(self) -> Ints:
        """Each start on the site's wall clock."""
        return self.start_s + self.offset_s

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256()
        for column in self.columns().values():
            digest.update(np.nan_to_num(column.astype(np.float64), nan=-1.0).tobytes())
        return digest.digest()

    def __len__(self) -> int:
        return len(self.start_s)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)


@dataclass(frozen=True, eq=False)
class Sessions(Records):
    """Charging sessions. Unknown times and powers are NaN, and unknown outlets and chargers -1.

    `port` numbers the outlets from 0, and `charger` the cabinets that they belong to, where the
    log names both. Neither carries a name. `peak_kw` is the highest power logged in the session.
    """

    plugged_hours: Floats
    charging_hours: Floats
    energy_kwh: Floats
    rated_kw: Floats
    port: Ints
    peak_kw: Floats = field(default_factory=lambda: np.empty(0))
    charger: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __post_init__(self) -> None:
        shape = self.start_s.shape
        if self.peak_kw.shape != shape and np.isnan(self.peak_kw).all():
            object.__setattr__(self, "peak_kw", np.broadcast_to(np.nan, shape))
        if self.charger.shape != shape and (self.charger < 0).all():
            object.__setattr__(self, "charger", np.broadcast_to(np.int64(-1), shape))
        super().__post_init__()


@dataclass(frozen=True, eq=False)
class Readings(Records):
    """Mean power over intervals that do not overlap. Gaps stay gaps."""

    duration_s: Ints
    power_kw: Floats

    def spikes(self) -> Bools:
        """Readings so far above the 99th percentile that a fault is likelier than a load."""
        sizes_kw = np.abs(self.power_kw[self.power_kw != 0])
        if len(sizes_kw) < _FEWEST_FOR_SPIKES:
            return np.zeros(len(self), bool)
        usual_peak_kw = float(np.percentile(sizes_kw, 99, method="lower"))
        return np.abs(self.power_kw) > SPIKE_FACTOR * usual_peak_kw


@dataclass(frozen=True)
class ChargingLog(Checked):
    """A site's sessions, and how to read them."""

    sessions: Sessions
    source: str = entry("Source", "", "The file that the sessions came from.", "", kind="text")
    charger_kw: float | None = entry(
        "Charger rating", "kW", "Each car draws this until it has its energy.", None, low=1e-3
    )
    first_day: date | None = entry(
        "First day", "", "Sessions before this day are not used.", None, kind="date"
    )
    last_day: date | None = entry(
        "Last day", "", "Sessions after this day are not used.", None, kind="date"
    )
    always_fit: bool = entry(
        "Always use the fitted model",
        "",
        "Even where replay could answer, so that what-ifs compare like with like.",
        False,
        kind="flag",
    )
    notes: tuple[str, ...] = entry(
        "Quality notes", "", "What was noticed when the file was read.", (), kind="texts"
    )
    taper: bool = entry(
        "Power tapers",
        "",
        "A session with a charging time, or at a rapid charger, holds its peak and then falls "
        "away. Otherwise it draws constant power.",
        False,
        kind="flag",
    )
    inferred_kw: float | None = entry(
        "Inferred rating",
        "kW",
        "Set when a log is read, for AC sessions with no charging time or rating. It widens the "
        "interval, and charger_kw replaces it.",
        None,
        low=1e-3,
    )

    def _check_together(self) -> None:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise InputError("last_day is before first_day: choose a later day.", "last_day")


@dataclass(frozen=True)
class Meter(Checked):
    """A measured or modelled power series: a building's load, or a PV system's output.

    A `typical` building has its readings worked out from its size.
    """

    readings: Readings
    source: str = entry("Source", "", "The file that the readings came from.", "", kind="text")
    scale: float = entry("Scale", "×", "Every reading is multiplied by this.", 1.0, high=1e6)
    real_dates: bool = entry(
        "Real dates",
        "",
        "False for a file with no year of its own, whose weekdays are therefore assumed.",
        True,
        kind="flag",
    )
    notes: tuple[str, ...] = entry(
        "Quality notes", "", "What was noticed when the file was read.", (), kind="texts"
    )
    includes_chargers: bool | None = entry(
        "Includes the chargers",
        "",
        "Whether a building's meter also measures the logged chargers. If so, their load is taken "
        "off it, so that it counts once.",
        None,
        kind="flag",
    )
    typical: str | None = entry(
        "Typical building",
        "",
        "In place of readings: a simulated building of this type. It goes with yearly_kwh or "
        "peak_kw.",
        None,
        kind="text",
        choices=TYPICAL_BUILDINGS,
    )
    yearly_kwh: float | None = entry(
        "Energy a year", "kWh", "What the typical building uses in a year.", None, low=1.0
    )
    peak_kw: float | None = entry(
        "Peak load", "kW", "The typical building's highest hourly load.", None, low=1e-3, high=1e7
    )

    def _check_together(self) -> None:
        sizes = [key for key in ("yearly_kwh", "peak_kw") if getattr(self, key) is not None]
        if self.typical is None:
            if sizes:
                raise InputError(f"{sizes[0]} needs typical: add it, or use scale.", "typical")
            return
        if len(sizes) != 1:
            raise InputError(
                "A typical building is sized by yearly_kwh or by peak_kw: give one of them.",
                "yearly_kwh",
            )
        if self.includes_chargers:
            raise InputError(
                "A typical building has no chargers in it: remove includes_chargers.",
                "includes_chargers",
            )
        readings = _typical_readings(self.typical, self.yearly_kwh, self.peak_kw)
        object.__setattr__(self, "readings", readings)
        object.__setattr__(self, "real_dates", False)


def typical_building(
    typical: str, yearly_kwh: float | None = None, peak_kw: float | None = None
) -> Meter:
    """A typical building of this yearly energy, or else of this peak load."""
    none = np.empty(0, np.int64)
    readings = Readings(none, none, none, np.empty(0))
    return Meter(readings, typical=typical, yearly_kwh=yearly_kwh, peak_kw=peak_kw)


@cached
def _typical_readings(building: str, yearly_kwh: float | None, peak_kw: float | None) -> Readings:
    shape = hourly_shape(building)
    power_kw = shape * (peak_kw / shape.max() if peak_kw else (yearly_kwh or 0.0) / len(shape))
    start_s = YEAR_START_S + SECONDS_PER_HOUR * np.arange(len(shape), dtype=np.int64)
    return Readings(start_s, 0 * start_s, np.full_like(start_s, SECONDS_PER_HOUR), power_kw)
