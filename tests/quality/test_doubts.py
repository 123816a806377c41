"""What gridage knows to be wrong, it does not publish. The expected figures are sums of the rows written."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridage
from gridage.cache.memory import InputsInMemory, ValidationInMemory
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import GridageError
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.warnings import CATALOGUE
from gridage.tasks.consolidate import consolidate
from support.exports import workbook

random = np.random.default_rng(0)
OUTAGES = pd.DataFrame(
    {
        "started_at": pd.date_range("2023-01-01 13:07", periods=400, freq="2617min"),
        "duration_minutes": random.integers(30, 200, 400),
        "customers": random.integers(20, 300, 400),
    }
)
NAMED = OUTAGES.assign(outage_id=[f"A{number}" for number in range(400)])


def minutes(rows):
    return (rows["duration_minutes"] * rows["customers"]).sum()


class Settled:
    """Files, in the order of reading, settled in memory. `last` changes the last file's entry."""

    def __init__(self, files, config="", **last):
        contents = {
            name: content.to_csv(index=False).encode() if isinstance(content, pd.DataFrame) else content
            for name, content in files.items()
        }
        now = datetime(2026, 1, 1, tzinfo=UTC)
        versions = [FileVersion(n, name, str(n), 1, now) for n, name in enumerate(contents, start=1)]
        versions[-1] = replace(versions[-1], **last)
        validation = ValidationInMemory(Path(), parse_config(config), lambda one: contents[one.source_file])
        inputs = InputsInMemory(validation, versions, present=False)
        self.records, outcome = consolidate(inputs, {}, inputs.merged())
        self.messages = {finding.code: finding.message for finding in outcome.findings}
        self.minutes = self.records.outages["customer_minutes"].sum()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (OUTAGES, OUTAGES.assign(crew="Blue")),
        (OUTAGES[:300], OUTAGES[200:].assign(cause="Tree")),
        (OUTAGES[:300], OUTAGES[299:].assign(crew="Blue")),
        (NAMED, OUTAGES),
        (OUTAGES, NAMED),
        (NAMED, NAMED.assign(outage_id=range(400))),
    ],
    ids=["one more column", "rolling", "one row in common", "ids lost", "ids gained", "numbered anew"],
)
def test_a_second_export_of_the_same_outages_counts_once(first, second):
    settled = Settled({"outages/a.csv": first, "outages/b.csv": second})
    assert (settled.minutes, settled.messages) == (minutes(OUTAGES), {})


def test_a_second_export_with_no_ids_corrects_the_first():
    later = OUTAGES.assign(crew="Blue", customers=OUTAGES["customers"] + 500 * (OUTAGES.index % 10 == 0))
    settled = Settled({"outages/a.csv": OUTAGES, "outages/b.csv": later, "outages/c.csv": later[:50]})
    assert (settled.minutes, settled.messages) == (minutes(later), {})


def test_equal_outages_in_two_regions_are_two():
    files = {f"outages/{name}.csv": OUTAGES.assign(region=name) for name in ("North", "South")}
    settled = Settled(files)
    assert (settled.minutes, settled.messages) == (2 * minutes(OUTAGES), {})


def test_a_doubt_holds_a_file_back_only_where_it_is_worth_over_one_percent():
    others = OUTAGES.assign(started_at=OUTAGES["started_at"] + pd.Timedelta("1h"))
    small, large = (OUTAGES.sort_values("customers").iloc[rows] for rows in ([0], slice(-5, None)))
    assert minutes(small) < 0.005 * minutes(OUTAGES) < minutes(large)
    slight = Settled({"outages/a.csv": OUTAGES, "outages/b.csv": pd.concat([others, small]).assign(crew=1)})
    assert (slight.minutes, *slight.messages) == (2 * minutes(OUTAGES) + minutes(small), "counted_twice")

    files = {"outages/a.csv": OUTAGES, "outages/b.csv": pd.concat([others, large]).assign(crew=1)}
    held = Settled(files)
    assert (held.minutes, *held.messages) == (minutes(OUTAGES), "file_held_back")
    assert "gridage confirm DIR outages/b.csv" in held.messages["file_held_back"]

    everything = 2 * minutes(OUTAGES) + minutes(large)
    released, confirmed = Settled(files, released=True), Settled(files, released=True, confirmed=True)
    assert (released.minutes, *released.messages) == (everything, "file_in_doubt")
    assert (confirmed.minutes, confirmed.messages) == (everything, {})


