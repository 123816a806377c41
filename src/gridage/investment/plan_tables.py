"""The tables that name the assets of a plan, and say why each is in it."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd

from gridage.forecast.fleet import Fleet
from gridage.history.arrays import pick
from gridage.investment.costs import Cost, yearly_costs
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.metrics import MINUTES
from gridage.schemas.vocabulary import AGEING_GROUPS, STATES

FACTORS = ("age", "condition", "customers", "own failures", "attributes")
#: A factor counts as a reason where it raises the asset's risk by this much against its class's mean.
NOTABLE = 1.25
MOST_REASONS = 3
#: Every reason's text, by its number: the factors, strongest first, as the digits of that number.
REASONS = [
    ", ".join(FACTORS[digit - 1] for digit in digits if digit) or "typical of its class"
    for digits in product(range(len(FACTORS) + 1), repeat=MOST_REASONS)
]


class Reasons:
    """Splits the risk of a class's assets into the factors of the model, each against the class's mean."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.hazards = [fleet.model.hazards[group] for group in AGEING_GROUPS if group in fleet.model.hazards]
        self.ratios = self.hazards[0].ratios if self.hazards else np.ones(STATES)
        sample = np.arange(0, len(fleet.age), 1 + len(fleet.age) // 20_000)
        weight = fleet.weight[sample]
        self.means = ratio(self._factors(sample, fleet.age[sample]) @ weight, weight.sum())

    def of(self, assets: Integers, age: Floats, original: Flags | bool = True) -> Integers:
        """Each asset's index in REASONS, at this age. A new unit in an old one's place has no record yet."""
        strength = ratio(self._factors(assets, age), self.means[:, None])
        strength[[1, 3, 4]] *= original
        order = np.argsort(-strength, axis=0, kind="stable")[:MOST_REASONS]
        digits = (order + 1) * (np.take_along_axis(strength, order, axis=0) >= NOTABLE)
        return np.ravel_multi_index(tuple(digits), (len(FACTORS) + 1,) * MOST_REASONS)

    def _factors(self, assets: Integers, age: Floats) -> Floats:
        fleet = self.fleet
        ones = np.ones(len(assets))
        return np.array(
            [
                sum((hazard.rate(age + 0.5) for hazard in self.hazards), 0 * ones),
                self.ratios[fleet.state[assets]],
                ratio(fleet.exposure[MINUTES, assets], fleet.weight[assets]),
                fleet.frailty[assets],
                ones if fleet.multipliers[0] is None else fleet.multipliers[0][assets],
            ]
        )


NAMES = ["asset_key", "asset_id", "asset_class", "feeder_id", "length_km", "install_imputed"]
#: The first condition state in which an inspection calls for renewal.
UNRELIABLE = 3


def named(assets: pd.DataFrame, rows: Integers, states: np.ndarray, *more: str) -> pd.DataFrame:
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
    programme = result.programme
    parts = []
    basis = programme.basis
    economics = programme.economics
    reasons = {index: Reasons(basis.fleets[index]) for index in {work.fleet for work in result.work}}
    for work, benefit in zip(result.work, result.benefits, strict=True):
        fleet = basis.fleets[work.fleet]
        assets = work.assets
        original = work.cohorts.original[work.cohort]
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
    economics = result.programme.economics
    keys = ["scenario", "year", "project"]
    table = summed(plan, keys, ["length_km", "cost", "benefit", "whole_life_npv"])
    # A project's reason is that of its asset with the greatest benefit.
    leading = plan.sort_values("benefit", ascending=False, kind="stable").drop_duplicates("project")
    table = table.join(leading.set_index("project")[["reason", "region"]], on="project")
    year = table["year"].to_numpy() - economics.basis.years[0]
    setup = result.programme.scenario.project_cost or 0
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
    years = programme.basis.years
    level = programme.economics.price_level[: len(programme.basis.years)]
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
            planned = np.zeros(len(fleet.state), dtype=bool)
            poor = fleet.state >= UNRELIABLE
            for work in (each for each in result.work if each.fleet == index):
                planned[work.assets[~work.reserve]] = True
            counts = {"poor": poor, "poor_planned": poor & planned, "others_planned": ~poor & planned}
            rows.append(
                {"asset_class": fleet.name} | {name: int(each.sum()) for name, each in counts.items()}
            )
    return pd.DataFrame(rows).assign(scenario=result.name)
