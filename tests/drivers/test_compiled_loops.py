"""Cases worked by hand for the compiled simulations, and how they are run from Python."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from drivers.test_rule import random_plant

from peakshare.solver import Battery
from peakshare.solver.common.errors import CancelledError
from peakshare.solver.common.run import UNWATCHED, Run
from peakshare.solver.compiled import rows
from peakshare.solver.demand.cars import Cars
from peakshare.solver.demand.chargers import Chargers, schedule
from peakshare.solver.demand.steps import Steps
from peakshare.solver.demand.visits import Visits
from peakshare.solver.operation.managed import ManagedSite

LENGTH_H = 336


def visits_of(arrival_h, power_kw, hours=1.0):
    arrival_h, power_kw, hours = np.broadcast_arrays(np.array(arrival_h, float), power_kw, hours)
    return Visits(arrival_h, hours, hours, power_kw * hours, np.ones(len(hours)))


def cars_of(visits, chargers):
    return Cars.of([(visits, chargers)], LENGTH_H, UNWATCHED)


def trace_of(cars, room_kw, edges_h=(0.0,), policy="equal"):
    """With no battery."""
    room, load = Steps(np.array(edges_h), np.array(room_kw, float)), cars.load(UNWATCHED)
    all_h = np.union1d(room.edges_h, load.edges_h)
    excess = Steps(all_h, load.on(all_h) - room.on(all_h))
    return ManagedSite(cars, room, excess, Battery(), policy).trace(0.0, 0.0, 0.0)


def test_what_a_car_cannot_take_of_a_cabinet_goes_to_the_others():
    cars = cars_of(visits_of([1] * 4, [10, 28, 80, 90]), Chargers(4, True, True, 100, 4))
    pieces = cars.pieces.select((cars.pieces.start_h == 1) & (cars.pieces.hours > 0))
    assert pieces.power_kw == pytest.approx([10, 28, 31, 31])


def test_drivers_choose_the_emptiest_cabinet_that_has_a_port():
    # Cabinets of 3, 3 and 1 ports get 3, 2 and 1 of these cars.
    cars = cars_of(visits_of([1] * 6, 60), Chargers(7, True, True, 60, 3))
    assert cars.finish_h - 1 == pytest.approx([3, 2, 1, 3, 2, 3])


def test_a_car_that_finishes_as_the_power_fails_is_not_kept_waiting():
    cars = cars_of(visits_of([1], 10), Chargers(1, False, True))
    trace = trace_of(cars, [5, 0, 10], [0, 3 - 1e-12, 9])
    assert trace.delay_hours == pytest.approx([1])


def test_a_car_that_comes_as_another_leaves_takes_its_cabinet():
    cars = cars_of(visits_of([1, 1.5, 2 - 1e-12], 10, [3, 0.5, 1]), Chargers(4, True, False, 10, 2))
    assert cars.finish_h == pytest.approx([4, 2, 3])
    assert trace_of(cars, [15, 20], [0, 2]).missed_kwh == pytest.approx([1.25, 1.25, 0])


def test_a_driver_who_is_held_back_keeps_the_next_one_queueing():
    cars = cars_of(visits_of([1, 1.5], 10), Chargers(1, True, True))
    assert trace_of(cars, [5, 10], [0, 2]).delay_hours == pytest.approx([0.5, 0.5])


def test_cars_that_are_left_at_the_end_are_judged_as_if_they_then_had_full_power():
    cars = cars_of(visits_of([LENGTH_H - 3, LENGTH_H - 2.5], 10), Chargers(1, True, True))
    trace = trace_of(cars, [10, 0], [0, LENGTH_H - 5])
    assert trace.delay_hours[cars.counted] == pytest.approx([3, 2])


@pytest.mark.parametrize("policy", ["equal", "first_come"])
def test_hundreds_of_cars_at_once_take_all_the_power_and_no_more(policy):
    power_kw = np.random.default_rng(0).uniform(3, 22, 600)
    cars = cars_of(visits_of([1] * 600, power_kw), Chargers(600, True, False))
    got_kw = power_kw - trace_of(cars, [4000], policy=policy).missed_kwh
    assert got_kw.sum() == pytest.approx(4000)
    if policy == "equal":
        assert got_kw == pytest.approx(np.minimum(power_kw, got_kw.max()))
    else:
        before_kw = np.cumsum(power_kw) - power_kw
        assert got_kw == pytest.approx(np.clip(4000 - before_kw, 0, power_kw))


def outcome(seed):
    plant, storage_kwh = random_plant(seed, "equal", cabinets=(1, 2))
    trace = plant.trace(storage_kwh)
    return np.concatenate([trace.missed_kwh, trace.delay_hours, trace.shortfalls.hours]).tobytes()


def test_results_do_not_depend_on_threads_or_on_the_size_of_a_batch(monkeypatch):
    alone = [outcome(seed) for seed in range(12)]
    monkeypatch.setattr(rows, "BATCH_ROWS", 1)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(outcome, range(12))) == alone


def test_a_long_schedule_can_be_cancelled_part_way():
    asked = []

    def cancelled():
        asked.append(True)
        return len(asked) == 2

    visits = visits_of(np.arange(20_000) / 3, 50)
    with pytest.raises(CancelledError):
        schedule(visits, Chargers(4, True, True, 100, 4), Run(cancelled=cancelled))


def test_a_car_in_a_class_that_does_not_exist_is_refused():
    cars = cars_of(visits_of([1], 10), Chargers(1, True, True))
    with pytest.raises((IndexError, ValueError)):
        trace_of(replace(cars, group=np.array([-1])), [5])
