"""A site with more or less load than today's."""

import math
from dataclasses import replace

from peakshare.solver.common.units import HOURS_PER_DAY, HOURS_PER_YEAR
from peakshare.solver.demand.shared_meter import other_load_kw, without_metered_chargers
from peakshare.solver.model.loads import MAX_USERS, LoadClass
from peakshare.solver.model.rhythm import mean_demand_kw, sessions_per_day, with_traffic
from peakshare.solver.model.site import Site

#: Rapid chargers are added once they would be in use for more than this share of the day. A
#: judgement: with an ordinary daily peak, queues are long by then.
MOST_USE = 0.35


def grown(site: Site, factor: float) -> Site:
    """The site with this many times its traffic; for a meter file alone, its load."""
    if factor == 1:
        return site
    if not site.loads and site.building is not None:
        return _with_building_times(site, factor)
    return replace(site, loads=tuple(_grown_class(load, factor) for load in site.loads))


def part_of(site: Site, building_share: float, factors: dict[LoadClass, float]) -> Site:
    """The site with this share of any building, and each class at its own factor, or left out."""
    loads = tuple(
        load if factor == 1 else _grown_class(load, factor)
        for load, factor in factors.items()
        if factor
    )
    if any(load.log_band_kw for load in loads):
        site = replace(site, loads=loads)
    else:
        site = replace(without_metered_chargers(site), loads=loads, log=None)
    return _with_building_times(site, building_share) if site.building else site


def _with_building_times(site: Site, factor: float) -> Site:
    if factor == 1:
        return site
    building = without_metered_chargers(site).building
    assert building is not None
    return replace(site, building=replace(building, scale=building.scale * factor))


def yearly_kwh(site: Site) -> float:
    """What the site uses in a year, before any PV."""
    return HOURS_PER_YEAR * (mean_demand_kw(site.loads) + other_load_kw(replace(site, pv=None)))


def _grown_class(load: LoadClass, factor: float) -> LoadClass:
    """Users and parking ports grow with the traffic. Rapid chargers first get busier."""
    daily = factor * sessions_per_day(load)
    count = max(math.ceil(factor * load.count - 1e-9), 1)
    if load.drivers_wait and load.has_drivers:
        busy = daily * load.mean_on_hours / HOURS_PER_DAY
        count = min(count, max(load.count, math.ceil(busy / MOST_USE)))
    return with_traffic(load.with_count(min(count, MAX_USERS)), daily, load.mean_session_kwh)
