"""The cheapest equipment for today's load and the target alone, which is quick to find."""

from __future__ import annotations

from dataclasses import replace

from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.evaluate import Evaluator
from peakshare.solver.buying.market import Market
from peakshare.solver.buying.search import Search, Wish
from peakshare.solver.common.run import Run


def for_today(brief: Brief) -> Brief:
    costs = replace(brief.costs, growth_rate=0.0, growth_factors=())
    return replace(brief, costs=costs, tariff=None)


def cheapest(brief: Brief, wish: Wish, run: Run) -> Equipment | None:
    plan = Search.of(Market(Evaluator(brief, run))).best(wish)
    return None if plan is None else plan.opening


def first_look(brief: Brief, run: Run) -> Equipment | None:
    """As if upgrades came at once. The table needs most of its runs too, and finds them cached."""
    today = for_today(brief)
    return cheapest(replace(today, costs=replace(today.costs, upgrade_lead_months=())), Wish(), run)
