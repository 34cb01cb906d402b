"""Sites with a rhythm, which no exact engine solves."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from peakshare.solver import assess_battery, size_battery
from peakshare.solver.common.run import UNWATCHED, final
from peakshare.solver.demand.distribution import binomial
from peakshare.solver.demand.markov import sample_users
from peakshare.solver.engines import simulation
from peakshare.solver.engines.base import Problem
from peakshare.solver.engines.exact import spectral
from peakshare.solver.engines.sampled.solution import SampledSolution
from peakshare.solver.engines.sizing import usable_kwh
from peakshare.solver.model.rhythm import on_share
from peakshare.solver.model.site import Target
from peakshare.solver.operation.walk import Walk
from peakshare.solver.questions.design import solution_of
from support import site_of, users

pytestmark = pytest.mark.usefixtures("small_budget")

EVENING = users(30, 7, 2, 20, profile=(0.3,) * 16 + (3.0,) * 4 + (0.6,) * 4)


def simulated(problem):
    return final(simulation.solve(problem, UNWATCHED))


def test_the_service_and_the_week_match_a_forward_walk():
    site = site_of(EVENING, 38.5, charge_efficiency=0.9, max_charge_kw=20, max_discharge_kw=50)
    days, steps_per_hour = 8000, 20
    demand_kw = sample_users(
        site.loads, 1 / steps_per_hour, days * 24 * steps_per_hour, np.random.default_rng(1)
    )
    walk = Walk(1 / steps_per_hour, demand_kw - 38.5, site.battery)
    tally = walk.tally(60)
    drawn_kwh = np.maximum(np.diff(walk.deficit_kwh(60), prepend=0), 0)
    yearly = [part.sum() * 365 / days for part in (*astuple(tally), drawn_kwh)]
    by_hour = np.bincount(walk.steps // steps_per_hour % 24, tally.short_hours) / days

    solution = simulated(Problem(site, Target("loss_of_load"), storage_kwh=60))
    week = solution.week(60)
    assert astuple(solution.service(60)) == pytest.approx(yearly, rel=0.12)
    assert week.risk[24:48] == pytest.approx(by_hour, rel=0.25, abs=0.01)
    assert week.risk.mean() == pytest.approx(solution.risk_value(60))
    assert week.demand_kw == pytest.approx(210 * on_share(EVENING))


def test_a_rare_risk_without_a_battery_matches_the_binomial_tail():
    tails = [binomial(30, share) for share in on_share(EVENING, 60)[: 24 * 60]]
    truth = np.mean([weights[on > 22].sum() for on, weights in tails])
    problem = Problem(site_of(EVENING, 22 * 7), Target("loss_of_load", 1e-9), storage_kwh=0)
    assert truth < 1e-8
    assert simulated(problem).risk_value(0) == pytest.approx(truth, rel=0.2)


def test_a_barely_varying_profile_matches_the_steady_site_at_a_rare_target():
    steady, target = users(40, 22, 1, 3), Target(risk=1e-8)
    truth = final(spectral.solve(Problem(site_of(steady, 330), target), UNWATCHED))
    rippled = site_of(replace(steady, profile=(1.0, 1.0001) * 12), 330)
    size_kwh = usable_kwh(simulated(Problem(rippled, target)), 1e-8)
    assert size_kwh == pytest.approx(usable_kwh(truth, 1e-8), rel=0.04)


@pytest.mark.parametrize("rough", [False, True])
def test_a_million_users_need_little_more_than_their_mean_day(rough):
    load = replace(EVENING, count=1_000_000)
    mean_excess_kw = 7e6 * on_share(load, 60) - 1e6
    site = site_of(load, 1e6)
    mean_kwh = Walk(1 / 60, mean_excess_kw, site.battery).deepest_kwh
    size_kwh = usable_kwh(simulated(Problem(site, Target(risk=1e-8), rough=rough)), 1e-8)
    assert 1 < size_kwh / mean_kwh < (1.1 if rough else 1.04)


def test_forward_simulation_agrees_with_importance_sampling_and_hands_over_rare_risks():
    site = site_of(EVENING, 38.5)
    design = size_battery(site, Target(risk=0.02))
    problem = Problem(site, design.target, design.usable_kwh.value)
    assert isinstance(solution_of(design), SampledSolution)
    assert final(simulation.solve(problem, UNWATCHED)).risk(problem.storage_kwh).value == (
        pytest.approx(0.02, rel=0.15)
    )
    rare = assess_battery(site, design.target, 3 * design.usable_kwh.value)
    assert not isinstance(solution_of(rare), SampledSolution)
