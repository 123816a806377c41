"""One set of records as other systems export it. Each file gives its right figures, or names its doubt."""

import csv
import io
from datetime import datetime, timedelta

import pytest

from gridage.cli.reading import doubt_about, summary_of
from gridage.readers.export import read_export
from gridage.schemas.config import Config
from support.exports import column, read, workbook
from support.nights import night

NUMBERS = range(24)
CUSTOMERS = sum(11 + n * n for n in NUMBERS)
MINUTES = sum((11 + n * n) * (62 + 14 * n) for n in NUMBERS)


def outage(n, **changed):
    start = datetime(2023, 1, 13, 9) + timedelta(days=n, minutes=37 * n)
    end = start + timedelta(minutes=62 + 14 * n)
    return {"Incident": f"INC{n}", "Start": start, "End": end, "Customers": 11 + n * n} | changed


def untimed(n):
    return {name: outage(n)[name] for name in ("Start", "Customers")}


def halves(n, still_off):
    """An outage in two stages, each of half its length."""
    middle = outage(n)["Start"] + timedelta(minutes=31 + 7 * n)
    return [outage(n, End=middle), outage(n, Start=middle, Customers=still_off)]


def asset(n):
    return {"Asset ID": f"S{n}", "Asset type": "Cable", "Install year": 1950 + n}


def inspection(n):
    return {"Asset ID": f"S{n}", "Inspection date": "2022-03-01"}


def rows_of(make):
    return [row for made in map(make, NUMBERS) for row in (made if isinstance(made, list) else [made])]


def text_of(make):
    rows = rows_of(make)
    text = io.StringIO()
    csv.writer(text).writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def book_of(**sheets):
    tables = {name: rows_of(make) for name, make in sheets.items()}
    return workbook({name: [[*rows[0]], *([*row.values()] for row in rows)] for name, rows in tables.items()})


def figures(export):
    summary = summary_of(export, Config())
    assert not summary["held_back"]
    return summary["customers"], pytest.approx(summary["customer_minutes"]), summary["planned"]


def in_own_unit(n):
    minutes = 62 + 14 * n
    return untimed(n) | {"Duration (min)": minutes if n % 4 else minutes / 60, "UOM": "MIN" if n % 4 else "h"}


@pytest.mark.parametrize(
    ("make", "planned"),
    [
        (in_own_unit, 0),
        (lambda n: halves(n, 11 + n * n), 0),
        (lambda n: outage(n) | {"Duplicate calls": n % 3, "Customer fault": "YN"[n % 2]}, 0),
        (
            lambda n: outage(n) | {"Status": "Open" if n % 3 else "All restored", "PCB status": "AB"[n % 2]},
            0,
        ),
        (lambda n: outage(n) | {"No programada": "Sí" if n % 6 else "No"}, 4),
        (lambda n: outage(n) | {"Ungeplant": "ja" if n % 6 else "nein"}, 4),
        (lambda n: outage(n) | {"Status": ("Closed", "Open", "Verified")[n % 3]}, 0),
        (lambda n: outage(n) | {"State": ("TX", "CA")[n % 2], "Weekend": "YN"[n % 2]}, 0),
        (lambda n: outage(n) | {"Planned end": outage(n + 1)["End"], "Poles affected": n}, 0),
    ],
)
def test_outages_that_need_no_question(make, planned):
    assert figures(read(text_of(make))) == (CUSTOMERS, MINUTES, planned)


def test_hours_that_are_stated_to_be_hours_and_minutes_are_in_no_doubt():
    export = read("Start,Duration (hours)\n2023-03-26,1.30", source='duration_unit = "h.mm"')
    assert (column(export, "duration_minutes"), doubt_about(export)) == ([90], None)


def test_a_column_gives_the_zone_of_the_time_before_it():
    export = read("Start,Start TZ,End,End TZ\n2023-03-26 00:30,GMT,2023-03-26 02:30,BST")
    assert column(export, "duration_minutes") == [60]


def test_the_sheets_of_a_file_are_decided_together():
    stages = book_of(A=lambda n: halves(n, 5)[0], B=lambda n: halves(n, 5)[1])
    assert figures(read(stages))[:2] == (CUSTOMERS, MINUTES / 2 + sum(5 * (31 + 7 * n) for n in NUMBERS))
    versions = book_of(Draft=lambda n: outage(n, Customers=12 + n * n), Final=outage)
    assert figures(read(versions)) == (CUSTOMERS, MINUTES, 0)
    both = book_of(Unplanned=lambda n: [outage(n)] * (n > 4), Planned=lambda n: [outage(n)] * (n <= 4))
    assert figures(read(both)) == (CUSTOMERS, MINUTES, 5)


@pytest.mark.parametrize(("source", "again"), [("", 0), ('[sources.outages]\nrepeated_ids = "steps"', 120)])
def test_stages_in_two_files_count_their_customers_once(project, source, again):
    project.configure(f"[network]\ncustomers = 1000\n{source}")
    project.put("outages/a.csv", text_of(lambda n: halves(n, 5)[1]))
    project.put("outages/b.csv", text_of(lambda n: halves(n, 5)[0]))
    outages = night(project).records.outages
    assert (len(outages), outages["customers"].sum()) == (24, CUSTOMERS + again)
    assert outages["customer_minutes"].sum() == MINUTES / 2 + sum(5 * (31 + 7 * n) for n in NUMBERS)


def marked(header, usual, odd, base=outage):
    return lambda n: base(n) | {header: usual if n % 6 else odd}


def year(n):
    return {"Year": 2000 + n}


