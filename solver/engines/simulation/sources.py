"""The site's sources of randomness, each with its size and its correlation time.

A source is a class of users or a switching grid. These figures design the mesh and the tilts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.units import HOURS_PER_DAY, HOURS_PER_WEEK, Floats
from peakshare.solver.model.fields import LARGEST
from peakshare.solver.model.loads import LoadClass
from peakshare.solver.model.on_off import course
from peakshare.solver.model.site import Site

_HOURS = np.arange(HOURS_PER_WEEK, dtype=np.float64)

# Tuning constants. Each is a judgement, with no measurement on record, unless it says otherwise.

#: Below this round-trip efficiency a battery counts as recharging slowly, as does any with a charge
#: limit. That adds tilts on earlier bursts, which cost time.
_SLOW_ROUND_TRIP = 0.6
#: The tilts see the grid's drops in this many steps. More would aim better, at more cost a path.
_DROP_STEPS = 7


@dataclass(frozen=True)
class RandomSources:
    """All that a sample depends on. Equal sources share a sample, whatever the grid's size."""

    loads: tuple[LoadClass, ...]
    #: How far each of the grid's levels falls short, as far as the tilts need to know.
    drops_kw: tuple[float, ...]
    probabilities: tuple[float, ...]
    redraw_hours: float
    #: The rarest risk that the sample must reach.
    risk: float
    #: Whether the battery refills so slowly that a burst long ago can still be felt.
    recharges_slowly: bool

    @classmethod
    def of(cls, site: Site, risk: float, any_grid: bool) -> RandomSources:
        """With `any_grid`, the sources are the same for every rating of the site's grid."""
        busiest_kw = sum(load.count * load.power_kw * _shares(load).max() for load in site.loads)
        deviation_kw = math.hypot(*(_deviation_kw(load, _sigmas(risk)) for load in site.loads))
        peak_kw = min(site.grid.base_load_kw + float(busiest_kw) + deviation_kw, LARGEST)
        grid = site.grid.with_rating(peak_kw) if any_grid and site.grid.rating_kw else site.grid
        switching = grid.switching()
        top_kw = min(max(switching.levels_kw), peak_kw)
        battery = site.battery
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        return cls(
            site.loads,
            _rounded(np.maximum(top_kw - np.array(switching.levels_kw), 0.0)),
            switching.probabilities,
            switching.redraw_hours,
            risk,
            battery.max_charge_kw is not None or round_trip < _SLOW_ROUND_TRIP,
        )

    @property
    def sigmas(self) -> float:
        return _sigmas(self.risk)

    @property
    def switches(self) -> bool:
        return len(self.drops_kw) > 1

    @cached_property
    def period_hours(self) -> int:
        """After how long the demand repeats itself; 0 for a steady site."""
        weeks = [load.on_rates_per_hour for load in self.loads if load.has_rhythm]
        if not weeks:
            return 0
        daily = all(np.array_equal(week, np.roll(week, HOURS_PER_DAY)) for week in weeks)
        return HOURS_PER_DAY if daily else HOURS_PER_WEEK

    @cached_property
    def deviations_kw(self) -> Floats:
        """How far each class, and last a switching grid, departs from its mean at this risk."""
        deviations_kw = [_deviation_kw(load, self.sigmas) for load in self.loads]
        return np.array(deviations_kw + [max(self.drops_kw)] * self.switches)

    @cached_property
    def correlation_hours(self) -> Floats:
        """The correlation time that goes with each of `deviations_kw`."""
        hours = [_correlation_hours(load) for load in self.loads]
        return np.array(hours + [self.redraw_hours] * self.switches)

    @cached_property
    def correlation_range_hours(self) -> tuple[float, float]:
        """The shortest and longest correlation times of sources at least 3% of the largest."""
        hours = self.correlation_hours[self.deviations_kw >= 0.03 * self.deviations_kw.max()]
        return float(hours.min()), float(hours.max())

    @property
    def mean_correlation_hours(self) -> float:
        """The correlation time of the excess as a whole."""
        return float(np.average(self.correlation_hours, weights=self.deviations_kw**2))

    @property
    def switchings_per_hour(self) -> float:
        """How often anyone switches, in the busiest hour."""
        ends = (load.count * _shares(load).max() / load.mean_on_hours for load in self.loads)
        return 2 * float(sum(ends)) + 1 / self.redraw_hours


def _rounded(drops_kw: Floats) -> tuple[float, ...]:
    """The drops on a coarse scale. That keeps the tilts cheap and the cache key stable."""
    deepest_kw = float(f"{drops_kw.max():.4g}")
    steps = np.rint(_DROP_STEPS * drops_kw / (deepest_kw or 1.0))
    return tuple((deepest_kw * steps / _DROP_STEPS).tolist())


def _sigmas(risk: float) -> float:
    """The z with exp(−z²/2) = risk, which is somewhat above the normal quantile of the risk."""
    return math.sqrt(-2 * math.log(min(risk, 0.05)))


def _shares(load: LoadClass) -> Floats:
    return course(load, _HOURS)[0]


def _deviation_kw(load: LoadClass, sigmas: float) -> float:
    """The rise above its mean that a class exceeds with probability at most about exp(−z²/2).

    This is Bernstein's bound, z·sd + z²/6 users. Its second term matters for a class that is seldom
    on, whose tail is longer than a normal one.
    """
    shares = _shares(load)
    sd = math.sqrt(load.count * float((shares * (1 - shares)).max()))
    return load.power_kw * min(sigmas * sd + sigmas**2 / 6, load.count)


def _correlation_hours(load: LoadClass) -> float:
    """One user's correlation time, 1/(λ + μ), averaged with each hour's variance as its weight."""
    relax = load.on_rates_per_hour + 1 / load.mean_on_hours
    shares = np.roll(_shares(load), -1)
    return float(np.average(1 / relax, weights=shares * (1 - shares) + 1e-300))