def test_files_that_number_their_outages_alike_wait_for_a_setting():
    south = NAMED.assign(region="South", started_at=NAMED["started_at"] + pd.Timedelta("10min"))
    files = {"outages/north.csv": NAMED.assign(region="North"), "outages/south.csv": south}
    assert "a [sources] block of its own" in Settled(files).messages["file_held_back"]
    settled = Settled(files, '[sources.south]\nfiles = "outages/south.csv"')
    assert (settled.minutes, settled.messages) == (2 * minutes(OUTAGES), {})


def test_a_further_step_adds_up_and_an_outage_that_may_have_moved_in_time_is_in_doubt():
    ends = NAMED["started_at"] + pd.to_timedelta(NAMED["duration_minutes"], "min")
    steps = NAMED.assign(started_at=ends)[:20]
    settled = Settled({"outages/a.csv": NAMED, "outages/b.csv": steps})
    assert (settled.minutes, settled.messages) == (minutes(NAMED) + minutes(steps), {})
    moved = Settled(
        {"outages/a.csv": NAMED, "outages/b.csv": NAMED.assign(started_at=ends + pd.Timedelta("5h"))}
    )
    assert (moved.minutes, *moved.messages) == (minutes(NAMED), "file_held_back")


def counts(**regions):
    return pd.DataFrame({"year": 2024, "region": list(regions), "customers": list(regions.values())})


@pytest.mark.parametrize("apart", [False, True])
def test_a_total_among_the_customer_counts_is_the_networks_count(apart):
    rows = counts(North=6120, South=4005, Company=10125)
    files = {"customers/a.csv": rows[:2], "customers/b.csv": rows[2:]} if apart else {"customers/a.csv": rows}
    settled = Settled({"outages/a.csv": OUTAGES, **files})
    customers = settled.records.customers
    assert (customers.loc[customers["region"].isna(), "customers"].tolist(), settled.messages) == (
        [10125],
        {},
    )


@pytest.mark.parametrize("regions", [counts(A=6120, B=4005, C=10140), counts(A=1000, B=2000, C=3000)])
def test_a_count_that_may_be_the_total_holds_its_file_back(regions):
    files = {"outages/a.csv": OUTAGES, "customers/a.csv": regions}
    assert '"C" has as many customers' in Settled(files).messages["file_held_back"]
    assert Settled(files, confirmed=True).records.customers["region"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("parts", "network", "regions"),
    [
        ({"A": 500, "B": 300, "C": 200}, 1000, ["A", "B", "C"]),
        ({"A": 5010, "B": 3005, "C": 2005}, 10020, ["A", "B", "C"]),
        ({"A": 500, "B": 300, "C": 200}, 500, ["B", "C"]),
        ({"A": 5010, "B": 3005, "C": 2005}, 5010, ["B", "C"]),
    ],
)
def test_the_networks_own_count_tells_a_total_from_a_region(parts, network, regions):
    settled = Settled({"outages/a.csv": OUTAGES, "customers/a.csv": counts(**parts, **{"": network})})
    rows = settled.records.customers
    assert rows.loc[rows["region"].isna(), "customers"].tolist() == [network]
    assert (rows["region"].dropna().tolist(), settled.messages) == (regions, {})


