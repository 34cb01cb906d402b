"""The root finder behind every search."""

import math
from collections.abc import Callable


def first_true(
    margin: Callable[[float], float], low: float, high: float, tolerance: float = 1e-10
) -> float:
    """The smallest x in [low, high] with margin(x) >= 0, for a margin that never falls.

    Returns `high` if there is none. Margins here jump and go flat, and the answer must be on the
    safe side of a jump, which `scipy.optimize.brentq` does not promise. This is Chandrupatla's
    method (1997), returning the end of the bracket that holds.
    """
    a, fa = low, margin(low)
    if fa >= 0:
        return low
    b, fb = high, margin(high)
    if fb < 0:
        return high
    step = 0.5
    for _ in range(200):
        x = a + step * (b - a)
        fx = margin(x)
        if (fx >= 0) == (fa >= 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        slack = (tolerance * max(abs(a), abs(b)) + 1e-15 * (high - low)) / max(abs(b - a), 1e-300)
        if slack >= 1:
            break
        step = min(max(_interpolated(a, fa, b, fb, c, fc), slack / 2), 1 - slack / 2)
    return a if fa >= 0 else b


def _interpolated(a: float, fa: float, b: float, fb: float, c: float, fc: float) -> float:
    """Where to try next, from a to b: inverse quadratic interpolation where safe, else halfway."""
    if not math.isfinite(fa + fb + fc) or fc in (fa, fb):
        return 0.5
    xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
    if not (phi**2 < xi and (1 - phi) ** 2 < 1 - xi):
        return 0.5
    return fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
