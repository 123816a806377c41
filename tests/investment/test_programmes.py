"""Limits, committed work, projects, and other ways to spend."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.lifetimes.model import Hazard
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import ConfigError
from support.forecasts import CUSTOMERS, constant, fitted, model, outages, register
from support.plans import LINEAR, PRICES, TEN, Tried, planned, run, runner_of
from support.schedules import values

COMMITTED, FORBIDDEN = 1, 0


def works(*rows):
    return pd.DataFrame(rows, columns=["asset_id", "status", "year", "cost"])


def test_lists_go_by_year_and_the_last_entry_repeats():
    for keys in ({"budget": [0, 3000, 1000]}, {"share": [0, 0.3, 0.1]}):
        counts = {year: len(ids) for year, ids in planned(run(keys, forecast={"years": 4})).items()}
        assert counts == {2027: 3, 2028: 1, 2029: 1}


def test_a_table_of_budgets_goes_by_its_own_years_and_a_ramp_compounds():
    for keys, counts in (
        ({"budget": {"2027": 3000, "2028": 1000}}, {2027: 3, 2028: 1, 2029: 1}),
        ({"budget": {2020: 5000, 2025: 1000, 2028: 0}}, {2026: 1, 2027: 1}),
        ({"budget": 1000, "ramp": 1, "from_year": 2027}, {2027: 1, 2028: 2, 2029: 4}),
    ):
        assert {year: len(ids) for year, ids in planned(run(keys, forecast={"years": 4})).items()} == counts


def test_the_least_budget_of_a_ramp():
    """A ramp of 1,000, 2,000 and 4,000 renews seven cables, and no lower one does."""
    runner = runner_of(forecast={"years": 3})
    keys = {"policy": "oldest_first", "ramp": 1}
    reached = Tried(runner, keys | {"budget": 1000})("forecast")["saidi"].iloc[-1]
    least = Tried(runner, keys | {"target_saidi": reached * 1.000001})
    assert least("yearly_budgets")["budget"].tolist() == [1000, 2000, 4000]


def test_in_a_year_under_way_budgets_and_discounting_count_from_the_next():
    failures = outages(asset_class="cable", last="2026-06-30")
    result = run({"budget": [1000, 0]}, failures=failures, last="2026-06-30")
    (row,) = result("renewal_plan").itertuples()
    assert (row.year, row.age) == pytest.approx((2027, 60), abs=0.01)
    assert row.benefit == pytest.approx(50 * 1.2 * (1.04 ** -(np.arange(44) + 0.5)).sum())
    assert row.whole_life_npv == pytest.approx(row.benefit - 1000)


def test_a_year_under_way_does_not_grow():
    failures = outages(asset_class="cable", last="2026-06-30")
    result = run({"growth": 0.1}, failures=failures, last="2026-06-30")
    grown = result("forecast", "s")
    assert grown["saidi"][0] == pytest.approx(result("forecast", "no_renewal")["saidi"][0])
    assert (grown["customers_served"] / CUSTOMERS)[:3].tolist() == pytest.approx([1, 1.1, 1.21])


@pytest.mark.parametrize("policy", ["best_value", "oldest_first"])
def test_a_forecast_with_no_year_of_work_says_so(policy):
    failures = outages(asset_class="cable", last="2026-06-30")
    keys = {"policy": policy, "budget": 1000}
    result = run(keys, failures=failures, last="2026-06-30", forecast={"years": 1})
    assert "Raise years" in result.messages("scenario_not_run")[0]
    assert result("renewal_plan").empty


def test_committed_work_comes_first_and_overrides_the_limits():
    rows = works(
        ("cable-9", COMMITTED, 2026, 1500),
        ("cable-0", COMMITTED, 2028, None),
        ("cable-1", FORBIDDEN, None, None),
    )
    rows = pd.concat([rows, works(("cable-2", FORBIDDEN, 2027, None), ("cable-77", COMMITTED, 2027, None))])
    runner = runner_of(works=rows, forecast={"years": 3})
    result = Tried(runner, {"budget": [1000, 1000, 2000], "from_year": 2027, "min_age": 52})
    assert planned(result) == {2026: ["cable-9"], 2027: ["cable-3"], 2028: ["cable-0", "cable-2"]}
    assert result("renewal_plan")[["cost", "committed"]].to_numpy().tolist() == [
        [1500, True], [1000, False], [1000, True], [1000, False]
    ]  # fmt: skip
    assert "the budget of 2026 by 500" in result.messages("committed_over_limit")[0]
    assert "cable-77" in result.messages("works_not_used")[0]
    assert planned(Tried(runner, {})) == {2026: ["cable-9"], 2028: ["cable-0"]}
    assert result("forecast", "no_renewal")["renewal_cost"].sum() == 0


def test_work_that_is_committed_and_forbidden_is_refused():
    with pytest.raises(ConfigError, match="cable-1 in 2027 is both committed and forbidden"):
        runner_of(works=works(("cable-1", COMMITTED, 2027, None), ("cable-1", FORBIDDEN, None, None)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("max_age = 30\nmin_age = 40", "min_age is above max_age"),
        (
            "budget = 9\nclasses = ['pole']\nmax_per_year = { cable = 1 }",
            "max_per_year names cable, which classes",
        ),
        ("budget = 9\nproject_cost = 1", "project_cost needs group_by"),
        ("budget = 9\nproject_cost = 9\ngroup_by = 'region'", "project_cost takes the whole"),
        ("share = 0.1\naction = 'refurbish'\nmin_age = 5", "min_age has no effect"),
        ("share = 0.1\nreplace_with = { cable = 'Cable' }", "in its own place"),
        ("classes = ['a', 'b']\nmax_per_year = { a = 1 }", "nothing limits the work on b"),
        ("from_year = 2030", 'from_year has no effect under policy "none"'),
        ("budget = []", "budget: the list is empty"),
        ("budget = [5, -1]", r"scenarios\[1\].budget is -1. It should be greater"),
        ("share = [0.5, 2]", "share is 2. It should be less"),
        ("[[scenarios.measures]]\nname = 'x'", "has no effect. Set failures"),
        ("[[scenarios.measures]]\nname = 'x'\nfailurs = 0.5", "Did you mean failures"),
        ("[appraisal]\nyears = 5", "appraisal.years is less than forecast.years"),
    ],
)
def test_keys_that_contradict_each_other_are_refused_by_name(keys, message):
    with pytest.raises(ConfigError, match=message):
        parse_config(f"[[scenarios]]\n{keys}")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"from_year": 2036}, "from_year .* is after the last forecast year, 2035"),
        ({"where": {"colour": ["red"]}}, 'where .* names "colour", .* no such column'),
        ({"where": {"region": ["Nort"]}}, 'region "Nort", and no asset has it. Did you mean North'),
        (
            {"where": {"region": "South"}, "classes": ["cable"]},
            "where .* leaves no asset in service of cable",
        ),
        ({"group_by": "feeder_id"}, "group_by .* which no asset has"),
        ({"max_per_year": {"cabel": 1}}, 'max_per_year .* names "cabel"'),
        ({"replace_with": {"cable": "pole"}}, "only one of them has lengths"),
    ],
)
def test_keys_that_the_register_cannot_support_are_refused_by_name(keys, message):
    assets = pd.concat([TEN.assign(region="North"), register([9], "pole", region="South")])
    with pytest.raises(ConfigError, match=message):
        run({"share": 0.1} | keys, assets)


def test_min_age_defaults_to_a_third_of_the_scale_where_that_is_under_twenty_years():
    assets = register([5, 15], length_km=1.0)
    for scale, years in ((30.0, {2026: ["cable-1"], 2031: ["cable-0"]}), (90.0, {2031: ["cable-1"]})):
        assert (
            planned(run({"policy": "highest_risk", "budget": 9000}, assets, {"SYSTEM": Hazard(2.0, scale)}))
            == years
        )


def test_units_that_failures_install_are_renewed_when_their_time_comes():
    """In the long run, replacement at age a has F(a) / ∫S failures a year, and S(a) / ∫S renewals."""
    result = run({"max_age": 8}, register(np.linspace(0, 8, 40)), forecast={"years": 60})
    ages = np.linspace(0, 8.25, 1000)  # A unit installed in mid-year waits for the next start of a year.
    survival = np.exp(-((ages / 10) ** 2))
    late = result("forecast_by_class", "s").query("asset_class == 'cable' and year >= 2062")
    expected = 40 * np.array([1 - survival[-1], survival[-1]]) / np.trapezoid(survival, ages)
    assert late[["failures", "renewed"]].mean().tolist() == pytest.approx(expected, rel=0.02)


def test_best_value_renews_again_in_a_long_forecast_when_that_pays():
    prices = {"cable": {"renewal_cost": 1000, "failure_cost": 2000}}
    result = run(
        {"policy": "best_value"}, register([30], length_km=1.0), classes=prices, forecast={"years": 30}
    )
    years = result("renewal_plan")["year"]
    assert years.tolist() == [2026, 2026 + values([0], 1, 2000, [1000], 2.0, 10.0).argmax()]
    assert (result("renewal_plan")["whole_life_npv"] > 0).all()


def test_a_row_of_many_units_is_renewed_in_part_as_single_assets_would_be():
    classes = {"cable": PRICES["cable"] | {"on_failure": "repair", "failure_cost": 500}}
    rows, single = register([50, 40], quantity=[25.0, 30.0]), register([50] * 25 + [40] * 30)
    for policy in ("oldest_first", "highest_risk", "best_value"):
        profile, each = (
            run({"policy": policy, "budget": 10_500}, assets, classes=classes, forecast={"years": 3})
            for assets in (rows, single)
        )
        assert profile("renewal_plan").groupby("year")["quantity"].sum().tolist() == [10] * 3
        assert profile("forecast")["failures"].tolist() == pytest.approx(
            each("forecast")["failures"].tolist()
        )
        assert profile("renewal_plan")["benefit"].sum() == pytest.approx(
            each("renewal_plan")["benefit"].sum()
        )


def test_work_goes_where_it_shares_the_cost_of_setting_up():
    assets = register([60, 55, 55, 55], length_km=1.0, feeder_id=["A", "B", "B", "B"])
    keys = {"policy": "highest_risk", "budget": 3500, "group_by": "feeder_id", "project_cost": 500}
    result = run(keys, assets, forecast={"years": 1})
    plan, (project,) = result("renewal_plan"), result("projects").itertuples()
    assert (project.project, project.assets, project.cost) == ("B 2026", 3, 3500)
    assert project.whole_life_npv == pytest.approx(plan["whole_life_npv"].sum() - 500)
    assert result("forecast", "s")["renewal_cost"][0] == 3500
    one_year = 50 * 2 * (60 - 55) / 100
    extra = one_year * (1.04 ** -(np.arange(45) + 0.5)).sum()
    assert result("grouping_costs")["grouping_cost"][0] == pytest.approx(500 + extra)


def test_a_replacement_takes_the_new_class_price_and_rates_and_keeps_its_customers():
    assets = pd.concat([register([50], "line", length_km=2.0), register([9], length_km=1.0)])
    failures = pd.concat(
        [outages(asset_class="line", customers=300.0), outages(asset_class="cable", duration_minutes=120.0)]
    )
    models = {"line": model(SYSTEM=LINEAR, OFFSET=constant(0.5)), "cable": model(SYSTEM=constant(0.01))}
    classes = PRICES | {"line": {"renewal_cost": 10, "failure_cost": 5}}
    keys = {"max_age": 50, "replace_with": {"line": "cable"}}
    result = run(keys, assets, failures=failures, models=models, classes=classes)
    (row,) = result("renewal_plan").itertuples()
    assert (row.cost, row.new_class) == (2000, "cable")
    first = result("forecast_by_class", "s").set_index("asset_class").query("year == 2026")
    assert first.loc[["line", "cable"], "failures"].tolist() == pytest.approx([0, 0.03])
    assert first.loc["cable", "customer_minutes"] == pytest.approx(
        0.01 * 100 * 120 + 0.02 * 300 * 120, rel=0.01
    )
    yearly = 5 * 2 * ((2 * np.arange(50, 95) + 1) / 100 + 0.5) - 50 * 0.02
    assert row.benefit == pytest.approx(yearly @ 1.04 ** -(np.arange(45) + 0.5))
    assert result("cost_benefit")["present_benefit"].sum() == pytest.approx(row.benefit)


def test_measures_act_on_their_causes_and_places_and_are_labelled_as_stated():
    assets = register([10, 10], length_km=1.0, region=["North", "South"])
    trees = {"name": "trees", "causes": ["*tree*"], "failures": 0.6, "yearly_cost": 10, "from_year": 2027}
    switches = {
        "name": "switches",
        "where": {"region": "north"},
        "customers": 0.5,
        "minutes": 0.8,
        "cost": 99,
    }
    options = {"value_per_customer_minute": 0.01}
    result = run({"measures": [trees, switches]}, assets, {"SYSTEM": constant(1)})
    assert "no failure on record" in result.messages("setting_without_effect")[0]

    failures = outages(asset_class="cable", cause=["corrosion", "corrosion under a TREE"] * 130)
    result = run(
        {"measures": [trees, switches]}, assets, {"SYSTEM": constant(1)}, None, failures, forecast=options
    )
    columns = ["failures", "saifi", "saidi"]
    shares = (result("forecast", "s")[columns] / result("forecast", "no_renewal")[columns]).to_numpy()
    assert shares[:2] == pytest.approx(np.array([[1, 0.75, 0.7], [0.8, 0.6, 0.56]]))
    assert result("forecast", "s")["measure_cost"][:3].tolist() == [99, 10, 10]
    assert result("forecast", "s")["renewal_cost"].sum() == 0
    first, second = result("options").itertuples()
    assert (first.option, first.effects) == ("trees", "stated by the user")
    assert second.whole_life_cost == pytest.approx(99)
    discount = 1.04 ** -np.arange(1, 45)
    assert first.whole_life_cost == pytest.approx(10 * discount.sum())
    assert first.benefit == pytest.approx(0.4 * (50 + 60) * discount.sum() / 1.04**0.5, rel=0.01)
    total = result("scenario_summary", "s")["whole_life_npv"][0]
    assert first.whole_life_npv + second.whole_life_npv == pytest.approx(total)


@pytest.mark.parametrize(("unknown", "reached"), [("cause not found", 0.75), (None, 0.75), ("code 7", 0.5)])
def test_a_measure_reaches_its_causes_share_of_the_failures_of_unknown_cause(unknown, reached):
    """Of six failures, three are by trees and one by ice. A text that no rule matches is another cause."""
    causes = ["tree", "tree", "tree", "ice", unknown, unknown] * 200
    failures = outages(len(causes), asset_class="cable", cause=causes)
    trees = {"name": "trees", "causes": ["tree"], "failures": 0}
    models = {"cable": fitted(SYSTEM_OFFSET=constant(1))}
    result = run({"measures": [trees]}, failures=failures, models=models)
    left = result("forecast", "s")["saidi"] / result("forecast", "no_renewal")["saidi"]
    assert 1 - left[0] == pytest.approx(reached, abs=0.02)


@pytest.mark.parametrize("last", [2028, 2040])
def test_a_measures_effect_and_cost_end_with_its_last_year(last):
    measure = {"name": "x", "failures": 0.5, "cost": 7, "yearly_cost": 3, "from_year": 2027, "to_year": last}
    result = run({"measures": [measure]}, register([20], length_km=1.0), {"SYSTEM": constant(1)})
    flow = result("cost_benefit", "s").set_index("year")
    lasting = (flow.index >= 2027) & (flow.index <= last)
    assert flow["failures_avoided"].tolist() == pytest.approx(0.5 * lasting, abs=1e-6)
    assert flow["measure_cost"].tolist() == (3 * lasting + 7 * (flow.index == 2027)).tolist()
    with pytest.raises(ConfigError, match=r"to_year .* is before its first year, 2027"):
        run({"measures": [measure | {"to_year": 2026}]})


def test_plan_rows_and_the_risk_matrix_allow_for_measures():
    assets = register([50, 50], length_km=1.0, region=["North", "South"])
    local = {"name": "x", "where": {"region": "North"}, "failures": 0.1}
    measures = [local, {"name": "y", "failures": 0.5}]
    plain = run({"max_age": 50}, assets)
    both = run({"max_age": 50, "measures": measures}, assets)
    alone = run({"measures": measures}, assets)
    benefit = both("renewal_plan", "s").set_index("asset_id")["benefit"].sort_index()
    assert benefit.tolist() == pytest.approx(plain("renewal_plan", "s")["benefit"] * [0.05, 0.5])
    whole, of_measures = (each("scenario_summary", "s")["benefit"].item() for each in (both, alone))
    assert benefit.sum() == pytest.approx(whole - of_measures)
    # Each km has 1.01 failures in 2026, at 50 each. The measures leave 5 % and 50 % of that.
    matrix = alone("risk_matrix", "s").query("year == 2026").set_index("likelihood_band")["monetised_risk"]
    assert matrix.to_dict() == pytest.approx({1: 50.5 * 0.05, 2: 50.5 * 0.5}, rel=1e-3)


def test_the_risk_table_keeps_the_quantity_of_a_row():
    assets = register([50, 50], quantity=[7.0, 1.0])
    assert run({}, assets)("asset_risk")["quantity"].tolist() == [7, 1]


def test_best_value_does_not_pay_to_avoid_what_a_measure_has_removed():
    assets = register([60, 60], length_km=1.0, region=["North", "South"])
    measure = {"name": "x", "where": {"region": "North"}, "failures": 0.1}
    assert planned(run({"policy": "best_value", "measures": [measure]}, assets)) == {2026: ["cable-1"]}


def test_the_risk_matrix_moves_what_a_plan_renews():
    """The mean rate today is 0.41, so the first asset is at 295 % and the others at 51 %."""
    assets = register([60, 10, 10, 10, 10], length_km=1.0, failure_cost=[200, 10, 10, 10, 10])
    result = run({"max_age": 60, "from_year": 2030}, assets)
    cells = result("risk_matrix").set_index(["scenario", "year", "likelihood_band", "consequence_band"])
    assert cells["quantity"].to_dict() == pytest.approx(
        {
            **{
                (name, 2026, *cell): km
                for name in ("no_renewal", "s")
                for cell, km in (((4, 3), 1), ((2, 1), 4))
            },
            ("no_renewal", 2035, 4, 3): 1,
            ("no_renewal", 2035, 2, 1): 4,
            ("s", 2035, 1, 3): 1,
            ("s", 2035, 2, 1): 4,
        }
    )
    assert cells["monetised_risk"]["s", 2035, 1, 3] == pytest.approx(0.11 * 200)


def test_the_reason_names_what_sets_an_asset_apart():
    assets = register([80, *[30] * 9], length_km=1.0, customers=[50, 400, *[50] * 8])
    plan = run({"share": 0.3}, assets, forecast={"years": 1})("renewal_plan")
    assert plan["reason"].tolist() == ["age", "customers", "typical of its class"]


@cache
def mixed_network():
    rng = np.random.default_rng(0)

    def some(name, **columns):
        places = {"region": rng.choice(["N", "S"], 60), "feeder_id": rng.choice([*"ABCDEFG", None], 60)}
        retired = np.where(np.arange(60) == 7, "2033-01-01", None)
        return register(rng.uniform(1, 70, 60), name, retired_on=retired, **places, **columns)

    assets = pd.concat(
        [some("cable", length_km=rng.lognormal(0, 0.7, 60)), some("pole", quantity=rng.integers(1, 4, 60))]
    )
    rows = works(
        ("cable-1", COMMITTED, 2028, 300),
        ("cable-2", FORBIDDEN, None, None),
        ("pole-3", FORBIDDEN, 2026, None),
    )
    classes = {name: {"renewal_cost": 1000, "failure_cost": 3000} for name in ("cable", "pole")}
    failures = outages(asset_class=["cable", "pole"] * 130)
    sections = {"forecast": {"years": 5}, "appraisal": {"inflation": 0.03}}
    return runner_of(assets, {"SYSTEM": Hazard(3.0, 45.0)}, None, failures, classes, rows, **sections)


def by_class(amounts):
    return st.dictionaries(st.sampled_from(["cable", "pole"]), amounts)


POLICIES = [{"policy": name} for name in ("oldest_first", "worst_condition", "highest_risk", "best_value")]
SCENARIOS = st.tuples(
    st.sampled_from([*POLICIES, {"max_age": 50}]),
    st.fixed_dictionaries({"budget": st.lists(st.integers(600, 30_000), min_size=1, max_size=3)})
    | st.fixed_dictionaries({"share": st.lists(st.floats(0.04, 0.4), min_size=1, max_size=3)}),
    st.fixed_dictionaries(
        {},
        optional={
            "budget_by_class": by_class(st.integers(300, 9000)),
            "max_per_year": by_class(st.integers(0, 9)),
            "from_year": st.integers(2026, 2030),
            "where": st.just({"region": ["N"]}),
            "min_age": st.integers(0, 50),
        },
    ),
    st.sampled_from([{}, {"group_by": "feeder_id", "project_cost": 250}]),
).map(lambda parts: {key: value for part in parts for key, value in part.items()})


@settings(derandomize=True, deadline=None, max_examples=30)
@given(SCENARIOS)
def test_no_limit_is_ever_broken(keys):
    runner = mixed_network()
    result = Tried(runner, keys)
    plan = result("renewal_plan", "s").assign(size=lambda rows: rows["length_km"].fillna(rows["quantity"]))
    chosen = pd.concat([plan[~plan["committed"]], result("renewal_reserves", "s")])
    assert plan.loc[plan["committed"], ["asset_id", "year"]].to_numpy().tolist() == [["cable-1", 2028]]
    assert not chosen["asset_id"].isin(["cable-2", "cable-7", "pole-7"]).any()
    assert chosen.query(
        "asset_id == 'pole-3' and year == 2026 or asset_id == 'cable-1' and year <= 2028"
    ).empty
    assert (chosen["year"] >= keys.get("from_year", 0)).all()
    assert (chosen["region"] == "N").all() or "where" not in keys
    wait = keys.get("min_age", 15)
    assert (chosen["age"] >= wait - 0.01).all() or (
        "min_age" not in keys and keys.get("policy") not in ("highest_risk", "best_value")
    )
    assert (plan.query("asset_class == 'cable'").groupby("asset_id")["year"].diff().dropna() >= wait).all()
    if wait > 4:
        units = runner.assets.set_index("asset_id")["quantity"].fillna(1)
        taken = plan.groupby("asset_id")["quantity"].sum()
        assert (taken <= units[taken.index] + 1e-9).all()

    in_scope = runner.assets[(runner.assets["region"] == "N") | ("where" not in keys)]
    sizes, expected = (
        in_scope.groupby("asset_class")["weight"].sum(),
        result("forecast", "s").set_index("year"),
    )
    for year, rows in plan.groupby("year"):
        amount = (keys.get("budget") or keys["share"])[: year - 2025][-1]
        setup = keys.get("project_cost", 0) * 1.03 ** (year - 2026) * rows["project"].nunique()
        if "budget" in keys:
            assert max(rows["cost"].sum() + setup, expected["renewal_cost"][year]) <= amount + 1e-6
        for name, own in rows.groupby("asset_class"):
            if not own["committed"].all():
                assert own["cost"].sum() <= keys.get("budget_by_class", {}).get(name, np.inf) + 1e-6
                assert own["size"].sum() <= keys.get("max_per_year", {}).get(name, np.inf) + 1e-6
                assert "budget" in keys or own["size"].sum() <= amount * sizes[name] + 1e-6
