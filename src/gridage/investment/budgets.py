"""What a yearly budget buys, and the least that meets a target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from gridage.forecast.projection import Projection, project
from gridage.forecast.tables import index_columns, minutes_known
from gridage.investment.costs import Cost, yearly_costs
from gridage.investment.economics import Economics
from gridage.investment.labels import Labels
from gridage.investment.programme import Programme
from gridage.investment.resolution import resolve
from gridage.investment.scenarios import ScenarioResult, carry_out
from gridage.investment.value import Valuation
from gridage.investment.works import resolve_works
from gridage.schemas.arrays import Floats
from gridage.schemas.config.planning import Policy, Scenario
from gridage.schemas.metrics import FAILURES, MINUTES
from gridage.schemas.outcome import Outcome

#: The points of the budget curve, as shares of what it would cost to renew everything.
CURVE_SHARES = (0.0025, 0.005, 0.01, 0.02, 0.04)


def budget_tables(assets: pd.DataFrame, economics: Economics, works: pd.DataFrame | None) -> Outcome:
    """What a range of yearly budgets would buy, by highest risk first. No scenario bears on that."""
    basis = economics.basis
    if not any(
        fleet.size and prices.renewal > 0 and not fleet.only_switches
        for fleet, prices in zip(basis.fleets, economics.prices, strict=True)
    ):
        return Outcome({"budget_curve": pd.DataFrame(), "holding_budget": pd.DataFrame()})
    scenario = Scenario(name="budget_curve", policy=Policy.HIGHEST_RISK, budget=0)
    labels = Labels(assets, basis.fleets)
    programme, _ = resolve(scenario, Valuation(economics), labels, resolve_works(works, assets, basis))
    baseline = project(basis)
    curve = budget_curve(programme, baseline)
    return Outcome({"budget_curve": curve, "holding_budget": holding_budget(baseline, curve)})


def with_budget(programme: Programme, budget: float) -> Programme:
    """The same programme under one yearly budget."""
    return replace(programme, scenario=programme.scenario.model_copy(update={"budget": budget}))


def replacement_value(programme: Programme) -> float:
    """What it would cost to work on every priced asset of the programme's classes."""
    work_cost = programme.economics.work_cost
    return float(sum(np.nansum(work_cost(index, rule.action)) for index, rule in programme.rules.items()))


def budget_curve(programme: Programme, baseline: Projection) -> pd.DataFrame:
    """The last forecast year with no renewal, and under each of a range of yearly budgets."""
    basis = programme.basis
    value = replacement_value(programme)

    def point(budget: float) -> tuple[float, Floats]:
        """The mean cost in a year of work, and the last year's amounts. The plan is large, and is let go."""
        result = carry_out(with_budget(programme, budget), baseline)
        cost = np.nansum(yearly_costs(result)[Cost.RENEWAL]) / max(len(programme.years), 1)
        return cost, result.projected.expected[-1].sum(axis=1)

    budgets = [0.0, *(_rounded(share * value, 2) for share in CURVE_SHARES)]
    spent, totals = zip((0.0, baseline.expected[-1].sum(axis=1)), *map(point, budgets[1:]), strict=True)
    return pd.DataFrame(
        {"budget": budgets, "year": basis.years[-1], "renewal_cost": spent}
        | index_columns(np.array(totals) * baseline.index_factors[-1])
        | {"customer_minutes": np.array(totals)[:, MINUTES] * minutes_known(basis)}
    )


def holding_budget(baseline: Projection, curve: pd.DataFrame) -> pd.DataFrame:
    """The budget at which the last year is no worse than the first, read off the budget curve.

    The first year counts as an ordinary whole one, so that a storm in a year under way sets no level.
    """
    metric = FAILURES if curve["saidi"].isna().all() else MINUTES
    level = baseline.whole_years[0, metric].sum() * baseline.index_factors[0, metric]
    reached = np.minimum.accumulate(curve[metric.index].to_numpy())
    if not reached[-1] <= level < reached[0]:
        return pd.DataFrame()
    budget = np.interp(-level, -reached, curve["budget"])
    return pd.DataFrame({"measure": [metric.index], "level": level, "budget": budget})


def least_budget(
    programme: Programme, baseline: Projection, good_enough: Callable[[Projection], bool]
) -> ScenarioResult:
    """Bisect for the least yearly budget, to three digits, whose projection is good enough.

    Whole assets make SAIDI a staircase in the budget. The answer is good enough, and the next lower
    three-digit budget is not. If not even unlimited money will do, the result has no projection.
    """

    def attempt(budget: float) -> ScenarioResult:
        return carry_out(with_budget(programme, budget), baseline)

    groups = programme.groups.total if programme.groups else 0
    everything = replacement_value(programme) + groups * (programme.scenario.project_cost or 0.0)
    committed = np.nansum(programme.works.stated_cost)
    high = _rounded(
        1.01 * everything * programme.economics.price_level[len(baseline.grown) - 1] + committed, 3
    )
    idle = attempt(0.0)
    best = attempt(high)
    floor = float(min(each.projected.indices[-1, MINUTES] for each in (idle, best)))
    if good_enough(idle.projected):
        return replace(idle, floor=floor)
    if not good_enough(best.projected):
        return ScenarioResult(programme, None, baseline, floor=floor)
    low = _rounded(high * 1e-9, 3)
    middle = _rounded(high * 0.01, 3)
    while low < middle < high:
        if good_enough((result := attempt(middle)).projected):
            high = middle
            best = result
        else:
            low = middle
        middle = _rounded(max(np.sqrt(low * high), high / 8), 3)
    return replace(best, floor=floor)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
