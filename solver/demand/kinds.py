"""Sessions for a class that behaves like the measured sites of its kind."""

from bisect import bisect_right
from functools import cache
from statistics import NormalDist

import numpy as np

from peakshare.solver.common.days import weekday
from peakshare.solver.common.units import HOURS_PER_DAY, Floats, Ints
from peakshare.solver.demand.log.charging_time import AC_PEAK_RATIO, RAPID_PEAK_RATIO
from peakshare.solver.demand.visits import Visits
from peakshare.solver.model.kinds import BLOCK_HOURS, KINDS, SCORES, WAITING_KW, Kind
from peakshare.solver.model.loads import LoadClass

_DAYS_PER_YEAR = 365.2425
# The fastest sessions average this share of a DC rating: about 46 of 50 kW in the Scottish logs.
_FASTEST_DC_SHARE = 0.9
# However high the rating, no session averages more than this multiple of the mean. It is 1.3 to 1.6
# in the AC logs that have charging times; for DC it is a judgement.
_AC_REACH = 1.4
_DC_REACH = 4.0
_EXPONENTS = np.linspace(0, 2.5, 26) ** 2
# Judgements: a full car park still has days this much busier than usual, and a day with fewer
# cars than this fills it only by chance.
_HEADROOM = 1.05
_FEWEST_CAPPED = 10
_ROUNDS = 8


def kind_visits(load: LoadClass, days: Ints, rng: np.random.Generator) -> Visits:
    """Sessions on these whole weeks, with exactly the class's traffic, energy and mean power.

    Energy, power and stay follow the kind's quantiles, joined by a Gaussian copula.
    """
    assert load.kind is not None
    kind = KINDS[load.kind]
    arrival_h = _arrivals_h(load, kind, days, rng)
    block = arrival_h.astype(np.int64) % HOURS_PER_DAY // BLOCK_HOURS
    score = rng.standard_normal(len(arrival_h))

    def joined(correlation: float) -> Floats:
        own = rng.standard_normal(len(score))
        return correlation * score + float(np.sqrt(1 - correlation**2)) * own

    energy_kwh = np.interp(score, SCORES, kind.energy) * np.array(kind.energy_by_block)[block]
    energy_kwh *= load.mean_session_kwh / energy_kwh.mean()
    speed = np.interp(joined(kind.power_with_energy), SCORES, kind.power)
    power_kw = _powers_kw(load, energy_kwh, speed)
    hours = energy_kwh / power_kw
    typical = RAPID_PEAK_RATIO if load.power_kw > WAITING_KW else AC_PEAK_RATIO
    peak_ratio = np.minimum(typical, load.power_kw / power_kw)
    stay_hours = hours
    if not load.drivers_wait:
        stay_score, stay_hours = joined(kind.stay_with_energy), np.empty(len(hours))
        for one, quantiles in enumerate(kind.stay_hours):
            stay_hours[block == one] = np.interp(stay_score[block == one], SCORES, quantiles)
        stay_hours = _with_mean(stay_hours, hours, load.mean_stay_hours)
    return Visits(
        arrival_h, stay_hours, hours, energy_kwh, np.where(peak_ratio > 1.001, peak_ratio, 1.0)
    )


def _arrivals_h(load: LoadClass, kind: Kind, days: Ints, rng: np.random.Generator) -> Floats:
    """Each day's count follows its season, its week and chance; the hours follow the profile."""
    assert load.sessions_per_day is not None
    week = load.on_rates_per_hour.reshape(7, HOURS_PER_DAY)
    by_day = week.sum(axis=1)
    like = weekday(days)
    if not load.profile:  # a profile of the user's own may have no quiet Sunday
        like = np.where((like < 5) & (rng.random(len(days)) < kind.holidays), 6, like)
    level = kind.season * np.cos(2 * np.pi * (days - kind.busiest_day) / _DAYS_PER_YEAR)
    common, own = kind.week_variance
    # No measured site has under one session a day.
    week_spread = np.sqrt(common + own / max(load.sessions_per_day, 1.0))
    level = np.repeat(_weekly_levels(level[3::7], week_spread, rng), 7)
    level += kind.day_spread * _even_scores(len(days), rng)
    total = max(round(load.sessions_per_day * len(days)), 1)
    due = by_day[like] * np.exp(level)
    due *= total / due.sum()
    drawn = due + np.sqrt(kind.dispersion) * (rng.poisson(due) - due) + 1e-9 * due
    if not load.drivers_wait:
        usual = total / len(days) * by_day.max() / by_day[like].mean()
        most = max(_full_day_sessions(load, kind, week[by_day.argmax()]), _HEADROOM * usual)
        for _ in range(_ROUNDS):  # those who find the car park full come on other days
            drawn = np.minimum(drawn * total / drawn.sum(), max(most, _FEWEST_CAPPED))
    # Rounding the running total keeps the sum, so the stated traffic is what the sample holds.
    so_far = np.floor(np.cumsum(drawn) * total / drawn.sum() + rng.uniform(0.001, 0.999))
    day = np.repeat(np.arange(len(days)), np.diff(so_far, prepend=0).astype(np.int64))
    hour, day_like = np.empty(len(day)), like[day]
    for one in np.flatnonzero(by_day):
        rows = np.flatnonzero(day_like == one)
        hour[rows] = rng.choice(HOURS_PER_DAY, len(rows), p=week[one] / by_day[one])
    arrival_h: Floats = HOURS_PER_DAY * day + hour + rng.random(len(day))
    return arrival_h