def test_unused_columns_of_a_register_are_suggested_as_attributes():
    assets = pd.DataFrame({"asset_id": range(60), "asset_class": "pole", "maker": ["Ash", "Elm"] * 30})
    settled = Settled({"outages/a.csv": OUTAGES, "assets/a.csv": assets})
    assert '["maker"]' in settled.messages["attributes_worth_testing"]


@pytest.mark.parametrize("end", [3, 12, 21, 24])
def test_a_file_that_is_cut_off_in_mid_row_is_held_back(end):
    rows = OUTAGES[100:].assign(duration_minutes=100)
    lines = rows.to_csv(index=False).encode().splitlines(keepends=True)
    cut = Settled({"outages/a.csv": OUTAGES[:100], "outages/b.csv": b"".join(lines[:150]) + lines[150][:end]})
    assert (cut.minutes, *cut.messages) == (minutes(OUTAGES[:100]), "file_held_back")
    assert "middle of line 151" in cut.messages["file_held_back"]


@pytest.mark.parametrize("ending", [b"", b"\nTotal,64000", b"\nConfidential"])
def test_a_whole_file_needs_no_last_line_break(ending):
    settled = Settled({"outages/a.csv": OUTAGES.to_csv(index=False).encode().rstrip() + ending})
    assert settled.minutes == minutes(OUTAGES) and "file_held_back" not in settled.messages


def test_a_sheet_with_no_header_goes_on_from_the_one_before_or_holds_the_file_back():
    rows = [[start.to_pydatetime(), *sizes] for start, *sizes in OUTAGES.itertuples(index=False)]
    first = [list(OUTAGES), *rows[:300]]
    assert Settled({"outages/a.xlsx": workbook({"One": first, "Two": rows[300:]})}).minutes == minutes(
        OUTAGES
    )
    turned = workbook({"One": first, "Two": [row[::-1] for row in rows[300:]]})
    files = {"outages/a.csv": OUTAGES[:9], "outages/b.xlsx": turned}
    assert '"Two" has no header' in Settled(files).messages["file_held_back"]
    settled = Settled(files, '[sources.book]\nfiles = "*/*.xlsx"\nsheet = "One"')
    assert (settled.minutes, settled.messages) == (minutes(OUTAGES[:300]), {})


def test_a_register_with_no_class_is_held_back_like_any_other():
    assets = pd.DataFrame({"asset_id": range(100, 160), "asset_class": "pole"})
    columns = assets[["asset_id"]].assign(feeder_id="F1", customers=20).to_csv(index=False).encode()
    files = {"outages/a.csv": OUTAGES, "assets/a.csv": assets, "assets/b.csv": columns[:-5]}
    held = Settled(files)
    assert "middle of line 61" in held.messages["file_held_back"]
    assert held.records.assets["feeder_id"].isna().all()
    released = Settled(files, released=True)
    assert "file_in_doubt" in released.messages and released.records.assets["feeder_id"].count() == 59


@pytest.mark.parametrize(("confirmed", "km"), [(False, 30), (True, 29.5 + 700)])
def test_a_length_in_metres_among_kilometres_is_set_aside(confirmed, km):
    assets = pd.DataFrame({"asset_id": range(60), "asset_class": "cable", "length_km": [0.5] * 59 + [700]})
    settled = Settled({"outages/a.csv": OUTAGES, "assets/a.csv": assets}, confirmed=confirmed)
    assert settled.records.assets["length_km"].sum() == km
    assert ("line 61" in settled.messages.get("implausible_lengths", "")) != confirmed


@pytest.mark.parametrize(
    ("witness", "short"),
    [
        ({"restored_at": OUTAGES["started_at"] + pd.to_timedelta(OUTAGES["duration_minutes"], "min")}, 0),
        ({"customer_minutes": OUTAGES["duration_minutes"] * OUTAGES["customers"]}, 0),
        ({"customer_minutes": OUTAGES["duration_minutes"] * OUTAGES["customers"]}, 2),
    ],
)
def test_an_outage_is_not_momentary_where_its_row_shows_that_it_lasted(witness, short):
    durations = OUTAGES["duration_minutes"].mask(OUTAGES.index % 5 == 0, short)
    settled = Settled({"outages/a.csv": OUTAGES.assign(**witness, duration_minutes=durations)})
    assert settled.records.outages["sustained"].all() and settled.minutes == minutes(OUTAGES)


