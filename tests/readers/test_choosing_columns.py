"""Columns are chosen by their values as well as their headers."""

import tomllib
from datetime import datetime, timedelta

import numpy as np
import pytest

from support.exports import codes, column, read

TIMES = [
    "2024-03-14 08:00,2024-03-14 09:30",
    "2024-03-15 08:00,2024-03-15 08:45",
    "2024-03-16 22:00,2024-03-17 00:15",
]
MINUTES = [90, 45, 135]


def timed(header, *cells, **options):
    """Three outages with a start and an end, and further cells."""
    return read(
        "\n".join([header, *(f"{times},{own}" for times, own in zip(TIMES, cells, strict=True))]), **options
    )


@pytest.mark.parametrize(
    "header",
    [
        "INCIDENT_NBR,OUTG_STRT_DT,RSTR_DT,CUST_CNT,CAUSE_DESC",
        "Nº de incidencia,Fecha y hora de inicio,Fecha de reposición,Clientes afectados,Causa",
        "Número da ocorrência,Data de início,Data fim,Consumidores atingidos,Causa",
        "Störungsnummer,Störungsbeginn,Störungsende,Anzahl betroffener Kunden,Störungsursache",
        "Numéro d'incident,Date de début,Date de fin,Nombre de clients coupés,Origine de la panne",
    ],
)
def test_headers_are_understood_word_by_word(header):
    export = read(f"{header}\n7,2024-01-01 10:00,2024-01-01 11:00,5,Wind")
    names = ["outage_id", "started_at", "restored_at", "customers", "cause"]
    assert export.columns == dict(zip(names, header.split(","), strict=True))


@pytest.mark.parametrize(
    "cell",
    [
        "14 de marzo de 2024 15:04",
        "14 de março de 2024 15h04",
        "14. März 2024 15:04 Uhr",
        "jeudi 14 mars 2024 à 15h04",
        "14-mar-2024 3:04 p. m.",
    ],
)
def test_months_in_four_more_languages(cell):
    assert column(read(f"start\n{cell}"), "started_at") == ["2024-03-14 15:04:00"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("X", ["1.5", "0.75", "2.25"]),
        ("X", ["5400", "2700", "8100"]),
        ("X", ["1.30", "0.45", "2.15"]),
        ("X", ["130", "45", "215"]),
        ("X", ["1:30", "0:45", "2:15"]),
        ("X,Y", ["1,30", "0,45", "2,15"]),
        ("Duration (h)", ["1.30", "0.45", "2.15"]),
        ("Duration (min)", ["1.5", "0.75", "2.25"]),
    ],
)
def test_a_duration_is_the_difference_of_the_times_in_some_unit_or_notation(header, cells):
    export = timed(f"start,end,{header}", *cells)
    assert column(export, "duration_minutes") == pytest.approx(MINUTES)
    assert "duration_minutes" in export.columns
    assert export.findings


def test_hours_and_minutes_add_up_with_no_times_to_show_it():
    assert column(read("start,Hours,Minutes\n2024-01-01,1,30\n2024-01-02,0,45"), "duration_minutes") == [
        90,
        45,
    ]
    assert column(read("start,Hours,Minutes\n2024-01-01,1,60\n2024-01-02,2,120"), "duration_minutes") == [
        60,
        120,
    ]


def test_customer_minutes_show_which_column_has_the_customers():
    export = timed("start,end,A,B,C", "7,3,270", "2,40,1800", "9,11,1485")
    assert (export.columns["customers"], export.columns["customer_minutes"]) == ("B", "C")


def test_a_total_beats_its_parts_and_parts_alone_are_offered_as_a_sum():
    export = timed("start,end,Customers X,Customers Y,Customers Z", "1,2,3", "5,5,10", "0,7,7")
    assert column(export, "customers") == [3, 10, 7]
    export = timed("start,end,Residential customers,Commercial customers", "1,2", "5,5", "0,7")
    assert column(
        timed(
            "start,end,Residential customers,Commercial customers", "1,2", "5,5", "0,7", config=export.advice
        ),
        "customers",
    ) == [3, 10, 7]


def test_customers_served_are_not_read_as_affected():
    export = timed("start,end,Customers,N,% out", "800,8,1", "800,200,25", "500,10,2")
    assert column(export, "customers") == [8, 200, 10]
    rows = [f"2024-01-{day} 10:00,60,{'NS'[day % 2]},{[900, 4000][day % 2]}" for day in range(10, 25)]
    export = read("\n".join(["start,minutes,region,customers", *rows]))
    assert "may count the customers served" in export.findings[0].message


