"""The one-dimensional searches behind every question."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

#: Stands in for a margin of exactly zero, at which Brent's method would stop.
_HAIR = 1e-300
_MOST_STEPS = 300


def first_true(
    margin: Callable[[float], float], low: float, high: float, tolerance: float = 1e-10
) -> float:
    """The smallest x in [low, high] with margin(x) >= 0, for a margin that never falls.

    Returns `high` if there is none. It runs Brent's (1973) method to the relative `tolerance`. A
    margin can jump, and the answer must lie on the safe side of the jump, so the result is the
    lowest point at which the margin was seen to hold, not Brent's own estimate.
    """
    held = [high]

    @cache
    def signed(x: float) -> float:
        value = margin(x)
        if value >= 0:
            held.append(x)
        return value or _HAIR  # an exact zero may be a plateau, whose start is wanted

    if signed(low) < 0 < signed(high):
        _brent(signed, float(low), float(high), tolerance)
    return min(held)


class _Point(NamedTuple):
    x: float
    y: float


def _brent(function: Callable[[float], float], low: float, high: float, tolerance: float) -> None:
    """Call the function ever nearer its change of sign, in the steps of SciPy's `brentq`.

    Importing that would take longer than most questions do.
    """
    last, best = _Point(low, float(function(low))), _Point(high, float(function(high)))
    across, step, step_before = last, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        if (last.y < 0) != (best.y < 0):
            across = last
            step = step_before = best.x - last.x
        if abs(across.y) < abs(best.y):
            last, best, across = best, across, best
        least = (1e-15 * (high - low) + tolerance * abs(best.x)) / 2
        half = (across.x - best.x) / 2
        if abs(half) < least:
            return
        tried = math.inf
        if abs(step_before) > least and abs(best.y) < abs(last.y):
            tried = _interpolated_step(last, best, across)
        if 2 * abs(tried) < min(abs(step_before), 3 * abs(half) - least):
            step_before, step = step, tried
        else:
            step_before = step = half
        x = best.x + (step if abs(step) > least else math.copysign(least, half))
        last, best = best, _Point(x, float(function(x)))


def _interpolated_step(last: _Point, best: _Point, across: _Point) -> float:
    """From `best` to the root of the secant, or of the inverse quadratic through three points."""
    try:
        if last.x == across.x:
            return -best.y * (best.x - last.x) / (best.y - last.y)
        near, far = ((one.y - best.y) / (one.x - best.x) for one in (last, across))
        return -best.y * (across.y * far - last.y * near) / (far * near * (across.y - last.y))
    except ZeroDivisionError:
        return math.inf
