"""Kinds of charging site, for a class of chargers that has no log."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.model.kind_figures import MEASURED

#: Drivers wait for their charge above this rating. AC outlets end at 22 kW; DC ones start at 25.
WAITING_KW = 24.0
#: Each distribution is given by its quantiles at these normal scores.
SCORES = np.arange(-2.5, 2.6, 0.5)
#: Energy and stay depend on the time of arrival, in blocks of this many hours.
BLOCK_HOURS = 3


@dataclass(frozen=True)
class Kind:
    """How the sites of one kind behave, apart from their size and their mean traffic."""

    #: The logs behind the figures, with their publishers. Empty if they are an assumption.
    basis: str
    #: Arrivals by hour, on a weekday and at the weekend, and by day from Monday. Means are 1.
    weekday: tuple[float, ...]
    weekend: tuple[float, ...]
    days: tuple[float, ...]
    #: The share of weekdays that are as quiet as a Sunday.
    holidays: float
    #: The amplitude of the yearly cycle in the logarithm of traffic, and the day of its peak.
    season: float
    busiest_day: int
    #: The variance of the logarithm of traffic between weeks: the part that any site has, and the
    #: part that comes from its own few drivers, which is divided by the sessions a day.
    week_variance: tuple[float, float]
    #: Its standard deviation between the days of a week.
    day_spread: float
    #: The variance of a day's arrivals over Poisson's. Regular drivers bring it under 1.
    dispersion: float
    #: Energy over the mean, at `SCORES`, and its factor in each block of arrival times.
    energy: tuple[float, ...]
    energy_by_block: tuple[float, ...]
    #: A session's mean power over that of the fastest, at `SCORES`.
    power: tuple[float, ...]
    #: Hours plugged in, at `SCORES`, for each block of arrival times.
    stay_hours: tuple[tuple[float, ...], ...]
    #: The correlation of the normal scores of power, and of stay, with that of energy.
    power_with_energy: float
    stay_with_energy: float

    @cached_property
    def week(self) -> tuple[float, ...]:
        """The arrival rate in each of the week's 168 hours, over its mean."""
        shapes = np.array(5 * [self.weekday] + 2 * [self.weekend])
        week = shapes / shapes.mean(axis=1, keepdims=True) * np.array(self.days)[:, None]
        return tuple((week / week.mean()).ravel().tolist())


def _depot_figures() -> dict[str, Any]:
    """An assumption: vans come back from 16:00 to 20:00 on weekdays, and leave at about 06:30."""
    weekday = (0.05,) * 11 + (0.3, 0.5, 0.3, 0.4, 1.5, 5.0, 9.0, 8.0, 4.0, 1.5, 0.6, 0.2, 0.1)
    until_morning = (5.0, 2.5, 2.0, 3.0, 17.0, 13.5, 11.0, 8.0)
    return {
        "basis": "",
        "weekday": weekday,
        "weekend": (0.1,) * 12 + (1.5, 3.0, 4.0, 4.0, 3.0, 2.0, 1.0, 0.5) + (0.1,) * 4,
        "days": (1.32,) * 5 + (0.3, 0.1),
        "holidays": 0.03,
        "season": 0.1,
        "busiest_day": 15,
        "week_variance": (0.003, 0.0),
        "day_spread": 0.05,
        "dispersion": 0.2,
        "energy": tuple(np.exp(0.35 * SCORES).tolist()),
        "energy_by_block": (1.0,) * len(until_morning),
        "power": tuple(np.exp(0.1 * (SCORES - SCORES[-1])).tolist()),
        "stay_hours": tuple(tuple((x * np.exp(0.1 * SCORES)).tolist()) for x in until_morning),
        "power_with_energy": 0.0,
        "stay_with_energy": 0.0,
    }


KINDS = {name: Kind(**each) for name, each in {**MEASURED, "depot": _depot_figures()}.items()}


def usual_power_kw(rating_kw: float) -> float:
    """What cars draw on average from a charger of this rating.

    The DC curve passes near the logs' means: about 30 kW from 50 kW, and 61 kW from EPFL's
    172.5 kW. The AC curve is an assumption: most cars take 6.6 kW from a 7.4 kW outlet, and only
    some can use a larger one.
    """
    if rating_kw > WAITING_KW:
        return float(f"{30 * (rating_kw / 50) ** 0.6:.3g}")
    return min(rating_kw, float(f"{6.6 * (rating_kw / 7.4) ** 0.35:.2g}"))
