"""Every column, unit and repeated row that could change an index is read rightly, or asked about."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from gridage.cli.reading import doubt_about, summary_of
from gridage.readers.recognition import likeliest_kinds
from gridage.readers.strict import read_table
from gridage.schemas.config import Config
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import LIFETIMES
from support.exports import column, read


def figures(text, **options):
    """Outages, customers and customer minutes, or why the file would be held back."""
    summary = summary_of(read(text, **options), Config())
    return summary["held_back"] or (summary["outages"], summary["customers"], summary["customer_minutes"])


def hours(header, *rows):
    """Outages of an hour each, on following days."""
    lines = [f"2024-03-{day} 10:00,60,{row}" for day, row in enumerate(rows, 13)]
    return "\n".join([f"Start,Minutes,{header}", *lines])


def one_outage(header, *rows):
    """Rows of one outage, each given as its start, its end and further cells."""
    lines = [f"A,2024-03-13 {start},2024-03-13 {end},{rest}" for start, end, rest in map(str.split, rows)]
    return "\n".join([f"Outage ID,Start,End,{header}", *lines])


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (hours("HV customers,LV customers", "1,20", "2,7"), (2, 30, 1800)),
        (hours("Urban customers,Rural customers,Critical customers", "5,20,1", "2,7,0"), (2, 34, 2040)),
        (hours("Customers,Critical customers,Customers served", "5,1,90", "8,0,70"), (2, 13, 780)),
        (hours("Customers,LV customer minutes,MV customer hours", "3,60,2", "4,120,2"), (2, 7, 420)),
        (hours("Customers affected (thousands)", "1.5", "0.25"), (2, 1750, 105_000)),
        (hours("Customers,Event type", "5,Outage", "9,Non-outage"), (1, 5, 300)),
        (one_outage("Customer number", "10:00 11:00 50123", "10:00 11:00 71456"), (1, 2, 120)),
        (
            one_outage("Customers affected,Customers restored", "10:00 11:00 30,20", "10:00 12:00 30,10"),
            (1, 30, 2400),
        ),
        (
            one_outage("Customers,Street", "10:00 11:00 2,Elm", "10:00 11:00 2,Oak", "10:00 11:00 2,Oak"),
            (1, 4, 240),
        ),
        (one_outage("Customer ID", "10:00 11:00 C1", "10:00 11:00 C2", "10:00 11:00 C2"), (1, 2, 120)),
        (hours("Customers", "4", "UNK", "UNK", "UNK", "<5", "6", "2"), (7, 12, 720)),
        (hours("Customer No", "3", "1", "420", "17"), (4, 441, 26_460)),
        (one_outage("Customers,Row ID", "10:00 11:00 2,1", "10:00 11:00 2,2"), (1, 2, 120)),
        (one_outage("Customers", "10:00 10:02 90", "10:02 11:00 40", "11:00 12:00 10"), (1, 90, 3100)),
        (
            "Start,End,Customers\n2024-03-13 22:00,2024-03-13 00:00,5\n2024-03-14 10:00,2024-03-14 11:00,1",
            (2, 6, 660),
        ),
        ("Start,Duration (dd:hh:mm),Customers\n2024-03-13,01:02:03,1", (1, 1, 1563)),
        ("Start,Duration (mm:ss),Customers\n2024-03-13,90:30,2", (1, 2, 181)),
        ("Start,Average duration of customer interruption (hours),Customers\n2024-03-13,2,3", (1, 3, 360)),
    ],
)
def test_the_data_decide(text, right):
    assert figures(text) == right


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (hours("Customers,Customers verified", "5,7", "9,4"), "Customers verified"),
        (hours("Customers,Customers verified", "0,7", "0,4"), "Customers verified"),
        (hours("Customers,Customers verified", "5,5", ",400"), "Customers verified"),
        (hours("Urban customers,Business customers", "5,7", "9,4"), "Business customers"),
        (
            hours("Urban LV customers,Rural LV customers,LV customers,HV customers", "5,7,12,1", "9,4,13,2"),
            "HV",
        ),
        (hours("Customer No", "50123", "71456"), "number of the one customer"),
        (hours("Customers,Longest duration", "5,70", "9,400"), "Longest duration"),
        ("Start,Customers,Weighted duration xy\n2024-03-13,5,70\n2024-03-14,9,400", "Weighted duration xy"),
        (hours("Customers", "4", "0-50", "50-100", "0-50", "6", "2"), "0-50"),
        (hours("Customers,Cancelled", "5,N", "9,Y"), "no outages"),
        (hours("Customers,Is outage", "5,N", "9,Y"), "no outages"),
        (hours("Customers,Outcome", "5,Fixed", "9,False alarm"), "no outages"),
        ("Start,Customers,Duration (days)\n2024-03-13,5,1:02:03", "d:hh:mm"),
        ("Start,Customers,Duration (weeks)\n2024-03-13,5,2", "unit"),
        (one_outage("Customers", "10:00 11:00 80", "10:00 12:00 80", "10:00 13:00 80"), "repeated_ids"),
        (
            one_outage("Customers,Step", "10:00 11:00 80,1", "10:00 12:00 80,2", "10:00 13:00 80,3"),
            "repeated_ids",
        ),
        (one_outage("Customers,Foo", "10:00 11:00 2,x", "10:00 11:00 2,y"), "repeated_ids"),
    ],
)
def test_what_the_data_do_not_decide_is_asked(text, cause):
    assert cause in figures(text)


def test_customers_who_are_still_off_are_asked_about_where_every_row_has_the_first_start():
    text = one_outage("Customers still off", "10:00 11:00 90", "10:00 12:00 40")
    assert "repeated_ids" in figures(text)
    assert figures(text, source='repeated_ids = "stages"') == (1, 90, 7800)


def test_stages_with_no_customers_and_customer_numbers_with_no_rows_are_read():
    stages = read(one_outage("Crew", "10:00 11:00 1", "11:00 12:00 2"), source='repeated_ids = "stages"')
    assert column(stages, "duration_minutes") == [60, 60]
    assert column(read("Start,Minutes,Customer No\n"), "customers") == []


def test_snapshots_are_known_where_outages_have_ids_and_come_and_go():
    rows = [
        f"X{outage},2024-03-13 0{outage // 2}:05,2024-03-13 {10 + hour}:00,{90 - hour}"
        for hour in range(8)
        for outage in range(2 * hour, 2 * hour + 4)
    ]
    assert "snapshots" in figures("\n".join(["Outage ID,Start,Downloaded,Customers", *rows]))


def test_a_row_that_is_listed_again_with_a_slightly_different_count_is_a_version():
    rows = [f"{name},2024-03-13 10:00,60,{count}" for name, count in (("A", 500), ("B", 7), ("A", 510))]
    assert figures("\n".join(["Outage ID,Start,Minutes,Customers", *rows])) == (2, 517, 31_020)


@pytest.mark.parametrize("source", ["", 'columns = {customers = "Off", restored_at = "Estimated end"}'])
def test_snapshots_are_refused_whatever_has_been_answered(source):
    times = [10, 20, 20, 30, 40, 50]
    rows = [f"{town},2024-03-13 10:{time},{time},2024-03-13 14:00" for time in times for town in "ABC"]
    text = "\n".join(["Town,Time,Off,Estimated end,Customers", *(f"{row},90" for row in rows)])
    assert "snapshots" in read(text, source=source).held_back


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Year,SAIDI (hours)\n2020,1.5", 90),
        ("Fiscal year,SAIDI\n2020,1:30", 90),
        ("Year,Actual SAIDI,SAIDI target\n2020,90,80", 90),
        ("Year,SAIDI including major event days,SAIDI with no MED\n2020,90,70", 90),
        ("Year,Planned SAIDI,Unplanned SAIDI,Total SAIDI\n2020,10,90,100", 90),
    ],
)
def test_saidi_is_read_in_its_own_unit_and_among_its_kin(text, right):
    export = read(text, "totals")
    assert (column(export, "saidi"), doubt_about(export)) == ([right], None)
    assert likeliest_kinds(text.encode(), "a.csv", Config()) == ["totals"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Year,SAIDI,Unplanned SAIDI\n2020,100,90", "Unplanned SAIDI"),
        ("Year,SAIFI,SAIDI xyz\n2020,1,90", "SAIDI xyz"),
        ("Year,SAIFI,SAIDI\n2020,1.2,1.9", "hours"),
        ("Year,Work,SAIDI\n2020,Unplanned,90\n2020,Planned,30", "only the last"),
        ("Year,Quarter,SAIDI\n2020,1,20\n2020,2,30", "parts of a year"),
        ("Year,X,SAIDI\n2020,Jan,20\n2020,Feb,30\n2020,Mar,9", "parts of a year"),
        ("Year,SAIDI\n2020-01,20\n2020-02,30", "parts of a year"),
    ],
)
def test_totals_get_the_same_care(text, cause):
    export = read(text, "totals")
    assert cause in (export.held_back or doubt_about(export))


def test_the_kind_is_not_assumed():
    assert likeliest_kinds(b"a,b\n1,x\n2,y", "a.csv", Config()) == []
    assert "customers" not in likeliest_kinds(b"Year,Customers,SAIDI xyz\n2020,5,1", "a.csv", Config())
    shape = '{"type":"LineString","coordinates":[[17,48],[17.1,48]]}'
    line = f'{{"type":"Feature","properties":{{"Name":"A"}},"geometry":{shape}}}'
    lines = f'{{"type":"FeatureCollection","features":[{line}]}}'
    assert likeliest_kinds(lines.encode(), "a.geojson", Config()) == ["assets"]


def test_survival_is_read_or_asked_about(tmp_path):
    def table(text):
        (tmp_path / "a.csv").write_text(text)
        return read_table(tmp_path / "a.csv", LIFETIMES)

    assert table("age,survivors\n5,0\n7,1")["failed"].tolist() == [True, False]
    assert table("entry_age,age,age_upper,failed\n3,,9,1\n2,8,,0")["age"].tolist() == [3, 8]
    for text in ("age,d\n5,0\n7,1", "age,failed,still alive\n5,1,1\n7,1,0\n8,0,1"):
        with pytest.raises(UnreadableFile, match="still working"):
            table(text)


def exported(seed):
    """One set of outages in a random layout with decoy columns, and its true figures."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    shape = pick("outages", "outages", "steps", "stages", "versions", "places", "customers")
    counting = pick("whole", "whole", "parts", "whole and parts", *["with totals"] * 2 * (shape == "steps"))
    timing = pick("end", "end and duration", "duration")
    unit, spell = pick(
        ("min", lambda minutes: minutes),
        ("h", lambda minutes: f"{minutes / 60:.6f}"),
        ("s", lambda minutes: minutes * 60),
        ("d:hh:mm", lambda minutes: f"{minutes // 1440}:{minutes // 60 % 24:02}:{minutes % 60:02}"),
        ("hh:mm", lambda minutes: f"{minutes // 60}:{minutes % 60:02}"),
    )
    name = pick("Customers", "Customers affected", "No. of customers", "CUST_AFF", "Clientes afectados")
    kind = pick(None, None, "Status", "Incident type", "Outcome", "Cancelled")
    decoys = {
        "Customers served": lambda count, minutes: count + random.integers(500, 9000),
        "Customer calls": lambda count, minutes: random.integers(0, 30),
        "Critical customers": lambda count, minutes: count // 10,
        "Estimated customers": lambda count, minutes: count + random.integers(0, 20),
        "Repair duration (min)": lambda count, minutes: minutes + random.integers(1, 200),
        "Crew": lambda count, minutes: random.integers(1, 6),
        "Load (kW)": lambda count, minutes: round(count * 1.3, 1),
    }
    decoys = {header: value for header, value in decoys.items() if random.random() < 0.3}
    rows = []
    truth = np.zeros(3)
    for number in range(pick(6, 25)):
        start = datetime(2023, 1, 13) + timedelta(days=3 * number, minutes=int(random.integers(1440)))
        size = 1 if shape in ("outages", "versions") else random.integers(1, 4)
        ends = np.cumsum(random.integers(10, 300, size)).tolist()
        counts = np.ceil(random.lognormal(3, 1.3, size)).astype(int).tolist()
        if shape in ("places", "customers"):
            ends = ends[:1] * size
            counts = [1 if shape == "customers" else pick(1, 2, 3)] * size
        is_real = not kind or random.random() > 0.2
        truth += is_real * np.array([1, sum(counts), np.dot(ends, counts)])
        written = [(0, end, count) for end, count in zip(ends, counts, strict=True)]
        if shape == "stages":
            written = [([0, *ends][at], end, sum(counts[at:])) for at, end in enumerate(ends)]
        if shape == "versions" and random.random() < 0.5:
            written.insert(0, (0, ends[0] + pick(0, 45), counts[0] + pick(1, 30)))
        for step, (begins, end, count) in enumerate(written):
            row = {"Incident ID": f"I{number}", "Start": start + timedelta(minutes=begins)}
            if "end" in timing:
                row["Restored"] = start + timedelta(minutes=end)
            if "duration" in timing:
                row[f"Duration ({unit})"] = spell(end - begins)
            if shape == "customers":
                row["Customer No"] = random.integers(100_000, 999_999)
            elif counting == "with totals":
                row |= {"Customers restored": count, name: sum(counts)}
            else:
                low = int(random.integers(count + 1))
                row |= {name: count} if "whole" in counting else {}
                row |= {"LV customers": low, "MV customers": count - low} if "parts" in counting else {}
            if shape == "places":
                row["Address"] = f"{step} Elm Street"
            if shape == "versions":
                row["Last updated"] = start + timedelta(minutes=5 + 600 * (step == len(written) - 1))
            if kind:
                row[kind] = (
                    ("N", "Y")[not is_real] if kind == "Cancelled" else ("Closed", "Duplicate")[not is_real]
                )
            rows.append(row | {header: value(count, end) for header, value in decoys.items()})
    order = random.permutation(list(rows[0]))
    lines = [order, *([str(row[header]) for header in order] for row in rows)]
    return "\n".join(map(",".join, lines)), truth


def judged(seed):
    text, truth = exported(seed)
    export = read(text)
    if export.held_back or any(finding.extent for finding in export.findings):
        return "asked"
    summary = summary_of(export, Config())
    found = [summary[name] for name in ("outages", "customers", "customer_minutes")]
    return "right" if np.allclose(found, truth, 1e-4) else "wrong"


def test_known_outages_in_many_layouts_are_right_or_asked_about_and_never_wrong():
    verdicts = {seed: judged(seed) for seed in (*range(60), 499)}
    assert [seed for seed, verdict in verdicts.items() if verdict == "wrong"] == []
    assert list(verdicts.values()).count("right") > 30
