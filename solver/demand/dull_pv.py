"""The PV that a site can count on, where its readings say nothing of the load's own days."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peakshare.solver.common.cache import cached
from peakshare.solver.common.units import SECONDS_PER_DAY
from peakshare.solver.demand.meters import meter_days
from peakshare.solver.model.records import Readings
from peakshare.solver.model.site import Site

# A judgement: any weather within this many days could as well have come on the day itself.
_NEAR_DAYS = 15
_MATCHED_SHARE = 0.9


def has_borrowed_pv(site: Site) -> bool:
    """Whether it has PV that was not measured on the building's own days."""
    building, pv = site.building, site.pv
    if pv is None or building is None or not (building.real_dates and pv.real_dates):
        return pv is not None
    own_days, pv_days = (meter_days(each.readings).days for each in (building, pv))
    return bool(np.isin(own_days, pv_days).mean() < _MATCHED_SHARE)


def with_dull_pv(site: Site) -> Site:
    """Borrowed PV at the least that it gave at that time of day, on any day of that season."""
    if site.pv is None or not has_borrowed_pv(site):
        return site
    return replace(site, pv=replace(site.pv, readings=_dullest(site.pv.readings)))


@cached
def _dullest(readings: Readings) -> Readings:
    table = meter_days(readings)
    padded_kw = np.pad(table.power_kw, ((_NEAR_DAYS, _NEAR_DAYS), (0, 0)), mode="edge")
    least_kw = sliding_window_view(padded_kw, 2 * _NEAR_DAYS + 1, axis=0).min(axis=-1)
    days, seconds = np.divmod(readings.local_s, SECONDS_PER_DAY)
    rows = np.minimum(np.searchsorted(table.days, days), len(table.days) - 1)
    steps = seconds * least_kw.shape[1] // SECONDS_PER_DAY
    return replace(readings, power_kw=np.minimum(readings.power_kw, least_kw[rows, steps]))