def test_snapshots_are_refused():
    rows = [f"{area},2024-01-01 10:{minute},{minute % 7}" for minute in (15, 30, 45) for area in "ABC"]
    assert "snapshots" in read("\n".join(["County,Timestamp,Customers out", *rows])).held_back


def test_causes_and_planned_work_are_known_by_their_values():
    rows = ["Rayo,No programada", "Caída de árbol,No programada", "Robo de cable,Programada"]
    export = read("start,P,Q\n" + "".join(f"2024-03-0{day},{rows[day % 3]}\n" for day in range(3, 9)))
    assert (export.columns["cause"], column(export, "planned")) == ("P", [False, False, True] * 2)


def test_a_date_in_three_or_five_columns():
    assert column(read("Año;Mes;Día\n2023;2;13"), "started_at") == ["2023-02-13"]
    header = ",".join(
        f"{side} {part}" for side in ("Start", "End") for part in ("Year", "Month", "Day", "Hour", "Minute")
    )
    assert column(read(f"{header}\n2023,2,13,23,5,2023,2,14,0,15"), "duration_minutes") == [70]


def test_a_flag_is_no_date_and_a_repeated_number_is_no_id():
    text = "Street No,Unit Ref,Type,In service,Year made\n4,A1,pole,1,1971\n4,A2,pole,1,1985"
    export = read(text, "assets")
    assert (export.columns["asset_id"], export.columns["installed_on"]) == ("Unit Ref", "Year made")


def test_an_id_may_take_the_class_too():
    export = read("equipnum,apprtype\n1,tank\n1,tap changer\n2,tank\n2,tap changer", "assets")
    assert len(set(column(export, "asset_id"))) == 4


def test_doubt_about_the_region_holds_nothing_back_but_doubt_about_the_end_does():
    export = timed("start,end,Town,County,CI", "a,b,1", "c,d,2", "e,f,3")
    assert (export.held_back, codes(export)) == (None, ["column_in_doubt"])
    assert "restored_at" in timed("start,End,Restored", *["2024-04-01 10:00"] * 3).held_back


def test_a_suggestion_fits_the_values_and_a_guess_removes_no_warning():
    text = "start,minutes,Remark,Tally\n2024-01-01,5,Pole 7,12\n2024-01-02,9,Pole 8,340"
    export = read(text)
    assert '# customers = "Tally"  # or ""' in export.advice
    assert codes(read(text, config=export.advice)) == codes(export) == ["column_not_found"]


def test_an_end_that_precedes_the_start_is_not_suggested():
    export = read(
        "start,customers,Foo\n2024-01-05 10:00,1,2024-01-01 10:00\n2024-01-06 10:00,2,2024-01-02 10:00"
    )
    assert "Foo" not in export.advice


@pytest.mark.parametrize("header", ['q"z', "q\\z", "q\x7fz", "q\u202ez", "a#b = [", "🙂"])
def test_every_block_is_toml_and_names_the_header_exactly(header):
    export = read(f"{header}\tn\n2024-01-01 10:00\t1")
    assert tomllib.loads(export.advice)["sources"]["file"]["columns"]["started_at"] == header


def test_a_row_keeps_its_identity_whether_or_not_its_file_shows_a_column():
    """One row alone cannot show that X is the end. Three do."""
    rows = [f"{times},{minutes}" for times, minutes in zip(TIMES, MINUTES, strict=True)]
    long, short = (read("\n".join(["start,X,Y", *some])) for some in (rows, rows[:1]))
    assert ("restored_at" in long.columns, "restored_at" in short.columns) == (True, False)
    assert column(long, "row_hash")[0] == column(short, "row_hash")[0]