DOUBTS = {
    "outages": [
        (lambda n: outage(n) | {"Peak affected": 20 + n * n}, "Peak affected"),
        (lambda n: outage(n) | {"Supply back": outage(n)["End"] - timedelta(minutes=9)}, "Supply back"),
        (lambda n: outage(n) | {"CML": n / 100}, "under a minute"),
        (lambda n: untimed(n) | {"Duration (hours)": f"{n}.{2 * n:02}"}, "h.mm"),
        (lambda n: untimed(n) | {"Duration (0.1 h)": 9 + n}, "0.1 h"),
        (lambda n: untimed(n) | {"Total duration (min)": (11 + n * n) * (9 + n)}, "multiples"),
        (lambda n: untimed(n) | {"Duration": 9 + n, "Unit": "h" if n % 4 else "weeks"}, "no known unit"),
        (lambda n: [outage(n, Customers=count) for count in (30 + n, 21 + n, 9)], "sum of the customers"),
        (lambda n: [outage(n, Incident="", Town=town) for town in ("Ely", "Soham")], "list one outage again"),
        (lambda n: [outage(n), *[outage(30, End="", Customers=CUSTOMERS)] * (n == 23)], "sum of the rows"),
        (marked("Status", "CMP", "CAN"), "no outages"),
        (marked("Duplicate of", "", "INC1"), "no outages"),
        (marked("Loss of supply", "Y", "N"), "no outages"),
        (marked("P/U", "U", "P"), "planned"),
        (marked("Class", "C", "B"), "planned"),
        (marked("Notified", "N", "Y"), "planned"),
    ],
    "assets": [
        (lambda n: asset(n) | {"OH length (km)": n % 2, "UG length (km)": 1 - n % 2}, "UG length"),
        (lambda n: asset(n) | {"Length (m)": 30 + 3 * n, "Route m": 10 + n}, "Route m"),
        (lambda n: asset(n) | {"Quantity": 30 + n, "Unit": "m"}, '"m"'),
        (lambda n: asset(n) | {"Retirement year": 2020 + n}, "due to retire"),
        (lambda n: asset(n) | {"Rebuilt": 1990 + n}, "Rebuilt"),
        (marked("System status", "INST", "DLFL", asset), "not in service"),
        (marked("Removed", "N", "Y", asset), "not in service"),
    ],
    "totals": [
        (lambda n: year(n) | {"SAIDI": 1.5 + n / 20}, "hours"),
        (lambda n: year(n) | {"SAIDI": 90, "Basis": "Actual" if n < 20 else "Forecast"}, "Basis"),
        (lambda n: year(n) | {"Interruptions": 400 + n, "of which planned": 100}, "of which planned"),
        (lambda n: year(n) | {"Interruptions": 7000, "Customers": 5000}, "who were interrupted"),
    ],
    "customers": [
        (lambda n: year(n) | {"Customers": 50_000 + n, "Total": 50_900 + n}, "Total"),
        (lambda n: year(n) | {"Customers": 1.25}, "millions"),
    ],
    "conditions": [(lambda n: inspection(n) | {"Condition": 1 + n % 5}, "another scale")],
    "works": [
        (lambda n: asset(n) | {"Status": "committed", "Cost": 900 + n, "Actual cost": 990}, "Actual cost")
    ],
}


@pytest.mark.parametrize(
    ("kind", "make", "cause"), [(kind, *case) for kind, cases in DOUBTS.items() for case in cases]
)
def test_what_could_change_a_figure_is_asked_about(kind, make, cause):
    assert cause in doubt_about(read(text_of(make), kind))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("planned_2023.csv", text_of(outage), "planned"),
        ("a.csv", "Planned outages\n" + text_of(outage), "planned"),
        ("a.csv", text_of(outage) + "Planned outages\n" + text_of(lambda n: outage(n + 24)), "heading"),
        ("a.csv", "Customers in thousands\n" + text_of(outage), "thousands"),
        ("a.csv", text_of(outage) + "Total,,,99999\n", "more than its rows"),
        ("a.xlsx", book_of(Outages=outage, Cancelled=lambda n: outage(n + 24)), "Cancelled"),
    ],
    ids=range(6),
)
def test_what_stands_around_the_table_is_accounted_for(name, content, cause):
    data = content.encode() if isinstance(content, str) else content
    assert cause in doubt_about(read_export(data, f"outages/{name}", "outages", Config()))


@pytest.mark.parametrize(
    ("kind", "cells", "name", "right"),
    [
        ("assets", lambda n: {"Length (m)": 1000, "Length unit": "m" if n else "ft"}, "length_km", 23.3048),
        ("assets", lambda n: {"Quantity": 4, "Total length (km)": 2}, "length_km", 12),
        (
            "assets",
            lambda n: {"Asset type": "Pole" if n else "Line", "Length (m)": 9},
            "length_km",
            0.009,
        ),
        ("assets", lambda n: {"Renewal cost (k€)": 2}, "renewal_cost", 48_000),
        ("totals", lambda n: {"SAIDI": 2, "Unit": "hours"}, "saidi", 2880),
        ("customers", lambda n: {"LV customers": 900, "MV customers": 7 + n % 2}, "customers", 21_780),
        ("customers", lambda n: {"Kunden in Tsd.": 1 + n / 2}, "customers", 162_000),
        ("conditions", lambda n: {"Condition (4 = best)": 4}, "state", 24),
        ("conditions", lambda n: {"Condition": 4 if n else 2, "Text": "Good" if n else "Poor"}, "state", 26),
        ("works", lambda n: {"Status": "committed", "Cost ($m)": "$0.5"}, "cost", 12e6),
    ],
)
def test_units_and_scales_are_obeyed(kind, cells, name, right):
    base = {"assets": asset, "works": asset, "conditions": inspection}.get(kind, year)
    export = read(text_of(lambda n: base(n) | cells(n)), kind)
    assert (sum(filter(None, column(export, name))), doubt_about(export)) == (pytest.approx(right), None)
