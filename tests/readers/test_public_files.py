import pytest

from gridage.readers.export import read_export
from gridage.schemas.config.loading import load_config
from support import real_file


def public(name, kind="outages", configured=True):
    path = real_file(name)
    config = load_config(path.parent if configured else path.parent.parent)
    export = read_export(path.read_bytes(), f"{kind}/{path.name}", kind, config)
    assert export.held_back is None
    assert export.rejected.empty
    return export


def test_ausgrid_reads_the_same_from_text_and_workbook():
    text, book = (public(f"ausgrid/past-outages.{suffix}").rows for suffix in ("csv", "xlsx"))
    assert (len(text), text["customers"].sum()) == (1504, 764_549)
    assert text["customer_minutes"].sum() == pytest.approx(91_934_860.56, abs=0.005)
    assert str(text["started_at"][0]) == "2020-10-01 15:11:00"
    assert text["row_hash"].equals(book["row_hash"])


def test_the_us_workbook_needs_no_configuration():
    export = public("us-major-outages/outage.xlsx")
    first = export.rows.iloc[0]
    assert (export.rows_read, export.rows["started_at"].isna().sum()) == (1534, 9)
    assert (first["line"], str(first["started_at"]), first["duration_minutes"]) == (
        8,
        "2011-07-01 17:00:00",
        3060,
    )


def test_massachusetts_shows_its_own_unit_and_duplicates():
    export = public("massachusetts/outages-2013-2018.csv.gz", configured=False)
    assert (export.rows_read, export.rows["row_hash"].duplicated().sum()) == (138_148, 3211)
    assert export.rows["duration_minutes"][0] == pytest.approx(0.97 * 60)


def test_kitchener_recognises_nothing_that_it_should_not():
    breaks, mains = public("kitchener/breaks.csv"), public("kitchener/mains.csv", "assets")
    assert list(breaks.columns) == ["started_at", "outage_id", "cause", "asset_id", "updated_at", "status"]
    assert list(mains.columns) == ["asset_id", "asset_class", "installed_on", "length_km"]
    assert (len(mains.rows), mains.rows["installed_on"].isna().sum()) == (15_931, 36)
    assert not breaks.findings + mains.findings
