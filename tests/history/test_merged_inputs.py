"""The merged outages against a plain, slow statement of the rules."""

from datetime import UTC, datetime, timedelta
from functools import cache

from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.history.merging import corrections
from gridage.history.merging.corrections import settle
from gridage.history.merging.in_force import merged_input
from gridage.history.merging.summary import summarise
from gridage.readers.export import read_export
from gridage.schemas.config import Config
from gridage.schemas.file_versions import FileVersion

# id (0 is none), start in hours, duration in hours, customers
ROW = st.tuples(st.integers(0, 2), st.sampled_from([0, 1, 2, 20, 60]), st.integers(1, 3), st.integers(1, 2))
FILES = st.lists(
    st.tuples(st.sampled_from("ab"), st.lists(ROW, min_size=2, max_size=5)), min_size=2, max_size=4
)


def by_the_rules(files):
    """The rows in force, each with the name of the file that last gave it."""
    rows = {}
    for name, new in files:

        def replaced(row, source, name=name, new=new):
            if not row[0]:
                return source == name and any(not other[0] and other[1] == row[1] for other in new)
            return any(
                other[0] == row[0] and other[1] < row[1] + row[2] and row[1] < other[1] + other[2]
                for other in new
            )

        rows = {row: source for row, source in rows.items() if not replaced(row, source)} | dict.fromkeys(
            new, name
        )
    return rows


@cache
def read(text, name):
    export = read_export(text.encode(), name, "outages", Config())
    return export.rows, summarise(export)


def through_merging(files, merge_each):
    merged = merged_input("outages", Config())
    for number, (name, rows) in enumerate(files, start=1):
        # Rows that differ are on different feeders, and the files are confirmed, so nothing is in doubt.
        text = "outage_id,started_at,duration_minutes,customers,feeder_id\n" + "".join(
            f"{own or ''},{datetime(2024, 3, 1, 1) + timedelta(hours=start)},{hours * 60},{customers},"
            f"F{own}{hours}{customers}\n"
            for own, start, hours, customers in rows
        )
        version = FileVersion(number, f"outages/{name}.csv", "", 0, datetime.now(UTC), confirmed=True)
        merged.add(version, *read(text, version.source_file))
        if merge_each:
            merged.parts = [merged.rows]
    settled = settle(merged.rows, Config().network, None)
    return settled.outages, settled.counts.sum()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(FILES)
def test_merging_follows_the_rules_however_files_are_batched(files):
    expected = by_the_rules(files)
    (together, rows), (apart, _) = through_merging(files, False), through_merging(files, True)
    assert rows == len(expected)
    assert together["customer_minutes"].sum() == sum(
        60 * hours * customers for _, _, hours, customers in expected
    )
    assert together["outage_key"].is_unique
    assert together[["outage_key", "customers", "line"]].equals(apart[["outage_key", "customers", "line"]])


def test_a_file_saved_again_every_day_is_merged_in_one_pass(monkeypatch):
    passes, without_repeats = [], corrections.without_repeats
    monkeypatch.setattr(
        corrections, "without_repeats", lambda rows: passes.append(1) or without_repeats(rows)
    )
    days = [("rolling", [(0, day, 1, 1), (0, day + 1, 1, 2)]) for day in range(20)]
    outages, _ = through_merging(days, merge_each=False)
    assert (outages["customers"].tolist(), len(passes)) == ([1] * 20 + [2], 1)


def test_a_few_new_inspections_correct_many_old_ones():
    merged, header = merged_input("conditions", Config()), "asset_id,inspected_on,state\n"
    old = "".join(f"T{number},{year}-03-04,1\n" for number in range(30) for year in (2020, 2021))
    for number, text in enumerate([old, "T3,2021-03-04,4\nT4,2022-03-04,2\n"], start=1):
        export = read_export((header + text).encode(), f"conditions/{number}.csv", "conditions", Config())
        merged.add(
            FileVersion(number, export.source_file, "", 0, datetime.now(UTC)), export.rows, summarise(export)
        )
    assert (len(merged.rows), merged.rows["state"].sum()) == (61, 59 + 4 + 2)