def simulated(seed):
    """An export with meaningless headers and decoys, its true columns, and its true starts and minutes."""
    random = np.random.default_rng(seed)
    size = int(random.choice([8, 40, 400]))
    starts = [
        datetime(2023, 1, 13) + timedelta(minutes=int(at))
        for at in np.sort(random.integers(0, 500_000, size))
    ]
    minutes = np.ceil(random.lognormal(4.3, 0.9, size))
    customers = np.ceil(random.lognormal(3, 1.5, size))
    style = random.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p"])

    def after(offsets):
        return [
            (start + timedelta(minutes=float(gap))).strftime(style)
            for start, gap in zip(starts, offsets, strict=True)
        ]

    spell = [
        lambda m: f"{m:.0f}",
        lambda m: f"{m / 60:.2f}",
        lambda m: f"{m * 60:.0f}",
        lambda m: f"{m // 60:.0f}:{m % 60:02.0f}",
    ]
    columns = {"started_at": after(0 * minutes), "restored_at": after(minutes)}
    if random.random() < 0.85:
        columns["duration_minutes"] = list(map(spell[random.integers(4)], minutes))
    arrival = np.ceil(minutes * random.uniform(0.1, 0.7, size))
    decoys = {
        "notice": after(-random.integers(60, 5000, size)),
        "arrival": after(arrival),
        "estimate": after(np.ceil(minutes * random.uniform(0.6, 1.8, size))),
        "closed": after(minutes + random.integers(30, 9000, size)),
        "customers": [f"{count:.0f}" for count in customers],
        "lost": [f"{lost:.0f}" for lost in customers * minutes],
        "crew": list(map(str, random.integers(1, 6, size))),
        "load": [f"{load:.1f}" for load in random.lognormal(4, 1, size)],
        "ticket": list(map(str, 45_000 + np.arange(size))),
        "flag": list(random.choice(["Y", "N"], size)),
    }
    if "duration_minutes" in columns:  # A second equation, which only the user can tell from the first.
        decoys["response"] = [f"{gap:.0f}" for gap in arrival]
    columns |= {name: cells for name, cells in decoys.items() if random.random() < 0.5}
    order = random.permutation(list(columns))
    headers = {str(name): f"F{place}" for place, name in enumerate(order, 1)}
    rows = zip(*(columns[name] for name in order), strict=True)
    return "\n".join(map(",".join, [headers.values(), *rows])), headers, starts, minutes


def test_times_under_meaningless_headers_are_found_or_asked_about_and_never_wrong():
    found = asked = 0
    for seed in range(40):
        text, headers, starts, minutes = simulated(seed)
        export = read(text)
        if export.held_back:
            offered = [choice for one in export.questions for key in one.settings for choice in key.choices]
            assert headers["started_at"] in offered or headers["restored_at"] in offered, seed
            asked += 1
            continue
        assert {
            name: headers[name] for name in ("started_at", "restored_at")
        }.items() <= export.columns.items(), seed
        assert export.rows["started_at"].tolist() == starts, seed
        assert column(export, "duration_minutes") == pytest.approx(minutes, abs=0.31), seed
        found += 1
    assert found > asked > 0


def test_doubt_about_the_format_of_a_column_that_changes_no_index_leaves_it_unread():
    export = read("start,Last updated\n2024-01-01,03/04/2024 10:00")
    assert (column(export, "updated_at"), codes(export)[0]) == ([None], "column_in_doubt")


def test_a_length_that_only_its_words_found_holds_no_register_back():
    export = read("id,type,installed,SHAPE_STLength__\n1,cable,1980,41.5", "assets")
    assert (column(export, "length_km"), codes(export)) == ([None], ["unit_in_doubt"])


def test_longitud_is_a_position_only_beside_a_latitude():
    assert "longitude" in read("id,type,Latitud,Longitud\n1,a,41.4,2.2", "assets").columns
    assert "length_km" in read("id,type,Longitud (km)\n1,a,2.2", "assets").columns


def test_named_exceptional_events_are_not_passed_over_in_silence():
    export = timed("start,end,CI,Exceptional event", "1,", "2,Storm Ada", "3,")
    assert "excluded from the indices" in export.findings[0].message


@pytest.mark.parametrize(("codes", "is_id"), [("A-1 A-2 A-3", True), ("S1 S1 S2", False), ("4 2 7", False)])
def test_codes_under_a_bare_incident_are_ids_unless_they_repeat(codes, is_id):
    rows = "".join(f"{code},2024-03-01 1{hour}:00,60,5\n" for hour, code in enumerate(codes.split()))
    export = read(f"Incident,Start,Duration (min),Customers\n{rows}")
    assert column(export, "outage_id") == (codes.split() if is_id else [None] * 3)
    assert "Read as plain text" in export.notes[0]
