"""What the months before a month say about how to run it.

The controller's tuned constants were chosen on two measured loads and five simulated buildings.
tests/benchmarks/bills.py judges them on other sites.
"""

from __future__ import annotations

from ctypes import c_int64
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peakshare.solver.common.units import HOURS_PER_DAY, Bools, Floats, Ints
from peakshare.solver.compiled.arguments import floats, output
from peakshare.solver.compiled.library import library
from peakshare.solver.demand.billing_year import resampled
from peakshare.solver.model.tariff import EnergyCharge
from peakshare.solver.operation.controller.caps import hindsight_caps
from peakshare.solver.operation.controller.forecast import Forecast, forecast
from peakshare.solver.operation.controller.shifting import daily_levels
from peakshare.solver.operation.controller.storage import Storage
from peakshare.solver.operation.rates import Metered, Rates

HISTORY_MONTHS = 3
#: The trend is the mean of the highest few of the last days.
TREND_DAYS, TREND_HIGHEST = 8, 3
#: The lifts that are tabulated, as shares of how far the battery can lower a peak.
_LIFTS = np.linspace(-1.0, 0.75, 8)
#: A peak that is billed for a year is held this share of the way back from its best cap.
_HEDGE = 0.15
#: A ratchet this high is treated as a yearly peak: to run empty once costs more than it can save.
_FIRM_RATCHET = 0.85
_FEWEST_DAYS = 7
_SATURDAY = 5


@dataclass(frozen=True, eq=False)
class Lessons:
    """For one month. Tables by kind of day have weekdays first, then weekends and holidays."""

    month: int
    demands: list[Metered]
    #: Each charge's cap before any lift.
    caps_kw: Floats
    #: The demand that the other months make each charge bill anyway, by a ratchet or a yearly peak.
    floors_kw: Floats
    #: How far the battery could lower a peak: the scale of every lift.
    depth_kw: float
    #: By kind of day and step.
    usual_kw: Floats
    #: By day of the month and step.
    forecast: Forecast
    #: By kind of day: the energy that each past day needed to hold the lifted caps, by step and
    #: lift, sorted over the days on the first axis.
    needs_kwh: list[Floats]
    #: By day of the month and step: the levels to charge up to, and to spend down to, for prices.
    fill_kwh: Floats
    keep_kwh: Floats
    #: By day of the month: how far the days before it ran above `usual_level_kw`.
    trend_kw: Floats
    usual_level_kw: float

    @property
    def lifts_kw(self) -> Floats:
        return self.depth_kw * _LIFTS

    def needed_kwh(self, share: float) -> Floats:
        """By kind of day, step and lift: the energy that was enough on this share of the days."""
        return np.array([days[round(share * (len(days) - 1))] for days in self.needs_kwh])


