"""The tables that name the assets of a plan."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.arrays import pick
from gridage.investment.costs import Cost, yearly_costs
from gridage.investment.reasons import REASONS, Reasons
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Integers, ratio

NAMES = ["asset_key", "asset_id", "asset_class", "feeder_id", "length_km", "install_imputed"]
#: The first condition state in which an inspection calls for renewal.
UNRELIABLE = 3


def named(assets: pd.DataFrame, rows: Integers, states: Integers, *more: str) -> pd.DataFrame:
    """These rows of the register, with their last inspected states."""
    frame = pd.DataFrame({name: assets[name].array.take(rows) for name in (*NAMES, *more)}, copy=False)
    return frame.assign(condition_state=pd.arrays.IntegerArray(states, states == 0))


def summed(frame: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Sums by some keys, with the number of assets in each."""
    groups = frame.groupby(keys, dropna=False)
    count = groups["quantity"].sum().round() if "quantity" in frame else groups.size()
    return groups[columns].sum(min_count=1).assign(assets=count).reset_index()


def renewal_plan(assets: pd.DataFrame, result: ScenarioResult, reserve: bool = False) -> pd.DataFrame:
    """Each year's list, or its reserves, most urgent first."""
    key = f"plan {reserve}"
    if key not in result.made:
        result.made[key] = _plan(assets, result, reserve) if result.work else pd.DataFrame()
    return result.made[key]


def _plan(assets: pd.DataFrame, result: ScenarioResult, reserve: bool) -> pd.DataFrame:
    programme = result.programme
    plan = _rows(result, reserve)
    plan = plan.take(np.lexsort((-plan["score"], plan["list"], plan["year"]))).reset_index(drop=True)
    rows = plan["row"].to_numpy()
    table = named(assets, rows, plan["state"].to_numpy(), "region", "customers")
    classes = pd.Series([fleet.name for fleet in programme.basis.fleets], dtype="str")
    project = None
    if programme.groups:
        group = assets[programme.groups.column].take(rows).astype("str").reset_index(drop=True)
        alone = table["asset_id"] + f" (no {programme.scenario.group_by})"
        project = group.fillna(alone) + " " + plan["year"].astype("str")
    numbers = [
        "year",
        "age",
        "quantity",
        "cost",
        "chance_needed",
        "benefit",
        "whole_life_npv",
        "past_failures",
    ]
    return table.assign(
        scenario=result.name,
        priority=plan.groupby(["year", "list"]).cumcount() + 1,
        action=pick(pd.Series(["renew", "refurbish"], dtype="str"), plan["refurbish"].to_numpy(int)),
        new_class=pick(classes, plan["into"].to_numpy()),
        length_km=table["length_km"] * plan["quantity"],
        reason=pick(pd.Series([*REASONS, "committed"], dtype="str"), plan["reason"].to_numpy()),
        project=project,
        **plan[[*numbers, "committed"]],
    )


def _rows(result: ScenarioResult, reserve: bool) -> pd.DataFrame:
    """The plan as numbers. Under a share, each class has a list of its own."""
    programme, parts = result.programme, []
    basis, economics = programme.basis, programme.economics
    reasons = {index: Reasons(basis.fleets[index]) for index in {work.fleet for work in result.work}}
    for work, benefit in zip(result.work, result.benefits, strict=True):
        fleet, assets, original = basis.fleets[work.fleet], work.assets, work.cohorts.original[work.cohort]
        benefit = benefit if economics.values_failures(work.fleet) else benefit * np.nan
        columns = {
            "year": basis.years[work.year],
            "list": 0 if programme.scenario.share is None else work.fleet,
            "row": fleet.rows[assets],
            "state": fleet.state[assets],
            "past_failures": fleet.past_failures[assets],
            "quantity": work.share * (1 if fleet.quantity is None else fleet.quantity[assets]),
            "refurbish": work.action.refurbish,
            "into": -1 if work.action.into is None else work.action.into,
            "committed": work.committed,
            "reason": len(REASONS) if work.committed else reasons[work.fleet].of(assets, work.age, original),
            "age": work.age,
            "score": work.score,
            "cost": work.cost * economics.price_level[work.year],
            "chance_needed": work.needed,
            "benefit": benefit,
            "whole_life_npv": benefit - work.needed * work.cost * economics.discount()[work.year],
        }
        own = np.flatnonzero(work.reserve == reserve)
        parts.append({name: np.broadcast_to(each, len(assets))[own] for name, each in columns.items()})
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def renewal_by_feeder(plan: pd.DataFrame) -> pd.DataFrame:
    """The table `renewal_by_feeder`."""
    return plan if plan.empty else summed(plan, ["scenario", "year", "feeder_id"], ["length_km", "cost"])


