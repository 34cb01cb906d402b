import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from measured.logs import (
    MONDAY_S,
    fitted_site,
    meter_of,
    meter_site,
    office_log,
    said,
    sessions_at,
    solved,
)

from peakshare.app.readers import ImportOptions, read_data
from peakshare.solver.common.run import UNWATCHED
from peakshare.solver.common.units import HOURS_PER_YEAR
from peakshare.solver.demand.log.survey import survey
from peakshare.solver.demand.steps import stack, stack_evenly
from peakshare.solver.engines.sampled.engine import choose
from peakshare.solver.engines.sizing import size, usable_kwh
from peakshare.solver.model.battery import Battery
from peakshare.solver.model.grid import Grid
from peakshare.solver.model.records import ChargingLog
from peakshare.solver.operation.paths import measured_path
from peakshare.solver.operation.periodic import PeriodicWalk
from peakshare.solver.operation.walk import Walk
from support import DATA, needs_data

# 30 kW from 10:00 to 14:00, and 5 kW otherwise.
DAY_KW = np.where((np.arange(24) >= 10) & (np.arange(24) < 14), 30.0, 5.0)
BUILDING = meter_of(np.tile(DAY_KW, 28))


@needs_data
def test_jpl_is_replayed_on_its_whole_span():
    sessions = read_data(DATA / "charging" / "acn_jpl_2019-09_12.csv", ImportOptions()).records
    log = ChargingLog(sessions, charger_kw=6.6)
    found = survey(log)
    assert (found.first_day, found.last_day) == (None, None)
    solution = solved(fitted_site(log, 111), rough=False)
    assert solution.method == "replay"
    assert size(solution, 0.01).value == pytest.approx(246, rel=0.01)
    model = solved(fitted_site(log, 111), "fitted")
    assert usable_kwh(model, 0.01) == pytest.approx(246, rel=0.06)


@pytest.mark.parametrize(
    ("criterion", "risk"),
    [
        ("deficit", (1 + 10 / 15) / 24),
        ("loss_of_load", 1 / 24),
        ("unserved_energy", 10 / DAY_KW.sum()),
    ],
)
def test_a_daily_peak_worked_by_hand(criterion, risk):
    solution = solved(meter_site(BUILDING, 20), criterion=criterion)
    assert solution.risk_value(30) == pytest.approx(risk)
    assert solution.risk_value(40) == solution.resolution <= 1e-5
    service = solution.service(30)
    assert (service.shortfalls, service.unserved_kwh) == pytest.approx((365, 3650))
    assert solution.week(30).demand_kw == pytest.approx(np.tile(DAY_KW, 7))
    assert solution.week(30).risk[13] > 0 == solution.week(30).risk[12]


def test_base_load_takes_from_the_grid_and_counts_as_demand():
    site = replace(meter_site(BUILDING, 0), grid=Grid(capacity_kw=27, base_load_kw=7))
    solution = solved(site, criterion="unserved_energy")
    assert solution.risk_value(30) == pytest.approx(10 / (DAY_KW.sum() + 24 * 7))
    assert solution.demand().mean_kw == pytest.approx(DAY_KW.mean() + 7)


def test_a_grid_below_the_mean_has_no_size_however_short_the_data():
    solution = solved(meter_site(BUILDING, 9))
    assert usable_kwh(solution, 0.5) == math.inf
    assert said(solution, "cannot keep up")
    energy = solved(meter_site(BUILDING, 9), criterion="unserved_energy")
    assert energy.floor == pytest.approx(1 - 9 / DAY_KW.mean())
    assert energy.risk_value(1e9) == pytest.approx(energy.floor)


def test_a_battery_that_bridges_a_season_is_a_warning():
    winter = meter_of(np.repeat([21.0, 10.0], [24 * 10, 24 * 60]))
    assert said(solved(meter_site(winter, 20)), "does not refill")
    assert not said(solved(meter_site(BUILDING, 20)), "does not refill")


def test_a_small_inverter_sets_a_floor():
    solution = solved(meter_site(BUILDING, 20, max_discharge_kw=5))
    assert solution.floor == pytest.approx(4 / 24)
    assert solution.risk(1e6).high >= solution.floor


