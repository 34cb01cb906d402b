"""The short cuts under a risk give what the long way would."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import numpy as np
import pytest
from drivers.test_rule import random_plant

from peakshare.solver import Grid
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.demand.markov import sample_capacity
from peakshare.solver.demand.steps import Steps, on_loop
from peakshare.solver.operation.plant import on_grid
from peakshare.solver.outcomes.drivers import let_down
from peakshare.solver.outcomes.shortage import shortage


@pytest.mark.parametrize("extra", [0, 1, 500])
def test_steps_keep_their_values_on_finer_edges(extra):
    rng = np.random.default_rng(extra)
    steps = Steps(np.append(0, np.sort(rng.uniform(0, 9, 50))), rng.random(51))
    edges_h = np.union1d(steps.edges_h, rng.uniform(0, 10, extra))
    rows = np.searchsorted(steps.edges_h, edges_h, "right") - 1
    assert np.array_equal(steps.on(edges_h), steps.values[rows])


def test_times_wrap_round_the_loop():
    times_h = np.array([-168, -0.25, 0, np.nextafter(168, 0), 168, 400.5])
    assert np.array_equal(on_loop(times_h, 168), np.divmod(times_h, 168))


def test_every_rating_meets_the_same_outages():
    sample = random_plant(0, "equal")[0].sample
    grid = Grid(50, outages_per_year=400, outage_hours=3, outage_capacity_kw=5)
    split, _ = on_grid(sample, grid)
    again, capacity_kw = on_grid(sample, replace(grid, capacity_kw=80))
    assert again is split
    switching = replace(grid, capacity_kw=80).switching()
    drawn_kw = sample_capacity(switching, 1 / 4, 4 * sample.length_h, np.random.default_rng(2))
    assert np.array_equal(capacity_kw, drawn_kw[(4 * split.load.edges_h).astype(int)])


@pytest.mark.parametrize("seed", range(5))
def test_an_unmanaged_risk_counts_the_drivers_that_its_trace_does(seed):
    plant, storage_kwh = random_plant(seed, "none")
    cars = plant.sample.cars
    expected = let_down(cars, plant.trace(storage_kwh))[cars.counted].sum()
    assert shortage(plant, "drivers", storage_kwh).amount.sum() == expected


def test_two_threads_work_out_a_property_at_once_and_get_one_value():
    both = Barrier(2, timeout=30)

    class Slow:
        @cached_property
        def value(self):
            return [both.wait()]

    slow = Slow()
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: slow.value, range(2))
    assert first is second is slow.value
