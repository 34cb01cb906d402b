"""The horizon as periods in which nothing changes, and the loads that a plan may have to carry."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.cash_flow import CashFlow, Finance
from peakshare.solver.buying.growth import grown, part_of, yearly_kwh
from peakshare.solver.demand.simulated import can_simulate
from peakshare.solver.model.site import Site

# The share of the load that fits during a wait is found in this many steps. Each step of the
# traffic is a sample of its own, so those are fewer.
_BUILDING_STEPS = 100
_TRAFFIC_STEPS = 20
#: The search runs bills at loads that are at most this factor apart, and interpolates between.
_KNOT_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class Load:
    """All of a year's load, or the part of it that fits during a wait."""

    #: None if it is all put off.
    site: Site | None
    yearly_kwh: float

    @classmethod
    def of(cls, site: Site | None) -> Load:
        return cls(site, 0.0 if site is None else yearly_kwh(site))


@dataclass(frozen=True)
class _Fixed:
    """A share of the building, and a factor on the classes that cannot be throttled."""

    building: float
    others: float


@dataclass(frozen=True)
class Period:
    start_month: float
    end_month: float
    #: The place of its whole load in `Timeline.loads`.
    load: int
    #: The most ports that the site has had so far.
    ports: int
    #: Whether anything changes at its start, which is the only time to buy.
    is_new: bool = True

    @property
    def year(self) -> int:
        """The year in which it starts, from 1."""
        return 1 + math.floor(self.start_month / 12)

    def paying_one(self, finance: Finance) -> CashFlow:
        """A running cost of 1 a year, for as long as it lasts."""
        return finance.running(self.start_month / 12, self.end_month / 12)

    def order_year(self, lead_months: float) -> int | None:
        """When something is ordered and paid for, to be there at its start. None if it cannot be.

        Things arrive at the start of a year, or as soon as their lead time allows.
        """
        starts_a_year = self.start_month % 12 == 0
        if not self.is_new:
            return None
        if lead_months == self.start_month or (starts_a_year and lead_months < self.start_month):
            return 1 + math.floor((self.start_month - lead_months) / 12)
        return None


class Timeline:
    """`loads` rise, so equipment that fails one fails all after it."""

    def __init__(
        self,
        brief: Brief,
        waits_months: Iterable[float],
        lives_years: Iterable[float],
        carries: Callable[[Site], bool],
    ) -> None:
        """`carries` says whether the connection in place is enough for a building.

        An upgrade may take the place of a battery that has lasted one of `lives_years`.
        """
        site, costs = brief.site, brief.costs
        traffic = [round(costs.traffic(year), 4) for year in range(1, costs.horizon_years + 1)]
        waits = [months for months in waits_months if months]
        levels = {*traffic}
        smaller: list[Load] = []
        if waits:
            top = max(traffic[: math.ceil(max(waits) / 12)])
            steps = _levels_below(site, top)
            levels |= {level for level in steps if level > min(traffic)}
            lower = sorted(steps - levels)
            smaller = [Load.of(x) for x in _parts(site, lower, min(traffic), carries)]
        in_order = sorted(levels)
        sites = [grown(site, level) for level in in_order]
        self.loads = (*smaller, *map(Load.of, sites))
        places = {level: len(smaller) + place for place, level in enumerate(in_order)}
        self.today = self.loads[places[1.0]]
        periods, ports = [], 0
        changes = _changes_months(traffic, waits)
        #: Whether neither the load nor what is on offer changes after the start.
        self.is_steady = len(changes) == 2
        changes |= _renewals_months(changes, lives_years)
        # A battery that only earns money may be let go in any year, in place of being renewed.
        year_ends = range(0, 12 * len(traffic), 12) if brief.rewards_shaving else ()
        for start, end in pairwise(sorted({*changes, *year_ends})):
            level = traffic[math.floor(start / 12)]
            ports = max(ports, sites[in_order.index(level)].ports)
            periods.append(Period(start, end, places[level], ports, is_new=start in changes))
        self.periods = tuple(periods)
        #: The loads at which the search runs bills.
        self.knots = _knots(sorted(set(traffic)), places)

    def site(self, load: int) -> Site:
        """The site under a load that is not all put off."""
        site = self.loads[load].site
        assert site is not None
        return site

    def is_between_knots(self, load: int) -> bool:
        """Whether it is some period's whole load, at which the search runs no bill."""
        return load not in self.knots and any(period.load == load for period in self.periods)

    def between_knots(self, load: int) -> dict[int, float]:
        """The one or two knots that a period's load lies between, each with its weight."""
        if load in self.knots:
            return {load: 1.0}
        low = max(knot for knot in self.knots if knot < load)
        high = min(knot for knot in self.knots if knot > load)
        low_kwh, own_kwh, high_kwh = (self.loads[x].yearly_kwh for x in (low, load, high))
        share = (own_kwh - low_kwh) / (high_kwh - low_kwh) if high_kwh > low_kwh else 1.0
        return {low: 1 - share, high: share}


