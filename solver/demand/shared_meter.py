"""A building's meter that also measures the logged chargers: how to tell, and how to part them."""

from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.days import weekday
from peakshare.solver.common.run import UNWATCHED
from peakshare.solver.common.units import SECONDS_PER_DAY, Bools, Floats, Ints
from peakshare.solver.demand.log.span import span_of
from peakshare.solver.demand.meters import meter_days
from peakshare.solver.demand.steps import stack_evenly
from peakshare.solver.demand.visits import Pieces
from peakshare.solver.model.records import ChargingLog, Meter, Readings
from peakshare.solver.model.site import Site

# A meter follows chargers that are behind it with a slope of 1, and others with 0. A log's powers
# are estimates, which flattens the slope, so the line is drawn low. Both are judgements.
_DIVIDING_SLOPE = 0.3
_STANDARD_ERRORS = 3.0
_FEWEST_DAYS = 3


@dataclass(frozen=True, eq=False)
class _Pair:
    """The meter and the chargers on the meter's days and steps, a day to a row."""

    days: Ints
    meter_kw: Floats
    #: On days that are not `logged`, the log's mean for that weekday and time.
    chargers_kw: Floats
    logged: Bools


@cached
def _pair(building: Meter, log: ChargingLog) -> _Pair:
    table, span = meter_days(building.readings), span_of(log)
    pieces = Pieces.unhindered(span.visits(), span.start_h)
    hours = np.minimum(pieces.hours, np.maximum(span.length_h - pieces.start_h, 0.0))
    start_h = np.minimum(pieces.start_h, span.length_h)
    load = stack_evenly(
        start_h, hours, pieces.power_kw, span.length_h + 1, table.steps_per_hour, UNWATCHED
    )
    by_day_kw = load.values[: -table.steps_per_hour].reshape(len(span.days), -1)
    chargers_kw = _usual_kw(by_day_kw, span.days)[weekday(table.days)]
    logged = np.isin(table.days, span.days) & building.real_dates
    chargers_kw[logged] = by_day_kw[np.searchsorted(span.days, table.days[logged])]
    return _Pair(table.days, building.scale * table.power_kw, chargers_kw, logged)


def _usual_kw(by_day_kw: Floats, days: Ints) -> Floats:
    """The mean day for each weekday, or the mean of all days for a weekday that is missing."""
    own = (by_day_kw[weekday(days) == one] for one in range(7))
    return np.array([(rows if len(rows) else by_day_kw).mean(axis=0) for rows in own])


@cached
def seems_to_include(building: Meter, log: ChargingLog) -> bool | None:
    """Whether the meter measures the logged chargers too. None if their shared days cannot tell.

    It regresses the meter's changes from step to step on the chargers'. Each first loses its mean
    for that time on working days or at weekends, since a building and its car park wake together.
    """
    pair = _pair(building, log)
    if pair.logged.sum() < _FEWEST_DAYS:
        return None
    weekend = weekday(pair.days[pair.logged]) >= 5
    meter, chargers = (np.diff(kw[pair.logged]) for kw in (pair.meter_kw, pair.chargers_kw))
    for rows in (weekend, ~weekend):
        if rows.any():
            meter[rows] -= meter[rows].mean(axis=0)
            chargers[rows] -= chargers[rows].mean(axis=0)
    square = float((chargers**2).sum())
    if square < 1e-9:
        return None
    slope = float((meter * chargers).sum()) / square
    # Summed by day, so that one holiday counts as one piece of evidence.
    error = float(np.linalg.norm(((meter - slope * chargers) * chargers).sum(axis=1))) / square
    low, high = slope - _STANDARD_ERRORS * error, slope + _STANDARD_ERRORS * error
    if low > _DIVIDING_SLOPE:
        return True
    return False if slope < _DIVIDING_SLOPE and high < 2 * _DIVIDING_SLOPE else None


def without_metered_chargers(site: Site) -> Site:
    """The site with the logged chargers taken off its building, if that includes them."""
    if site.building is None or site.log is None or not site.building.includes_chargers:
        return site
    return replace(site, building=_building_alone(site.building, site.log))


def other_load_kw(site: Site) -> float:
    """The site's mean load apart from its users, even if the building's meter includes them."""
    return without_metered_chargers(site).fixed_load_kw


@cached
def _building_alone(building: Meter, log: ChargingLog) -> Meter:
    pair = _pair(building, log)
    alone_kw = pair.meter_kw - pair.chargers_kw
    if pair.logged.any():
        # The mean is too much on a quiet day, so those keep the building's usual least load.
        least_kw = np.minimum(np.quantile(alone_kw[pair.logged], 0.05), pair.meter_kw)
        alone_kw = np.where(pair.logged[:, None], alone_kw, np.maximum(alone_kw, least_kw))
    alone_kw = np.maximum(alone_kw, np.minimum(pair.meter_kw, 0.0))
    step_s = SECONDS_PER_DAY // alone_kw.shape[1]
    start_s = np.add.outer(SECONDS_PER_DAY * pair.days, np.arange(0, SECONDS_PER_DAY, step_s))
    start_s = start_s.ravel()
    readings = Readings(start_s, 0 * start_s, np.full_like(start_s, step_s), alone_kw.ravel())
    return replace(building, readings=readings, scale=1.0, includes_chargers=False)


def shared_meter_warnings(site: Site) -> tuple[str, ...]:
    """What was done about chargers behind the building's meter, or what should be."""
    building, log = site.building, site.log
    if building is None or log is None or building.typical:
        return ()
    seems = seems_to_include(building, log)
    if building.includes_chargers:
        return _subtracted(1 - float(_pair(building, log).logged.mean()), seems)
    if seems:
        return (
            "The building's readings rise and fall with the logged sessions, so its meter seems to "
            "include the chargers, and they are counted twice. If so, mark it as including them "
            "(includes_chargers).",
        )
    if seems is None and building.includes_chargers is None:
        return (
            "The chargers are added to the building's readings, and the data cannot show whether "
            "that meter already includes them. Mark which it is (includes_chargers): counted "
            "twice, they make the size far too large.",
        )
    return ()


def _subtracted(unlogged_share: float, seems: bool | None) -> tuple[str, ...]:
    said = "The building's meter includes the chargers, so their logged load is taken off it."
    if unlogged_share > 0.1:
        said += (
            f" The log misses {unlogged_share:.0%} of the meter's days. Those lose its mean week, "
            "which is too much if the chargers were not yet in use."
        )
    if seems is False:
        said += (
            " But the readings do not follow the logged sessions. Check this, and both files' "
            "clocks: if the meter does not include them, the size is too small."
        )
    return (said,)
