"""A tariff laid on a billing year: the prices and the demand charges of every step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.days import stand_ins, to_day, weekday
from peakshare.solver.common.units import Bools, Floats, Ints
from peakshare.solver.demand.billing_year import BillingYear, resampled
from peakshare.solver.model.tariff import (
    MINUTES_PER_DAY,
    DemandCharge,
    EnergyCharge,
    Tariff,
    Window,
    covered,
)

SUNDAY = 6


@dataclass(frozen=True, eq=False)
class Metered:
    """A demand charge as the meter sees it."""

    charge: DemandCharge
    #: Whether it applies, by month, weekday and step. It is constant within an interval.
    applies: Bools
    #: The steps in one averaging interval.
    interval: int
    #: kW for each kW or kVA that is billed.
    unit_kw: float
    is_capacity: bool = False

    def ratchet(self) -> Floats:
        """The share of each month's peak (columns) that each month (rows) is billed at least.

        The year before is taken to be the same as this one.
        """
        charge, months = self.charge, np.arange(12)
        months_back = (months[:, None] - months - 1) % 12 + 1
        sets = np.isin(months + 1, charge.ratchet_set_in or months + 1)
        return np.where(sets & (months_back <= charge.ratchet_months), charge.ratchet_share, 0.0)

    def price(self, demand_kw: float) -> float:
        return self.charge.price(demand_kw / self.unit_kw)


class Rates:
    """One tariff, without its alternative, on one year. Arrays have a row for each day."""

    def __init__(self, tariff: Tariff, year: BillingYear) -> None:
        self.tariff, self.year = tariff, year
        self.steps = int(year.load_kw.shape[1])
        self.notes: list[str] = []
        dates = np.datetime_as_string(year.days.astype("datetime64[D]")).tolist()
        holiday = [day in tariff.holidays or day[-5:] in tariff.holidays for day in dates]
        self.weekdays: Ints = np.where(holiday, SUNDAY, weekday(year.days))
        self.month_days = year.monthly_sum(np.ones(len(year.days)))
        #: The part of each step that lies in each energy charge's windows.
        self.shares = [
            _shares(charge.windows, self.steps)[year.months, self.weekdays]
            for charge in tariff.energy
        ]
        #: The prices that do not depend on tiers.
        self.series_price = np.zeros(year.load_kw.shape)
        self.export_price = np.zeros(year.load_kw.shape)
        for charge, share in zip(tariff.energy, self.shares, strict=True):
            series = self._series(charge) if charge.prices else 0.0
            self.series_price += share * series
            self.export_price += share * (charge.export_rate + charge.export_share * series)
        if tariff.energy and not np.sum(self.shares, axis=0).all():
            self.notes.append("No energy charge covers some hours, so energy is free in them.")
        self.demands = [self._metered(charge) for charge in tariff.demand]
        self.contract_per_month = 0.0
        self._add_capacity()

    def mask(self, demand: Metered) -> Bools:
        return demand.applies[self.year.months, self.weekdays]

    def peaks_kw(self, grid_kw: Floats, interval: int, mask: Bools | None = None) -> Floats:
        """Each month's highest mean import over the interval."""
        means_kw = resampled(np.maximum(grid_kw, 0.0), self.steps // interval)
        inside_kw = means_kw if mask is None else means_kw * mask[:, ::interval]
        return self.year.monthly_max(inside_kw.max(axis=1))

    def billed_kw(self, demand: Metered, grid_kw: Floats) -> Floats:
        """The demand that each month is billed for, after the ratchet."""
        peaks_kw = self.peaks_kw(grid_kw, demand.interval, self.mask(demand))
        if demand.charge.period == "year":
            return np.full(12, peaks_kw.max())
        if not demand.charge.ratchet_share:
            return peaks_kw
        any_time = demand.charge.ratchet_any_time
        setting_kw = self.peaks_kw(grid_kw, demand.interval) if any_time else peaks_kw
        billed_kw: Floats = np.maximum(peaks_kw, (demand.ratchet() * setting_kw).max(axis=1))
        return billed_kw

    def tier_demand_kw(self, grid_kw: Floats) -> Floats:
        """The billing demand that tiers in kWh/kW are multiplied by."""
        ratcheted = [one for one in self.demands if one.charge.ratchet_share]
        billed = [self.billed_kw(one, grid_kw) * one.applies.any(axis=(1, 2)) for one in ratcheted]
        peaks_kw = self.peaks_kw(grid_kw, self.tier_interval)
        return np.asarray(np.max([peaks_kw, *billed], axis=0))

    @property
    def tier_interval(self) -> int:
        return min((one.interval for one in self.demands), default=self._interval(15))

    def mean_rates(self, charge: EnergyCharge, month_kwh: Floats, demand_kw: Floats) -> Floats:
        """The charge's mean rate in each month, when its tiers fill on the month's total."""
        rates = np.full(12, charge.rate)
        if not charge.tiers_above:
            return rates
        total_kwh, below_kwh = np.maximum(month_kwh, 1e-9), np.zeros(12)
        scales = {
            "kWh": 1.0,
            "kWh/day": self.month_days,
            "kWh/year": total_kwh / total_kwh.sum(),
            "kWh/kW": demand_kw,
            "kWh/kW/day": demand_kw * self.month_days,
        }
        units = (charge.tier_units or ("kWh",)) * len(charge.tiers_above)
        rises = np.diff((charge.rate, *charge.tier_rates))
        for above, rise, unit in zip(charge.tiers_above, rises, units, strict=False):
            below_kwh = np.maximum(below_kwh, above * scales[unit])
            rates += rise * np.maximum(1 - below_kwh / total_kwh, 0.0)
        return rates

    def import_price(self, month_kwh: Floats, demand_kw: Floats) -> Floats:
        """Each step's price, with tiers at their mean for these monthly totals."""
        price = self.series_price.copy()
        for charge, share in zip(self.tariff.energy, self.shares, strict=True):
            price += share * self.mean_rates(charge, month_kwh, demand_kw)[self.year.months, None]
        return price

    def _series(self, charge: EnergyCharge) -> Floats:
        assert charge.prices_from is not None
        prices = np.reshape(charge.prices, (-1, MINUTES_PER_DAY // charge.prices_minutes))
        days = to_day(charge.prices_from) + np.arange(len(prices), dtype=np.int64)
        rows = stand_ins(self.year.days, days)
        if missing := int((days[rows] != self.year.days).sum()):
            self.notes.append(
                f'The prices of "{charge.name}" miss {missing} of the days billed. Those take the '
                "prices of the same weekday, from the same season where there is one."
            )
        return resampled(prices[rows], self.steps)

    def _interval(self, minutes: int) -> int:
        most = max(minutes // self.year.step_minutes, 1)
        return next(steps for steps in range(most, 0, -1) if self.steps % steps == 0)

    def _metered(self, charge: DemandCharge, is_capacity: bool = False) -> Metered:
        interval = self._interval(charge.averaging_minutes)
        minutes = interval * self.year.step_minutes
        if minutes != charge.averaging_minutes:
            effect = "too low" if minutes > charge.averaging_minutes else "a little high"
            self.notes.append(
                f"The tariff averages demand over {charge.averaging_minutes} minutes, but the data "
                f"allows only {minutes}, so the demand charges are likely to be {effect}."
            )
        unit_kw = self.tariff.power_factor if charge.unit == "kVA" else 1.0
        if charge.unit == "kVA" and unit_kw == 1:
            self.notes.append(
                "kVA is taken to equal kW. Give the site's power_factor if it is less."
            )
        applies = _shares(charge.windows, self.steps // interval) > 0
        return Metered(charge, np.repeat(applies, interval, axis=2), interval, unit_kw, is_capacity)

    def _add_capacity(self) -> None:
        """Contracted capacity is a fixed sum and a demand charge that starts at the contract."""
        capacity = self.tariff.capacity
        if capacity is None:
            return
        shared = ("Capacity", capacity.unit, capacity.averaging_minutes)
        if capacity.contracted is None:
            charge = DemandCharge(shared[0], 12 * capacity.rate, "year", *shared[1:])
            self.notes.append(
                "No contracted capacity is given, so it is taken to be the year's highest demand, "
                "and to be lowered when that falls."
            )
        else:
            tiers = (capacity.contracted,), (capacity.exceedance_rate,)
            charge = DemandCharge(shared[0], 0.0, "month", *shared[1:], *tiers)
            self.contract_per_month = capacity.rate * capacity.contracted
        self.demands.append(self._metered(charge, is_capacity=True))


@cached
def _shares(windows: tuple[Window, ...], steps: int) -> Floats:
    """The part of each step that lies in the windows, by month and weekday."""
    return resampled(covered(windows), steps)


@cached
def rates_of(tariff: Tariff, year: BillingYear) -> Rates:
    return Rates(tariff, year)