def _full_day_sessions(load: LoadClass, kind: Kind, hourly: Floats) -> float:
    """The sessions a day at which parked cars take every port, in the mean of the fullest hour."""
    scores = [NormalDist().inv_cdf((one + 0.5) / 20) for one in range(20)]
    stays_hours = np.array([np.interp(scores, SCORES, one) for one in kind.stay_hours])
    stays_hours, shares = np.repeat(stays_hours, BLOCK_HOURS, axis=0), hourly / hourly.sum()
    if load.mean_stay_hours is not None:
        stays_hours *= load.mean_stay_hours / (shares @ stays_hours.mean(axis=1))
    hour = np.arange(HOURS_PER_DAY)
    since_hours = (hour[:, None] - hour) % HOURS_PER_DAY + 0.5
    parked = (stays_hours > since_hours[:, :, None]).mean(axis=2) @ shares
    return load.count / max(float(parked.max()), 1e-9)


def _weekly_levels(season: Floats, spread: float, rng: np.random.Generator) -> Floats:
    """Each week's season and chance, moved to the quantiles that their sum has in the long run.

    The busiest weeks set the size, and a short sample would otherwise meet them only by luck.
    """
    levels = season + spread * rng.standard_normal(len(season))
    typical = _even_scores(len(season), rng) * float(np.hypot(season.std(), spread))
    ranked: Floats = np.sort(typical)[np.argsort(np.argsort(levels))]
    return ranked


def _even_scores(count: int, rng: np.random.Generator) -> Floats:
    """Normal scores, one from each of `count` equally likely ranges, so few are still typical."""
    ranges = np.sort(rng.standard_normal(64 * count)).reshape(count, -1)
    scores = ranges[:, 31:33].mean(axis=1)  # their medians
    return rng.permutation((scores - scores.mean()) / (float(scores.std()) or 1.0))


def _powers_kw(load: LoadClass, energy_kwh: Floats, speed: Floats) -> Floats:
    """Mean powers that give the class's own: its energy over its charging time.

    The fastest cars come near the rating, so the further the mean is below it, the more cars
    differ. Each power is the fastest times `speed` to an exponent, which is interpolated.
    """
    if load.power_kw > WAITING_KW:
        fastest_kw = min(_FASTEST_DC_SHARE * load.power_kw, _DC_REACH * load.draw_kw)
    else:
        fastest_kw = min(load.power_kw, _AC_REACH * load.draw_kw)
    if fastest_kw <= load.draw_kw:
        return np.full(len(speed), load.draw_kw)
    share, log_speed = energy_kwh / energy_kwh.sum(), np.log(np.minimum(speed, 0.999))

    @cache
    def slowness(exponent: float) -> float:
        return float(np.log(share @ np.exp(-exponent * log_speed) * load.draw_kw / fastest_kw))

    # Slowness rises with the exponent, so only the two on either side of zero matter.
    above = bisect_right(_EXPONENTS.tolist(), 0.0, key=slowness)
    around = _EXPONENTS[max(above - 1, 0) : above + 1]
    exponent = float(np.interp(0.0, [slowness(one) for one in around], around))
    power_kw: Floats = fastest_kw * np.exp(exponent * log_speed + slowness(exponent))
    return power_kw


def _with_mean(stay_hours: Floats, hours: Floats, mean_hours: float | None) -> Floats:
    """Stays that leave time for the charge, with their idle time scaled to any stated mean."""
    idle_hours = np.maximum(stay_hours - hours, 0.0)
    if mean_hours is None:
        return hours + idle_hours
    weights = idle_hours if idle_hours.any() else hours
    return hours + weights * (max(mean_hours - float(hours.mean()), 0.0) / float(weights.mean()))
