"""The search for a risk that moves in steps, is costly to find, and may not fall steadily.

Under load management a larger battery changes who gets what, so now and then it lets one more
driver down. A search that trusted the first size to pass could stop in such a dip.
"""

import math
from collections.abc import Callable

#: One driver moves the size by more than this in any log of ordinary length.
STEP_TOLERANCE = 4e-3
# An answer must also hold this far above itself. A precaution: three public logs showed no dip
# near their 1% sizes.
_CHECKS = (1.015, 1.035)
_FIRST_FACTOR = 1.2
_MOST_FACTOR = 4.0
# Below this share of the start, the next value to try is zero.
_NEAR_ZERO = 0.1
_MOST_TRIES = 30
# The margin is a logarithm, which is near linear only close to the edge.
_MOST_MARGIN = 3.0
_FIRST_STRIDE = 16
_MOST_SECANTS = 6


def lasting_edge(
    margin: Callable[[float], float],
    start: float,
    tolerance: float,
    checks: tuple[float, ...] = _CHECKS,
) -> float:
    """The smallest x >= 0 whose margin is not negative, there and at every larger x tried.

    It steps away from `start` until the edge is bracketed, narrows the bracket by false position
    on the margin, and then tries a little above, by the factors in `checks`.
    A failure anywhere moves the bracket above it, so
    the result was itself seen to hold. Infinite if nothing holds.
    """
    seen: dict[float, float] = {}

    def bracket() -> tuple[float, float]:
        fails = max((x for x, value in seen.items() if value < 0), default=-1.0)
        return fails, min((x for x in seen if x > fails), default=math.inf)

    x, factor, slow = start, _FIRST_FACTOR, False
    for _ in range(3 * _MOST_TRIES):
        before = bracket()
        seen[x] = max(min(margin(x), _MOST_MARGIN), -_MOST_MARGIN)
        low, high = bracket()
        if math.isinf(high):
            if len(seen) > _MOST_TRIES:
                break
            x, factor = low * factor, min(factor**2, _MOST_FACTOR)
        elif high == 0:
            break
        elif low < 0:
            x, factor = high / factor, min(factor**2, _MOST_FACTOR)
            x = x if x > _NEAR_ZERO * start else 0.0
        elif high - low > tolerance * max(high, _NEAR_ZERO**2 * start):
            # Bisect whenever false position has just failed to halve the bracket.
            slow = not slow and before[0] >= 0 and high - low > (before[1] - before[0]) / 2
            share = 0.5 if slow else seen[low] / (seen[low] - seen[high])
            least = min(0.45 * tolerance * high / (high - low), 0.5)
            x = low + (high - low) * min(max(share, least), 1 - least)
        else:
            above = (high * each for each in checks if each - 1 > tolerance)
            x = next((at for at in above if all(abs(at / (y or -1) - 1) > 5e-3 for y in seen)), 0.0)
            if not x:
                break
    return bracket()[1]


def least_count(holds: Callable[[int], bool], start: float) -> float:
    """The smallest whole number from 0 that holds, searched outward from `start`; else infinite.

    A module is a far larger step than any dip, so no check above is needed.
    """
    fails, held, count, stride = -1, math.inf, max(round(start), 1), 1
    while held - fails > 1:
        if holds(count):
            held = count
        else:
            fails = count
        if math.isinf(held):
            if stride > 2**_MOST_TRIES:
                break
            count += stride
        else:
            count = max(int(held) - stride, (fails + int(held)) // 2, fails + 1)
        stride = max(2 * stride, count // 4)
    return held


def least_step(margin: Callable[[int], float], start: int, top: int, slope: float) -> int:
    """The least step from 0 whose margin is not negative. `top` is taken to hold, and is not tried.

    The margin should rise by about `slope` a step. An infinite one only says pass or fail. While
    the margin rises steadily, the answer is the same from any start.
    """
    fails, holds, step, stride = -1, top, start, _FIRST_STRIDE
    near: dict[int, float] = {}
    while holds - fails > 1:
        step = min(max(step, fails + 1), holds - 1)
        found = margin(step)
        fails, holds = (step, holds) if found < 0 else (fails, step)
        if abs(found) < _MOST_MARGIN:
            near[step] = found
        guess = _secant(near, slope) if step in near and len(near) <= _MOST_SECANTS else None
        if guess is not None and fails - 1 <= guess <= holds + 1:
            step = guess
        elif found < 0:
            step, stride = min(step + stride, (fails + holds) // 2), 2 * stride
        else:
            step, stride = max(step - stride, (fails + holds) // 2), 2 * stride
    return holds


def _secant(margins: dict[int, float], slope: float) -> int | None:
    """Where the line through the two margins nearest to zero crosses it; None if it is flat."""
    nearest, *others = sorted(margins, key=lambda step: abs(margins[step]))
    if others:
        slope = (margins[others[0]] - margins[nearest]) / (others[0] - nearest)
    return math.ceil(nearest - margins[nearest] / slope) if slope > 0 else None
