"""Scenarios as the user wrote them, held against what the data can support, and run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.measures import MINUTES
from gridage.forecast.projection import Projection
from gridage.investment.budgets import least_budget
from gridage.investment.policies import Policy, Work, make_plan
from gridage.schemas.config import Config
from gridage.schemas.config.loading import CONFIG_FILE
from gridage.schemas.config.planning import Scenario
from gridage.schemas.errors import ConfigError
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding
from gridage.schemas.text import fold

DEFAULT_SCENARIO = Scenario(name="oldest_first", policy="oldest_first", share=0.01)

_ORDERS = {
    "oldest_first": "oldest first",
    "worst_condition": "worst condition first",
    "highest_risk": "highest risk first",
}


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """`projection` is None for a scenario that was not run, and for a target that no budget meets.

    `baseline` has no renewal and the same growth. `floor` is the SAIDI that no budget removes.
    """

    name: str
    description: str
    policy: Policy
    projection: Projection | None
    baseline: Projection
    work: dict[str, list[Work]] = field(default_factory=dict)
    target_saidi: float | None = None
    floor: float | None = None
    findings: list[Finding] = field(default_factory=list)


def _lacking(scenario: Scenario, network: ForecastBasis) -> str | None:
    if scenario.policy != "none" and not any(stock.size for stock in network.fleets):
        return "no asset in service is known, so none can be renewed. Put a register in inbox/assets/."
    if scenario.target_saidi is not None and math.isnan(network.past.per_customer()[MINUTES]):
        return (
            "target_saidi needs SAIDI, and so outages with customers and durations, and the customers "
            "served. Set customers under [network], or put yearly counts in inbox/customers/."
        )
    return None


def _prices(
    scenario: Scenario, network: ForecastBasis, config: Config
) -> tuple[dict[str, float], list[Finding]]:
    """The classes that a scenario works on, with their prices. Money can only buy what has a price."""
    if scenario.policy == "none":
        return {}, []
    key = "refurbishment_cost" if scenario.action == "refurbish" else "renewal_cost"
    names = _class_names(scenario, network)
    prices = {name: getattr(config.asset_class(name), key) or math.nan for name in names}
    unpriced = [name for name in names if math.isnan(prices[name])]
    if not unpriced or (scenario.budget is None and scenario.target_saidi is None):
        return prices, []
    cure = f"Set {key} under " + ", ".join(f"[classes.{name}]" for name in unpriced)
    if scenario.classes or len(unpriced) == len(names):
        amount = "target_saidi" if scenario.budget is None else "budget"
        raise ConfigError(f'{CONFIG_FILE}: the {amount} of scenario "{scenario.name}" needs prices. {cure}.')
    message = f"This scenario's money buys nothing in {', '.join(unpriced)}, for want of a price. {cure}."
    priced = {name: price for name, price in prices.items() if name not in unpriced}
    return priced, [Finding("classes_without_price", scenario.name, message)]


def _class_names(scenario: Scenario, network: ForecastBasis) -> list[str]:
    known = {fold(stock.name): stock.name for stock in network.fleets if stock.size}
    for name in scenario.classes or ():
        if fold(name) not in known:
            raise ConfigError(
                f'{CONFIG_FILE}: classes of scenario "{scenario.name}" names "{name}", and the register has '
                f"no such asset in service. Its classes are {', '.join(known.values())}."
            )
    wanted = {fold(name) for name in scenario.classes or known}
    return [name for folded, name in known.items() if folded in wanted]


def run_scenario(
    scenario: Scenario, network: ForecastBasis, baseline: Projection, config: Config
) -> ScenarioResult:
    """Plan and project one scenario."""
    if reason := _lacking(scenario, network):
        finding = Finding("scenario_not_run", scenario.name, f"This scenario was not run: {reason}")
        return ScenarioResult(scenario.name, "", Policy(), None, baseline, findings=[finding])
    prices, unpriced = _prices(scenario, network, config)
    policy = Policy(
        rule=scenario.policy,
        prices=prices,
        share=scenario.share,
        budget=scenario.budget,
        max_age=scenario.max_age or 0.0,
        growth=scenario.growth,
        refurbish=scenario.action == "refurbish",
    )
    plan, floor = None, None
    if scenario.target_saidi is None:
        plan = make_plan(network, policy)
    else:
        plan, floor = least_budget(network, policy, scenario.target_saidi)
    policy, work, projection = plan or (policy, {}, None)
    words = _in_words(scenario, policy, network.years[-1], config.network.currency)
    return ScenarioResult(
        scenario.name, words, policy, projection, baseline, work, scenario.target_saidi, floor, unpriced
    )


def _in_words(scenario: Scenario, policy: Policy, last_year: int, currency: str) -> str:
    sentences = ["Nothing is renewed until it fails."]
    if policy.rule != "none":
        parts = [
            f"{scenario.action.capitalize()} {', '.join(policy.prices) if scenario.classes else 'assets'}"
        ]
        parts[0] += f" at the age of {policy.max_age:g}" if scenario.max_age else f", {_ORDERS[policy.rule]}"
        if policy.share is not None:
            parts.append(f"up to {policy.share * 100:g} % of each class a year")
        if policy.budget is not None:
            parts.append(f"for up to {f'{figure(policy.budget)} {currency}'.strip()} a year")
        sentences = [", ".join(parts) + "."]
    if scenario.target_saidi is not None:
        lead = "No budget" if policy.budget is None else "This is the least budget that"
        sentences.append(f"{lead} meets a SAIDI of {scenario.target_saidi:g} in {last_year}.")
    if policy.growth:
        sentences.append(f"Assets and customers grow by {policy.growth * 100:g} % a year.")
    return " ".join(sentences)


def practice_in_words(network: ForecastBasis) -> str:
    """The description of current_practice."""
    if not network.practices:
        return "Carry on as now: the past fall in failures goes on, though its cause is not on record."
    parts = []
    for name, practice in network.practices.items():
        order = "worst" if practice.by_condition else "oldest"
        among = (
            "of any age" if practice.reach > 0.9 else f"from the {order} {figure(practice.reach * 100, 2)} %"
        )
        parts.append(f"{figure(practice.rate * 100, 2)} % of {name}, {among}")
    return f"Renew each year as in the past: {'; '.join(parts)}."
