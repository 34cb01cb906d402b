"""Whether a design is safe and meets the target, and the least battery or limit that does."""

from __future__ import annotations

import math
from collections.abc import Callable

from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.safety import Overload, overload, unmanaged_kw
from peakshare.solver.common.run import Run
from peakshare.solver.common.stepped import STEP_TOLERANCE, lasting_edge
from peakshare.solver.demand.dull_pv import with_dull_pv
from peakshare.solver.model.site import Site
from peakshare.solver.questions.trials import Trials

# A size that was solved for meets its target but for rounding.
_ROUNDING = 1e-9


def within(risk: float, allowed: float) -> bool:
    return risk <= allowed * (1 + _ROUNDING)


class Checker:
    """Safety is checked first, since it takes no run of the cars."""

    def __init__(self, brief: Brief, run: Run) -> None:
        self.brief, self.run = brief, run.quiet()
        self.trials = Trials(brief.target, self.run, brief.precision)

    def holds(self, load: Site, equipment: Equipment, allowed_risk: float) -> bool:
        """Whether the equipment is safe on this load, and keeps the risk within what is allowed."""
        site, usable_kwh = equipment.installed(load), equipment.storage.usable_kwh
        return self.is_safe(site, usable_kwh) and any(
            within(self.risk(each, usable_kwh), allowed_risk) for each in self.policies(site)
        )

    def meets(self, site: Site, usable_kwh: float) -> bool:
        return self.is_safe(site, usable_kwh) and within(
            self.risk(site, usable_kwh), self.brief.target.risk
        )

    def risk(self, site: Site, usable_kwh: float) -> float:
        if not site.ports and self.brief.target.criterion == "drivers" and self.brief.site.ports:
            return 0.0  # the chargers are all put off
        return self.trials.risk(site, usable_kwh)

    def is_safe(self, site: Site, usable_kwh: float) -> bool:
        if self.lacks_management(site):
            return False
        return not (self.brief.is_never_short and self.overload(site, usable_kwh))

    def overload(self, site: Site, usable_kwh: float) -> Overload:
        if self.brief.is_never_short:  # which cannot rest on the sun of another year's day
            site = with_dull_pv(site)
        return overload(site, usable_kwh, self.brief.target.confidence, self.run)

    def lacks_management(self, site: Site) -> bool:
        return not site.is_managed and not within(self.unmanaged_kw(site), site.grid.rating_kw)

    def unmanaged_kw(self, site: Site) -> float:
        return unmanaged_kw(site, self.brief.target.confidence, self.run)

    def policies(self, site: Site) -> list[Site]:
        if not site.is_managed:
            return [site]
        return [site.with_policy(policy) for policy in self.brief.policies]

    def best_policy(self, site: Site, usable_kwh: float) -> Site:
        """The site under the first policy that meets the target, or else the nearest."""
        sites = self.policies(site)
        for each in sites:
            if within(self.risk(each, usable_kwh), self.brief.target.risk):
                return each
        return min(sites, key=lambda each: self.risk(each, usable_kwh))

    def least_kwh(self, site: Site) -> float:
        """The smallest battery that is safe and meets the target; infinite if none is."""
        if self.lacks_management(site):
            return math.inf
        size_kwh = 0.0
        if not self.is_safe(site, size_kwh):
            size_kwh = _least(lambda kwh: self.is_safe(site, kwh), site.grid.rating_kw or 1.0)
        if (each_kwh := site.battery.module_usable_kwh) and math.isfinite(size_kwh):
            fewer = math.floor(size_kwh / each_kwh)
            size_kwh = each_kwh * (fewer if self.is_safe(site, fewer * each_kwh) else fewer + 1)
        if math.isinf(size_kwh) or self.meets(site, size_kwh):
            return size_kwh
        return max(size_kwh, self.trials.size_kwh(site))

    def least_grid_kw(self, site: Site, usable_kwh: float, never_short: bool) -> float:
        """The smallest limit that is safe and meets the target; infinite if none is."""

        def carries(limit_kw: float) -> bool:
            return not self.overload(site.with_grid(limit_kw), usable_kwh)

        grid_kw = 0.0 if site.is_managed else self.unmanaged_kw(site)
        if never_short and math.isfinite(grid_kw) and not carries(grid_kw):
            grid_kw = _least(carries, self.overload(site.with_grid(0.0), 0.0).worst_kw or 1.0)
        if math.isfinite(grid_kw) and not (
            grid_kw and self.meets(site.with_grid(grid_kw), usable_kwh)
        ):
            grid_kw = max(grid_kw, self.trials.grid_kw(site, usable_kwh))
        return self.trials.as_ordered(grid_kw)


def _least(holds: Callable[[float], bool], start: float) -> float:
    return lasting_edge(
        lambda value: 1.0 if holds(value) else -1.0, start, STEP_TOLERANCE, checks=()
    )
