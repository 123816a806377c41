from datetime import date

import pytest

from support.exports import codes, column, read, workbook

BRATISLAVA = 'network.timezone = "Europe/Bratislava"'


def starts(*cells, **options):
    return read("started_at\tcause\n" + "".join(f"{cell}\tWind\n" for cell in cells), **options)


def installs(*cells, header="installed_on", **options):
    rows = "".join(f"A{place};cable;{cell}\n" for place, cell in enumerate(cells))
    return read(f"asset_id;asset_class;{header}\n{rows}", "assets", **options)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-02-29T15:04",
        "2024-02-29 15:04:00.0000000",
        "2024/2/29 15:04",
        "2024. 02. 29. 15:04",
        "29. 2. 2024 15:04",
        "29.02.2024 15.04",
        "29/02/2024  15:04:00",
        "2/29/2024, 3:04 PM",
        "2/29/2024 3:04:00\u202fp.m.",
        "15:04 29/02/2024",
        "29-Feb-24 15:04",
        "29-FEB-24 03.04.00.000000 PM",
        "29FEB2024:15:04:00",
        "Thursday, February 29th, 2024 at 3:04pm",
        "Thu Feb 29 2024 16:04:00 GMT+0100",
        "29. februára 2024 15:04",
        "29. února 2024 15:04",
        "2024. február 29. 15:04",
        "29 lutego 2024 r. 15:04",
        "20240229150400",
        "20240229T1504Z",
        "2024-02-29T10:04:00-05:00",
        "2024-02-29 16:04 CET",
        "45351.6277777778",
        "45351,6277777778",
        "1709219040",
        "1709219040000",
    ],
)
def test_forms_of_one_moment(cell):
    assert column(starts(cell), "started_at") == ["2024-02-29 15:04:00"]


def test_the_ends_of_the_day():
    export = starts("1/31/2024 12:10 AM", "1/31/2024 12:10 PM", "1/31/2024 24:00")
    assert column(export, "started_at") == ["2024-01-31 00:10:00", "2024-01-31 12:10:00", "2024-02-01"]


@pytest.mark.parametrize(
    "cell",
    [
        "2023-02-29",
        "2024-04-31",
        "2024-01-01 25:00",
        "2024-01-01 13:00 AM",
        "2024-01-01 9:00 XYZ",
        "2024",
        "9:30",
        "soon",
    ],
)
def test_an_unreadable_time_rejects_its_row_only(cell):
    export = starts("2024-01-01", cell)
    assert (column(export, "line"), export.rejected["line"].tolist()) == ([2], [3])
    assert cell in export.rejected["reason"][0]


def test_one_cell_settles_the_order_for_its_column():
    assert column(starts("03/04/2024", "13/04/2024"), "started_at")[0] == "2024-04-03"
    assert column(starts("03/04/2024", "04/13/2024"), "started_at")[0] == "2024-03-04"


def test_an_open_order_holds_the_file_back_until_its_block_is_pasted():
    export = starts("03/04/2024", "05/04/2024")
    assert "2024-04-03 or 2024-03-04" in export.held_back
    assert "date_order" in export.held_back
    assert column(starts("03/04/2024", config=export.advice), "started_at") == ["2024-04-03"]
    assert column(starts("03/04/2024", source='date_order = "MDY"'), "started_at") == ["2024-03-04"]


@pytest.mark.parametrize(
    "text",
    [
        "start,end\n03/04/2024 10:00,13/04/2024 10:00",
        "Start (dd/mm/yyyy),cause\n03/04/2024 10:00,Wind",
        "start,cause\ndd/mm/yyyy,\n03/04/2024 10:00,Wind",
        "start,cause\n03.04.2024 10:00,Wind",
    ],
)
def test_other_ways_that_a_file_settles_the_order(text):
    assert column(read(text), "started_at") == ["2024-04-03 10:00:00"]


def test_a_slip_is_rejected_but_a_mixture_holds_the_file_back():
    days = [f"{day}/04/2024" for day in range(13, 19)]
    assert starts(*days, "04/20/2024").rejected["line"].tolist() == [8]
    assert "mixes orders" in starts(*days, "04/20/2024", "04/21/2024").held_back


def test_dates_that_a_spreadsheet_half_converted():
    cells = [date(2024, 10, 4), date(2024, 11, 4), date(2024, 12, 4), "13/04/2024", "14/04/2024"]
    assert "swapped day and month" in read(workbook([["started_at"], *zip(cells)])).held_back


def test_years_of_two_digits():
    assert column(starts("13/04/24", "14/04/24"), "started_at") == ["2024-04-13", "2024-04-14"]
    assert "YMD" in starts("24/04/13", "24/04/14").held_back
    assert column(starts("13-Apr-24", source='date_order = "MDY"'), "started_at") == ["2024-04-13"]
    export = installs("13/04/68", "01/05/05")
    assert (column(export, "installed_on"), codes(export)) == (
        ["1968-04-13", "2005-05-01"],
        ["two_digit_years"],
    )


