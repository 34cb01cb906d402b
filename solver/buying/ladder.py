"""The assets of one kind that a plan may have, from the least up, and the price of each step."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from peakshare.solver.buying.assets import Terms
from peakshare.solver.buying.cash_flow import Finance, worth
from peakshare.solver.buying.cheapest_path import Steps
from peakshare.solver.buying.storage import Storage
from peakshare.solver.buying.timeline import Period
from peakshare.solver.common.units import Floats

#: Of plans that cost the same, the one that buys less, and later, wins by this much.
_TIE = 1e-5


class Ladder:
    """`earlier` are the rungs of the period before, which differ if an asset has to grow."""

    def __init__(self, rungs: Sequence[Any], earlier: Sequence[Any], grants: bool = True) -> None:
        self._grants = grants
        self._leads_months = [rung.lead_months for rung in rungs]
        self._come_once = np.array([rung.comes_once for rung in rungs])
        #: For each kind of item, the amounts of the four fields of `Steps`.
        self._amounts: dict[Terms, Floats] = defaultdict(lambda: np.zeros((4, len(rungs))))
        first, arrive, leave, stay = range(4)
        for place, rung in enumerate(rungs[1:], 1):
            self._add(first, place, rung.items(earlier[0]))
            self._add(stay, place, rung.items(earlier[place]))
            if place > 1:
                self._add(arrive, place, rung.items(earlier[1]))
            if 1 < place < len(rungs) - 1:
                self._add(leave, place, rungs[-1].items(earlier[1]))
                self._add(leave, place, rungs[-1].items(earlier[place]), sign=-1)

    def order_years(self, period: Period) -> list[int | None]:
        return [period.order_year(months) for months in self._leads_months]

    def steps(self, period: Period, finance: Finance, ends_month: Sequence[float]) -> Steps:
        """The steps at the start of a period, for each date until which a purchase may be kept."""
        years = self.order_years(period)
        starts, which = np.unique(
            [(year or period.year) - 1 for year in years], return_inverse=True
        )
        costs = np.zeros((4, len(ends_month), len(years)))
        for terms, amounts in self._amounts.items():
            factors = [
                [worth(finance, terms, start, max(end / 12, start)) for start in starts.tolist()]
                for end in ends_month
            ]
            costs += amounts[:, None, :] * np.array(factors)[:, which]
        too_late = np.array(ends_month)[:, None] <= period.start_month
        barred = too_late | np.array([year is None for year in years])
        barred[:, 0] = True
        tie = _TIE * (finance.horizon_years + 1 - period.year + np.arange(len(years)))
        first, arrive, leave, stay = costs
        first = np.where(barred, np.inf, first + tie)
        return Steps(first, np.where(barred | self._come_once, np.inf, arrive + tie), leave, stay)

    def keeping(
        self, month: float, end_month: float, finance: Finance, bought_years: Sequence[int]
    ) -> Floats:
        """The most that it can cost to keep each rung past this month, whenever it was bought."""
        costs = np.zeros((len(bought_years), len(self._leads_months)))
        for terms, (first, *_) in self._amounts.items():
            factors = [
                worth(finance, terms, year - 1, end_month / 12)
                - worth(finance, terms, year - 1, month / 12)
                for year in bought_years
            ]
            costs += np.outer(factors, first)
        most: Floats = costs.max(axis=0)
        return most

    def _add(self, field: int, place: int, items: Sequence[Any], sign: int = 1) -> None:
        for item in (each for each in items if self._grants or not each.is_grant):
            self._amounts[item.terms][field, place] += sign * item.amount


def wear(
    rungs: Sequence[Storage],
    cycles: Floats,
    period: Period,
    finance: Finance,
    ends_month: Sequence[float],
) -> Floats:
    """Early wear as a level cost a year, by retirement date and cell. The rungs are the last axis.

    What is kept past a retirement bears the wear of the whole plan in the years left.
    """
    supply = rungs[-1].supply
    terms = supply.cell_terms if supply else Terms()
    if cycles.max() / terms.life_cycles <= 1 / terms.life_years:
        return np.zeros((1, *cycles.shape))
    levels = []
    for month in (*ends_month, ends_month[-1]):  # a second battery is kept to the end
        is_retired = month <= period.start_month
        start, end = (month / 12, ends_month[-1] / 12) if is_retired else (0, month / 12)
        years = finance.running(start, end).present_cost
        levels.append(finance.early_wear(terms, cycles, end) / years)
    prices = [rung.cells_price for rung in rungs[: cycles.shape[-1]]]
    costs: Floats = np.array(levels) * np.array(prices)
    return costs
