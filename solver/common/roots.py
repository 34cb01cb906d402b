"""The one-dimensional searches behind every question."""

from collections.abc import Callable
from functools import cache

#: Stands in for a margin of exactly zero, at which Brent's method would stop.
_HAIR = 1e-300


def first_true(
    margin: Callable[[float], float], low: float, high: float, tolerance: float = 1e-10
) -> float:
    """The smallest x in [low, high] with margin(x) >= 0, for a margin that never falls.

    Returns `high` if there is none. It runs Brent's (1973) method to the relative `tolerance`. A
    margin can jump, and the answer must lie on the safe side of the jump, so the result is the
    lowest point at which the margin was seen to hold, not Brent's own estimate.
    """
    from scipy.optimize import brentq  # slow to import, and the window should not wait for it

    held = [high]

    @cache
    def signed(x: float) -> float:
        value = margin(x)
        if value >= 0:
            held.append(x)
        return value or _HAIR  # an exact zero may be a plateau, whose start is wanted

    if signed(low) < 0 < signed(high):
        least_step = 1e-15 * (high - low)
        brentq(signed, low, high, xtol=least_step, rtol=tolerance, maxiter=300, disp=False)
    return min(held)
