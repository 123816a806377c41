"""The sheet of assumptions."""

import pytest

from gridage.schemas.config.assumptions import assumptions_of
from gridage.schemas.config.loading import parse_config

TEXT = """
[network]
currency = "EUR"
sustained_minutes = 3  # As the regulator has it.

[classes.cable]  # Prices of 2026
# From the framework contract,
# lot 2.
renewal_cost = 6e4
# other_cost = 5
failure_cost = 4000

[assessment]
daily_cap = { saidi = 4.4 }  # Licence, part 3

# The filed case
[[scenarios]]
name = "plan"
budget = 1e6  # Board paper
[[scenarios.measures]]
name = "trimming"
minutes = 0.9  # A guess

# As the vendor says
[sources.oms]
kind = "outages"
database = "postgresql://me:secret@host/oms"
query = "SELECT 1"
duration_unit = "hours"

[publish]
postgres = "postgresql://me:secret@host/bi"
"""


def test_each_setting_has_its_value_unit_basis_and_comment():
    rows = {row.setting: row[1:5] for row in assumptions_of(parse_config(TEXT), TEXT, ["pole"])}
    expected = {
        "network.sustained_minutes": ("3", "minutes", "stated", "As the regulator has it."),
        "classes.cable.renewal_cost": (
            "60000",
            "EUR per km or unit",
            "stated",
            "From the framework contract, lot 2.",
        ),
        "classes.cable.failure_cost": ("4000", "EUR per failure", "stated", "Prices of 2026"),
        "classes.pole.renewal_cost": (None, "EUR per km or unit", "default", None),
        "assessment.daily_cap.saidi": ("4.4", "minutes per customer", "stated", "Licence, part 3"),
        "forecast.discount_rate": ("0.04", "share a year", "default", None),
        "scenarios.plan.budget": ("1000000", "EUR a year", "stated", "Board paper"),
        "scenarios.plan.policy": ("oldest_first", None, "default", None),
        "scenarios.plan.measures.trimming.minutes": ("0.9", "factor", "stated", "A guess"),
        "sources.oms.duration_unit": ("hours", None, "stated", "As the vendor says"),
        "scenarios.plan.name": ("plan", None, "stated", "The filed case"),
    }
    assert {name: rows.get(name) for name in expected} == expected
    assert "secret" not in str(rows) and "schedule.cron" not in rows


def test_what_is_left_open_is_given_as_it_was_fitted(finished):
    tables = finished[1].tables
    rows = {row["setting"]: row for row in tables["assumptions"].to_pylist()}
    models = tables["models"].to_pandas().set_index(["asset_class", "cause_group"])
    shape = rows["classes.cable.shape"]
    assert shape["basis"] == "fitted"
    assert float(shape["value"]) == pytest.approx(models.loc[("cable", "SYSTEM"), "shape"], rel=1e-3)
    assert rows["classes.transformer.on_failure"]["value"] == "replace"
