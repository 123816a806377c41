import pytest

from gridage.readers.strict import read_table
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import ConfigError, UnreadableFile
from gridage.schemas.inputs import LIFETIMES
from support.exports import codes, column, read


def inspections(header, *cells, **options):
    rows = "".join(f"A,2024-01-01,{cell}\n" for cell in cells)
    return read(f"asset_id,inspected_on,{header}\n{rows}", "conditions", **options)


def test_what_is_stated_beats_what_follows():
    rows = [",,", "30,,", "30,10,", "30,10,99", ",10,"]
    text = "start,end,duration_minutes,customers,customer_minutes\n"
    export = read(text + "".join(f"2024-01-01 10:00,2024-01-01 11:00,{row}\n" for row in rows))
    assert column(export, "duration_minutes") == [60, 30, 30, 30, 60]
    assert column(export, "customer_minutes") == [None, None, 300, 99, 600]


def test_two_dates_with_no_times_give_no_duration():
    for row in ("2024-01-01,2024-01-02", "2024-01-01 10:00,2024-01-01", "2024-01-01 00:00,2024-01-01 00:00"):
        export = read(f"start,end\n{row}")
        assert (column(export, "duration_minutes"), codes(export)) == ([None], ["times_incomplete"])


def test_an_outage_still_open_has_no_end():
    export = read("start,end\n2024-01-01 10:00,9999-12-31 23:59\n2024-01-01 10:00,1900-01-01 00:00")
    assert column(export, "duration_minutes") == [None, None]


def test_an_end_with_no_date_may_be_after_midnight():
    export = read("Date,Start time,End time\n2024-01-01,10:00,10:30\n2024-01-01,23:30,0:15")
    assert (column(export, "duration_minutes"), codes(export)) == ([30, 45], ["times_incomplete"])


def test_rows_have_one_hash_only_if_identical_in_every_column():
    rows = ["2024-01-01,5,a,b", "2024-01-01,5,a,b", "2024-01-01,5,b,a", "2024-01-01,5,a,", "2024-01-01,6,a,b"]
    hashes = column(read("start,customers,Street,Crew\n" + "\n".join(rows)), "row_hash")
    assert hashes[0] == hashes[1]
    assert len(set(hashes)) == 4


def test_states_by_number_or_name():
    export = inspections("Condition", "1", "Degraded", "NESPOĽAHLIVÝ", "4 - risky", "2.0", "good", "2.5")
    assert column(export, "state") == [1, 2, 3, 4, 2]
    assert export.rejected["line"].tolist() == [7, 8]
    assert column(inspections("state", "Good", source="values.state.good = 1"), "state") == [1]


def test_states_from_a_score():
    scores = ["100", "80", "79.9", "60", "40", "39"]
    export = inspections("Health index", *scores, config="condition.thresholds = [80, 60, 40]")
    assert column(export, "state") == [1, 1, 2, 2, 3, 4]
    export = inspections("score", *scores, config="condition.thresholds = [40, 60, 80]")
    assert column(export, "state") == [4, 3, 3, 2, 1, 1]
    assert "thresholds" in inspections("score", *scores).held_back
    assert "recognised as state" in inspections("Remark", "x").held_back


CRITERIA = """
    [condition]
    thresholds = [80, 60, 40]
    criteria.Rot = {weight = 5, best = 0, worst = 4, values = {none = 0}}
    criteria."Insulation MΩ" = {weight = 3, best = 500, worst = 100}
    criteria.Leaning = 2
"""


def test_states_from_weighted_criteria():
    rows = ["none,500,no,", "1,400,no,", "2,300,yes,", "4,,0,", "4,100,1,2", "5,500,no,"]
    export = inspections("Rot,Insulation MΩ,Leaning,state", *rows, config=CRITERIA)
    assert column(export, "score") == pytest.approx([100, 80, 40, 100 * 2 / 7, 0])
    assert column(export, "state") == [1, 1, 3, 4, 2]
    assert 'Rot is "5", which is no number from 0 to 4' in export.rejected["reason"][0]
    export = inspections("Rot,Insulation MΩ,Leaning", "4,,", config=CRITERIA + 'blank = "best"')
    assert column(export, "score") == [50]


def test_criteria_are_all_there_or_all_absent():
    assert 'no column "Leaning"' in inspections("Rot,Insulation MΩ", "1,400", config=CRITERIA).held_back
    assert column(inspections("state", "3", config=CRITERIA), "state") == [3]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("thresholds = [80, 90, 40]", "rise or fall"),
        ("criteria.Rot = 1", "falling thresholds"),
        ("criteria.Rot = {wieght = 1}", "unknown key wieght"),
        ("criteria.Rot = {best = 1}", "best and worst"),
    ],
)
def test_a_wrong_condition_section(keys, message):
    with pytest.raises(ConfigError, match=message):
        parse_config(f"[condition]\n{keys}")


def test_a_years_total_is_not_added_to_its_regions():
    rows = ["Total,2020/21,90", "North,2021/22,60", "South,2021/22,40", "Total,2021/22,100", "Total,,190"]
    export = read("\n".join(["Region,Year,Customers", *rows]), "customers")
    assert column(export, "year") == [2020, 2021, 2021]
    assert column(export, "customers") == [90, 60, 40]
    assert column(export, "region") == [None, "North", "South"]


def lifetimes(tmp_path, text, extra=()):
    (tmp_path / "lives.csv").write_text(text)
    return read_table(tmp_path / "lives.csv", LIFETIMES, extra)


def test_a_commands_table_gets_defaults_and_extra_columns(tmp_path):
    rows = lifetimes(tmp_path, "Age (years);Censored;Load\n12,5;0;0,8\n30;1;1\n", ["load"])
    names = ["age", "failed", "entry_age", "count", "load", "line"]
    assert rows[names].values.tolist() == [[12.5, True, 0, 1, 0.8, 2], [30, False, 0, 1, 1, 3]]


def test_any_bad_row_refuses_a_commands_table(tmp_path):
    with pytest.raises(UnreadableFile) as fault:
        lifetimes(tmp_path, "age,failed,entry_age\n-1,1,0\n5,2,0\n5,1,6\n5,,0\n5,1\n5,1,0\n")
    for part in (
        "lives.csv: 5 rows",
        "2: age is -1",
        '3: failed is "2"',
        "below entry_age (6)",
        "5: failed is empty",
    ):
        assert part in str(fault.value)


def test_a_commands_table_is_told_of_no_configuration_keys(tmp_path):
    for text, extra in (("age;count\n1.234;1", ()), ("years lived\nx", ()), ("age,Load\n1,2", ["lod"])):
        with pytest.raises(UnreadableFile) as fault:
            lifetimes(tmp_path, text, extra)
        assert " set " not in str(fault.value)
        assert "columns." not in str(fault.value)
