import pytest

from gridage.readers.mapping.headers import Rank, recogniser
from gridage.schemas.config.loading import parse_config
from gridage.schemas.config.sources import source_for
from gridage.schemas.errors import ConfigError
from gridage.schemas.inputs import INPUTS, LIFETIMES
from support.exports import codes, column, read


@pytest.mark.parametrize(
    "header",
    [
        "Outage #;OutageStartDateTime;Restored At;No. of Customers Affected;Outage Cause;Equipment ID",
        " OUTAGE ID ;STARTED AT;restored-at;CUSTOMERS;cause;Asset.Id",
        "Číslo poruchy;Začiatok poruchy;Koniec poruchy;Počet odberateľov;Príčina;ID zariadenia",
        "ID události;Datum a čas vzniku;Konec;Počet odběratelů;Příčina poruchy;Číslo zařízení",
        "Azonosító;Üzemzavar kezdete;Üzemzavar vége;Érintett fogyasztók száma;Hiba oka;Eszköz azonosító",
        "Nr zdarzenia;Początek przerwy;Data zakończenia;Liczba odbiorców;Przyczyna awarii;ID urządzenia",
    ],
)
def test_headers_in_five_languages(header):
    export = read(f"{header}\n7;2024-01-01 10:00;2024-01-01 11:00;5;Wind;A1")
    ours = ["outage_id", "started_at", "restored_at", "customers", "cause", "asset_id"]
    assert export.columns == dict(zip(ours, header.strip().replace(" ;", ";").split(";"), strict=True))
    assert column(export, "customer_minutes") == [300]


@pytest.mark.parametrize("declared", [*INPUTS.values(), LIFETIMES], ids=lambda declared: declared.name)
def test_each_spelling_names_its_own_column_and_no_other(declared):
    for ours in declared.columns:
        for spelling in filter(None, [ours.name, *ours.spellings.split("|")]):
            meanings = recogniser(declared).meanings(spelling)
            assert {one.column for one in meanings if one.rank <= Rank.KNOWN} == {ours.name}, spelling


def test_headers_that_only_resemble_ours_are_left_alone():
    header = "started_at,Customers served,Customers (critical),From,To,Type,Crew ID,Planned end,Year"
    assert read(f"{header}\n2024-01-01,9,1,Pole 7,Pole 8,1,4,2024-01-01,2024").columns == {
        "started_at": "started_at"
    }


def test_a_vague_header_counts_where_its_values_fit():
    assert column(read("start,Type\n2024-01-01,Planned\n2024-01-02,Fault"), "planned") == [True, False]
    export = read("start,Work,customers,duration_minutes\n2024-01-01,Planned,1,1")
    assert 'planned = "Work"' in export.advice


def test_two_equal_candidates_hold_the_file_back():
    text = "start,Customers affected,Customers interrupted\n2024-01-01,5,{}"
    export = read(text.format(6))
    assert "columns.customers" in export.held_back
    assert column(read(text.format(6), config=export.advice), "customers") == [5]
    assert column(read(text.format(5)), "customers") == [5]
    assert "Rename all but one" in read("start,customers,Customers\n2024-01-01,5,6").held_back


def test_a_weaker_candidate_is_reported_unless_our_own_name_is_there():
    export = read("start,Cause code,Reason\n2024-01-01,7,Wind")
    assert (column(export, "cause"), codes(export)[0]) == (["Wind"], "column_in_doubt")
    findings = read("start,Cause code,cause\n2024-01-01,7,Wind").findings
    assert not [finding for finding in findings if "Cause code" in finding.message]


@pytest.mark.parametrize(
    "header", ["Start,,End,,\nDate,Time,Date,Time,Customers", "Start,,End,,Customers\nDate,Time,Date,Time,"]
)
def test_a_header_of_two_rows(header):
    export = read(f"{header}\n2024-01-01,23:00,2024-01-02,1:00,5")
    assert column(export, "customer_minutes") == [600]


def test_the_configuration_names_joins_and_switches_off():
    source = 'columns = {started_at = ["y", "m", "d"], cause = ["Group", "Detail"], customers = ""}'
    export = read("Y,M,D,Group,Detail,customers,feeder\n2024,3,4,Weather,Wind,5,F1", source=source)
    found = [column(export, name)[0] for name in ("started_at", "cause", "customers", "feeder_id")]
    assert found == ["2024-03-04", "Weather Wind", None, "F1"]


def test_a_named_column_that_the_file_lacks():
    export = read("start,No. Affected\n2024-01-01,5", source='columns.customers = "Number Affected"')
    assert (
        'no column "Number Affected", which columns.customers names. Did you mean "No. Affected"?'
        in export.held_back
    )


def test_the_id_suggested_is_one_that_tells_the_assets_apart():
    export = read("Street Id;Lined;GISID;Class\n7;no;1;cable\n7;no;2;cable\n7;yes;3;cable", "assets")
    assert 'asset_id = "GISID"' in export.advice


def test_one_block_settles_every_doubt():
    text = "Ticket;Kdy;Duration\n1;03/04/2024 10:00;1.500"
    export = read(text)
    for key in ("columns.started_at", "date_order", "decimal", "duration_unit"):
        assert key in export.held_back
    export = read(text, config=export.advice)
    assert (column(export, "started_at"), column(export, "duration_minutes")) == (
        ["2024-04-03 10:00:00"],
        [1.5],
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('columns.custmers = "x"', "Did you mean customers"),
        ('values.class.UG = "cable"', "Did you mean asset_class"),
        ('files = "outage/*.csv"', 'Did you mean "outages/\\*.csv"'),
        ('files = "assets/*"\ncolumns.cause = "x"', "assets have no column cause"),
        ('columns.planned = ["a", "b"]', "takes one column"),
        ('encoding = "central"', "not an encoding"),
        ("separator = '\"'", "cannot separate"),
    ],
)
def test_a_wrong_block_names_its_key(keys, message):
    with pytest.raises(ConfigError, match=f"sources.oms.*{message}"):
        parse_config(f"[sources.oms]\n{keys}")


def test_which_block_reads_a_file():
    blocks = """
        sources.rest.columns.cause = "Why"
        sources.oms.files = "inbox/outages/OMS-*"
        sources.old.files = "*.xls"
    """
    paths = ["outages/oms-1.xls", "assets/old/a.xls", "outages/a.csv", "assets/a.csv"]
    assert [source_for(parse_config(blocks).sources, path)[0] for path in paths] == ["oms", "old", "rest", ""]
