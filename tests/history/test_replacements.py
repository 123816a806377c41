"""Units that were replaced after a failure nearby, and those that only seem so, against simulated truth."""

import pandas as pd
import pytest

from support.histories import history_from_frames
from support.zones import CONFIG, spurs


def joined(outages, register):
    return history_from_frames(outages, register, config=CONFIG)


@pytest.mark.parametrize("years_only", [False, True])
@pytest.mark.parametrize("columns", [[], ["parent_id"]], ids=["zones", "feeders"])
def test_a_growing_network_gets_no_predecessors_by_chance(years_only, columns):
    truth = spurs(scales={"cable": 40.0})
    history = joined(truth.outages, truth.register(years_only=years_only).drop(columns=columns))
    assert not history.assets["rebuilt"].any()
    assert history.classes["fuse"].only_switches


@pytest.mark.parametrize("years_only", [False, True])
@pytest.mark.parametrize("kept", ["retired rows", "retired rows with no parent", "only the successors"])
def test_as_many_replacements_are_found_as_there_were(years_only, kept):
    truth = spurs()
    register = truth.register(years_only=years_only)
    retired = register["retired_on"].notna()
    if kept == "only the successors":
        register = register[~retired]
    elif kept == "retired rows with no parent":
        register.loc[retired, "asset_id"] = "gone " + register.index[retired].astype(str)
        register.loc[retired, "parent_id"] = None
    found = joined(truth.outages, register).outages["asset_class"].eq("transformer").sum()
    assert found == pytest.approx(retired.sum(), rel=0.1 if kept == "only the successors" else 0.02)


def test_a_fuse_that_is_renewed_whenever_it_blows_is_not_what_failed():
    truth = spurs(scales={"cable": 40.0})
    register = truth.register().drop(columns="parent_id")
    blown = truth.outages.groupby("device_id")["started_at"].max().dt.floor("D")
    register["installed_on"] = register["asset_id"].map(blown).fillna(register["installed_on"])
    assert joined(truth.outages, register).outages["asset_class"].isna().all()


@pytest.mark.parametrize(
    ("name", "day", "cause", "predecessor"),
    [
        ("fuse", "2020-11-01", "Worn", False),
        ("fuse", "2019-11-01", "Worn", True),
        ("transformer", "2020-11-01", "Lightning", False),
        ("transformer", "2020-11-01", "Worn", True),
    ],
)
def test_a_named_failure_in_the_install_year_shows_a_predecessor_only_if_it_ends_a_life(
    name, day, cause, predecessor
):
    register = pd.DataFrame(
        {"asset_id": ["A"], "asset_class": name, "installed_on": "2020-07-01", "installed_precision": 12}
    )
    history = joined(pd.DataFrame({"started_at": [day], "asset_id": "A", "cause": cause}), register)
    assert history.outages["joined_by"].tolist() == ["asset"]
    assert history.assets["rebuilt"].any() == predecessor
