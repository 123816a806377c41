"""Rows as outage systems and registers write them, and figures that a file states twice."""

import pytest

from support.exports import codes, column, read

HEAD = "Outage ID,Start,End,Customers,Last updated\n"


def versions(*rows, **options):
    return read(HEAD + "\n".join(f"A,2024-05-01 08:00,{row}" for row in rows), **options)


def test_versions_of_one_outage_count_once():
    export = versions(
        ",40,2024-05-01 08:05", "2024-05-01 10:00,55,2024-05-01 08:30", "2024-05-01 09:00,50,2024-05-01 09:10"
    )
    assert (column(export, "customer_minutes"), codes(export)) == ([3000], ["rows_left_out"])


def test_restoration_steps_written_as_they_end_are_no_versions():
    rows = ["2024-05-01 09:00,40,2024-05-01 09:05", "2024-05-01 11:00,3,2024-05-01 11:05"]
    assert column(versions(*rows), "customers") == [40, 3]
    assert column(versions(*rows, source='repeated_ids = "versions"'), "customers") == [3]


def test_undated_versions_are_asked_about():
    rows = [f"2024-05-01 {hour}:00,40," for hour in (10, 11, 12)]
    assert codes(versions(*rows)) == ["versions_in_doubt"]
    assert column(versions(*rows, source='repeated_ids = "versions"'), "duration_minutes") == [240]
    assert codes(versions(*rows, source='repeated_ids = "steps"')) == []


def test_an_id_that_returns_in_another_year_is_another_outage():
    rows = [f"1,{year}-05-01 08:00,{year}-05-01 09:00,5,{year}-05-02" for year in (2022, 2023)]
    assert column(read(HEAD + "\n".join(rows), source='repeated_ids = "versions"'), "customers") == [5, 5]


def test_a_reinterruption_adds_minutes_and_an_exceptional_event_is_excluded():
    rows = ["1,2024-05-01 08:00,60,10,N,No", "1,2024-05-01 10:00,30,10,Y,No", "2,2024-05-02 08:00,5,7,N,Yes"]
    export = read("\n".join(["Ref,Start,Minutes,Customers,Reinterruption,Exceptional event", *rows]))
    assert column(export, "customers") == [10, 0, 7]
    assert column(export, "customer_minutes") == [600, 300, 35]
    assert column(export, "excluded") == [False, False, True]


def test_cancelled_records_are_left_out_unless_the_user_decides():
    text = "start,Status\n2024-01-01,Closed\nnever,Cancelled\n2024-01-03,Duplicate"
    export = read(text)
    assert (len(export.rows), export.rows_filtered, codes(export)) == (1, 2, ["rows_left_out"])
    assert codes(read(text, config=export.advice)) == []
    assert len(read(text, source='keep.Status = ["Closed", "Duplicate"]').rows) == 2


def test_assets_out_of_service_are_left_out_unless_they_say_when():
    rows = ["1,pole,Active,", "2,pole,Removed,", "3,pole,Removed,2020-05-01", "4,pole,In stock,"]
    export = read("\n".join(["id,type,Lifecycle status,Removal date", *rows]), "assets")
    assert (column(export, "asset_id"), codes(export)[-1]) == (["1", "3"], "rows_left_out")


def test_an_asset_whose_removal_is_only_proposed_is_in_service():
    words = [
        "Proposed",
        "Proposed Install",
        "Proposed Remove",
        "Planned for replacement",
        "In stock at depot",
    ]
    export = read("\n".join(["id,type,Status", *(f"{word},pole,{word}" for word in words)]), "assets")
    assert column(export, "asset_id") == ["Proposed Remove", "Planned for replacement"]


def test_ages_need_the_day_on_which_they_held():
    text = "id,type,Age (years)\n1,pole,46\n2,pole,0"
    assert "constants.ages_as_of" in read(text, "assets").findings[0].message
    export = read(text, "assets", "constants.ages_as_of = 2024-12-31")
    assert column(export, "installed_on") == ["1978-07-01", "2024-07-01"]
    assert "installed_on" in export.columns


def test_constants_stand_for_columns():
    export = read(
        "id\n1\n2", "assets", 'decimal = ","\nconstants = {asset_class = "cable", length_km = 0.25}'
    )
    assert (column(export, "asset_class"), column(export, "length_km")) == (["cable"] * 2, [0.25] * 2)
    assert column(read("start\n2024-01-01", source="constants.planned = true"), "planned") == [True]


def test_an_age_profile_needs_no_ids():
    export = read("Class,Install year,Quantity\npole,1970,300\npole,1970,5\ncable,1980,2", "assets")
    assert column(export, "asset_id") == ["pole 1970", "pole 1970 #2", "cable 1980"]


