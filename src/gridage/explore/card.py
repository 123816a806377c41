"""What is known of one asset, and why a try's plan gives it the place that it has."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.report.blocks import Block, Grid, Text
from gridage.report.results import Results, Row
from gridage.report.wording import GROUP_NAMES, day, label, state_name
from gridage.schemas.config.planning import Policy, Scenario
from gridage.schemas.errors import UsageError
from gridage.schemas.numbers import figure, rounded, whole
from gridage.study import WhatIf

MOST_FAILURES = 20
#: What each policy puts in order.
_ORDERS = {
    Policy.OLDEST_FIRST: "This plan goes by age, whatever the risk.",
    Policy.AGE_LIMIT: "This plan takes each asset when it reaches the age limit, whatever the risk.",
    Policy.WORST_CONDITION: "This plan goes by the expected condition, and then by age.",
    Policy.HIGHEST_RISK: "This plan goes by the risk that work avoids within the forecast, over its cost.",
    Policy.BEST_VALUE: "This plan puts work in the year in which it adds most whole-life value.",
}


class Card(NamedTuple):
    """One asset: its name, its feeder, facts by their label, and what follows them."""

    title: str
    feeder: str | None
    facts: dict[str, str]
    blocks: list[Block]


def asset_card(results: Results, tried: WhatIf, key: str) -> Card:
    """The asset's age, condition, customers and failures, and why the plan takes it or leaves it."""
    risk = next(iter(results.where("asset_risk", asset_key=key).to_pylist()), None)
    if risk is None:
        raise UsageError("That asset is not in service in this run.")
    [asset] = results.where("assets", asset_key=key).to_pylist()
    year = results.baseline[0]["year"]
    facts = {
        f"Age in {year}": f"{whole(risk['age'])} years" + ", a guess" * bool(risk["install_imputed"]),
        "Condition": state_name(risk["condition_state"]),
        "Length": risk["length_km"] and f"{figure(risk['length_km'])} km",
        **_customers(results, asset),
        "Failures so far": whole(risk["past_failures"]),
        "Failures a year": figure(risk["expected_failures"], 2),
        "Customer minutes a year": risk["expected_customer_minutes"]
        and rounded(risk["expected_customer_minutes"]),
        "Risk a year": risk["monetised_risk"] and results.money(risk["monetised_risk"]),
        "Rank by risk": risk["rank"] and f"{risk['rank']:,} of {results.tables['asset_risk'].num_rows:,}",
    }
    plan = tried.tables["renewal_plan"]
    work = plan.filter(pc.equal(plan["asset_key"], key)).to_pylist()
    blocks: list[Block] = [Text(f"The yearly figures are those expected in {year}, with no renewal.")]
    blocks += [_why(results, tried.programme.scenario, plan, row) for row in work]
    if not work:
        blocks.append(Text(_why_not(tried, key), "This plan has no work on it."))
    title = f"{label(risk['asset_class'])} {risk['asset_id']}"
    shown = {name: text for name, text in facts.items() if text}
    return Card(title, risk["feeder_id"], shown, [*blocks, _failures(results, key)])


def _customers(results: Results, asset: Row) -> dict[str, str | None]:
    """By the trace where there is one, else by the register, else as in the failures of its class."""
    title = "Customers it cuts off"
    if asset["customers_interrupted"] is not None:
        return {
            title: whole(asset["customers_interrupted"]),
            "Of those, until the repair": whole(asset["customers_until_repair"]),
            "The device that opens": asset["protected_by"],
        }
    if asset["customers"] is not None:
        return {title: whole(asset["customers"])}
    usual = pc.mean(
        results.where("outages", asset_class=asset["asset_class"], counted=True)["customers"]
    ).as_py()
    return {title: usual and f"Not known. Its class's mean is {whole(usual)}."}


def _why(results: Results, scenario: Scenario, plan: pa.Table, row: Row) -> Text:
    alike = pc.equal(plan["year"], row["year"])
    if scenario.share is not None:
        alike = pc.and_(alike, pc.equal(plan["asset_class"], row["asset_class"]))
    last = pc.max(plan["priority"].filter(alike)).as_py()
    sums = [
        f"a {name} of {results.money(row[name])}" for name in ("cost", "benefit") if row[name] is not None
    ]
    by_risk = scenario.policy in (Policy.HIGHEST_RISK, Policy.BEST_VALUE)
    sentences: list[Any] = [
        "The work is committed in inbox/works/, so it comes before all that the policy chooses."
    ]
    if not row["committed"]:
        sentences = [
            _ORDERS[scenario.policy],
            f"It is then {whole(row['age'])} years old." * (not by_risk),
            by_risk and row["reason"] and f"What raises its risk within its class: {row['reason']}.",
            row["project"] and f"It is a part of the project {row['project']}.",
        ]
    sentences += [
        row["new_class"] and f"It is rebuilt as {label(row['new_class']).lower()}.",
        f"The work has {' and '.join(sums)}." * bool(sums),
    ]
    among = " in its class" * (scenario.share is not None)
    rank = f"at rank {row['priority']:,} of {last:,}{among} that year"
    lead = f"{row['action'].capitalize()} in {row['year']}, {rank}."
    return Text(" ".join(filter(None, sentences)), lead)


def _why_not(tried: WhatIf, key: str) -> str:
    """The first of the programme's own rules that keeps the asset out."""
    programme = tried.programme
    scenario = programme.scenario
    if scenario.policy is Policy.NONE:
        return "It renews nothing."
    [row] = np.flatnonzero(tried.study.register["asset_key"] == key)
    found = [(index, np.flatnonzero(fleet.rows == row)) for index, fleet in enumerate(programme.basis.fleets)]
    index, place = next((index, int(places[0])) for index, places in found if len(places))
    rule = programme.rule(index)
    if programme.scope and not programme.scope[index][place]:
        return "It lies outside the plan's area."
    if scenario.needs_prices and np.isnan(programme.economics.work_cost(index, rule.action)[place]):
        return "Its class has no renewal_cost, and this plan needs prices."
    if index not in programme.rules:
        return "Its class is not among those that the plan renews."
    earliest = programme.earliest()[programme.slices[index]][place]
    if np.isinf(earliest):
        return "Work on it is ruled out, as by inbox/works/ or a planned retirement."
    if earliest > programme.years[-1]:
        return f"It does not reach the age of {rule.min_age:g} within the forecast."
    if scenario.policy is Policy.BEST_VALUE:
        return "Within the forecast, work on it does not pay, or other work pays more for the money."
    return f"{_ORDERS[scenario.policy]} In that order, it does not come up within the plan's limits."


def _failures(results: Results, key: str) -> Grid:
    failures = results.where("outages", asset_key=key, counted=True).sort_by([("started_at", "descending")])
    rows = [
        [
            day(row["started_at"]),
            row["cause"] or GROUP_NAMES[row["cause_group"]],
            whole(row["customers"]),
            whole(row["duration_minutes"]),
        ]
        for row in failures[:MOST_FAILURES].to_pylist()
    ]
    note = f"The latest {len(rows)} of {failures.num_rows:,} are shown." * (failures.num_rows > len(rows))
    return Grid("Its failures", ["Day", "Cause", "Customers", "Minutes"], rows, (0, 1), note)
