"""The inverter that goes with a battery."""

import math
from dataclasses import dataclass, replace

from peakshare.solver.common.cache import Cache
from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.common.stepped import lasting_edge
from peakshare.solver.engines import registry
from peakshare.solver.engines.base import Solution
from peakshare.solver.engines.sizing import log_margin
from peakshare.solver.model.grid import Grid
from peakshare.solver.operation.supply import InverterDuty
from peakshare.solver.questions.design import Design, solution_of

#: The extra storage that `Inverter.sufficient_kw` is stated for. At exactly the smallest size no
#: risk is left for the inverter, which would then have to pass the rarest peak.
INVERTER_MARGIN = 0.05
# Each rating tried is a run of every car, and inverters are sold in coarser steps than these.
_TOLERANCE = 0.06
_LEAST_TOLERANCE = 0.1
# Where a search starts: the excess that is passed for this share of the time above the limit.
# Parked cars make up for a peak later; waiting ones cannot.
# They are from JPL and EPFL, and only speed depends on them.
_START_SHARES = {False: 0.45, True: 0.01}

_found: Cache[float] = Cache()


@dataclass(frozen=True)
class Inverter:
    """No battery meets the target below `least_kw`.

    `sufficient_kw` meets it with `sufficient_kwh` of usable storage. For a share of time or energy
    that is proven: the risk with a limit is at most the risk without one plus the risk of
    exceeding it. Where cars are followed one by one, the pair itself is run.
    """

    least_kw: float
    sufficient_kw: float
    sufficient_kwh: float
    #: `sufficient_kw` per kWh of nameplate capacity.
    c_rate: float


def duty_of(solution: Solution, grid: Grid | None = None) -> InverterDuty:
    """What an inverter must pass, on this grid or else the solution's own."""
    excess = solution.excess(grid or solution.problem.site.grid)
    return InverterDuty(solution.demand(), excess, solution.problem.target.criterion)


def inverter_for(design: Design, run: Run = UNWATCHED) -> Inverter:
    """The discharge rating that goes with this battery, at the target or at its own risk."""
    solution, storage_kwh = solution_of(design), design.usable_kwh.value
    if storage_kwh == 0:
        return Inverter(0.0, 0.0, 0.0, 0.0)
    risk = max(design.target.risk, design.risk.value)
    duty, battery = duty_of(solution), design.site.battery
    rating_kw = battery.at_size(storage_kwh).max_discharge_kw
    if rating_kw is None:
        if design.risk.value > 0.9 * risk:
            storage_kwh *= 1 + INVERTER_MARGIN
        if solution.problem.counts_cars:
            share = _START_SHARES[any(load.drivers_wait for load in design.site.loads)]
            start_kw = duty.excess.exceeded_kw(share * duty.excess.share_above(0.0))
            rating_kw = _searched_kw(solution, storage_kwh, risk, start_kw, run)
        else:
            rating_kw = duty.rating_kw(max(risk - solution.risk_value(storage_kwh), 0.0))
    if solution.problem.counts_cars:
        least_kw = min(_searched_kw(solution, math.inf, risk, 0.95 * rating_kw, run), rating_kw)
    else:
        least_kw = duty.rating_kw(risk)
    return Inverter(
        least_kw, rating_kw, storage_kwh, rating_kw / battery.nameplate_kwh(storage_kwh)
    )


def _searched_kw(
    solution: Solution, storage_kwh: float, risk: float, start_kw: float, run: Run
) -> float:
    """The smallest discharge limit with which this battery meets this risk, by running each."""
    problem, engine = solution.problem, registry.engine_of(solution)
    problem = problem.with_site(problem.site.with_storage(0.0))
    # Cars that were held back can want more at once than they ever did on schedule.
    most_kw = 2 * max(duty_of(solution).rating_kw(0.0), 1e-3)

    def margin(limit_kw: float) -> float:
        if limit_kw >= most_kw:
            return 1.0
        battery = replace(problem.site.battery, max_discharge_kw=max(limit_kw, 1e-6))
        limited = problem.with_site(replace(problem.site, battery=battery))
        return log_margin(
            registry.solve(limited, run.quiet(), engine).risk_value(storage_kwh), risk
        )

    tolerance = _LEAST_TOLERANCE if math.isinf(storage_kwh) else _TOLERANCE
    key = (problem, engine.method, storage_kwh, risk)
    return _found.get(key, lambda: lasting_edge(margin, max(start_kw, 1e-3), tolerance))