class Learner:
    """Learns on means over the shortest interval that the tariff meters."""

    def __init__(
        self,
        rates: Rates,
        load_kw: Floats,
        storage: Storage,
        limit_kw: Floats,
        export_limit_kw: float = np.inf,
    ) -> None:
        self.export_limit_kw = export_limit_kw
        self.rates, self.storage, self.months = rates, storage, rates.year.months
        self.demands = [x for x in rates.demands if max((x.charge.rate, *x.charge.tier_rates)) > 0]
        self.interval = min((one.interval for one in self.demands), default=rates.tier_interval)
        self.steps = rates.steps // self.interval
        self.hours = HOURS_PER_DAY / self.steps
        self.load_kw, self.limit_kw = (resampled(one, self.steps) for one in (load_kw, limit_kw))
        self.kinds = (rates.weekdays >= _SATURDAY).astype(np.int64)
        #: Whether some month had to be learnt from copies of its own days.
        self.saw_itself = False
        self._caps: dict[tuple[object, ...], tuple[Floats, Floats]] = {}
        self._carried = {
            one: np.ones((12, 12)) if one.charge.period == "year" else one.ratchet()
            for one in self.demands
        }
        self._histories = [self._history(month) for month in range(12)]
        price = rates.series_price.copy()
        for charge, share in zip(rates.tariff.energy, rates.shares, strict=True):
            price += share * self._marginal_rates(charge)[self.months, None]
        self.price = resampled(price, self.steps)
        self.export = resampled(
            price if rates.tariff.net_metering else rates.export_price, self.steps
        )

    def masks(self, demands: list[Metered], month: int, days: Ints) -> list[Bools]:
        """Where each charge would apply on these days, if they were in this month."""
        weekdays = self.rates.weekdays[days]
        return [one.applies[month, weekdays, :: self.interval].ravel() for one in demands]

    def learn(self, month: int) -> Lessons:
        days, own_days = self._histories[month], np.flatnonzero(self.months == month)
        demands = [one for one in self.demands if one.applies[month].any()]
        load_kw = self.load_kw[days]
        by_kind = [np.flatnonzero(self.kinds[days] == kind) for kind in (0, 1)]
        by_kind = [rows if len(rows) else np.arange(len(days)) for rows in by_kind]
        usual_kw = np.array([load_kw[rows].mean(axis=0) for rows in by_kind])
        both, lag = np.append(days, own_days), int(self.interval > 1)
        ahead = forecast(self.load_kw[both], self.kinds[both], usual_kw, len(days), lag)
        past_kw, own_kw = np.split(ahead.expected_kw, [len(days)])
        caps_kw, depth_kw = self._usual_caps(demands, month, days)
        floors_kw = self._floors_kw(demands, month)
        cap_kw, held_kw = np.full((2, *load_kw.shape), np.inf)
        for mask, one_kw, floor_kw in zip(
            self.masks(demands, month, days), caps_kw, floors_kw, strict=True
        ):
            inside = mask.reshape(load_kw.shape)
            np.minimum(cap_kw, one_kw, out=cap_kw, where=inside)
            np.minimum(held_kw, max(one_kw, floor_kw), out=held_kw, where=inside)
        needs_kwh = self._needs_kwh(load_kw - cap_kw, depth_kw * _LIFTS, past_kw.ravel())
        room_kw = np.minimum(held_kw, self.limit_kw[days]) - np.maximum(load_kw, 0)
        fill_kwh, keep_kwh = daily_levels(
            *(self.price[own_days], self.export[own_days], self.kinds[own_days]),
            history=[(load_kw[rows], room_kw[rows]) for rows in by_kind],
            storage=self.storage,
            stay_full=bool(self.demands) or bool(np.isfinite(self.limit_kw).any()),
            day_ahead=any(charge.prices for charge in self.rates.tariff.energy),
        )
        return Lessons(
            *(
                month,
                demands,
                caps_kw,
                floors_kw,
                depth_kw,
                usual_kw,
                Forecast(ahead.weights, own_kw),
            ),
            [np.sort(needs_kwh[rows], axis=0) for rows in by_kind],
            *(fill_kwh, keep_kwh, *self._trend_kw(days, own_days, usual_kw)),
        )

    def _history(self, month: int) -> Ints:
        """The days to learn from, in order. The year before is taken to be the same as this one.

        Where the data was extended to a year, copies of the month's own days are left out.
        """
        sources, back = self.rates.year.source_days, (month - self.months) % 12
        unseen = ~np.isin(sources, sources[back == 0])
        recent = (back > 0) & (back <= HISTORY_MONTHS)
        for chosen in (recent & unseen, unseen, recent):
            if chosen.sum() >= _FEWEST_DAYS:
                break
        self.saw_itself |= not unseen[chosen].all()
        days = np.flatnonzero(chosen)
        return days[np.argsort(-back[days], kind="stable")]

    def _marginal_rates(self, charge: EnergyCharge) -> Floats:
        """The tier that each month would end in, going by its history."""
        rates = np.full(12, charge.rate)
        for month, days in enumerate(self._histories if charge.tiers_above else ()):
            import_kw = np.maximum(self.load_kw[days], 0.0)
            kwh = HOURS_PER_DAY * self.rates.month_days * import_kw.mean()
            less, more = (
                share * self.rates.mean_rates(charge, share * kwh, np.full(12, import_kw.max()))
                for share in (1.0, 1.01)
            )
            rates[month] = (more - less)[month] / 0.01
        return rates

    def _needs_kwh(self, excess_kw: Floats, lifts_kw: Floats, expected_kw: Floats) -> Floats:
        """By day, step and lift. Each is read at the lift plus the departure then expected."""
        rungs, size = len(lifts_kw), excess_kw.size
        needs_kwh = self.storage.needed_kwh(excess_kw.ravel() - lifts_kw[:, None], self.hours)
        shift = expected_kw / (lifts_kw[1] - lifts_kw[0])
        shifted_kwh = np.empty((*excess_kw.shape, rungs))
        library().shift_needs(
            c_int64(rungs),
            c_int64(size),
            floats(needs_kwh, rungs, size),
            floats(shift, size),
            output(shifted_kwh, *excess_kw.shape, rungs),
        )
        return shifted_kwh

    def _usual_caps(self, demands: list[Metered], month: int, days: Ints) -> tuple[Floats, float]:
        """The mean of the past months' best caps, and the most that they took off a peak."""
        least_kw = max(0.1 * min(self.storage.discharge_kw, self.storage.kwh), 1e-6)
        if not demands:
            return np.zeros(0), least_kw
        parts = [days[self.months[days] == past] for past in np.unique(self.months[days])]
        found = [self._hindsight(demands, month, part) for part in parts]
        peaks_kw, caps_kw = np.array(found).transpose(1, 0, 2)
        weights = [len(part) for part in parts]
        usual_kw = np.average(caps_kw, 0, weights)
        return usual_kw, max(float(np.average(peaks_kw - caps_kw, 0, weights).max()), least_kw)

    def _floors_kw(self, demands: list[Metered], month: int) -> Floats:
        """What the other months' best caps carry into this one.

        The next month is left out too, since it starts with the energy that this one leaves.
        """
        shares = np.array([self._carried[one][month] for one in demands]).reshape(-1, 12)
        if not shares.any():
            return np.zeros(len(demands))
        shares[shares >= _FIRM_RATCHET] = 1.0
        sources, floors_kw = self.rates.year.source_days, np.zeros(len(demands))
        unseen = ~np.isin(sources, sources[(self.months - month) % 12 < 2])
        for other in np.flatnonzero(shares.any(axis=0)).tolist():
            if len(days := np.flatnonzero(unseen & (self.months == other))):
                sets = [x.charge.ratchet_any_time or x.applies[other].any() for x in demands]
                peaks_kw, caps_kw = self._hindsight(demands, month, days)
                caps_kw = caps_kw + _HEDGE * (peaks_kw - caps_kw)
                floors_kw = np.maximum(floors_kw, shares[:, other] * sets * caps_kw)
        return floors_kw

    def _hindsight(self, demands: list[Metered], month: int, days: Ints) -> tuple[Floats, Floats]:
        masks = self.masks(demands, month, days)
        key = (days.tobytes(), np.array(masks).tobytes(), *demands)
        if key not in self._caps:
            load_kw = self.load_kw[days].ravel()
            self._caps[key] = hindsight_caps(load_kw, masks, demands, self.storage, self.hours)
        return self._caps[key]

    def _trend_kw(self, history: Ints, own_days: Ints, usual_kw: Floats) -> tuple[Floats, float]:
        """A day's level is its mean load, weighted by the square of the usual load.

        Only the busier kind of day counts, and each day's trend is from the days before it.
        """
        days, busy = np.append(history, own_days), int(np.argmax(usual_kw.max(axis=1)))
        weights, counts = np.maximum(usual_kw[busy], 0.0) ** 2, self.kinds[days] == busy
        known = int(counts[: len(history)].sum())
        if known <= TREND_DAYS:
            return np.zeros(len(own_days)), np.nan
        level_kw = (self.load_kw[days[counts]] * weights).sum(axis=1) / max(weights.sum(), 1e-12)
        highest_kw = np.sort(sliding_window_view(level_kw, TREND_DAYS))[:, -TREND_HIGHEST:]
        recent_kw = highest_kw.mean(axis=1)
        usual_level_kw = float(recent_kw[: known - TREND_DAYS + 1].mean())
        before = (np.cumsum(counts) - counts)[len(history) :] - TREND_DAYS
        return recent_kw[before] - usual_level_kw, usual_level_kw