def test_short_years_and_unix_times_of_install_dates():
    export = read("id,type,Year built\n1,pole,61\n2,pole,07\n3,pole,0", "assets")
    assert column(export, "installed_on") == ["1961-07-01", "2007-07-01", None]
    export = read("id,type,installed\n1,pole,-631152000000\n2,pole,172800000\n3,pole,86400000", "assets")
    assert column(export, "installed_on") == ["1950-01-01", "1970-01-03", "1970-01-02"]


def test_other_scales_of_condition():
    text = (
        "asset_id,inspected_on,Condition\nA,2024-01-01,Poor\nB,2024-01-01,Excellent\nC,2024-01-01,Very poor"
    )
    assert column(read(text, "conditions", config=read(text, "conditions").advice), "state") == [3, 1, 4]
    text = "asset_id,inspected_on,Condition (1 = bad; 4 = as new)\nA,2024-01-01,4\nB,2024-01-01,2"
    assert column(read(text, "conditions"), "state") == [1, 3]


def outages(header, *rows, **options):
    return read(
        f"start,{header}\n" + "\n".join(f"2024-01-{day} 10:00,{row}" for day, row in enumerate(rows, 10)),
        **options,
    )


def test_a_file_in_which_most_of_a_figure_is_unreadable_is_held_back():
    assert "0-50" in outages("customers", "0-50", "0-50", "50-100", "7").held_back
    assert outages("customers", "0-50", "3", "50-100", "7").held_back is None
    assert outages("Energy (kWh)", "lots", "lots", "lots").held_back is None
    export = outages(
        "end,minutes", "Ongoing,5", "Ongoing,6", "Ongoing,7", source='columns.restored_at = "end"'
    )
    assert (column(export, "duration_minutes"), codes(export)) == ([5, 6, 7], ["cells_blanked"])


def test_rows_that_differ_only_in_a_blanked_cell_are_different_rows():
    export = read("start,customers\n2024-01-01,<5\n2024-01-01,0-50\n2024-01-01,3\n2024-01-01,4")
    assert len(set(column(export, "row_hash"))) == 4


def test_an_end_before_the_start_costs_no_row_that_states_its_duration():
    export = outages("end,minutes", "2024-01-10 09:00,60")
    assert (column(export, "restored_at"), column(export, "duration_minutes")) == ([None], [60])


def test_a_duration_that_agrees_in_no_unit_is_reported():
    export = outages("end,minutes", "2024-01-10 11:00,7", "2024-01-11 12:00,500", "2024-01-12 10:30,9")
    assert (column(export, "duration_minutes"), codes(export)) == ([7, 500, 9], ["figures_disagree"])


@pytest.mark.parametrize(
    ("stated", "minutes", "code"),
    [
        ((10, 1, 6), [600, 60, 360], "unit_in_doubt"),
        ((0, 0, 0), [600, 60, 360], "figures_disagree"),
        ((300, 20, 100), [300, 20, 100], None),
    ],
)
def test_stated_minutes_are_checked_against_customers_and_duration(stated, minutes, code):
    rows = [f"{row},{lost}" for row, lost in zip(("60,10", "30,2", "120,3"), stated, strict=True)]
    export = outages("minutes,customers,CML", *rows)
    assert (column(export, "customer_minutes"), codes(export)) == (minutes, [code] * bool(code))


def test_no_customers_beside_lost_minutes_means_not_known():
    export = outages("customers,CML", "0,500", "0,0", "4,80")
    assert (column(export, "customers"), codes(export)) == ([None, 0, 4], ["figures_disagree"])


def test_a_clock_that_has_lost_am_and_pm():
    rows = [f"2024-01-{10 + n} {1 + n % 12}:30" for n in range(15)]
    assert codes(read("\n".join(["start", *rows]))) == ["twelve_hour_clock"]
    assert codes(read("\n".join(["start", *(f"{row} AM" for row in rows)]))) == []


def test_what_was_not_read_is_said():
    notes = " ".join(read("start\n2024-01-01").notes)
    assert all(name in notes for name in ("customers", "restored_at", "cause"))


def test_a_rejected_row_shows_only_the_cells_that_are_used():
    export = read("start,Name,customers\nnever,Jo Doe,5\n2024-01-01,Jo,Doe,5")
    assert export.rejected["raw"].tolist() == ["never,5", ""]


def test_spanish_is_not_taken_for_czech():
    text = "start;cause\n2024-01-01;OPERACIÒN AUTOMÁTICA\n2024-01-02;Caída de árbol"
    assert column(read(text.encode("cp1252")), "cause")[0] == "OPERACIÒN AUTOMÁTICA"
