"""Measured data as compact text for a scenario file. docs/scenario-files.md gives the layout."""

import base64
import binascii
import zlib
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.units import SECONDS_PER_DAY, Floats, Ints
from peakshare.solver.model.records import Readings, Records, Sessions

R = TypeVar("R", bound=Records)

# Saved files depend on these columns, their order and their steps per unit.
_TIMES = {"start_s": 1, "offset_s": 1}
_LAYOUTS: dict[type[Records], dict[str, int]] = {
    Sessions: {
        **_TIMES,
        "plugged_hours": 3_600_000,
        "charging_hours": 3_600_000,
        "energy_kwh": 1_000_000,
        "rated_kw": 1_000_000,
        "port": 1,
    },
    Readings: {**_TIMES, "duration_s": 1, "power_kw": 1_000_000},
}
_DETAILS = {"peak_kw": 1_000_000, "charger": 1}
_DAMAGED = "the packed data is damaged: import the source file again."
_UNKNOWN = np.iinfo(np.int64).min
_MAX_ROWS = 10_000_000
_MAX_SPAN_S = 31 * 366 * SECONDS_PER_DAY


@cached
def pack(records: Records) -> str:
    """The columns that all records of this kind have."""
    return _deflated(records, _LAYOUTS[type(records)])


def pack_details(records: Records) -> str | None:
    """Sessions' peak powers and charger numbers, or None if none is known."""
    if not isinstance(records, Sessions):
        return None
    is_known = np.isfinite(records.peak_kw).any() or (records.charger >= 0).any()
    return _deflated(records, _DETAILS) if is_known else None


def unpack(text: object, kind: type[R], details: object = None) -> R:
    """The reverse of `pack` and `pack_details`. Raises `InputError` for any other text."""
    columns = _inflated(text, _LAYOUTS[kind])
    columns["start_s"] = np.cumsum(columns["start_s"])
    if not _plausible(columns):
        raise InputError(_DAMAGED)
    records = kind(**columns)
    if details is None:
        return records
    extra = _inflated(details, _DETAILS)
    if (
        len(extra["charger"]) != len(records)
        or (extra["peak_kw"] <= 0).any()
        or ((extra["charger"] < -1) | (extra["charger"] > _MAX_ROWS)).any()
    ):
        raise InputError(_DAMAGED)
    return replace(records, **extra)


def as_saved(records: R) -> R:
    """The records rounded as a scenario file holds them, so that saving changes no answer."""
    return unpack(pack(records), type(records), pack_details(records))


def _deflated(records: Records, layout: dict[str, int]) -> str:
    """Each column as whole steps, its bytes grouped by significance, deflated and in base64."""
    rows = []
    for name, steps in layout.items():
        column = getattr(records, name)
        whole = np.rint(np.nan_to_num(column) * steps).astype(np.int64)
        if name == "start_s":
            whole = np.diff(whole, prepend=0)
        divisor = max(int(np.gcd.reduce(whole)), 1)
        rows.append(np.append(divisor, np.where(np.isnan(column), _UNKNOWN, whole // divisor)))
    planes = np.array(rows, dtype="<i8").view(np.uint8).reshape(len(rows), -1, 8)
    return base64.b64encode(zlib.compress(planes.transpose(0, 2, 1).tobytes())).decode("ascii")


def _inflated(text: object, layout: dict[str, int]) -> dict[str, Any]:
    if not isinstance(text, str):
        raise InputError(_DAMAGED)
    try:
        inflater = zlib.decompressobj()
        raw = inflater.decompress(base64.b64decode(text), 8 * len(layout) * (_MAX_ROWS + 1))
        planes = np.frombuffer(raw, np.uint8).reshape(len(layout), 8, -1)
    except (binascii.Error, zlib.error, ValueError):
        raise InputError(_DAMAGED) from None
    if not inflater.eof or planes.shape[2] < 2:
        raise InputError(_DAMAGED)
    columns: dict[str, Any] = {}
    for (name, steps), plane in zip(layout.items(), planes, strict=True):
        stored = np.ascontiguousarray(plane.T).view("<i8").ravel()
        whole = stored[1:] * stored[0]
        columns[name] = (
            np.where(stored[1:] == _UNKNOWN, np.nan, whole / steps) if steps > 1 else whole
        )
    return columns


def _plausible(columns: dict[str, Floats | Ints]) -> bool:
    start_s = columns["start_s"]
    never_unknown = [columns.get(name, start_s) for name in ("energy_kwh", "power_kw")]
    length_s = columns["duration_s"] if "duration_s" in columns else columns["plugged_hours"] * 3600
    return bool(
        (np.diff(start_s) >= 0).all()
        and -6e10 < start_s[0] <= start_s[-1] < min(float(start_s[0]) + _MAX_SPAN_S, 2.5e11)
        and (np.abs(columns["offset_s"]) <= SECONDS_PER_DAY).all()
        and ((length_s > 0) & (length_s < _MAX_SPAN_S)).all()
        and all(np.isfinite(column).all() for column in never_unknown)
    )
