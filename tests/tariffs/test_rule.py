"""The controller's rule on days worked by hand, with settings that are given and not learnt."""

from dataclasses import replace

import numpy as np
import pytest

from peakshare.solver.model.tariff import DemandCharge, Tariff
from peakshare.solver.operation.controller.forecast import Forecast
from peakshare.solver.operation.controller.learning import Lessons
from peakshare.solver.operation.controller.rule import Settings, Stretch, follow
from peakshare.solver.operation.controller.shifting import daily_levels
from peakshare.solver.operation.controller.storage import Storage
from peakshare.solver.operation.rates import Rates
from tariff_cases import year_with

FULL_KWH = 1000.0
PLAIN = DemandCharge(rate=10)
STORAGE = Storage(FULL_KWH, 0.0, 0.0, 30.0, 1.0, 1.0)


def settings_for(charge):
    """A cap of 50 kW, which is never lifted, and nothing to gain from prices."""
    by_hour, by_lift = np.zeros((1, 24)), np.zeros((2, 24, 8))
    lessons = Lessons(
        month=0,
        demands=Rates(Tariff(demand=(charge,)), year_with([1.0] * 24)).demands,
        caps_kw=np.array([50.0]),
        floors_kw=np.zeros(1),
        depth_kw=10.0,
        usual_kw=np.zeros((2, 24)),
        forecast=Forecast(np.zeros(3), by_hour),
        needs_kwh=[],
        fill_kwh=by_hour,
        keep_kwh=by_hour,
        trend_kw=np.zeros(1),
        usual_level_kw=0.0,
    )
    return Settings(lessons, np.zeros(1), by_lift, by_lift, by_hour, by_hour + FULL_KWH)


def day_of(first_kw, interval=1):
    load_kw = np.zeros((1, 24 * interval))
    load_kw[0, : len(first_kw)] = first_kw
    first, stores = np.zeros(1, np.int64), np.zeros((1, 24), bool)
    return Stretch(first, first, load_kw, load_kw + np.inf, [np.ones(24, bool)], stores, interval)


def import_kw(first_kw, charge=PLAIN, interval=1):
    course = follow(
        settings_for(charge), day_of(first_kw, interval), STORAGE, FULL_KWH, np.zeros(1)
    )
    return course.grid_kw[0, : len(first_kw)]


def test_a_peak_that_could_not_be_shaved_becomes_the_cap():
    assert import_kw([60, 100, 80]) == pytest.approx([50, 70, 70])


def test_what_an_interval_left_unused_may_be_drawn_later_in_it():
    assert import_kw([40, 70, 70, 70], interval=2) == pytest.approx([40, 60, 50, 50])


def test_the_cap_rises_to_the_top_of_a_step():
    steps = DemandCharge(rate=100, tiers_above=(65,), tier_rates=(200,), stepped=True)
    assert import_kw([60, 80], steps) == pytest.approx([60, 65])


@pytest.mark.parametrize(
    "change",
    [{"rows": np.array([1])}, {"kinds": np.array([2])}, {"interval": 2}, {"masks": []}],
    ids=lambda change: next(iter(change)),
)
def test_a_stretch_that_does_not_fit_its_settings_is_refused(change):
    with pytest.raises(ValueError, match=r"index|shape"):
        follow(settings_for(PLAIN), replace(day_of([60]), **change), STORAGE, 0.0, np.zeros(1))


@pytest.mark.parametrize(("load_kw", "fill_kwh"), [(10, 40 - 2 * 5), (-4, 40 - 2 * 4 - 2 * 1)])
def test_it_buys_for_dear_hours_only_what_cheaper_ones_cannot_supply(load_kw, fill_kwh):
    """Four dear hours take 10 kW. Two cheap ones before them charge at 5 kW, some of it from PV."""
    price = np.array([[0.3, 0.1, 0.1, 1, 1, 1, 1] + [0.2] * 17])
    past_kw = np.full((1, 24), 10.0)
    past_kw[0, 1:3] = load_kw
    storage, history = replace(STORAGE, charge_kw=5.0), [(past_kw, np.full((1, 24), np.inf))]
    found_kwh, _ = daily_levels(
        price, 0 * price, np.zeros(1, np.int64), history, storage, stay_full=False, day_ahead=False
    )
    assert found_kwh[0, 0] == pytest.approx(fill_kwh)
