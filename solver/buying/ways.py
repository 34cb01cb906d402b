"""The ways to run one set of equipment that could lower its bill, each within the target."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from peakshare.solver.buying.checks import Checker
from peakshare.solver.buying.growth import yearly_kwh
from peakshare.solver.common.stepped import least_step
from peakshare.solver.common.units import HOURS_PER_YEAR
from peakshare.solver.engines.sizing import log_margin
from peakshare.solver.model.site import Site
from peakshare.solver.questions.billed import Billed
from peakshare.solver.questions.trials import COSTLY_TOLERANCE, remembered, rounded_up

# A search starts at the demand that is passed for this share of the time, and expects the log of
# the risk to fall by this much with each step. Only speed depends on them.
_START_SHARE = 0.1
_MARGIN_A_STEP = 0.1
# Judgements. Another policy is taken if it holds a setting this many steps lower, and steps are no
# finer than at this share of the mean load.
_WORTH_A_POLICY = 2
_KNEE_SHARE = 0.1
#: A reserve is found in this many parts of the battery.
_RESERVE_STEPS = 64
#: A contract is found by these strides, as shares of the range in which it can lie.
_CONTRACT_STRIDES = (1 / 2, 1 / 4, 1 / 8)

#: The site with some setting at this many kW.
Setting = Callable[[Site, float], Site]


def ways_to_run(
    checker: Checker,
    site: Site,
    usable_kwh: float,
    bare: Site | None,
    cost: Callable[[Site], float],
) -> list[Site]:
    """`site` meets the target as it is. `bare` is its best way with no battery, if it has one."""
    found = filter(None, _Ways(checker, site, usable_kwh, bare).each(cost))
    ways = [way for way in found if checker.meets(way, usable_kwh)]
    # A battery that is put to work does no worse than an idle one, but held-back cars can.
    return list(dict.fromkeys(ways if usable_kwh and ways else [site, *ways]))


class _Ways:
    def __init__(self, checker: Checker, site: Site, usable_kwh: float, bare: Site | None) -> None:
        self._checker, self._site, self._usable_kwh, self._bare = checker, site, usable_kwh, bare
        self._tariff = checker.brief.tariff

    def each(self, cost: Callable[[Site], float]) -> Iterator[Site | None]:
        site, tariff = self._site, self._tariff
        pays_for_peaks = tariff is not None and tariff.charges_for_peaks
        # A cap holds only the cars, so a battery beside a building does more with a lower limit.
        shaves = self._usable_kwh > 0 and (site.building is not None or not site.is_managed)
        is_contracted = self._checker.brief.costs.capacity_per_kw_month > 0
        if is_contracted or (pays_for_peaks and shaves):
            yield (limited := self._lowest_limit())
            site = limited if is_contracted else site
        if site.is_managed and pays_for_peaks and not shaves:
            yield from self._with_a_cap(site)
        if tariff is not None and self._usable_kwh:
            yield (controlled := self._with_a_reserve(self._roomy()))
            if is_contracted and controlled is not None:
                yield self._on_the_best_contract(site, controlled, cost)
        elif tariff is not None and site.is_managed:
            yield self._lowest_in_dear_hours(site)

    def _on_the_best_contract(
        self, lowest: Site, controlled: Site, cost: Callable[[Site], float]
    ) -> Site | None:
        """Between the two, a reserve holds a lower contract and the rest works on the bill."""
        low_kw, high_kw = lowest.grid.rating_kw, controlled.grid.rating_kw
        tried: dict[float, Site | None] = {0.0: lowest, 1.0: controlled}

        def cost_at(share: float) -> float:
            if share not in tried:
                limit_kw = min(rounded_up(low_kw + share * (high_kw - low_kw)), high_kw)
                tried[share] = self._with_a_reserve(_limited(controlled, limit_kw))
            return math.inf if (site := tried[share]) is None else cost(site)

        best = min((0.0, 1.0), key=cost_at)
        for stride in _CONTRACT_STRIDES:
            best = min(
                (x for x in (best, best - stride, best + stride) if 0 <= x <= 1), key=cost_at
            )
        return tried[best]

    def _lowest_limit(self) -> Site:
        """A limit that the site sets itself never leaves the building short."""
        site = self._site
        if site.is_managed:
            return self._lowest(_limited, site, self._start_kw()) or site
        limit_kw = self._checker.least_grid_kw(site, self._usable_kwh, never_short=True)
        return _limited(site, limit_kw) if limit_kw < site.grid.rating_kw else site

    def _with_a_cap(self, site: Site) -> Iterator[Site]:
        capped = self._lowest(_capped, site, self._start_kw())
        if capped is None or self._tariff is None:
            return
        yield capped
        # Up to a contract or the top of a step, a higher cap costs nothing more.
        higher_kw = (kw for kw in self._tariff.thresholds_kw if kw > (capped.control.cap_kw or 0))
        if (cap_kw := min(higher_kw, default=math.inf)) < site.grid.rating_kw:
            yield _capped(capped, cap_kw)

    def _lowest_in_dear_hours(self, site: Site) -> Site | None:
        """Parked cars then take their energy at cheaper times."""
        tariff, run = self._tariff, self._checker.run
        parks = any(load.drivers != "none" and not load.drivers_wait for load in site.loads)
        if tariff is None or not parks or not site.grid.capacity_kw:
            return None
        dear = remembered(site, ("dear", tariff), lambda: Billed(site, tariff, run).dear_hours)

        def held(each: Site, limit_kw: float) -> Site:
            factors = each.grid.hourly_limits_kw / each.grid.rating_kw
            factors[dear] = np.minimum(factors[dear], limit_kw / each.grid.rating_kw)
            return replace(each, grid=replace(each.grid, limit_profile=tuple(factors.tolist())))

        return self._lowest(held, site, self._start_kw()) if dear.any() else None

    def _roomy(self) -> Site:
        """The site with whatever pays without a battery, and room for the standby draw."""
        if self._bare is None:
            return self._site
        return self._with_more_room(self._bare, self._site.battery.standby_kw(self._usable_kwh))

    def _with_a_reserve(self, site: Site) -> Site | None:
        """The battery keeps back what the target needs, and the rest works on the bill."""
        battery = self._site.battery

        def keeping(step: int) -> Site:
            reserve_kwh = self._usable_kwh * step / _RESERVE_STEPS
            return replace(site, battery=replace(battery, reserve_kwh=reserve_kwh))

        def margin(step: int) -> float:
            is_safe = self._checker.is_safe(keeping(step), self._usable_kwh)
            return self._margin(keeping(step)) if is_safe else -math.inf

        start = 0 if self._bare is not None else _RESERVE_STEPS // 2
        least = least_step(margin, start, _RESERVE_STEPS, _MARGIN_A_STEP / 4)
        return keeping(least) if least < _RESERVE_STEPS else None

    def _margin(self, site: Site) -> float:
        risk = self._checker.risk(site, self._usable_kwh)
        return log_margin(risk, self._checker.brief.target.risk)

    def _with_more_room(self, site: Site, more_kw: float) -> Site:
        """The site with its limit and any cap raised by this, as far as the connection allows."""
        connection_kw, cap_kw = self._site.grid.rating_kw, site.control.cap_kw
        if site.grid.rating_kw < connection_kw:
            site = _limited(site, min(site.grid.rating_kw + more_kw, connection_kw))
        return site if cap_kw is None else _capped(site, rounded_up(cap_kw + more_kw))

    def _start_kw(self) -> float:
        start_kw = self._bare and self._bare.control.cap_kw
        if not start_kw:
            demand = self._checker.trials.probe(self._site.with_policy("none")).demand()
            start_kw = demand.exceeded_kw(_START_SHARE)
        start_kw = min(start_kw, self._site.grid.rating_kw)
        # Each hour's worth of the start that a battery holds is good for less than the one before.
        return start_kw / math.sqrt(1 + self._usable_kwh / max(start_kw, 1e-9))

    def _lowest(self, setting: Setting, site: Site, start_kw: float) -> Site | None:
        """The site with the lowest setting that meets the target, under the best policy for it.

        None if the setting can be no lower than the limit. It may not leave the building worse off.
        """
        checker, usable_kwh = self._checker, self._usable_kwh
        overload, scale = checker.overload(site, usable_kwh), _Scale.of(site)
        top = scale.step(site.grid.rating_kw)

        def margin(managed: Site, step: int) -> float:
            varied = setting(managed, scale.kw(step))
            if checker.overload(varied, usable_kwh) != overload:
                return -math.inf
            return self._margin(varied)

        best = site if self._bare is None else site.with_policy(self._bare.control.policy)
        least = least_step(partial(margin, best), scale.step(start_kw), top, _MARGIN_A_STEP)
        for other in [each for each in checker.policies(site) if each != best]:
            if (lower := least - _WORTH_A_POLICY) >= 0 and margin(other, lower) >= 0:
                best = other
                least = least_step(partial(margin, other), lower, lower + 1, _MARGIN_A_STEP)
        return setting(best, scale.kw(least)) if least < top else None


@dataclass(frozen=True)
class _Scale:
    """The values that a setting may take. They depend on the load alone, so searches share runs."""

    #: Steps are even well below this, and geometric well above it.
    knee_kw: float

    @classmethod
    def of(cls, site: Site) -> _Scale:
        return cls(max(_KNEE_SHARE * yearly_kwh(site) / HOURS_PER_YEAR, 0.1))

    def kw(self, step: int) -> float:
        return rounded_up(self.knee_kw * ((1 + COSTLY_TOLERANCE) ** step - 1))

    def step(self, kw: float) -> int:
        """The first that has at least this."""
        step = math.floor(math.log1p(max(kw, 0) / self.knee_kw) / math.log1p(COSTLY_TOLERANCE))
        return next(each for each in count(max(step - 1, 0)) if self.kw(each) >= kw)


def _capped(site: Site, cap_kw: float) -> Site:
    return replace(site, control=replace(site.control, cap_kw=cap_kw))


def _limited(site: Site, limit_kw: float) -> Site:
    """The site with another limit on import. What it may export stays."""
    grid = site.grid.with_rating(limit_kw)
    if site.can_export:
        grid = replace(grid, export_limit_kw=site.grid.most_export_kw)
    return replace(site, grid=grid)
