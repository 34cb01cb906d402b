"""What a battery takes off the bill under the real controller."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.common.units import Floats
from peakshare.solver.demand.billing_year import BillingYear
from peakshare.solver.model.battery import Battery
from peakshare.solver.model.tariff import Tariff
from peakshare.solver.operation.controller.dispatch import Dispatch, dispatch
from peakshare.solver.operation.rates import rates_of
from peakshare.solver.outcomes.bill import YearBill, bill_year


@dataclass(frozen=True, eq=False)
class Saving:
    """The bill without and with a battery, and the dispatch that earned the difference."""

    before: YearBill
    after: YearBill
    dispatch: Dispatch

    @property
    def amount(self) -> float:
        return self.before.total - self.after.total


def controller_saving(
    tariff: Tariff,
    year: BillingYear,
    battery: Battery,
    usable_kwh: float,
    *,
    standby_kw: float = 0.0,
    limit_kw: Floats | float = np.inf,
    reserve_kwh: float = 0.0,
    export_limit_kw: float = np.inf,
    run: Run = UNWATCHED,
) -> Saving:
    """The year under a controller that sees only the past.

    `limit_kw` is the grid limit, for all steps or for each, and `reserve_kwh` is spent on that
    alone. Export beyond its limit earns nothing. Of two tariffs, the controller is set up for the
    one that then costs less.
    """
    before = bill_year(tariff, year, np.maximum(year.load_kw, -export_limit_kw))
    count, found = len(tariff.choices), []
    for index, one in enumerate(tariff.choices):
        done = dispatch(
            rates_of(one, year),
            battery,
            usable_kwh,
            standby_kw=standby_kw if usable_kwh > 0 else 0.0,
            limit_kw=limit_kw,
            reserve_kwh=reserve_kwh,
            export_limit_kw=export_limit_kw,
            run=run.part(index / count, (index + 1) / count),
        )
        done = replace(done, grid_kw=np.maximum(done.grid_kw, -export_limit_kw))
        found.append(Saving(before, bill_year(tariff, year, done.grid_kw), done))
    return max(found, key=lambda saving: saving.amount)
