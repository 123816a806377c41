"""Registers that give only the year of an installation or a retirement."""

import numpy as np
import pandas as pd
import pytest

from support.projects import Project

SHAPE, SCALE = 3.3, 57


def transformers(sites=12_000):
    """Every life that reached 2011, with the times at which it began and failed."""
    rng, parts = np.random.default_rng(0), []
    site, began = np.arange(sites), rng.uniform(1955, 2020, sites)
    while len(site):
        ended = began + SCALE * rng.weibull(SHAPE, len(site))
        parts.append(pd.DataFrame({"site": site, "began": began, "ended": ended}))
        site, began = site[ended < 2026], ended[ended < 2026]
    return pd.concat(parts, ignore_index=True).query("ended >= 2011")


@pytest.mark.parametrize("ids", ["new", "kept"])
def test_failures_join_the_units_that_they_ended_and_are_no_planned_renewal(tmp_path, ids):
    """Where a site keeps its id, a life's end is known only from the next one's install year."""
    lives = transformers().assign(asset_class="transformer")
    lives["asset_id"] = "T" + (lives["site"] if ids == "kept" else lives.index).astype(str)
    failed = lives.query("ended < 2026")
    register = lives[["asset_id", "asset_class"]].assign(installed_on=lives["began"].astype(int))
    if ids == "new":
        register["retired_on"] = failed["ended"].astype(int).astype("Int64")
    year, part = np.divmod(failed["ended"], 1)
    started = pd.to_datetime(year.astype(int).astype(str), format="%Y") + pd.to_timedelta(
        (365 * part).astype(int), "D"
    )
    outages = failed[["asset_id"]].assign(started_at=started, cause="Corrosion")
    project = Project(tmp_path)
    project.put("assets/register.csv", register.to_csv(index=False))
    project.put("outages/faults.csv", outages.to_csv(index=False))
    project.run()
    assert project.rows("SELECT failures, shape, scale FROM models") == [
        pytest.approx((len(failed), SHAPE, SCALE), rel=0.05)
    ]
    assert project.column("SELECT preventive_rate FROM past_retirement") == [0]
    assert project.column("SELECT count(*) FROM forecast WHERE scenario = 'current_practice'") == [0]


def test_a_retirement_year_outlives_a_file_without_it_and_ends_with_december(tmp_path):
    project = Project(tmp_path)
    header = "asset_id,asset_class,installed_on"
    project.put("assets/a.csv", f"{header},retired_on\nA,pole,1980,2020\nB,pole,1980,2020-07-01\n")
    project.put("assets/b.csv", f"{header}\nA,pole,1980\nB,pole,1980\n")
    project.put("outages/a.csv", "started_at,asset_id\n2020-12-30,B\n2020-12-31,A\n2021-01-01,A\n")
    project.run()
    assert project.column("SELECT joined_by FROM outages ORDER BY started_at") == ["none", "asset", "none"]
