"""Programmes on a simulated utility, against what the simulator sees when it carries them out.

benchmarks/plan_benefits.py does this over many utilities. One fit is off by a few per cent by chance.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridage.demo.programmes import avoided_by
from gridage.forecast.assembly import assemble
from gridage.forecast.projection import AREAS_AT_ONCE, by_area
from gridage.history.fleet_history import fleet_history
from gridage.investment.economics import Economics
from gridage.investment.measures import cause_totals
from gridage.investment.scenario_runner import ScenarioRunner
from support.forecasts import simulated
from support.plans import Tried

BUDGET = {"budget": 1.5e7}


@pytest.fixture(scope="module")
def utility():
    return simulated(60_000, 1, condition_effects=True)[0]


@pytest.fixture(scope="module")
def runner(utility):
    _, history, models = simulated(60_000, 1, condition_effects=True)
    fleet = fleet_history(history)
    basis = assemble(fleet, models, utility.config)
    economics = Economics(basis, history.assets, utility.config)
    return ScenarioRunner(
        history.assets, economics, utility.config, None, cause_totals(history, fleet, utility.config)
    )


@pytest.mark.parametrize(
    "keys",
    [
        BUDGET | {"policy": "highest_risk"},
        BUDGET | {"policy": "worst_condition"},
        BUDGET | {"policy": "best_value", "group_by": "feeder_id", "project_cost": 5000},
        BUDGET | {"classes": ["overhead_line"], "replace_with": {"overhead_line": "cable"}},
        {
            "measures": [
                {"name": "x", "causes": ["*corrosion*"], "where": {"region": "West"}, "failures": 0.5}
            ]
        },
    ],
)
def test_the_simulator_sees_the_benefit_that_was_forecast(utility, runner, keys):
    result = Tried(runner, keys)
    measures = result.result.programme.scenario.measures
    seen = avoided_by(utility, result("renewal_plan"), result("renewal_reserves"), measures, runs=3)
    assert result("scenario_differences")["saidi_avoided"].sum() == pytest.approx(seen.saidi.sum(), rel=0.1)


def test_inspected_assets_age_at_the_pace_that_holds_within_a_state(utility, runner):
    """The one fitted shape is about 0.4 steeper, since it includes the worsening of states."""
    gaps = []
    for fleet in runner.basis.fleets:
        hazard = fleet.model.hazards["SYSTEM"]
        gaps.append(hazard.shape + hazard.shape_offsets[1] - utility.laws[fleet.name].hazards["SYSTEM"].shape)
    assert abs(np.mean(gaps)) < 0.15


def test_the_demo_has_a_programme_that_pays_in_projects(utility, runner):
    (scenario,) = (each for each in utility.config.scenarios if each.group_by)
    result = Tried(runner, scenario.model_dump() | {"name": "s"})
    assert result("scenario_summary", "s")["benefit_cost_ratio"][0] > 1.2
    assert (result("projects")["whole_life_npv"] > 0).all()
    assert result("renewal_plan")["asset_id"].is_unique


def test_the_parts_of_a_network_add_up_under_any_work(runner):
    keys = BUDGET | {"where": {"region": "West"}, "replace_with": {"overhead_line": "cable"}, "growth": 0.01}
    whole = Tried(runner, keys).result.projection
    # Cables are in fewer areas than the lines that become cables, and one pass does not hold all areas.
    count = AREAS_AT_ONCE + 2
    areas = [np.arange(len(f.rows)) % (2 if f.name == "cable" else count) for f in runner.basis.fleets]
    parts = by_area(runner.basis, whole.interventions, areas, count)
    assert parts.sum(axis=-1) == pytest.approx(whole.expected[..., :-1])
    for area in (1, count - 1):
        alone = by_area(runner.basis, whole.interventions, [np.where(a == area, 0, -1) for a in areas], 1)
        assert parts[..., area] == pytest.approx(alone[..., 0])


def test_a_new_asset_loses_the_attributes_that_do_not_stay(runner):
    """Forward and backward must agree here too, for classes that are repaired and that are replaced."""

    def with_makes(fleet):
        bad = np.where(np.arange(len(fleet.rows)) % 3 == 0, 2.5, 1.0)
        return replace(
            fleet, multipliers=(bad, None, bad, None), renewed_multipliers=(bad**0.2, None, None, None)
        )

    basis = replace(runner.basis, fleets=[with_makes(fleet) for fleet in runner.basis.fleets])
    keys = BUDGET | {"policy": "highest_risk"}
    economics = Economics(basis, runner.assets, runner.config)
    result, plain = Tried(ScenarioRunner(runner.assets, economics, runner.config), keys), Tried(runner, keys)
    rows = pd.concat([result("renewal_plan"), result("renewal_reserves")])
    assert result("cost_benefit")["present_benefit"].sum() == pytest.approx(rows["benefit"].sum())
    assert rows["benefit"].sum() > 1.5 * plain("renewal_plan")["benefit"].sum()
    assert rows["reason"].str.contains("attributes").mean() > 0.5
