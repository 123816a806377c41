"""Scenarios in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby

from gridage.forecast.basis import ForecastBasis
from gridage.investment.measures import MeasureScope
from gridage.investment.policies import RANKINGS
from gridage.investment.programme import Programme
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.config.planning import CURRENT_PRACTICE
from gridage.schemas.numbers import figure
from gridage.schemas.text import fold, listed


def describe(result: ScenarioResult, currency: str) -> str:
    """What the scenario does, in full sentences."""
    programme = result.programme
    scenario = result.programme.scenario
    committed = sum(len(work.assets) for work in result.work if work.committed)
    if scenario.name == CURRENT_PRACTICE:
        sentences = [_practice(programme.basis)]
    elif programme.rules:
        sentences = [_policy(programme, currency), *_rules(programme, currency)]
    else:
        sentences = [f"Nothing {'else ' * bool(committed)}is renewed until it fails."]
    if committed:
        sentences.insert(0, f"Committed renewals ({committed:,}) are done first.")
    if goal := goal_in_words(programme):
        lead = "No budget" if result.projection is None else "This is the least budget that"
        sentences.append(f"{lead} meets {goal}.")
    for entry in programme.devices.fitted if programme.devices else ():
        count = len(entry.positions)
        what = entry.settings.name if count != 1 else entry.settings.name_of_one
        places = "where you said" if entry.settings.at else "where the gain is greatest"
        area = f", and only {_area(entry.settings.where)}" * bool(entry.settings.where)
        sentences.append(f"Fit {count:,} {what} in {programme.basis.years[entry.start]}, {places}{area}.")
    if programme.measures and programme.measures.scopes:
        added = [_measure(programme, scope) for scope in programme.measures.scopes]
        sentences.append(f"Add {'; '.join(added)}, with effects that you stated.")
    if scenario.growth:
        sentences.append(f"Assets and customers grow by {scenario.growth * 100:g} % a year.")
    return " ".join(sentences)


def goal_in_words(programme: Programme) -> str:
    """What the least budget must meet. Empty for a scenario that does not ask for it."""
    scenario = programme.scenario
    if scenario.targets:
        names = listed([f'"{name}"' for name in scenario.targets])
        chance = f"with a chance of {scenario.chance * 100:g} % in each year of work"
        return f"the target{'s' * (len(scenario.targets) > 1)} {names} {chance}"
    if scenario.target_saidi is not None:
        return f"a SAIDI of {scenario.target_saidi:g} in {programme.basis.years[-1]}"
    return ""


def _policy(programme: Programme, currency: str) -> str:
    scenario = programme.scenario
    classes = ", ".join(programme.basis.fleets[index].name for index in programme.rules)
    what = classes if scenario.named_classes else "assets"
    parts = [f"{scenario.action.capitalize()} {what}{RANKINGS[scenario.policy].in_words(scenario)}"]
    if scenario.share is not None:
        parts.append(
            f"up to {_by_year(scenario.share, lambda share: f'{share * 100:g} %')} of each class a year"
        )
    if (budget := scenario.budget) is not None:
        if isinstance(budget, dict):
            budget = [
                amount for amount, _ in groupby(programme.budget(year) or 0.0 for year in programme.years)
            ]
        parts.append(f"for up to {f'{_by_year(budget, figure)} {currency}'.strip()} a year")
    if scenario.ramp:
        parts.append(f"rising by {scenario.ramp * 100:g} % a year")
    if programme.start > programme.years.start:
        parts.append(f"from {scenario.from_year}")
    return ", ".join(parts) + "."


def _measure(programme: Programme, scope: MeasureScope) -> str:
    """A measure has its own area, so that is said wherever it could be taken for the scenario's."""
    measure = scope.measure
    words = [measure.name]
    if measure.where:
        words.append(_area(measure.where))
    elif programme.scenario.where:
        words.append("in the whole network")
    if measure.from_year:
        words.append(f"from {measure.from_year}")
    if measure.to_year:
        words.append(f"until the end of {measure.to_year}")
    return " ".join(words)


def _area(where: Mapping[str, Sequence[str]]) -> str:
    conditions = (f"{name} is {listed(values).replace(' and ', ' or ')}" for name, values in where.items())
    return f"where {' and '.join(conditions)}"


def _by_year(amount: float | list[float], written: Callable[[float], str]) -> str:
    amounts = amount if isinstance(amount, list) else [amount]
    if len(amounts) > 3:
        return f"between {written(min(amounts))} and {written(max(amounts))}"
    return ", then ".join(map(written, amounts))


def _rules(programme: Programme, currency: str) -> Iterator[str]:
    scenario = programme.scenario
    fleets = programme.basis.fleets
    if scenario.where:
        yield f"{scenario.action.capitalize()} only {_area(scenario.where)}."
    by_length = {fold(fleet.name) for fleet in fleets if fleet.by_length}
    caps = [
        f"{f'{figure(cap)} {currency}'.strip()} on {name}" for name, cap in scenario.budget_by_class.items()
    ]
    for name, cap in scenario.max_per_year.items():
        caps.append(f"{cap:g} {'km' if fold(name) in by_length else 'units'} of {name}")
    if caps:
        yield f"Yearly caps: {listed(caps, 6)}."
    if scenario.min_age:
        yield f"Renew nothing under {scenario.min_age:g} years old."
    for old, new in scenario.replace_with.items():
        yield f"Replace {old} with {new}."
    if scenario.group_by:
        setup = f"{figure(scenario.project_cost or 0)} {currency}".strip()
        each = f", each costing {setup} to set up" * bool(scenario.project_cost)
        yield f"Work in projects by {scenario.group_by.removesuffix('_id')}{each}."


def _practice(basis: ForecastBasis) -> str:
    if not basis.practices:
        return "Carry on as now: failures follow their past course, with renewal that is not on record."
    parts = []
    for name, practice in basis.practices.items():
        order = "worst" if practice.by_condition else "oldest"
        among = (
            "of any age"
            if practice.top_share > 0.9
            else f"from the {order} {figure(practice.top_share * 100, 2)} %"
        )
        parts.append(f"{figure(practice.rate * 100, 2)} % of {name}, {among}")
    return f"Renew each year as in the past: {'; '.join(parts)}."