def test_cancelled_rows_that_come_together_with_their_outages_need_attention():
    files = {"outages/cancelled.csv": NAMED[:9].assign(status="Cancelled"), "outages/year.csv": NAMED}
    assert "gridage confirm DIR outages/year.csv" in Settled(files).messages["file_in_doubt"]
    assert {"file_in_doubt", "conflicting_rows"}.isdisjoint(Settled(files, confirmed=True).messages)


IN_HOURS = OUTAGES.assign(duration_minutes=OUTAGES["duration_minutes"] / 60)
TOO_MANY_MINUTES = OUTAGES.assign(customer_minutes=OUTAGES["duration_minutes"] * OUTAGES["customers"] * 7)
IN_WORDS = OUTAGES.assign(customers=OUTAGES["customers"].astype(object).mask(OUTAGES.index % 4 == 0, "few"))


@pytest.mark.parametrize(
    ("rows", "words", "setting", "expected"),
    [
        (IN_HOURS, "may be in hours", 'duration_unit = "hours"', minutes(OUTAGES)),
        (TOO_MANY_MINUTES, "7 times", 'columns.customer_minutes = ""', minutes(OUTAGES)),
        (OUTAGES.drop(columns="customers"), "gives its customers", 'columns.customers = ""', 0),
        (IN_WORDS, "100 of 400 cells", "values.customers.few = 0", minutes(OUTAGES[OUTAGES.index % 4 > 0])),
    ],
)
def test_a_reader_s_doubt_holds_a_file_back_until_a_setting_ends_it(rows, words, setting, expected):
    files = {
        "outages/a.csv": OUTAGES[:1].assign(started_at="2022-01-01 10:00", customers=0),
        "outages/b.csv": rows,
    }
    assert words in Settled(files).messages["file_held_back"]
    settled = Settled(files, f'[sources.b]\nfiles = "*/b.csv"\n{setting}')
    assert settled.minutes == pytest.approx(expected) and "file_held_back" not in settled.messages


def test_a_frame_in_doubt_is_an_error():
    with pytest.raises(GridageError, match="may be in hours") as raised:
        gridage.Study.from_frames(IN_HOURS).table("outages")
    assert "gridage confirm" not in str(raised.value)


def test_whatever_needs_attention_emits_an_event():
    assert [kind.code for kind in CATALOGUE.values() if kind.needs_attention and not kind.event] == []


def test_unknown_asset_ids_and_a_misspelt_region_get_their_file_and_line():
    regions = np.array(["North East", "North West", "Area 1", "Area 2"])[OUTAGES.index % 4]
    outages = OUTAGES.assign(region=regions, asset_id="T1")
    outages.loc[5, "region"] = "Nort West"
    outages.loc[6, "region"] = "1 Area"
    outages.loc[7, "asset_id"] = "T7"
    served = counts(**{"North Eest": 7001, "North West": 6000, "Area 1": 5000, "Area 2": 4000})
    assets = pd.DataFrame({"asset_id": ["T1"], "asset_class": "line", "installed_on": "1980-03-04"})
    config = {"classes": {"line": {"on_failure": "repair"}}}
    study = gridage.Study.from_frames(
        outages, assets.assign(region="North East"), customers=served, config=config
    )
    found = study.table("warnings").query("code in ('misspelt_region', 'unknown_assets')")
    lines = {row.subject: row.examples.rpartition(" ")[2] for row in found.itertuples()}
    assert lines == {"Nort West": "7", "1 Area": "8", "North Eest": "2", "outages": "9"}
