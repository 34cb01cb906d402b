"""Plans near a path's, for a battery that cycling wears out. The path takes wear to be steady."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from peakshare.solver.buying.plans import Plan, Step
from peakshare.solver.buying.storage import Storage


def variants(plan: Plan) -> Iterator[list[Step]]:
    """It may go before a renewal or at a later upgrade, or come sooner. None is checked yet."""
    renewals = np.flatnonzero(plan.flow.replacement).tolist()
    # A renewal is booked at the end of its year, and may fall due at any time in it.
    months = {12.0 * max(renewal - early, 1) for renewal in renewals for early in (0, 1)}
    if plan.buys("storage"):
        months |= {x.start_month for x in plan.purchases if x.kind == "connection" and x.year > 1}
    for month in sorted(months):
        yield _with_storage(plan, Storage(), month, plan.run_months)
    if _is_worn_early(plan):
        bought = (purchase for purchase in plan.purchases if purchase.kind == "storage")
        for earlier, later in pairwise(bought):
            yield _with_storage(plan, later.asset, earlier.start_month, later.start_month)


def _is_worn_early(plan: Plan) -> bool:
    return any(
        stage.year.cycles / supply.cell_terms.life_cycles > 1 / supply.cell_terms.life_years
        for stage in plan.stages
        if stage.year is not None and (supply := stage.equipment.storage.supply) is not None
    )


def _with_storage(plan: Plan, storage: Storage, from_month: float, to_month: float) -> list[Step]:
    return [
        replace(step, equipment=replace(step.equipment, storage=storage))
        if from_month <= stage.period.start_month < to_month
        else step
        for step, stage in zip(plan.steps, plan.stages, strict=False)
    ]