def _changes_months(traffic: list[float], waits_months: list[float]) -> set[float]:
    """Where the traffic changes, where an upgrade can arrive, and the years' ends beside that."""
    edges = {0.0, 12.0 * len(traffic)}
    edges |= {12.0 * year for year in range(1, len(traffic)) if traffic[year] != traffic[year - 1]}
    for months in waits_months:
        edges |= {months, 12.0 * math.floor(months / 12), 12.0 * math.ceil(months / 12)}
    return edges


def _renewals_months(changes_months: set[float], lives_years: Iterable[float]) -> set[float]:
    """The start of each year in which a battery that was bought at a change is due for renewal."""
    horizon_years = max(changes_months) / 12
    return {
        12.0 * math.floor(year)
        for month, life_years in product(changes_months, lives_years)
        for year in np.arange(month // 12, horizon_years, min(life_years, horizon_years)).tolist()
    }


def _levels_below(site: Site, top: float) -> set[float]:
    if site.loads and not can_simulate(site):
        return set()
    steps = _TRAFFIC_STEPS if site.loads else _BUILDING_STEPS
    return {round(top * step / steps, 4) for step in range(1, steps)}


def _parts(
    site: Site, levels: list[float], whole: float, carries: Callable[[Site], bool]
) -> Iterator[Site | None]:
    """Ever more of the load: as much of the fixed part as fits, then the users, then the rest.

    The fixed part is the building, and then any classes beside the cars that cannot be throttled.
    """
    yield None
    others = [load for load in site.loads if load.drivers == "none" and site.has_drivers]
    fixed = []
    if site.building is not None:
        fixed += [_Fixed(step / _BUILDING_STEPS, 0.0) for step in range(1, _BUILDING_STEPS + 1)]
    if others:
        fixed += [_Fixed(1.0, level) for level in (*levels, whole)]
    if not site.loads or not fixed:
        yield from (grown(site, level) for level in levels)
        return

    def part(own: _Fixed, level: float) -> Site:
        factors = {load: own.others if load in others else level for load in site.loads}
        return part_of(site, own.building, factors)

    fitting = bisect_left(fixed, True, key=lambda own: not carries(part(own, 0.0)))
    yield from (part(own, 0.0) for own in fixed[:fitting])
    most = fixed[fitting - 1] if fitting else _Fixed(0.0, 0.0)
    yield from (part(most, level) for level in levels)
    rest = fixed[max(fitting - 1, 0) : -1]
    stride = _BUILDING_STEPS // _TRAFFIC_STEPS
    yield from (part(own, whole) for n, own in enumerate(rest) if own.others or n % stride == 0)


def _knots(levels: list[float], places: dict[float, int]) -> tuple[int, ...]:
    gaps = math.ceil(math.log(levels[-1] / levels[0]) / math.log(_KNOT_FACTOR))
    wanted = np.geomspace(levels[0], levels[-1], gaps + 1)
    nearest = np.abs(np.log(np.divide.outer(wanted, levels))).argmin(axis=1)
    return tuple(sorted({places[1.0], *(places[levels[index]] for index in nearest)}))
