"""Every question, view and message on a site with drivers."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from measured.logs import fitted_site, meter_of, meter_site, office_log, sessions_at, solved

from peakshare.app import Scenario, load_scenario, save_scenario
from peakshare.app.analysis import Analysis
from peakshare.app.views import catalogue
from peakshare.app.views.answer import answer
from peakshare.solver import (
    Costs,
    Grid,
    InputError,
    LoadClass,
    Target,
    assess_battery,
    cheapest_design,
    most_users,
    size_battery,
    size_grid,
)
from peakshare.solver.common.run import UNWATCHED, final
from peakshare.solver.common.stepped import lasting_edge
from peakshare.solver.demand import simulated
from peakshare.solver.demand.log.classes import fit_loads
from peakshare.solver.model.records import ChargingLog
from peakshare.solver.model.study_ranges import StudyRanges
from peakshare.solver.questions.inverter import inverter_for
from peakshare.ui.cli import main
from support import DATA, needs_data, site_of, users

DRIVERS = Target("drivers", 0.02)
OFFICE = fitted_site(office_log(8, daily=20, ports=20), 28).with_policy("equal")
RAPID = LoadClass(count=3, power_kw=100, sessions_per_day=20, session_kwh=30)


@pytest.fixture(autouse=True)
def _small_samples(monkeypatch):
    monkeypatch.setattr(simulated, "_SESSIONS", 1500)
    monkeypatch.setattr(simulated, "_MOST_SESSIONS", 1500)
    monkeypatch.setattr(simulated, "_samples", simulated.Cache())


def page_of(site, target=DRIVERS):
    return final(answer(Analysis(Scenario(site, target)), UNWATCHED))


def risk(site, storage_kwh):
    return assess_battery(site, DRIVERS, storage_kwh).risk.value


def test_each_answer_meets_the_target_and_a_little_less_does_not():
    design = size_battery(OFFICE, DRIVERS)
    size = design.usable_kwh
    assert 0 < size.low < size.value < size.high < math.inf
    assert risk(OFFICE, 0.97 * size.value) > 0.02 >= risk(OFFICE, size.value)
    assert size.value < size_battery(OFFICE.with_policy("none"), DRIVERS).usable_kwh.value
    grid = size_grid(OFFICE, DRIVERS, 20).grid_kw
    assert grid.low < grid.value < grid.high
    assert risk(OFFICE.with_grid(0.98 * grid.value), 20) > 0.02
    assert risk(OFFICE.with_grid(grid.value), 20) <= 0.02
    most = int(most_users(OFFICE, DRIVERS, 20).users.value)
    assert risk(OFFICE.with_users(most), 20) <= 0.02 < risk(OFFICE.with_users(most + 1), 20)
    inverter = inverter_for(design)
    battery = replace(OFFICE.battery, max_discharge_kw=inverter.sufficient_kw)
    assert risk(replace(OFFICE, battery=battery), inverter.sufficient_kwh) <= 0.02


def test_the_optimum_pays_for_the_controller_and_meets_the_target():
    costs = Costs(storage_per_kwh=100, inverter_per_kw=50, grid_per_kw=900, control_per_port=150)
    found = cheapest_design(OFFICE, DRIVERS, costs)
    best = found.best
    parts = 100 * best.usable_kwh + 50 * best.inverter_kw + 900 * best.grid_kw + 150 * OFFICE.users
    assert best.bill.capital == pytest.approx(parts)
    assert best.bill.capital < found.no_battery.bill.capital
    assert risk(found.design.site, best.usable_kwh) <= 0.02


@pytest.mark.parametrize("dip", [(49.0, 49.6), (48.6, 48.9)])
@pytest.mark.parametrize("start", [5, 49.3, 48.7, 400])
def test_a_search_does_not_stop_in_a_dip(dip, start):
    def margin(x):
        return 1.0 if x >= 50.2 or dip[0] <= x <= dip[1] else -1.0

    assert 50.2 <= lasting_edge(margin, start, 4e-3) < 50.5


def test_a_search_finds_zero_and_gives_up_on_never():
    assert lasting_edge(lambda x: 1.0, 7, 1e-2) == 0
    assert lasting_edge(lambda x: -1.0, 7, 1e-2) == math.inf


@pytest.mark.parametrize(
    "key", [k for k, v in catalogue.VIEWS.items() if v.applies(Scenario(OFFICE))]
)
def test_every_view_works_with_a_policy(key):
    ranges = StudyRanges(counts=(12, 20), risks=(0.05,), points=2)
    analysis = Analysis(Scenario(OFFICE, DRIVERS, studies=ranges))
    if key == "sensitivity":  # its whole run is slow, and each bar is the same work
        stream = catalogue.pages(analysis, catalogue.VIEWS[key], UNWATCHED)
        page = [next(stream) for _ in range(4)][-1]
    else:
        page = final(catalogue.pages(analysis, catalogue.VIEWS[key], UNWATCHED))
    assert page.figures
    assert all(any(np.isfinite(x.y).any() for x in figure.traces) for figure in page.figures)


def test_the_answer_says_what_drivers_see():
    assert "leaves with under 90% of their charge" in page_of(OFFICE).details[0]
    waiting = page_of(site_of(RAPID, 60).with_policy("equal"))
    assert waiting.details[0].startswith("1 driver in 5")
    assert "waits over 5 minutes longer" in waiting.details[0]
    assert waiting.values["drivers_let_down"] == waiting.values["risk"]
    by_time = page_of(OFFICE.with_policy("none"), Target())
    assert "cut off while charging" in by_time.details[0]
    assert 0 < by_time.values["drivers_let_down"] < 1
    assert "drivers_let_down" not in page_of(site_of(users(20), 8), Target()).values


@pytest.mark.parametrize(
    ("site", "target", "words"),
    [
        (site_of(replace(RAPID, sessions_per_day=150), 400), DRIVERS, "More ports cure that"),
        (OFFICE.with_policy("earliest_departure"), DRIVERS, "say when they will leave"),
        (OFFICE, Target(), "Use the drivers criterion"),
        (site_of(users(5, 7, 2, 20), 14).with_policy("equal"), DRIVERS, "has no stay"),
    ],
)
def test_what_could_mislead_is_a_warning(site, target, words):
    assert any(words in text for text in page_of(site, target).warnings)
    assert not any(words in text for text in page_of(OFFICE).warnings)


def test_a_longer_stay_lets_load_management_replace_the_battery():
    def size_kwh(**stay):
        site = site_of(users(10, 7, 2, 22, **stay), 12).with_policy("equal")
        return size_battery(site, Target("drivers", 0.1)).usable_kwh.value

    assert size_kwh(mean_stay_hours=30) == 0 < size_kwh()


def test_the_building_gets_a_reserve_and_its_shortage_counts():
    building = meter_of(np.tile([0.0] * 18 + [38.0] * 2 + [0.0] * 4, 56))
    site = replace(OFFICE, building=building)
    solution = solved(site, criterion="drivers")
    assert solution.drivers(500).reserve_kwh == pytest.approx(20)
    assert solution.drivers(20.1).building_short_hours_per_year == 0
    assert solution.drivers(10).building_short_hours_per_year == pytest.approx(365)
    assert solved(site.with_grid(37.99), criterion="drivers").risk_value(0) >= 2 / 24


def test_a_meter_file_has_no_drivers():
    site = meter_site(meter_of(np.ones(24 * 7)), 5)
    with pytest.raises(InputError, match=r"no drivers.*loss_of_load"):
        size_battery(site, DRIVERS)
    with pytest.raises(InputError, match=r"no cars to hold back.*policy to none"):
        size_battery(site.with_policy("equal"), Target())


@pytest.mark.parametrize(
    ("criterion", "expected"),
    [("deficit", (1 + 5 / 10) / 24), ("loss_of_load", 1 / 24), ("unserved_energy", 5 / 240)],
)
def test_a_flexible_connection_worked_by_hand(criterion, expected):
    grid = Grid(20, limit_profile=(1,) * 16 + (0.25,) * 5 + (1,) * 3)
    site = replace(meter_site(meter_of(np.full(24 * 14, 10.0)), 0), grid=grid)
    design = assess_battery(site, Target(criterion), 20)
    assert design.risk.value == pytest.approx(expected)
    assert inverter_for(design).sufficient_kw == pytest.approx(5, rel=0.05)


def test_a_weekly_limit_starts_on_monday_whatever_day_the_data_does():
    grid = Grid(20, limit_profile=(0,) + (1,) * 167)
    site = replace(meter_site(meter_of(np.full(24 * 14, 10.0), first_day=3), 0), grid=grid)
    assert np.flatnonzero(solved(site, criterion="loss_of_load").week(0).risk).tolist() == [0]


@pytest.mark.parametrize(
    "grid",
    [
        Grid(28, outages_per_year=50, outage_hours=4),
        Grid(levels_kw=(20, 28), probabilities=(0.5, 0.5)),
        Grid(distribution="uniform", min_kw=20, max_kw=28),
    ],
)
def test_a_grid_that_is_not_firm_lets_more_drivers_down(grid):
    solution = solved(replace(OFFICE, grid=grid), criterion="drivers")
    assert solution.drivers(30).let_down == pytest.approx(solution.risk_value(30))
    assert risk(OFFICE, 30) < solution.risk_value(30) < risk(OFFICE.with_grid(19), 30)


def test_pv_serves_the_cars():
    pv = meter_of(np.tile([0.0] * 8 + [15.0] * 8 + [0.0] * 8, 56))
    assert risk(replace(OFFICE, pv=pv), 0) < risk(OFFICE, 0) / 2


def test_the_new_keys_are_saved_and_checked(tmp_path):
    load = replace(RAPID, mean_power_kw=70, drivers="wait", cabinet_kw=150, ports_per_cabinet=2)
    site = site_of(load, Grid(80, limit_profile=(1, 0.5) * 12)).with_policy("first_come")
    scenario = Scenario(site, DRIVERS, costs=Costs(control_per_port=150))
    save_scenario(scenario, path := tmp_path / "hub.toml")
    assert load_scenario(path) == scenario
    assert load.peak_kw == 250
    path.write_text(path.read_text().replace("count = 3", "count = 3\nmean_on_hours = 2"))
    with pytest.raises(InputError, match="follows from sessions_per_day"):
        load_scenario(path)
    with pytest.raises(InputError, match="at most 240"):
        replace(RAPID, sessions_per_day=300)


def paired_log(limit_kw, cables=1):
    """Two chargers' sessions, every other one beside a second car, under a shared limit."""
    rng = np.random.default_rng(1)
    power_kw = rng.uniform(40, 120, (400, 2))
    power_kw[::2] *= np.minimum(limit_kw / power_kw[::2].sum(axis=1, keepdims=True), 1)
    start_h = np.arange(400)[:, None] * 4 + np.outer(np.arange(400) % 2, [0, 2])
    port = np.array([0, cables]) + rng.integers(cables, size=(400, 2))
    sessions = sessions_at(start_h.ravel(), power_kw.ravel() / 2, 0.5, port.ravel(), 0.5)
    return ChargingLog(
        replace(sessions, charger=sessions.port // cables) if cables > 1 else sessions
    )


def test_shared_power_is_fitted_only_where_it_shows():
    (shared,), (free,) = fit_loads(paired_log(130)), fit_loads(paired_log(1000))
    assert (shared.cabinet_kw, shared.ports_per_cabinet, free.cabinet_kw) == (130, 2, None)


def test_three_cables_that_serve_one_car_are_one_port():
    assert sum(load.count for load in fit_loads(paired_log(1000, cables=3))) == 2


@needs_data
def test_epfl_is_not_sold_an_inverter_that_its_station_cannot_use(capsys):
    log = DATA / "charging" / "desl_epfl_dcfast.xlsx"
    assert main(["size", str(log), "--grid-kw", "50", "--json"]) == 0
    assert 90 < json.loads(capsys.readouterr().out)["inverter_kw"] <= 1.02 * 172.5 - 50