@pytest.mark.parametrize(
    "clock",
    [
        "9:30",
        "09:30:00",
        "9:30 AM",
        "930",
        "093000",
        "9.30",
        "0.395833333",
        "1899-12-30 09:30:00",
        "2024-01-13 09:30:00",
    ],
)
def test_a_date_and_a_time_in_two_columns(clock):
    text = f"Start date;Start time\n2024-01-13 00:00:00;{clock}\n"
    assert column(read(text), "started_at") == ["2024-01-13 09:30:00"]


def test_two_columns_may_be_named_in_either_order_but_must_agree():
    source = 'columns.started_at = ["T", "D"]'
    assert column(read("D,T\n2024-01-13 00:00,9:30", source=source), "started_at") == ["2024-01-13 09:30:00"]
    assert len(read("Date,Time\n2024-01-13,2024-01-14 09:30").rejected) == 1


def test_install_dates():
    export = installs(
        "1985", "1985.0", "1985-03-02", "1985-03", "1900-01-01", "0", "9999-12-31", "unknown", "85"
    )
    assert (
        column(export, "installed_on")
        == ["1985-07-01"] * 2 + ["1985-03-02", "1985-03-15", "1900-01-01"] + [None] * 4
    )
    assert column(export, "installed_precision") == [12, 12, 0, 1] + [0] * 5
    assert [example.line for example in export.findings[0].examples] == [10]


def test_placeholder_retirements_mean_in_service():
    export = installs(
        "9999-12-31", "31.12.2099", "1900-01-01", "0000-00-00", "2020-05-01", header="retired_on"
    )
    assert column(export, "retired_on") == [None] * 4 + ["2020-05-01"]


def test_a_bare_year_never_ends_a_life_before_it_began():
    export = read(
        "asset_id,asset_class,installed_on,retired_on\nA,c,2020-09-01,2020\nB,c,2020,2020-02-01", "assets"
    )
    assert column(export, "installed_on") == column(export, "retired_on") == ["2020-09-01", "2020-02-01"]


def test_a_date_exported_in_utc_is_the_local_day():
    export = installs("2020-05-31T22:00:00Z", "2020-06-01T00:00:00+09:00", config=BRATISLAVA)
    assert column(export, "installed_on") == ["2020-06-01", "2020-06-01"]


@pytest.mark.parametrize(
    ("start", "end", "stated", "utc", "minutes", "warned"),
    [
        ("03-31 01:30", "03-31 03:30", "", "03-31 00:30", 60, False),
        ("10-27 01:30", "10-27 03:30", "", "10-26 23:30", 180, False),
        ("10-27 02:50", "10-27 02:10", "", "10-27 00:50", 20, True),
        ("10-27 02:30", "10-27 03:30", "", "10-27 00:30", 120, True),
        ("10-27 02:30", "10-27 03:30", "60", "10-27 01:30", 60, False),
        ("10-27 02:30+01:00", "10-27 03:30", "", "10-27 01:30", 60, False),
        ("03-31 02:30", "03-31 04:00", "", "03-31 01:30", 30, True),
    ],
)
def test_clock_changes(start, end, stated, utc, minutes, warned):
    export = read(f"start,end,duration_minutes\n2024-{start},2024-{end},{stated}", config=BRATISLAVA)
    assert column(export, "started_at_utc") == [f"2024-{utc}:00"]
    assert column(export, "duration_minutes") == [minutes]
    assert codes(export) == ["clock_change"] * warned


def test_times_in_another_zone():
    for header, source in (("Start (UTC)", ""), ("start", 'timezone = "UTC"')):
        export = read(f"{header}\n2024-12-31 23:30", source=source, config=BRATISLAVA)
        assert column(export, "started_at") == ["2025-01-01 00:30:00"]
    export = read("started_at,updated_at\n2024-07-01,2024-07-02 12:00", config=BRATISLAVA)
    assert column(export, "updated_at") == ["2024-07-02 10:00:00"]


@pytest.mark.parametrize(
    ("header", "utc"),
    [
        ("Start (UTC+10)", "02:00"),
        ("Start GMT-03:30", "15:30"),
        ("Start (GMT/BST)", "11:00"),
        ("START_UTC", "12:00"),
    ],
)
def test_an_offset_in_the_header_is_obeyed(header, utc):
    export = read(f"{header}\n2024-07-01 12:00", config='[network]\ntimezone = "Europe/London"')
    assert column(export, "started_at_utc") == [f"2024-07-01 {utc}:00"]
