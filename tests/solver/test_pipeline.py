"""One sample for every question, one registry, and wrappers that lose nothing."""

from dataclasses import replace

import numpy as np
import pytest
from measured.logs import fitted_site, office_log, solved

from peakshare.app import Scenario
from peakshare.app.analysis import Analysis
from peakshare.app.views import catalogue
from peakshare.app.views.answer import answer
from peakshare.solver import Battery, Costs, Grid, Target, assess_battery, size_battery, size_grid
from peakshare.solver.common import cache
from peakshare.solver.common.cache import Cache, Store
from peakshare.solver.common.run import UNWATCHED, final
from peakshare.solver.demand import simulated
from peakshare.solver.demand.fitted.model import FittedModel
from peakshare.solver.demand.log.span import span_of
from peakshare.solver.engines import registry
from peakshare.solver.engines.base import Estimate, Solution
from support import PUBLISHED, site_of, users

OFFICE = fitted_site(office_log(12), 45)


def last_page(scenario, key):
    return final(catalogue.pages(Analysis(scenario), catalogue.VIEWS[key], UNWATCHED))


@pytest.mark.parametrize("site", [OFFICE, OFFICE.with_users(70), fitted_site(office_log(3), 45)])
def test_a_batterys_risk_does_not_depend_on_the_target(site):
    risks = {assess_battery(site, Target(risk=risk), 200).risk for risk in (0.1, 0.0035, 1e-4)}
    assert len(risks) == 1


def test_one_sample_serves_every_grid_battery_and_target(monkeypatch):
    draws, draw = [], simulated._simulated
    monkeypatch.setattr(simulated, "_simulated", lambda *given: draws.append(1) or draw(*given))
    site = OFFICE.with_users(67)
    size_battery(replace(site, battery=Battery(0.9, 0.9)), Target("loss_of_load", 0.002))
    size_grid(site, Target(), 50)
    for key in ("risk", "day", "drivers"):
        last_page(Scenario(site), key)
    assert len(draws) == 1


def test_a_store_keeps_within_its_bytes():
    store, made = Store(2e6), []
    for key in (1, 2, 1, 3, 1, 2, "huge", "huge", 1):
        store.get(key, lambda: made.append(key) or np.zeros(10**6 if key == "huge" else 10**5))  # noqa: B023
    assert made == [1, 2, 3, 2, "huge", 1]


def test_caches_share_one_budget_and_keep_their_keys_apart(monkeypatch):
    monkeypatch.setattr(cache, "_store", Store(2e6))
    first, second = Cache(), Cache()
    kept = first.get("key", lambda: np.zeros(10**5))
    assert second.get("key", lambda: np.ones(10**5)).all()
    assert first.get("key", list) is kept
    second.get("larger", lambda: np.ones(2 * 10**5))
    assert first.get("key", list) == []


def test_a_result_that_grows_after_it_is_kept_is_charged_for_that():
    store = Store(2e6)
    store.get("lazy", list).append(np.zeros(10**6))
    store.get("next", lambda: np.zeros(10**5))
    assert store.get("lazy", list) == []


def test_an_engine_added_to_the_registry_answers_everywhere(monkeypatch):
    class Halving(Solution):
        method = "halving"

        def risk(self, storage_kwh):
            return Estimate(0.64 * 0.5**storage_kwh)

    engine = registry.Engine(
        "halving", "by halves", "", lambda problem, run: iter([Halving(problem)]), lambda _: True
    )
    monkeypatch.setattr(registry, "ENGINES", (engine, *registry.ENGINES))
    page = final(answer(Analysis(Scenario(PUBLISHED)), UNWATCHED))
    assert (page.values["usable_kwh"], page.values["method"]) == (pytest.approx(6), "halving")
    assert "by halves" in " ".join(page.details)


@pytest.mark.parametrize(
    "grid",
    [
        Grid(levels_kw=(40, 50), probabilities=(0.3, 0.7)),
        Grid(distribution="uniform", min_kw=40, max_kw=50),
    ],
)
def test_a_slowly_varying_grid_keeps_the_week_and_the_year(grid):
    site = replace(OFFICE, grid=grid)
    solution = solved(site)
    assert solution.week(150).risk.mean() == pytest.approx(solution.risk_value(150), rel=0.1)
    measured = last_page(Scenario(site), "week").figures[0].traces[0]
    assert measured.label == "Measured"
    assert measured.y[:168] == pytest.approx(solved(OFFICE).week(0).demand_kw)
    values = final(answer(Analysis(Scenario(site)), UNWATCHED)).values
    assert values["peak_hours_risk"] > 0.03
    assert 0 < values["drivers_let_down"] < 1
    assert 0 < values["short_hours_per_year"] < 88


def test_verify_says_when_the_check_differs(monkeypatch):
    scenario = Scenario(OFFICE)
    assert last_page(scenario, "verify").values["agrees"]
    busier = OFFICE.with_users(120)
    draw = simulated._simulated
    monkeypatch.setattr(simulated, "_samples", Cache())
    monkeypatch.setattr(simulated, "_simulated", lambda site, *rest: draw(busier, *rest))
    page = last_page(scenario, "verify")
    assert not page.values["agrees"]
    assert "differs" in page.headline


def test_a_changed_target_is_answered_afresh():
    first = Analysis(Scenario(PUBLISHED))
    size_kwh = first.outcome(UNWATCHED).usable_kwh
    second = Analysis(Scenario(PUBLISHED, Target(risk=0.001)), first)
    assert second.outcome(UNWATCHED).usable_kwh > 1.5 * size_kwh


def test_the_payback_in_json_is_the_batterys():
    costs = Costs(storage_per_kwh=400, capacity_per_kw_month=10)
    values = last_page(Scenario(site_of(users(40, 10, 0.5, 1), 150), costs=costs), "optimum").values
    rival = values["no_battery"]
    yearly_saving = 120 * (rival["grid_kw"] - values["grid_kw"])
    assert rival["payback_years"] == pytest.approx(values["capital_cost"] / yearly_saving)


def test_a_short_logs_ports_swap_weeks():
    """Two ports' weeks must be recombined, or the model is the log repeated."""
    log = office_log(4, ports=2)
    span, days = span_of(log), np.tile(span_of(log).days, 30)
    rng = np.random.default_rng(0)
    model = FittedModel(log, list(fitted_site(log, 1).loads), days, True, rng)
    visits = model.visits(model.traffic[0], rng)
    logged_week = dict(zip(span.start_h % 168, span.start_h // 168, strict=True))
    minutes = {round(hour, 6): week for hour, week in logged_week.items()}
    weeks = [(minutes.get(round(h % 168, 6)), h // 168 % 4) for h in visits.arrival_h]
    moved = np.mean([lent != own for lent, own in weeks if lent is not None])
    assert moved == pytest.approx(0.33, abs=0.08)