def projects(plan: pd.DataFrame, result: ScenarioResult) -> pd.DataFrame:
    """The table `projects`. Each year starts with committed work, and then the best for the money."""
    if plan.empty or not result.programme.groups:
        return pd.DataFrame()
    economics, keys = result.programme.economics, ["scenario", "year", "project"]
    table = summed(plan, keys, ["length_km", "cost", "benefit", "whole_life_npv"])
    # A project's reason is that of its asset with the greatest benefit.
    leading = plan.sort_values("benefit", ascending=False, kind="stable").drop_duplicates("project")
    table = table.join(leading.set_index("project")[["reason", "region"]], on="project")
    year, setup = (
        table["year"].to_numpy() - economics.basis.years[0],
        result.programme.scenario.project_cost or 0,
    )
    table["committed"] = table["project"].isin(plan["project"][plan["committed"]])
    table["setup_cost"] = setup * economics.price_level[year]
    table["cost"] += table["setup_cost"]
    table["whole_life_npv"] -= setup * economics.discount()[year]
    table["benefit_cost_ratio"] = ratio(table["benefit"], table["benefit"] - table["whole_life_npv"], np.nan)
    order = ["year", "committed", "benefit_cost_ratio"]
    table = table.sort_values(order, ascending=[True, False, False], kind="stable", ignore_index=True)
    return table.assign(priority=table.groupby("year").cumcount() + 1)


def yearly_budgets(result: ScenarioResult) -> pd.DataFrame:
    """The table `yearly_budgets`."""
    programme = result.programme
    if not programme.rules and not result.work:
        return pd.DataFrame()
    years, level = programme.basis.years, programme.economics.price_level[: len(programme.basis.years)]
    listed, committed, count = np.zeros((3, len(years)))
    for work in result.work:
        cost = work.cost[~work.reserve].sum()
        listed[work.year] += cost
        committed[work.year] += cost if work.committed else 0
        count[work.year] += np.count_nonzero(~work.reserve)
    table = pd.DataFrame(
        {
            "scenario": result.name,
            "year": years,
            "rows": count,
            "committed_cost": committed * level,
            "setup_cost": result.setup_costs * level,
            "planned_cost": (listed + result.setup_costs) * level,
            "expected_cost": yearly_costs(result)[Cost.RENEWAL].sum(axis=1),
            "marginal_value": result.marginal_value,
        }
    ).iloc[programme.years.start :]
    return table.assign(budget=np.array([programme.budget(year) for year in programme.years], dtype=float))


def plan_by_condition(result: ScenarioResult) -> pd.DataFrame:
    """The table `plan_by_condition`: how a plan treats what inspections found."""
    rows = []
    for index in result.programme.rules:
        fleet = result.programme.basis.fleets[index]
        if fleet.state.any():
            planned, poor = np.zeros(len(fleet.state), dtype=bool), fleet.state >= UNRELIABLE
            for work in (each for each in result.work if each.fleet == index):
                planned[work.assets[~work.reserve]] = True
            counts = {"poor": poor, "poor_planned": poor & planned, "others_planned": ~poor & planned}
            rows.append(
                {"asset_class": fleet.name} | {name: int(each.sum()) for name, each in counts.items()}
            )
    return pd.DataFrame(rows).assign(scenario=result.name)
