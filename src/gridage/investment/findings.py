"""What a reader must know before relying on a plan or its costs."""

from __future__ import annotations

import numpy as np

from gridage.forecast.fleet import Fleet
from gridage.forecast.projection import ClassProjection
from gridage.investment.descriptions import goal_in_words
from gridage.investment.economics import RENEW, Economics
from gridage.investment.policies import RANKINGS
from gridage.investment.programme import Programme
from gridage.investment.scenarios import ScenarioResult
from gridage.lifetimes.model import Z95, Parameter
from gridage.schemas.axes import AGEING
from gridage.schemas.config.planning import Policy
from gridage.schemas.metrics import FAILURES
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding
from gridage.schemas.text import class_section, listed
from gridage.schemas.vocabulary import AGEING_GROUPS


def missing_prices(economics: Economics) -> list[Finding]:
    """Costs that are known for some assets and not for others."""
    fleets = economics.basis.fleets
    classes = {
        fleet.name: prices
        for fleet, prices in zip(fleets, economics.prices, strict=True)
        if fleet.size and not fleet.only_switches
    }
    findings = []
    for index, key in enumerate(("renewal_cost", "failure_cost")):
        lacking = [name for name, prices in classes.items() if not prices.complete[index]]
        if lacking and not all(np.isnan((each.renewal, each.failure)[index]) for each in classes.values()):
            message = (
                f"The forecast's costs are too low: there is no {key} for {', '.join(lacking)}. Set it "
                f"under {class_section(lacking[0])}{' and the others' * (len(lacking) > 1)}."
            )
            findings.append(Finding("costs_incomplete", key, message))
    return findings


def about_a_scenario(result: ScenarioResult) -> list[Finding]:
    """Findings about a scenario that was run."""
    if result.projection is None:
        return [_unattainable(result)] if result.floor is not None else []
    programme = result.programme
    scenario = result.programme.scenario
    messages = {}
    fleets = programme.basis.fleets
    chosen = {work.fleet for work in result.work if not work.committed}
    ageless = [
        fleets[index].name
        for index, (action, _, _) in programme.rules.items()
        if index in chosen
        and action == RENEW
        and not _shows_ageing(fleets[index], result.baseline.classes[index])
    ]
    if ageless:
        messages["no_ageing"] = (
            f"This plan renews {', '.join(ageless)}, where the model shows no ageing: new assets may fail "
            "as often as old ones, or more. Do not judge that work by this forecast. If failed assets have "
            "been purged from the register, add their lives."
        )
    untouched = [fleets[index].name for index in programme.rules if index not in chosen]
    if untouched and (scenario.share or not chosen) and 0 not in (scenario.share, scenario.budget):
        messages["nothing_renewed"] = (
            f"This scenario does no work on {', '.join(untouched)}: {_why_idle(programme)}"
        )
    blind = [fleets[index].name for index in sorted(chosen) if not fleets[index].state.any()]
    if blind and scenario.policy is Policy.WORST_CONDITION:
        messages["no_inspections"] = (
            f"No asset in service in {', '.join(blind)} has been inspected, so the oldest go first. Put "
            "inspections in inbox/conditions/."
        )
    if over := _overspent(programme):
        messages["committed_over_limit"] = (
            f"Committed work alone goes over {listed(over)}. It is done all the same, and nothing else is "
            "paid from that limit. Raise the limit, or move some of the work to another year."
        )
    return [Finding(code, result.name, text) for code, text in messages.items()]


def _overspent(programme: Programme) -> list[str]:
    over = []
    for year in sorted(set(programme.works.committed_year.tolist()) & set(programme.years)):
        limits = programme.limits(year)
        name = programme.basis.years[year]
        if limits.money < 0:
            over.append(
                f"the budget of {name} by {figure(-limits.money * programme.economics.price_level[year])}"
            )
        for index in np.flatnonzero((limits.class_money < 0) | (limits.class_quantity < 0)):
            over.append(f"the limit on {programme.basis.fleets[index].name} in {name}")
    return over


def _unattainable(result: ScenarioResult) -> Finding:
    programme = result.programme
    scenario = result.programme.scenario
    fleets = programme.basis.fleets
    others = [fleet.name for index, fleet in enumerate(fleets) if fleet.size and index not in programme.rules]
    scope = f" for {', '.join(fleets[index].name for index in programme.rules)} alone" if others else ""
    remaining = "the failures of new assets" if scenario.action == "renew" else "the failures that age brings"
    cure = f"let the scenario work on {', '.join(others)} too" if others else "reduce those by other means"
    if scenario.policy is Policy.BEST_VALUE:
        remaining = "the assets whose renewal does not pay"
        cure = 'use policy = "highest_risk"'
    if keys := scenario.restrictions:
        remaining = f"what {listed(keys)} leave{'s' * (len(keys) == 1)} out"
        cure = f"relax {listed(keys)}"
    still = f"it would still be {figure(result.floor, 4)}"
    ease = "Raise target_saidi"
    if scenario.targets:
        still = "a bad year would still be too likely"
        ease = "Lower the chance, raise the targets"
    message = (
        f"No budget meets {goal_in_words(programme)}. With unlimited money{scope} {still}: "
        f"{'the other classes, ' * bool(others)}outside causes, "
        f"outages with no model, and {remaining} remain. {ease}, or {cure}."
    )
    return Finding("target_unreachable", result.name, message)


def _shows_ageing(fleet: Fleet, idle: ClassProjection) -> bool:
    """Whether most of the class's ageing failures are in groups whose shape is above 1 beyond doubt."""
    # Over all years, since a first one that is under way has the few failures that happened to come.
    failures = idle.expected[:, FAILURES, :AGEING].sum(axis=0)
    hazards = (fleet.model.by_age.get(group) for group in AGEING_GROUPS)
    rising = np.array(
        [bool(h and np.log(h.shape) > Z95 * h.covariance.error(Parameter.SHAPE)) for h in hazards]
    )
    return bool(failures[rising].sum() > failures[~rising].sum())


def _why_idle(programme: Programme) -> str:
    scenario = programme.scenario
    if not programme.years:
        return "the only forecast year is already under way. Raise years under [forecast]."
    reasons = [RANKINGS[scenario.policy].idle]
    if scenario.action == "refurbish":
        reasons.append("no inspected asset is degraded")
    if scenario.share is not None or scenario.budget is not None:
        reasons.append(f"a year's {'budget' if scenario.share is None else 'share'} is less than one asset")
    if keys := scenario.restrictions:
        reasons.append(f"nothing is left under {listed(keys)}")
    return ", or ".join(filter(None, reasons)) + "."