@pytest.mark.parametrize("grid_kw", [45, 1000])
def test_an_unseen_risk_is_not_called_zero(grid_kw):
    solution = solved(fitted_site(office_log(10), grid_kw))
    beyond = solution.risk(2.2 * solution.scale_kwh)
    assert beyond.low == 0 < beyond.value < beyond.high


def test_the_size_interval_covers_the_long_run_size():
    truth_kwh = usable_kwh(solved(fitted_site(office_log(600, spread=0.2, seed=99), 45)), 0.01)
    sizes = [
        size(solved(fitted_site(office_log(10, spread=0.2, seed=seed), 45)), 0.01)
        for seed in range(30)
    ]
    assert sum(one.low <= truth_kwh <= one.high for one in sizes) >= 26
    assert np.median([one.high / one.low for one in sizes]) < 2.2


def test_a_short_log_is_said_to_be_short():
    site = fitted_site(office_log(16), 45)
    assert not said(solved(site, "replay"), "too short")
    assert said(solved(site, "replay", risk=1e-4), "too short")


def test_outages_meet_the_replayed_load():
    grid = Grid(capacity_kw=100, outages_per_year=100, outage_hours=2)
    solution = solved(replace(meter_site(BUILDING, 0), grid=grid), criterion="loss_of_load")
    assert solution.risk_value(0) == pytest.approx(200 / 8760, rel=0.1)


def test_the_measured_path_keeps_real_dates_across_a_dead_period():
    log = office_log(12, by_day=np.repeat([1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 1], 7))
    path = measured_path(fitted_site(log, 45))
    assert (path.start_s, path.dated, path.hours.sum()) == (MONDAY_S, True, pytest.approx(12 * 168))
    starts_h = np.cumsum(path.hours) - path.hours
    later_kwh = log.sessions.energy_kwh[log.sessions.start_s > MONDAY_S + 8 * 168 * 3600].sum()
    assert (path.hours * path.demand_kw)[starts_h > 8 * 168].sum() == pytest.approx(later_kwh, 1e-2)


def test_a_tiny_log_is_replayed():
    log = ChargingLog(sessions_at([8, 8, 8, 8, 8, 20], 10, 2))
    site = fitted_site(log, 15)
    assert choose(site).replays
    assert solved(site, criterion="loss_of_load").risk_value(10) == pytest.approx(1 / 24)


@given(st.integers(0, 999))
def test_exact_and_even_stacks_agree_and_keep_the_energy(seed):
    rng = np.random.default_rng(seed)
    start_h, hours, power_kw = rng.random(20) * 48, rng.exponential(20, 20), rng.random(20)
    exact = stack(start_h, hours, power_kw, 48, UNWATCHED)
    so_far_kwh = np.cumsum(exact.values * np.diff(exact.edges_h, append=48))
    assert so_far_kwh[-1] == pytest.approx(hours @ power_kw)
    hourly_kwh = np.interp(np.arange(49), [*exact.edges_h, 48], [0, *so_far_kwh])
    even = stack_evenly(start_h, hours, power_kw, 48, 1, UNWATCHED)
    assert even.values == pytest.approx(np.diff(hourly_kwh))


@given(st.integers(0, 999), st.sampled_from([-0.4, 0.4]), st.floats(0, 8))
def test_a_lap_is_what_many_repeats_settle_into(seed, mean_kw, storage_kwh):
    rng = np.random.default_rng(seed)
    excess_kw = rng.normal(0, 2, 30)
    excess_kw += mean_kw - excess_kw.mean()
    battery = Battery(max_discharge_kw=4)
    walk = Walk(1.0, np.tile(excess_kw, 200), battery)
    last_lap = walk.shortage("loss_of_load", storage_kwh)[walk.steps >= 199 * 30]
    lap = PeriodicWalk(np.ones(30), excess_kw, battery)
    assert lap.shortage("loss_of_load", storage_kwh).sum() == pytest.approx(
        last_lap.sum(), abs=1e-6
    )
    deficit_kwh = walk.deficit_kwh(storage_kwh)
    assert lap.deficit_kwh(storage_kwh) == pytest.approx(deficit_kwh[-30:], abs=1e-6)
    drawn_kwh = np.maximum(np.diff(deficit_kwh[-31:]), 0).sum()
    assert lap.yearly_drawn_kwh(storage_kwh) * 30 / HOURS_PER_YEAR == pytest.approx(
        drawn_kwh, abs=1e-6
    )
