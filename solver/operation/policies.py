"""Load management: the order in which cars get power when there is too little.

A policy ranks the cars. A lower rank gets its top power first, and cars of one rank share equally,
with what one cannot take going to the others.
"""

from collections.abc import Callable

import numpy as np

from peakshare.solver.common.units import Ints
from peakshare.solver.demand.cars import Cars
from peakshare.solver.model.site import Policy


def equal(cars: Cars) -> Ints:
    """The same for each car."""
    return np.zeros(len(cars.visits), dtype=np.int64)


def first_come(cars: Cars) -> Ints:
    """Top power, in order of arrival."""
    return np.arange(len(cars.visits), dtype=np.int64)


def earliest_departure(cars: Cars) -> Ints:
    """Top power, in order of departure, which drivers must state when they arrive."""
    return np.argsort(np.argsort(cars.departure_h, kind="stable"), kind="stable").astype(np.int64)


POLICIES: dict[Policy, Callable[[Cars], Ints]] = {
    "equal": equal,
    "first_come": first_come,
    "earliest_departure": earliest_departure,
}
