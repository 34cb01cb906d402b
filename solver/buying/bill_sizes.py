"""The size that does best on the bill, for a battery that comes in any size or power."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakshare.solver.buying.assets import Terms
from peakshare.solver.buying.cash_flow import worth
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.evaluate import Evaluator
from peakshare.solver.buying.growth import yearly_kwh
from peakshare.solver.buying.storage import Storage, Supply
from peakshare.solver.model.site import Site
from peakshare.solver.questions.billed import Billed
from peakshare.solver.questions.ceiling.saving import BestSize, best_size_with_foresight
from peakshare.solver.questions.trials import remembered

# Judgements. Each size tried is a year of the controller, whose saving is too rough for more.
_STRIDES = (1.7, 1.25)
_MOST_TRIALS = 16
#: Each move scales the energy and the power by the stride to these powers.
_MOVES = ((-1, -1), (1, 1))
_MOVES_OF_A_FREE_INVERTER = ((0, -1), (0, 1), (-1, 0), (1, 0))


def best_for_the_bill(
    evaluator: Evaluator, supply: Supply, load: Site, needed: Equipment
) -> Storage | None:
    """A battery at least as large as the one `needed` for the target; None if no more can pay.

    It is a compass search on the energy above that one's, and on the power, from the sizes that are
    best with perfect foresight.
    """
    ceiling = _starting_size(evaluator, supply, load, needed)
    if not ceiling.usable_kwh:
        return None
    battery, trials = supply.battery, evaluator.trials
    costs: dict[Storage, float] = {}

    def storage_of(extra_kwh: float, inverter_kw: float) -> Storage:
        usable_kwh = needed.storage.usable_kwh + extra_kwh
        if each_kwh := battery.module_usable_kwh:
            usable_kwh = each_kwh * max(round(usable_kwh / each_kwh), 1)
        else:
            nameplate_kwh = trials.as_ordered(battery.nameplate_kwh(usable_kwh))
            usable_kwh = nameplate_kwh / battery.nameplate_kwh(1.0)
        chosen_kw = max(trials.as_ordered(inverter_kw), needed.storage.inverter_kw)
        return Storage(supply, usable_kwh, chosen_kw if supply.has_free_inverter else None)

    def cost(storage: Storage) -> float:
        if storage not in costs:
            equipment = replace(needed, storage=storage)
            costs[storage] = evaluator.steady_cost(evaluator.year(load, equipment), equipment)
        return costs[storage]

    extra_kwh, inverter_kw = ceiling.usable_kwh, ceiling.inverter_kw
    best = storage_of(extra_kwh, inverter_kw)
    if evaluator.brief.foresight and not battery.module_kwh:
        return best
    moves = [*_MOVES, *(_MOVES_OF_A_FREE_INVERTER if supply.has_free_inverter else ())]
    for stride in _STRIDES:
        failures = 0
        while failures < len(moves) and len(costs) < _MOST_TRIALS:
            on_energy, on_power = moves[0]
            moved_kwh, moved_kw = extra_kwh * stride**on_energy, inverter_kw * stride**on_power
            if cost(other := storage_of(moved_kwh, moved_kw)) < cost(best):
                extra_kwh, inverter_kw, best, failures = moved_kwh, moved_kw, other, 0
            else:
                moves, failures = [*moves[1:], moves[0]], failures + 1
    return best


def _starting_size(evaluator: Evaluator, supply: Supply, load: Site, needed: Equipment) -> BestSize:
    """Foresight takes long, so today's size is scaled to a grown load, if today's pays at all."""
    today = evaluator.brief.site
    first = _with_foresight(evaluator, supply, needed.installed(today))
    if load == today or not first.usable_kwh or evaluator.brief.foresight:
        return _with_foresight(evaluator, supply, needed.installed(load))
    factor = yearly_kwh(load) / yearly_kwh(today)
    return replace(
        first, usable_kwh=factor * first.usable_kwh, inverter_kw=factor * first.inverter_kw
    )


def _with_foresight(evaluator: Evaluator, supply: Supply, site: Site) -> BestSize:
    tariff, finance = evaluator.brief.tariff, evaluator.finance
    assert tariff is not None
    battery, costs, years = supply.battery, supply.costs, finance.horizon_years

    def yearly(terms: Terms) -> float:
        """What a price of 1 comes to, less the grant, as a level amount in each year."""
        present = worth(finance, terms, 0, years) - costs.grant_fraction
        return present / finance.running(0, years).present_cost

    per_kwh = costs.storage_per_kwh * battery.nameplate_kwh(1.0) * yearly(supply.cell_terms)
    per_kw = 0.0
    if supply.has_free_inverter or battery.c_rate:
        per_kw = costs.inverter_per_kw * yearly(Terms(costs.upkeep_fraction))
    c_rate = battery.c_rate and battery.nameplate_kwh(battery.c_rate)
    if c_rate:
        per_kwh, per_kw = per_kwh + c_rate * per_kw, 0.0

    def solve() -> BestSize:
        billed = Billed(site, tariff, evaluator.run)
        return best_size_with_foresight(
            tariff,
            billed.year,
            battery.at_size(0.0),
            per_kwh,
            per_kw,
            max_c_rate=c_rate,
            limit_kw=np.maximum(billed.limit_kw, billed.year.load_kw),
            run=evaluator.run,
        )

    plain = replace(site.with_policy("none"), battery=battery)
    return remembered(plain, ("ceiling", tariff, per_kwh, per_kw), solve)
