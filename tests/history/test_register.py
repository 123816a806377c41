"""Replacements and corrections in a register that is exported again."""

import random
from datetime import UTC, date, datetime

import pandas as pd
import pytest

from gridage.history.merging import merged_assets
from gridage.history.merging.in_force import merged_input
from gridage.history.merging.register import as_it_stood
from gridage.history.merging.summary import summarise
from gridage.readers.export import read_export
from gridage.schemas.config.loading import parse_config
from gridage.schemas.file_versions import FileVersion

HEADER = "asset_id,asset_class,installed_on,retired_on\n"


def register(*files, config="", same_run=False):
    """Files are read on successive days from 1 June 2024."""
    merged = merged_input("assets", parse_config(config))
    for number, text in enumerate(files, start=1):
        text = text if text.startswith("asset_id") else HEADER + text
        export = read_export(text.encode(), f"assets/{number}.csv", "assets", merged.config)
        read_at = datetime(2024, 6, 1 if same_run else number, tzinfo=UTC)
        merged.add(FileVersion(number, export.source_file, "", 0, read_at), export.rows, summarise(export))
    return as_it_stood(merged.rows, None).sort_values(["asset_id", "installed_on"]), merged


@pytest.mark.parametrize(
    ("files", "installed"),
    [
        pytest.param(
            ["T,t,1970-01-05,\n", "T,t,1975-01-05,\n"], ["1975-01-05"], id="an old date is a correction"
        ),
        pytest.param(
            ["T,t,1970-01-05,\n", "T,t,2023-01-05,\n"],
            ["1970-01-05", "2023-01-05"],
            id="a young one replaces",
        ),
        pytest.param(
            ["T,t,1970-01-05,\nT,t,1999-01-05,\n"], ["1970-01-05", "1999-01-05"], id="both in one file"
        ),
        pytest.param(
            ["T,t,1970-01-05,\n", "T,t,1970-01-05,\nT,t,1999-01-05,\n"],
            ["1970-01-05", "1999-01-05"],
            id="both in the later file",
        ),
        pytest.param(
            ["T,t,1970-01-05,1999-01-01\n", "T,t,1999-01-05,\n"],
            ["1970-01-05", "1999-01-05"],
            id="the old life is retired",
        ),
        pytest.param(
            ["T,t,1970-01-05,1999-01-01\n", "T,t,1971-01-05,1999-01-01\n"],
            ["1971-01-05"],
            id="a retired life is corrected",
        ),
        pytest.param(
            ["T,t,1999-01-05,\n", "T,t,1970-01-05,1999-01-05\n"],
            ["1970-01-05", "1999-01-05"],
            id="history arrives later",
        ),
        pytest.param(["T,t,2023,\n", "T,t,2023-09-05,\n"], ["2023-09-05"], id="a year is made exact"),
        pytest.param(["T,t,,\n", "T,t,1980-01-05,\n"], ["1980-01-05"], id="a missing date is supplied"),
        pytest.param(["T,t,1980-01-05,\n", "T,t,,\n"], ["1980-01-05"], id="a blank erases no install date"),
        pytest.param(
            ["T,t,1970-01-05,\n", "T,t,2023-01-05,\n", "T,t,2023-01-05,\n"],
            ["1970-01-05", "2023-01-05"],
            id="the next night changes nothing",
        ),
    ],
)
def test_lives(files, installed):
    lives, _ = register(*files)
    assert lives["installed_on"].dt.strftime("%Y-%m-%d").tolist() == installed
    assert lives["asset_key"].is_unique
    assert register(files[0])[0]["asset_key"].isin(lives["asset_key"]).all()


def test_files_of_one_run_are_united_and_a_later_blank_takes_a_retirement_back():
    files = ("T,t,1970-01-05,2020-02-02\n", "T,t,1970-01-05,\n")
    assert register(*files, same_run=True)[0]["retired_on"].tolist() == [pd.Timestamp("2020-02-02")]
    assert register(*files)[0]["retired_on"].isna().all()
    lengths, _ = register(files[0], "asset_id,asset_class,length_km\nT,t,2.5\n")
    assert lengths[["retired_on", "length_km"]].to_numpy().tolist() == [[pd.Timestamp("2020-02-02"), 2.5]]


def test_absence_retires_only_under_replace():
    def assets(count):
        return "".join(f"T{number},t,1970-01-05,\n" for number in range(count))

    replace = '[sources.gis]\nfiles = "assets/*"\nmode = "replace"'
    assert register(assets(40), assets(39))[0]["retired_on"].isna().all()
    lives, merged = register(assets(40), assets(39), assets(39), assets(30), config=replace)
    gone = lives[lives["retired_by_absence"]]
    assert (gone["asset_id"].tolist(), gone["retired_on"].dt.date.tolist()) == (["T39"], [date(2024, 6, 2)])
    assert list(merged.held_back) == [4]
    assert register(assets(40), assets(39), assets(40), config=replace)[0]["retired_on"].isna().all()


def test_conflicting_rows_are_reported():
    lives, merged = register("asset_id,asset_class,customers\nC,c,1\nC,c,1\nC,c,2\n")
    assert lives["customers"].tolist() == [2]
    assert "the first on line 4" in merged.findings[1][0].message


@pytest.mark.parametrize("seed", range(4))
def test_small_files_merged_together_give_what_they_give_one_by_one(seed, monkeypatch):
    chance = random.Random(seed)

    def rows(ids):
        dates = ["1970-01-05,", "1975-01-05,", "2023-01-05,", "1970-01-05,1999-01-01", ","]
        return "".join(f"T{number},{chance.choice('tttc')},{chance.choice(dates)}\n" for number in ids)

    files = [rows(range(60)), rows([70]), *(rows(chance.choices(range(54, 66), k=4)) for _ in range(7))]
    monkeypatch.setattr(merged_assets, "BATCH_FILES", 5)
    together = register(*files)[1]
    monkeypatch.setattr(merged_assets, "SMALL_SHARE", 0)
    apart = register(*files)[1]
    pd.testing.assert_frame_equal(together.rows, apart.rows, check_exact=True)
    assert (together.held_back, together.findings) == (apart.held_back, apart.findings)
