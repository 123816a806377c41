"""A scenario's keys, held against the register and the prices, to give its programme."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.investment.economics import Economics, WorkAction
from gridage.investment.labels import Labels, refusal
from gridage.investment.programme import ClassRule, Programme
from gridage.investment.value import Valuation
from gridage.investment.works import Works
from gridage.schemas.config.planning import Policy, Scenario
from gridage.schemas.metrics import MINUTES
from gridage.schemas.outcome import Finding
from gridage.schemas.text import class_section, fold
from gridage.schemas.vocabulary import SYSTEM

#: By default no plan renews its own work within this many years, or this share of the class's scale.
USUAL_MIN_AGE = 20.0
MIN_AGE_OF_SCALE = 1 / 3
#: The policies under which that time is also the least age of any asset that is renewed.
BY_BENEFIT = (Policy.HIGHEST_RISK, Policy.BEST_VALUE)


def resolve(
    scenario: Scenario, valuation: Valuation, labels: Labels, works: Works
) -> tuple[Programme, list[Finding]]:
    """Raises ConfigError for a key that names what the register lacks, or that leaves nothing to do."""
    if scenario.policy is Policy.NONE:
        return Programme(scenario, valuation, works, {}), []
    economics = valuation.economics
    basis = economics.basis
    name = scenario.name
    if (scenario.from_year or 0) > basis.years[-1]:
        fault = (
            f"is after the last forecast year, {basis.years[-1]}. Lower it, or raise years under [forecast]."
        )
        raise refusal(name, "from_year", fault)
    for key in ("budget_by_class", "max_per_year", "replace_with"):
        class_indices(getattr(scenario, key), basis, name, key)
    in_service = [fleet.name for fleet in basis.fleets if fleet.size and not fleet.only_switches]
    indices = class_indices(scenario.named_classes or in_service, basis, name, "classes")
    scope = labels.matching(scenario.where, name, ("where",)) if scenario.where else None
    if scope and not (indices := [index for index in indices if scope[index].any()]):
        among = f" of {', '.join(scenario.named_classes)}" if scenario.named_classes else ""
        raise refusal(name, "where", f"leaves no asset in service{among}. Widen it.")
    rules = {index: _rule(scenario, index, basis) for index in indices}
    rules, findings = _priced(scenario, rules, economics)
    groups = labels.groups(scenario.group_by, name) if scenario.group_by else None
    return Programme(scenario, valuation, works, rules, scope, groups), findings


def class_indices(
    names: Iterable[str], basis: ForecastBasis, scenario: str, key: str, in_service: bool = True
) -> list[int]:
    """The fleets that the user names, in their own order. Raises ConfigError for an unknown class."""
    known = {fold(each.name): i for i, each in enumerate(basis.fleets) if each.size or not in_service}
    for name in (each for each in names if fold(each) not in known):
        classes = ", ".join(basis.fleets[index].name for index in known.values())
        fault = f'names "{name}", and the register has no such asset in service. Its classes are {classes}.'
        if not in_service:
            fault += (
                f" For a new class, add one asset of it, and state its curve under {class_section(name)}."
            )
        raise refusal(scenario, key, fault)
    return sorted({known[fold(name)] for name in names})


def _rule(scenario: Scenario, index: int, basis: ForecastBasis) -> ClassRule:
    fleet = basis.fleets[index]
    if scenario.action == "refurbish":
        return ClassRule(WorkAction(refurbish=True), 0.0, 0.0)
    into = None
    for new in (new for old, new in scenario.replace_with.items() if fold(old) == fold(fleet.name)):
        (into,) = class_indices([new], basis, scenario.name, "replace_with", in_service=False)
        if basis.fleets[into].by_length != fleet.by_length:
            fault = (
                f"puts {new} in the place of {fleet.name}, but only one of them has lengths. Choose another."
            )
            raise refusal(scenario.name, "replace_with", fault)
        if not basis.fleets[into].model.hazards:
            fault = (
                f"names {new}, of which no failure is on record, so it would seem never to fail. State its "
                f"shape and scale under {class_section(new)}."
            )
            raise refusal(scenario.name, "replace_with", fault)
        if fleet.sizes[MINUTES].any() and not basis.fleets[into].sizes[MINUTES].any():
            fault = (
                f"names {new}, and nothing says how large its failures are. Set customers_per_failure and "
                f"minutes_per_failure under {class_section(new)}."
            )
            raise refusal(scenario.name, "replace_with", fault)
    if scenario.min_age is not None:
        return ClassRule(WorkAction(into=into), scenario.min_age, scenario.min_age)
    hazard = fleet.model.by_age.get(SYSTEM)
    wait = min(USUAL_MIN_AGE, MIN_AGE_OF_SCALE * hazard.scale) if hazard else USUAL_MIN_AGE
    return ClassRule(WorkAction(into=into), wait * (scenario.policy in BY_BENEFIT), wait)


def _priced(
    scenario: Scenario, rules: dict[int, ClassRule], economics: Economics
) -> tuple[dict[int, ClassRule], list[Finding]]:
    """Money can only buy what has a price, and only what has a cost of failure has a value."""
    fleets = economics.basis.fleets
    lacking = set()
    cures = dict[str, list[str]]()
    capped = class_indices(scenario.budget_by_class, economics.basis, scenario.name, "budget_by_class")
    partly = []
    for index, (action, _, _) in rules.items():
        new = index if action.into is None else action.into
        unpriced = np.isnan(economics.work_cost(index, action))
        if unpriced.any() and scenario.needs_prices:
            key = "refurbishment_cost" if action.refurbish else "renewal_cost"
            cures.setdefault(key, []).append(fleets[new].name)
            if unpriced.all():
                lacking.add(index)
            else:
                partly.append(fleets[index].name)
        for valued in {index, new}:
            if scenario.policy is Policy.BEST_VALUE and not economics.values_failures(valued):
                cures.setdefault("failure_cost", []).append(fleets[valued].name)
                lacking.add(index)
    if not cures:
        return rules, []
    cure = "Set " + ", and ".join(
        f"{key} under " + ", ".join(class_section(name) for name in dict.fromkeys(names))
        for key, names in cures.items()
    )
    if lacking and (scenario.classes or len(lacking) == len(rules) or lacking & set(capped)):
        raise refusal(scenario.name, str(scenario.needs_prices), f"needs prices. {cure}.")
    names = [*(fleets[index].name for index in sorted(lacking)), *(f"part of {name}" for name in partly)]
    message = f"This scenario's money buys nothing in {', '.join(names)}, because no cost is set. {cure}."
    kept = {index: rule for index, rule in rules.items() if index not in lacking}
    return kept, [Finding("costs_incomplete", scenario.name, message)]
