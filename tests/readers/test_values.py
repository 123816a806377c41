import pytest

from support.exports import codes, column, read


def table(header, *cells, separator=";", **options):
    rows = "".join(f"2024-01-01{separator}{cell}\n" for cell in cells)
    return read(f"started_at{separator}{header}\n{rows}", **options)


@pytest.mark.parametrize(
    "cell",
    [
        "1234.5",
        "1234,5",
        "1,234.5",
        "1.234,5",
        "1 234,5",
        "1\xa0234,50",
        "1'234.5",
        "+1.2345E+03",
        "１２３４.５",
    ],
)
def test_forms_of_one_number(cell):
    assert column(table("customer_minutes", cell), "customer_minutes") == [1234.5]


def test_the_decimal_mark_is_decided_for_the_column():
    assert column(table("customer_minutes", "1.234", "2,5"), "customer_minutes") == [1234, 2.5]
    assert column(table("customer_minutes", "1.234", "2.5"), "customer_minutes") == [1.234, 2.5]
    assert "mixes decimal marks" in table("customer_minutes", "1.5", "2,5").held_back
    assert table("customer_minutes", "1.5", "2.5", "3.5", "4,5").findings[0].examples[0].line == 5


@pytest.mark.parametrize(("cell", "with_comma"), [("1.234", 1234), ("1,234", 1.234)])
def test_an_open_decimal_mark_holds_the_file_back(cell, with_comma):
    assert "set decimal" in table("customer_minutes", cell, "7").held_back
    assert column(table("customer_minutes", cell, source='decimal = ","'), "customer_minutes") == [with_comma]


def test_other_ways_that_a_file_settles_the_decimal_mark():
    both = "customer_minutes;duration_minutes"
    assert column(table(both, "1.234;2,5"), "customer_minutes") == [1234]
    assert column(table("customer_minutes;customers", "1,234;2.500"), "customer_minutes") == [1.234]
    assert column(table("customer_minutes", "1.234", separator=","), "customer_minutes") == [1.234]
    assert column(table("customers", "1,234"), "customers") == [1234]
    assert column(table("customers", "2.000", "7"), "customers") == [2000, 7]
    assert "set decimal" in table("customers", "2.000", "7.000").held_back
    assert "set decimal" in table("customers,duration_minutes", "1.234,1.440", separator=",").held_back


@pytest.mark.parametrize("cell", ["many", "inf", "1e999", "#REF!", "0-50", "1,23,4", "2.5", "0x10"])
def test_an_unreadable_count_is_blanked_and_reported(cell):
    export = table("customers", "5", cell)
    assert (column(export, "customers"), codes(export)) == ([5, None], ["cells_blanked"])
    assert f'line 3, "{cell}"' in export.findings[0].message


def test_markers_of_an_empty_cell():
    assert column(table("customers", "NA", "n/a", "#N/A", "NULL", "-", "NaN", " "), "customers") == [None] * 7
    assert column(table("outage_id", "N/A", "NULL", "NA"), "outage_id") == [None] * 3
    assert column(table("cause;region", "Unknown;NA"), "cause") == ["Unknown"]
    assert column(table("cause;region", "Unknown;NA"), "region") == ["NA"]


def test_ids_stay_text():
    ids = ["007", "1E5", "2024-01-01", "1.10", "12345678901234567890", "7.0"]
    assert column(table("asset_id", *ids), "asset_id") == ids
    assert column(table("asset_id", "7.0", "", "12.0"), "asset_id") == ["7", None, "12"]
    assert column(table("asset_id", '="007"'), "asset_id") == ["007"]
    assert "shortened" in table("outage_id", "1.23457E+11").findings[0].message


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        ("Y", "n"),
        ("TRUE", "False"),
        ("1", "0"),
        ("Áno", "Nie"),
        ("ano", "ne"),
        ("Igen", "Nem"),
        ("TAK", "NIE"),
        ("Planned work", "Unplanned outage"),
        ("Plánované", "Neplánované"),
        ("Tervezett", "Nem tervezett"),
        ("planowa", "awaryjna"),
    ],
)
def test_flags(yes, no):
    assert column(table("planned", yes, no, ""), "planned") == [True, False, None]


