"""The ceiling and the controller, on synthetic sites."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from peakshare.solver.common.errors import InfeasibleError
from peakshare.solver.demand.billing_year import year_of
from peakshare.solver.model.tariff import Capacity, DemandCharge, EnergyCharge, Tariff, Window
from peakshare.solver.questions.ceiling.saving import best_size_with_foresight, saving_ceiling
from peakshare.solver.questions.savings import controller_saving
from tariff_cases import battery, synthetic_year, template, year_with

FLAT = (EnergyCharge(rate=0.2, export_rate=0.03),)
EVENING = (Window(from_minute=960, to_minute=1200),)
TIMED = (*FLAT, EnergyCharge(rate=0.2, windows=EVENING))
PEAKS = Tariff(energy=TIMED, demand=(DemandCharge(rate=15), DemandCharge(rate=9, windows=EVENING)))
_rng = np.random.default_rng(1)
_PRICES = 0.08 + 0.07 * np.sin(np.arange(8760) * np.pi / 6) + 0.03 * _rng.standard_normal(8760)
SPOT = Tariff(energy=(EnergyCharge(prices=tuple(_PRICES), prices_from=date(2018, 1, 1)),))
STEPS = DemandCharge(rate=500, tiers_above=(100, 120), tier_rates=(900, 1500), stepped=True)
TARIFFS = {
    "peaks": PEAKS,
    "spot": SPOT,
    "ratchet": Tariff(energy=FLAT, demand=(DemandCharge(rate=15, ratchet_share=0.9),)),
    "contract": Tariff(energy=FLAT, capacity=Capacity(3, 105, 20, "kVA"), power_factor=0.95),
    "steps": Tariff(energy=FLAT, demand=(STEPS,)),
    "two": template("Germany"),
}
YEAR = synthetic_year()
SUNNY = synthetic_year(pv_kw=110)


@pytest.mark.parametrize("name", TARIFFS)
def test_the_controller_obeys_physics_and_stays_under_the_ceiling(name):
    year = SUNNY if name in ("peaks", "spot") else YEAR
    saving = controller_saving(TARIFFS[name], year, battery(30), 80, standby_kw=0.1)
    flow_kw = (saving.dispatch.grid_kw - year.load_kw - 0.1).ravel()
    stored_kwh = np.cumsum(np.where(flow_kw > 0, 0.95 * flow_kw, flow_kw / 0.95))
    assert saving.dispatch.stored_kwh.ravel() == pytest.approx(stored_kwh, abs=1e-6)
    assert np.abs(flow_kw).max() <= 30 + 1e-9
    assert (saving.dispatch.grid_kw >= np.minimum(year.load_kw, 0) - 1e-9).all()
    ceiling = saving_ceiling(TARIFFS[name], year, battery(30), 80, standby_kw=0.1)
    assert 0.3 * ceiling < saving.amount <= ceiling


@pytest.mark.parametrize(("export_rate", "export_limit_kw"), [(0.03, np.inf), (0.2, 0.0)])
def test_a_small_demand_charge_leaves_the_saving_of_self_consumption(export_rate, export_limit_kw):
    stored_kwh = plain_saving = 0.0
    year = synthetic_year(pv_kw=250)
    earned = min(export_rate, export_limit_kw)
    for load_kwh in year.step_hours * np.clip(year.load_kw.ravel(), -30, 30):
        given_kwh = np.clip(load_kwh, (stored_kwh - 80) / 0.95, 0.95 * stored_kwh)
        stored_kwh -= given_kwh / 0.95 if given_kwh > 0 else 0.95 * given_kwh
        plain_saving += given_kwh * (0.2 if given_kwh > 0 else earned)
    energy = (EnergyCharge(rate=0.2, export_rate=export_rate),)
    tariff = Tariff(energy=energy, demand=(DemandCharge(rate=0.5),))
    saving = controller_saving(tariff, year, battery(30), 80, export_limit_kw=export_limit_kw)
    assert saving.amount >= 0.98 * plain_saving > 0


@pytest.mark.parametrize("seed", range(3))
def test_blocks_give_the_optimum_of_the_full_programme(seed):
    year = synthetic_year(12, seed, pv_kw=60 * seed)
    tariff = replace(PEAKS, minimum_per_month=[0, 9000, 0][seed])
    limit_kw = year.load_kw.max() - 15 if seed == 2 else np.inf
    quick, full = (
        saving_ceiling(tariff, year, battery(25), 90, limit_kw=limit_kw, in_full=in_full)
        for in_full in (False, True)
    )
    assert quick == pytest.approx(full, rel=1e-6)


def test_arbitrage_by_hand():
    year, tariff = year_with([50.0] * 24), Tariff(energy=TIMED)
    daily = 100 * (0.95 * 0.4 - 0.2 / 0.95)
    assert saving_ceiling(tariff, year, battery(40), 100) == pytest.approx(365 * daily)
    assert controller_saving(tariff, year, battery(40), 100).amount == (
        pytest.approx(365 * daily, rel=0.005)
    )


@pytest.mark.parametrize(
    ("charge", "saving"),
    [
        (DemandCharge(rate=10, tiers_above=(90,), tier_rates=(2,)), 12 * (10 * 2 + 10 * 10)),
        (DemandCharge(rate=1, tiers_above=(79, 85), tier_rates=(50, 70), stepped=True), 12 * 20),
        (DemandCharge(rate=10, averaging_minutes=120), 12 * 10 * 10),
    ],
)
def test_ceilings_by_hand_where_the_price_is_not_convex_or_the_interval_is_long(charge, saving):
    year = year_with([10.0] * 12 + [100.0] + [10.0] * 11)
    assert saving_ceiling(Tariff(demand=(charge,)), year, battery(50, 1), 20) == pytest.approx(
        saving
    )


def test_a_negative_price_does_not_pay_for_charging_and_discharging_at_once():
    tariff, year = Tariff(energy=(EnergyCharge(rate=-1),)), year_with([50.0] * 4)
    # Taking turns at 10 kW, it charges for 1 / (1 + 0.25) of the time and loses three quarters.
    assert saving_ceiling(tariff, year, battery(10, 0.5), 500) == pytest.approx(8760 * 8 * 0.75)


def test_a_minimum_that_binds_leaves_nothing_to_save():
    tariff = replace(PEAKS, minimum_per_month=1e6)
    assert saving_ceiling(tariff, YEAR, battery(30), 80) == pytest.approx(0, abs=1e-3)


def test_on_a_flat_price_it_stores_surplus_and_otherwise_rests():
    tariff = Tariff(energy=FLAT)
    assert controller_saving(tariff, YEAR, battery(30), 80).amount == 0
    stored = controller_saving(tariff, SUNNY, battery(30), 80).amount
    assert stored > 0.85 * saving_ceiling(tariff, SUNNY, battery(30), 80) > 0


@pytest.mark.parametrize("name", ["peaks", "spot", "ratchet", "two"])
def test_changing_a_later_day_changes_nothing_before_it_in_that_month(name):
    first = controller_saving(TARIFFS[name], YEAR, battery(30), 80).dispatch
    for day in (20, 200, 355):
        load_kw = YEAR.load_kw.copy()
        load_kw[day, 12:] *= 3
        second = controller_saving(TARIFFS[name], YEAR.with_load(load_kw), battery(30), 80).dispatch
        start = int(np.argmax(YEAR.months == YEAR.months[day]))
        before = slice(24 * start, 24 * day + 12)
        assert second.grid_kw.ravel()[before] == pytest.approx(
            first.grid_kw.ravel()[before], abs=1e-9
        )
        assert (second.grid_kw[day] != first.grid_kw[day]).any()


def test_a_month_is_not_learnt_from_copies_of_itself():
    def january(load_kw):
        year = year_of(YEAR.days[: len(load_kw)], load_kw)
        return controller_saving(PEAKS, year, battery(30), 80).dispatch

    changed = YEAR.load_kw[:59].copy()
    changed[:31] *= 2
    one, other = (january(load_kw).settings[0].lessons for load_kw in (YEAR.load_kw[:59], changed))
    assert (one.caps_kw == other.caps_kw).all()
    assert "too short" in january(YEAR.load_kw[:14]).notes[0]


def test_the_reserve_is_spent_on_the_grid_limit_alone():
    limit_kw = np.where(np.arange(8760) % 24 < 15, 110.0, 100.0)
    done = controller_saving(
        PEAKS, YEAR, battery(40), 200, limit_kw=limit_kw, reserve_kwh=150
    ).dispatch
    stored_kwh, over = done.stored_kwh.ravel(), YEAR.load_kw.ravel() > limit_kw
    # It is never shorter than a battery of the reserve's size that serves the limit alone.
    level_kwh, plain_kw = 150.0, []
    for room_kw in limit_kw - YEAR.load_kw.ravel():
        flow_kw = np.clip(room_kw, -min(40, 0.95 * level_kwh), min(40, (150 - level_kwh) / 0.95))
        level_kwh += flow_kw * (0.95 if flow_kw > 0 else 1 / 0.95)
        plain_kw.append(max(flow_kw - room_kw, 0))
    assert (done.grid_kw.ravel() - limit_kw <= np.array(plain_kw) + 1e-9).all()
    dips = (np.diff(stored_kwh, prepend=150) < -1e-9) & (stored_kwh < 150 - 1e-9)
    assert dips.any()
    assert (done.grid_kw.ravel()[dips] >= limit_kw[dips] - 1e-9).all()
    assert over[dips].all()
    with pytest.raises(InfeasibleError):
        saving_ceiling(PEAKS, YEAR, battery(40), 5, limit_kw=limit_kw)


def test_the_best_size_on_the_ceiling():
    year = synthetic_year(12)
    seen = best_size_with_foresight(PEAKS, year, battery(), 45, 60, max_c_rate=0.5)
    assert seen.saving == pytest.approx(
        saving_ceiling(PEAKS, year, battery(seen.inverter_kw), seen.usable_kwh), rel=1e-5
    )
    assert 0 < seen.inverter_kw <= 0.5 * seen.usable_kwh + 1e-6
    assert best_size_with_foresight(PEAKS, year, battery(), 900, 900).usable_kwh == 0
