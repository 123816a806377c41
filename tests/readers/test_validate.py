import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from gridage.readers.validation.validate import validate
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import GridageError
from support.exports import column, read, zipped

NOW = datetime(2025, 3, 1, 23, 30, tzinfo=UTC)
LENIENT = 'quality.max_rejected_share = 1\nnetwork.timezone = "Europe/Prague"\n'
OUTAGES = "started_at,restored_at,customers,cause\n"


def validated(text, kind="outages", config=LENIENT, source=""):
    export = validate(read(text, kind, source, config), parse_config(config), NOW)
    assert len(export.rows) + len(export.rejected) + export.rows_filtered == export.rows_read
    return export


def reasons(export):
    return {line: reason.partition(". ")[0] for line, reason, _ in export.rejected.itertuples(index=False)}


def test_impossible_outages_are_set_aside_with_line_reason_and_text():
    rows = [
        "2024-01-01 10:00,2024-01-01 09:00,5,Wind",
        "x,,5,Wind",
        '2024-01-01 10:00,,-5,"Wind, rain"',
        "2025-03-02 00:31,,5,Wind",
        ",,5,Wind",
        "1900-01-01,,5,Wind",
        "2025-03-02 00:29,,,",
        "2024-10-27 02:50,2024-10-27 02:10,0,Wind",
    ]
    export = validated(OUTAGES + "\n".join(rows))
    assert reasons(export) == {
        2: "restored_at is 2024-01-01 09:00:00, which is before started_at (2024-01-01 10:00:00)",
        3: 'started_at is "x", which is not a date and time',
        4: "customers is -5, which is negative",
        5: "started_at is 2025-03-02 00:31:00, which is in the future",
        6: "started_at is empty",
        7: "started_at is 1900-01-01, which is before 1950, and so no real date",
    }
    assert export.rejected["raw"].tolist() == rows[:6]
    assert column(pickle.loads(pickle.dumps(export)), "line") == [8, 9]


def test_impossible_assets():
    rows = [",c,,,", "A,,,,", "A,c,2020-01-01,2019-01-01,", "A,c,2026,,", "A,c,,,-1", "A,c,2025,,0"]
    rows += ["A,c,2030-01-01,2020-01-01,", "A,c,2025-03-02,2040-01-01,"]
    text = "asset_id,asset_class,installed_on,retired_on,length_km\n" + "\n".join(rows)
    export = validated(text, "assets", LENIENT + "quality.placeholder_dates = [2030-01-01]")
    assert column(export, "line") == [7, 8, 9]


def test_impossible_inspections_and_customer_counts():
    rows = ["A,2024-01-01,0", "A,2024-01-01,5", "A,2024-01-01,", "A,2026-01-01,1", "A,2024-01-01,4"]
    text = "\n".join(["asset_id,inspected_on,state", *rows])
    assert column(validated(text, "conditions"), "line") == [6]
    assert column(validated("year,customers\n24,5\n2024,0\n2024,0.5", "customers"), "line") == [4]


def test_every_failing_row_is_found():
    export = validated(OUTAGES + "2024-01-01,,-1,\n2024-01-01,,1,\n" * 500)
    assert export.rejected["line"].tolist() == list(range(2, 1002, 2))


def test_a_rejected_row_names_its_sheet():
    data = zipped({"a.csv": OUTAGES + "2024-01-01,,1,", "b.csv": OUTAGES + "x,,1,\n2024-01-02,,-1,"})
    rejected = validated(data).rejected
    assert rejected.values.tolist()[1] == [
        3,
        'In "b.csv": customers is -1, which is negative. Correct the value.',
        "2024-01-02,,-1,",
    ]


def test_too_many_rejected_rows_hold_the_file_back():
    good, bad, other = "2024-01-01,,1,a\n", "2024-01-01,,-1,a\n", "2024-01-01,,1,b\n"
    assert validated(OUTAGES + 4 * good + bad, config="").held_back is None
    export = validated(OUTAGES + 3 * good + bad + 9 * other, config="", source='keep.cause = "a"')
    assert "1 of its 4 rows" in export.held_back
    assert "max_rejected_share" in export.held_back
    assert "line 5: customers is -1" in export.held_back


def test_a_crashed_expectation_does_not_pass(monkeypatch):
    from great_expectations.expectations.metrics.column_map_metrics import ColumnValuesBetween

    def crash(*arguments):
        raise TypeError("no comparison")

    monkeypatch.setattr(ColumnValuesBetween, "_pandas_vectorized", crash)
    with pytest.raises(GridageError, match=r"could not check started_at \(no comparison\)"):
        validated(OUTAGES + "2024-01-01,,1,")


def test_files_validated_side_by_side_keep_their_own_results():
    texts = [OUTAGES + "2024-01-01,,1,\n" * good + "2024-01-01,,-1," for good in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert [list(reasons(export)) for export in pool.map(validated, texts)] == [[2], [3], [4], [5]]
