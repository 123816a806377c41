"""Registers that give only the year or the month of an installation or a retirement."""

import numpy as np
import pandas as pd
import pytest

from support.exports import read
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


def dates(times):
    year, part = np.divmod(times, 1)
    return pd.to_datetime(year.astype(int).astype(str)) + pd.to_timedelta((365 * part).astype(int), "D")


@pytest.mark.parametrize(
    ("ids", "written", "precision"),
    [
        ("new", "%Y", None),
        ("kept", "%m/%Y", None),
        ("new", "%Y-%m-01", "month"),
        ("kept", "%Y-01-01", "year"),
    ],
)
def test_failures_join_the_units_that_they_ended(tmp_path, ids, written, precision):
    """Where a site keeps its id, a life's end is known only from the next one's beginning."""
    lives = transformers().assign(asset_class="transformer")
    lives["asset_id"] = "T" + (lives["site"] if ids == "kept" else lives.index).astype(str)
    failed = lives.query("ended < 2026")
    register = lives[["asset_id", "asset_class"]].assign(
        installed_on=dates(lives["began"]).dt.strftime(written)
    )
    if ids == "new":
        register["retired_on"] = dates(failed["ended"]).dt.strftime(written)
    outages = failed[["asset_id"]].assign(started_at=dates(failed["ended"]), cause="Corrosion")
    project = Project(tmp_path, f'[sources.assets]\ndate_precision = "{precision}"' if precision else "")
    project.put("assets/register.csv", register.to_csv(index=False))
    project.put("outages/faults.csv", outages.to_csv(index=False))
    project.run()
    assert not project.warnings("dates_in_doubt")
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


@pytest.mark.parametrize(
    ("written", "advice"),
    [("%Y-01-01", "year"), ("%Y-12-31", "year"), ("%Y-%m-01", "month"), ("%Y-%m-%d", None), ("%Y", None)],
)
def test_dates_that_look_padded_are_kept_and_the_key_is_named(written, advice):
    installed = dates(transformers(300)["began"]).dt.strftime(written)
    register = pd.DataFrame({"asset_class": "pole", "installed_on": installed}).rename_axis("asset_id")
    export = read(register.to_csv(), "assets")
    assert export.rows["installed_on"].dt.strftime(written).tolist() == installed.tolist()
    assert f'date_precision = "{advice}"' in export.advice if advice else not export.advice


def test_a_listed_placeholder_stays_one_at_a_coarser_precision(tmp_path):
    config = '[sources.assets]\ndate_precision = "month"\n[quality]\nplaceholder_dates = [1970-01-01]'
    project = Project(tmp_path, config)
    project.put("assets/a.csv", "asset_id,asset_class,installed_on\nA,pole,1970-01-01\nB,pole,1970-02-01\n")
    project.put("outages/a.csv", "started_at,asset_id\n2020-12-30,B\n")
    project.run()
    assert project.column("SELECT install_imputed FROM assets ORDER BY asset_id") == [True, False]
