"""A scenario's whole-life case: its yearly costs and benefits, its options, and how far its value may move.

Spending on renewal stops with the forecast. Benefits, and the measures that bring them, run to the end of the
appraisal. Everything is against no renewal, at the prices of the first year of work. With d = 1 / (1 + rate),

    whole_life_npv = Σ_t d^(t+½) · (the cost of the failures avoided in year t) − Σ_t d^t · spending

Every value of a scenario is made in this one way: by projecting its work again, over the whole appraisal.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.model import ClassModel
from gridage.forecast.cohorts import Cohorts
from gridage.forecast.fleet import Fleet
from gridage.forecast.projection import Interventions, reproject, unmodelled
from gridage.forecast.yearly_rates import tabulate
from gridage.investment.costs import Cost, failure_costs, measure_costs, real_costs
from gridage.investment.economics import Economics
from gridage.investment.scenarios import ScenarioResult, carry_out
from gridage.lifetimes.model import Z95, Parameter
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.config.planning import CURRENT_PRACTICE
from gridage.schemas.metrics import FAILURES, MINUTES
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS

#: How far `sensitivity` moves the discount rate, and by which share the value of a minute and the costs.
RATE_STEP = 0.02
MINUTE_STEP = 0.5
COST_STEP = 0.2


class FailureEffects(NamedTuple):
    """What failures bring in each year of the appraisal, or how much of that is avoided."""

    failures: Floats
    customer_minutes: Floats
    failure_cost: Floats
    other_cost: Floats
    forced_replacement_cost: Floats


class CashFlow(NamedTuple):
    """By year of the appraisal. `renewal_cost` is NaN where work has no price."""

    renewal_cost: Floats
    setup_cost: Floats
    measure_cost: Floats
    avoided: FailureEffects


class Value(NamedTuple):
    """In present money. `benefit` is NaN where nothing says what a failure costs."""

    cost: float
    benefit: float

    @property
    def columns(self) -> dict[str, float]:
        """The value under its published names."""
        return {
            "whole_life_cost": self.cost,
            "benefit": self.benefit,
            "whole_life_npv": self.benefit - self.cost,
            "benefit_cost_ratio": float(ratio(self.benefit, self.cost, np.nan)),
        }


class Appraiser:
    """Values scenarios by repeating their work over the whole appraisal. It keeps what they share."""

    def __init__(self, economics: Economics) -> None:
        self.economics = economics
        classes = range(len(economics.prices))
        self.has_value = bool(economics.minute_value) or any(map(economics.values_failures, classes))
        self._baselines: dict[tuple[float, float], FailureEffects] = {}
        self._models: dict[float, list[ClassModel]] = {}

    def cash_flow(self, result: ScenarioResult) -> CashFlow:
        """The scenario's spending, and what it avoids."""
        if "cash_flow" not in result.made:
            spent = real_costs(result)[Cost.RENEWAL]
            renewal, setup = np.zeros((2, self.economics.years))
            renewal[: len(spent)] = spent[:, :-1].sum(axis=1)
            setup[: len(spent)] = spent[:, -1]
            avoided = self._avoided(result.projected.interventions)
            result.made["cash_flow"] = CashFlow(renewal, setup, measure_costs(result.programme), avoided)
        return result.made["cash_flow"]

    def value(self, result: ScenarioResult, errors: float = 0.0) -> Value:
        """The scenario's whole-life cost and benefit, with every shape moved by this many standard errors."""
        # Renewal that is not on record has no known cost.
        unrecorded = result.name == CURRENT_PRACTICE and self.economics.basis.practice_trend is not None
        if unrecorded or not self.has_value:
            return Value(np.nan, np.nan)
        flow = self.cash_flow(result)
        if errors:
            flow = flow._replace(avoided=self._avoided(result.projected.interventions, errors))
        return self._value(flow)

    def cost_benefit(self, result: ScenarioResult) -> pd.DataFrame:
        """The table `cost_benefit`."""
        if not self._is_valued(result):
            return pd.DataFrame()
        economics = self.economics
        flow = self.cash_flow(result)
        cost, benefit = self._present(flow)
        table = pd.DataFrame(
            {
                "scenario": result.name,
                "year": economics.basis.years[0] + np.arange(economics.years),
                "t": economics.elapsed.astype(int),
                **dict(zip(CashFlow._fields[:-1], flow, strict=False)),
                **{f"{name}_avoided": column for name, column in flow.avoided._asdict().items()},
                "present_cost": cost,
                "present_benefit": benefit,
                "cumulative_npv": np.cumsum(benefit - cost),
            }
        )
        return table[table["t"] >= 0]

    def options(self, result: ScenarioResult) -> pd.DataFrame:
        """The table `options`: what each way of spending adds to those before it."""
        scenario = result.programme.scenario
        if not (scenario.measures or scenario.devices or self._is_valued(result)):
            return pd.DataFrame()
        years = len(result.programme.basis.years)
        index_factors = result.projected.index_factors[:, MINUTES]
        options = list(self._options(result))
        flow = self.cash_flow(result)
        rows = []
        before = np.zeros(2)
        for count, (labels, spending, interventions) in enumerate(options, 1):
            avoided = flow.avoided if count == len(options) else self._avoided(interventions)
            benefit = self._value(flow._replace(avoided=avoided)).benefit if self.has_value else np.nan
            after = np.array([benefit, avoided.customer_minutes[:years] @ index_factors])
            benefit, saidi = after - before
            before = after
            value = Value(self._discounted(spending), benefit)
            rows.append({"scenario": result.name, **labels, "saidi_avoided": saidi, **value.columns})
        return pd.DataFrame(rows)

    def _options(self, result: ScenarioResult) -> Iterator[tuple[dict[str, str], Floats, Interventions]]:
        """The devices, then renewal, then the measures: each one's labels, its cost, and all done so far."""
        programme = result.programme
        scenario = programme.scenario
        whole = result.projected.interventions
        for count, entry in enumerate(programme.devices.fitted if programme.devices else (), 1):
            labels = {"option": entry.name, "kind": "device", "effects": "modelled"}
            spending = len(entry.positions) * entry.cost_of_one(self.economics.years)
            yield labels, spending, Interventions(whole.growth, devices=whole.devices[:count])
        if any(whole.jobs):
            kind = "renewal" if scenario.action == "renew" else "refurbishment"
            kind = "replacement" if scenario.replace_with else kind
            flow = self.cash_flow(result)
            labels = {"option": kind, "kind": kind, "effects": "modelled"}
            yield labels, flow.renewal_cost + flow.setup_cost, whole._replace(effects=())
        for count, measure in enumerate(scenario.measures, 1):
            assert programme.measures
            labels = {"option": measure.name, "kind": "measure", "effects": "stated by the user"}
            spending = measure_costs(programme, count) - measure_costs(programme, count - 1)
            yield labels, spending, whole._replace(effects=programme.measures.effects(count))

    def sensitivity(self, result: ScenarioResult) -> pd.DataFrame:
        """The table `sensitivity`. The plan stays as it is, and one assumption moves at a time."""
        if not self._is_valued(result):
            return pd.DataFrame()
        economics = self.economics
        flow = self.cash_flow(result)
        rows = []
        for case, sign in (("low", -1), ("high", 1)):
            rate = max(economics.discount_rate + sign * RATE_STEP, 0.0)
            costs = 1 + sign * COST_STEP
            minute = economics.minute_value * (1 + sign * MINUTE_STEP)
            avoided = flow.avoided
            forced = avoided._replace(forced_replacement_cost=avoided.forced_replacement_cost * costs)
            failing = avoided._replace(
                failure_cost=avoided.failure_cost * costs, other_cost=avoided.other_cost * costs
            )
            cases = {
                "discount_rate": (rate, self._value(flow, rate=rate)),
                "value_per_customer_minute": (minute, self._value(flow, minute_value=minute)),
                "unit_costs": (
                    costs,
                    self._value(
                        CashFlow(
                            flow.renewal_cost * costs,
                            flow.setup_cost * costs,
                            flow.measure_cost * costs,
                            forced,
                        )
                    ),
                ),
                "failure_costs": (costs, self._value(flow._replace(avoided=failing))),
                "shape": (np.nan, self.value(result, sign * Z95)),
            }
            rows += [
                {"scenario": result.name, "assumption": name, "case": case, "value": setting, **value.columns}
                for name, (setting, value) in cases.items()
                if name != "value_per_customer_minute" or minute
            ]
        return pd.DataFrame(rows).sort_values("assumption", kind="stable", ignore_index=True)

    def grouping(self, result: ScenarioResult) -> pd.DataFrame:
        """The table `grouping_costs`: the plan in projects, against the same scenario with no groups."""
        programme = result.programme
        if not programme.groups or not self.has_value:
            return pd.DataFrame()
        scenario = programme.scenario.model_copy(update={"group_by": None, "project_cost": None})
        scattered = carry_out(replace(programme, scenario=scenario, groups=None), result.baseline)
        value, free = (self.value(each).columns["whole_life_npv"] for each in (result, scattered))

        def count(plan: ScenarioResult) -> tuple[int, int]:
            """Its rows, and its pairs of a year and a group."""
            keys = [result.groups_of(w)[~w.reserve] * len(programme.basis.years) + w.year for w in plan.work]
            every = np.concatenate([np.zeros(0, dtype=np.int64), *keys])
            return len(every), len(np.unique(every))

        names = ("assets", "projects", "scattered_assets", "scattered_places")
        row = dict(zip(names, (*count(result), *count(scattered)), strict=True)) | {
            "scenario": result.name,
            "group_by": programme.scenario.group_by,
            "setup_cost": self._discounted(self.cash_flow(result).setup_cost),
            "whole_life_npv": value,
            "scattered_npv": free,
            "grouping_cost": free - value,
        }
        return pd.DataFrame([row])

    def _is_valued(self, result: ScenarioResult) -> bool:
        """Whether the scenario does anything, and has a price for it."""
        return result.projected.interventions.any and not np.isnan(self.value(result)).any()

    def _discounted(self, spending: Floats) -> float:
        return float(spending @ self.economics.discount())

    def _present(
        self, flow: CashFlow, rate: float | None = None, minute_value: float | None = None
    ) -> tuple[Floats, Floats]:
        """Each year's spending, discounted from its start, and its benefit, from its middle."""
        economics = self.economics
        avoided = flow.avoided
        minutes = avoided.customer_minutes * (
            economics.minute_value if minute_value is None else minute_value
        )
        benefit = avoided.failure_cost + avoided.other_cost + avoided.forced_replacement_cost + minutes
        cost = flow.renewal_cost + flow.setup_cost + flow.measure_cost
        return cost * economics.discount(rate=rate), benefit * economics.discount(mid_year=True, rate=rate)

    def _value(self, flow: CashFlow, **assumed: float) -> Value:
        return Value(*(float(each.sum()) for each in self._present(flow, **assumed)))

    def _avoided(self, interventions: Interventions, errors: float = 0.0) -> FailureEffects:
        """What these interventions avoid, with every shape moved by this many standard errors."""
        if not interventions.any:
            return FailureEffects(*np.zeros((len(FailureEffects._fields), self.economics.years)))
        if errors and errors not in self._models:
            self._models[errors] = [_reshaped(fleet, errors) for fleet in self.economics.basis.fleets]
        models = self._models.get(errors)
        if (interventions.growth, errors) not in self._baselines:
            self._baselines[interventions.growth, errors] = self._failure_effects(
                Interventions(interventions.growth), models
            )
        return FailureEffects(
            *np.subtract(
                self._baselines[interventions.growth, errors], self._failure_effects(interventions, models)
            )
        )

    def _failure_effects(
        self, interventions: Interventions, models: Sequence[ClassModel] | None
    ) -> FailureEffects:
        economics = self.economics
        years = self.economics.years
        classes = reproject(economics.basis, interventions, years, models=models)
        totals = unmodelled(economics.basis, interventions, years) + sum(
            own.expected.sum(axis=2) for own in classes
        )
        costs = {
            kind: np.nansum(cost, axis=1) for kind, cost in failure_costs(economics, classes, years).items()
        }
        return FailureEffects(
            totals[:, FAILURES],
            totals[:, MINUTES],
            costs[Cost.FAILURES],
            costs[Cost.OTHER],
            costs[Cost.FORCED],
        )


def _reshaped(fleet: Fleet, errors: float) -> ClassModel:
    """The model with its shapes moved by this many standard errors, and the first year's failures kept."""
    hazards = dict(fleet.model.hazards)
    for group in (each for each in AGEING_GROUPS if each in hazards):
        old = hazards[group]
        shape = old.shape * np.exp(errors * min(np.nan_to_num(old.covariance.error(Parameter.SHAPE)), 0.5))
        moved = replace(old, shape=shape, shape_offsets=old.shape_offsets * shape / old.shape)
        hazards[group] = moved.scaled(float(ratio(old.rate(old.pivot_age), moved.rate(old.pivot_age), 1.0)))
    model = replace(fleet.model, hazards=hazards)
    was, now = (
        Cohorts(fleet, tabulate(fleet, 1, each)).advance().failures[..., FAILURES].sum(axis=(0, 2))
        for each in (fleet.model, model)
    )
    return model.scaled(dict(zip(CAUSE_GROUPS, ratio(was, now, 1.0), strict=True)))
