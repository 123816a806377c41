"""What a reader must know before relying on a plan or its costs."""

from __future__ import annotations

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.fleet import Fleet
from gridage.forecast.measures import AGEING, FAILURES
from gridage.forecast.projection import ClassProjection
from gridage.investment.scenarios import ScenarioResult
from gridage.lifetimes.model import Z95, Parameter
from gridage.schemas.config import Config
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding
from gridage.schemas.vocabulary import AGEING_GROUPS


def missing_prices(network: ForecastBasis, config: Config) -> list[Finding]:
    names = [stock.name for stock in network.fleets if stock.size]
    findings = []
    for key in ("renewal_cost", "failure_cost"):
        lacking = [name for name in names if getattr(config.asset_class(name), key) is None]
        if 0 < len(lacking) < len(names):
            message = (
                f"The forecast's costs are too low: there is no {key} for {', '.join(lacking)}. Set it "
                f"under [classes.{lacking[0]}]{' and the others' * (len(lacking) > 1)}."
            )
            findings.append(Finding("costs_incomplete", key, message))
    return findings


def about_a_scenario(network: ForecastBasis, run: ScenarioResult) -> list[Finding]:
    if run.projection is None:
        return [_out_of_reach(network, run)] if run.floor is not None else []
    policy, messages = run.policy, {}
    classes = [
        (stock, own, idle)
        for stock, own, idle in zip(network.fleets, run.projection.classes, run.baseline.classes, strict=True)
        if stock.name in policy.prices
    ]
    worked = [(stock, own, idle) for stock, own, idle in classes if own.renewed.any()]
    ageless = [stock.name for stock, _, idle in worked if not _shows_ageing(stock, idle)]
    if ageless and not policy.refurbish:
        messages["renewal_without_ageing"] = (
            f"This plan renews {', '.join(ageless)}, where the model shows no ageing: new assets may fail "
            "as often as old ones, or more. Do not judge that work by this forecast. If failed assets have "
            "been purged from the register, add their lives."
        )
    untouched = [stock.name for stock, own, _ in classes if not own.renewed.any()]
    if untouched and (policy.share or not worked) and 0 not in (policy.share, policy.budget):
        messages["nothing_renewed"] = (
            f"This scenario does no work on {', '.join(untouched)}: {_why_idle(run)}"
        )
    blind = [stock.name for stock, _, _ in worked if not stock.state.any()]
    if blind and policy.rule == "worst_condition":
        messages["no_condition_to_rank"] = (
            f"No asset in service in {', '.join(blind)} has been inspected, so the oldest go first. Put "
            "inspections in inbox/conditions/."
        )
    return [Finding(code, run.name, text) for code, text in messages.items()]


def _out_of_reach(network: ForecastBasis, run: ScenarioResult) -> Finding:
    others = [stock.name for stock in network.fleets if stock.size and stock.name not in run.policy.prices]
    scope = f" for {', '.join(run.policy.prices)} alone" if others else ""
    remaining = "the failures of new assets" if not run.policy.refurbish else "the failures that age brings"
    cure = f"let the scenario work on {', '.join(others)} too" if others else "reduce those by other means"
    message = (
        f"No budget meets a SAIDI of {run.target_saidi:g} in {network.years[-1]}. With unlimited money"
        f"{scope} it would still be {figure(run.floor, 4)}: {'the other classes, ' * bool(others)}outside "
        f"causes, outages with no model, and {remaining} remain. Raise target_saidi, or {cure}."
    )
    return Finding("target_unreachable", run.name, message)


def _shows_ageing(stock: Fleet, idle: ClassProjection) -> bool:
    """Whether most of the class's ageing failures are in groups whose shape is above 1 beyond doubt."""
    failures = idle.expected[0, FAILURES, :AGEING]
    hazards = (stock.model.by_age.get(group) for group in AGEING_GROUPS)
    rising = np.array(
        [bool(h and np.log(h.shape) > Z95 * h.covariance.error(Parameter.SHAPE)) for h in hazards]
    )
    return bool(failures[rising].sum() > failures[~rising].sum())


def _why_idle(run: ScenarioResult) -> str:
    policy, reasons = run.policy, []
    if policy.rule == "age_limit":
        reasons.append("no asset reaches max_age")
    if policy.refurbish:
        reasons.append("no inspected asset is degraded")
    if policy.rule == "highest_risk":
        reasons.append("the models show no gain from it")
    if policy.share is not None or policy.budget is not None:
        reasons.append(f"a year's {'budget' if policy.share is None else 'share'} is less than one asset")
    return ", or ".join(reasons) + "."
