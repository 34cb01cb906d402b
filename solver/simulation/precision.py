"""When a simulated answer is good enough, and what to tell the user when it is not."""

from __future__ import annotations

import math

from peakshare.solver.simulation.solution import Simulated
from peakshare.solver.sizing import size, usable_kwh

#: No target is as low as this, so a risk that is surely below it need not be resolved.
RAREST = 1e-13

_SIZE_PRECISION = 0.0175
_RISK_PRECISION = 0.05
# A steep curve gives a narrow size from few paths, too few to trust their variance.
_AMPLE_PATHS = 400
_SCANT_PATHS = 30


def focus_kwh(solution: Simulated) -> float:
    """The size at which the risk must be accurate."""
    problem = solution.problem
    if problem.storage_kwh is not None:
        return problem.storage_kwh
    return usable_kwh(solution, problem.target.risk)


def is_settled(solution: Simulated) -> bool:
    """Whether more paths cannot change the answer."""
    problem = solution.problem
    if problem.storage_kwh is not None:
        risk = solution.risk(problem.storage_kwh)
        return risk.high <= RAREST or risk.low == 1
    # Twice the interval, because a verdict has no interval of its own to show.
    best, worst = solution.risk(math.inf), solution.risk(0.0)
    return (
        2 * best.low - best.value > problem.target.risk
        or 2 * worst.high - worst.value <= problem.target.risk
    )


def shortfall(solution: Simulated) -> float:
    """How many times too wide the interval is: 1 or less is precise enough."""
    wanted = _SIZE_PRECISION if solution.problem.storage_kwh is None else _RISK_PRECISION
    paths = solution.curve.effective_paths(focus_kwh(solution))
    return max(_half_width(solution) / wanted, math.sqrt(_AMPLE_PATHS / max(paths, 1e-9)))


def warnings_for(solution: Simulated) -> tuple[str, ...]:
    """What the user must know about a final solution."""
    if is_settled(solution):
        return ()
    problem, size_kwh = solution.problem, focus_kwh(solution)
    subject = "size" if problem.storage_kwh is None else "risk"
    half_width = _half_width(solution)
    if problem.rough:
        return ()
    if solution.curve.effective_paths(size_kwh) < _SCANT_PATHS or math.isinf(half_width):
        return (
            f"The simulation could not resolve this {subject}. The figure is an estimate on the "
            "cautious side: do not buy on it.",
        )
    if half_width <= 1.15 * (_SIZE_PRECISION if subject == "size" else _RISK_PRECISION):
        return ()
    return (
        f"The simulation stopped at its work limit with the {subject} known to "
        f"±{100 * half_width:.2g}%. Plan for the high end of the interval.",
    )


def _half_width(solution: Simulated) -> float:
    """Half the interval of the answer, relative to the answer."""
    problem = solution.problem
    if problem.storage_kwh is None:
        answer = size(solution, problem.target.risk)
    else:
        answer = solution.risk(problem.storage_kwh)
    if math.isinf(answer.high):
        return math.inf
    return (answer.high - answer.low) / (2 * (answer.value or answer.high or 1.0))
