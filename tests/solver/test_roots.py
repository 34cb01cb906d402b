"""The root search, beside SciPy's."""

import math

import pytest
from scipy.optimize import brentq

from peakshare.solver.common.roots import first_true

MARGINS = [
    lambda x: x**3 - 2,
    lambda x: 1e-3 - math.exp(-x),
    lambda x: math.floor(3 * x) - 7.5,
    lambda x: min(x - 4, 0.0) or 1e-300,
    lambda x: math.log(x / 5) if x > 1 else -math.inf,
]


@pytest.mark.parametrize("margin", MARGINS)
@pytest.mark.parametrize("tolerance", [1e-2, 1e-10])
def test_it_tries_the_points_that_scipy_does(margin, tolerance):
    ours, theirs = [], []
    found = first_true(lambda x: ours.append(x) or margin(x), 0.0, 40.0, tolerance)
    brentq(lambda x: theirs.append(x) or margin(x), 0, 40, xtol=4e-14, rtol=tolerance, maxiter=300)
    assert ours == pytest.approx(theirs, rel=1e-12)
    assert margin(found) >= 0 > margin(found * (1 - 2 * tolerance))