def test_a_flag_is_never_guessed():
    assert "values.excluded" in table("excluded", "maybe").held_back
    assert column(table("excluded", "Možno", source="values.excluded.mozno = true"), "excluded") == [True]
    export = table("Unplanned", "yes", "no", "Z", source="values.planned.Z = true")
    assert column(export, "planned") == [False, True, True]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Duration (h)", "1,5"),
        ("DurationSeconds", "5400"),
        ("Outage duration in hours", "1.5"),
        ("Trvanie [min]", "90"),
        ("Czas trwania (godz.)", "1,5"),
        ("Időtartam (perc)", "90"),
        ("Duration", "01:30:00"),
        ("Duration", "1:30"),
        ("Duration (mm:ss)", "90:00"),
        ("Duration", "0 days 01:30:00"),
        ("Duration", "1h 30min"),
        ("Duration", "PT1H30M"),
        ("Duration (min)", "1.5 h"),
        ("Duration (h)", "1899-12-31 01:30:00"),
    ],
)
def test_forms_of_ninety_minutes(header, cell):
    assert column(table(header, cell), "duration_minutes") == [90]


def test_long_durations():
    export = table("Duration", "27:03:00", "1 day, 3:03:00", "1.03:03:00", "1900-01-01 03:03:00")
    assert column(export, "duration_minutes") == [1623] * 4


def test_a_duration_with_no_unit_is_never_guessed():
    assert "duration_unit" in table("Duration", "2").held_back
    assert "duration_unit" in table("Duration (weeks)", "2").held_back
    assert "duration_unit" in table("Duration (min)", "1:30").held_back
    assert "duration_unit" in read("start,end,duration\n2024-01-01 10:00,2024-01-01 10:20,2").held_back
    assert column(table("Duration", "2", source='duration_unit = "hours"'), "duration_minutes") == [120]
    assert column(read("start,duration\n,hours\n2024-01-01,2"), "duration_minutes") == [120]


@pytest.mark.parametrize("cell", ["120", "2", "7200", "0.0833333333333333", "120:00"])
def test_the_two_times_show_the_unit(cell):
    export = read(f"start,end,duration\n2024-01-01 10:00,2024-01-01 12:00,{cell}")
    assert column(export, "duration_minutes") == [pytest.approx(120)]


def test_a_stated_unit_wins_but_the_doubt_is_reported():
    export = read("start,end,duration_minutes\n2024-01-01 10:00,2024-01-01 12:00,2")
    assert (column(export, "duration_minutes"), codes(export)) == ([2], ["unit_in_doubt"])


def test_lengths():
    def lengths(header, **options):
        return read(f"asset_id,asset_class,{header}\nA,cable,50", "assets", **options)

    for header, km in (("Length (m)", 0.05), ("length_ft", 0.01524), ("Miles", 80.4672), ("Dĺžka [km]", 50)):
        assert column(lengths(header), "length_km") == [pytest.approx(km)]
    assert "length_unit" in lengths("Length").held_back
    assert column(lengths("Length", source='length_unit = "m"'), "length_km") == [0.05]


def test_energy_and_customer_hours():
    export = table("ENS (MWh);Customer hours", "2;3")
    assert (column(export, "energy_kwh"), column(export, "customer_minutes")) == ([2000], [180])
    export = table("Energy not supplied", "2")
    assert (column(export, "energy_kwh"), codes(export)[0]) == ([None], "unit_in_doubt")


def test_keep_and_values_ignore_case_accents_and_spacing():
    source = 'keep."stav  ZAZNAMU" = ["uzavrety  zaznam"]\nvalues.asset_class."kabel vn" = "cable"'
    rows = ["Uzavretý záznam;KÁBEL  VN;1", "Zrušený;x;oops", " UZAVRETÝ ZÁZNAM ;pole;2"]
    export = table("Stav záznamu;asset_class;customers", *rows, source=source)
    assert column(export, "asset_class") == ["cable", "pole"]
    assert (export.rows_filtered, len(export.rejected)) == (1, 0)


def test_keep_says_when_it_keeps_nothing():
    export = table("Status", "Closed", source='keep.Status = ["Clossed"]')
    assert 'Did you mean "Closed"?' in export.findings[0].message
    assert 'Did you mean "Status"?' in table("Status", "Closed", source='keep.State = ["x"]').held_back
