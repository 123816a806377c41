"""The regulator's rule and the return, against sums that are worked out here by hand or with plain pandas."""

from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from xlsxwriter import Workbook

from gridage import Study
from gridage.report.results import Results
from gridage.report.sections.review import review_digests
from gridage.report.workbook.annual_return import annual_return_sheets
from gridage.report.workbook.cells import Writer
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import ConfigError
from support import real_file

SERVED = 29_000
PLANNED = ["Scheduled, Planned Work", "Intentional"]
STORM = {"name": "October storm", "from": "2017-10-29T19:00:00", "to": "2017-10-31T03:00:00"}
RULE = {"threshold": {2018: 6.2}, "planned_weight": 0.5, "events": [STORM]}
CAPS = {"saidi": 4.4, "saifi": 0.06}


@pytest.fixture(scope="module")
def fitchburg():
    """Every outage of FG&E, with the columns that the regulator's rule needs."""
    rows = pd.read_csv(real_file("massachusetts/outages-2013-2018.csv.gz"))
    rows = rows[rows["Company.Name"] == "FG&E"].drop_duplicates()
    start = pd.to_datetime(rows["Date.Out"] + " " + rows["Time.Out"], format="%m/%d/%Y %H:%M:%S")
    return pd.DataFrame(
        {
            "outage_id": rows.index.astype(str),
            "started_at": start,
            "duration_minutes": rows["Actual.Duration"] * 60,
            "customers": rows["Original.Number.Customers.Affected"],
            "cause": rows["Reason.For.Outage"].fillna("Unknown"),
            "voltage_level": "Level " + rows["Voltage.Levels"].fillna("unknown"),
            "excluded": rows["Reason.For.Outage"].str.contains("Vehicle", na=False),
        }
    )


def study_of(outages, assessment):
    config = {
        "network": {"customers": SERVED, "sustained_minutes": 5},
        "causes": {"PLANNED": PLANNED},
        "categories": {"Vegetation": ["*tree*"], "Volcano": ["lava"]},
        "forecast": {"value_per_customer_minute": 0.5},
        "assessment": assessment,
    }
    return Study.from_frames(outages, config=config)


def by_hand(outages):
    rows = outages.assign(
        year=outages["started_at"].dt.year,
        day=outages["started_at"].dt.normalize(),
        planned=outages["cause"].isin(PLANNED),
        sustained=~(outages["duration_minutes"].round(6) <= 5),
        approved=(outages["started_at"] >= STORM["from"]) & (outages["started_at"] < STORM["to"]),
        saifi=outages["customers"] / SERVED,
        saidi=outages["customers"] * outages["duration_minutes"] / SERVED,
        category=outages["cause"].mask(outages["cause"].str.contains("tree", case=False), "Vegetation"),
    )
    daily = rows.query("sustained and not (planned or excluded or approved)").groupby("day")["saidi"].sum()
    limits = {2018: 6.2}
    for year in range(2013, 2018):
        logs = np.log(daily[(daily > 0) & (daily.index.year < max(year, 2014))])
        limits[year] = np.exp(logs.mean() + 2.5 * logs.std())
    major_days = daily.index[daily > daily.index.year.map(limits)]
    return rows.assign(major_event=rows["approved"] | rows["day"].isin(major_days))


def yearly(rows, column):
    return rows.groupby("year")[column].sum().reindex(range(2013, 2019), fill_value=0)


def assert_equal(found, expected):
    assert found.tolist() == pytest.approx(expected.tolist(), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("caps", [{}, CAPS])
def test_the_assessed_figures_of_massachusetts(fitchburg, caps):
    study = study_of(fitchburg, RULE | {"daily_cap": caps})
    rows = by_hand(fitchburg).query("sustained and not excluded and not approved")
    failures = rows.query("not planned")
    indices = study.table("reliability_indices")
    bridge = study.table("bridge")
    for index in ("saidi", "saifi"):
        reported = yearly(failures.query("not major_event"), index)
        days = failures.groupby(["year", "day"], as_index=False)[index].sum()
        capped = yearly(days.assign(capped=days[index].clip(upper=caps.get(index))), "capped")
        assessed = (capped if caps else reported) + 0.5 * yearly(rows.query("planned"), index)
        assert_equal(indices[f"{index}_without_major_events"], reported)
        for table in ("reliability_indices", "indices_by_voltage_level", "fact_outage", "fact_month"):
            assert_equal(yearly(study.table(table), f"{index}_assessed"), assessed)
        assert_equal(yearly(bridge.query("step == 'assessed'"), index), assessed)
        assert_equal(yearly(bridge[bridge["step"].str.match("reported|add|take off")], index), assessed)
    brief = by_hand(fitchburg).query("not (sustained or excluded or approved)")
    unplanned = yearly(brief.query("not planned" if caps else "not (planned or major_event)"), "saifi")
    assert brief["planned"].any() and brief.eval("major_event and not planned").any()
    assert_equal(indices["maifi_assessed"], unplanned + 0.5 * yearly(brief.query("planned"), "saifi"))
    assert_equal(indices["caidi_assessed"], indices["saidi_assessed"] / indices["saifi_assessed"])
    assert bridge["rows"].sum() == len(fitchburg)


def test_the_return_and_the_events_of_massachusetts(fitchburg):
    study = study_of(fitchburg, RULE)
    every = by_hand(fitchburg)
    rows = every.query("sustained")
    assert rows["excluded"].any() and rows["approved"].any() and rows["planned"].any()
    keys = ["year", "category", "voltage_level", "planned", "major_event", "excluded"]
    filed = study.table("annual_return")
    expected = rows.assign(outages=1).groupby(keys)[["outages", "customers", "saifi", "saidi"]].sum()
    pd.testing.assert_frame_equal(
        filed.set_index(keys).sort_index()[expected.columns],
        expected,
        check_dtype=False,
        check_index_type=False,
    )
    indices = study.table("reliability_indices")
    for column, chosen in {
        "saidi": "not planned",
        "saidi_planned": "planned",
        "saidi_excluded": "excluded and not planned",
        "saidi_without_major_events": "not (planned or major_event or excluded)",
    }.items():
        assert_equal(yearly(filed.query(chosen), "saidi"), indices[column])
    brief = every.query("not (sustained or planned or major_event or excluded)")
    assert_equal(indices["maifi_without_major_events"], yearly(brief, "saifi"))

    events = study.table("events").set_index("event")
    failures = rows.query("major_event and not planned")
    assert events.loc["October storm", "saidi"] == pytest.approx(failures.query("approved")["saidi"].sum())
    assert events["outages"].sum() == len(failures)
    assert events["cost"].sum() == pytest.approx(0.5 * SERVED * failures["saidi"].sum())
    in_star = study.table("fact_outage").groupby("event")["saidi"].sum()
    assert in_star.to_dict() == pytest.approx(events["saidi"].to_dict())


def storm_over_midnight(customers=None, **config):
    """One small outage a day in each of two regions, and a storm in both on the night of 10 February."""
    days = pd.date_range("2024-01-01 12:00", "2025-12-31 12:00")
    usual = pd.DataFrame({"started_at": days, "customers": 10 + days.day % 3})
    storm = pd.DataFrame(
        {"started_at": pd.to_datetime(["2025-02-10 23:00", "2025-02-11 01:00"]), "customers": 400}
    )
    both = [pd.concat([usual, storm]).assign(region=name) for name in ("North", "South")]
    outages = pd.concat(both).assign(duration_minutes=60, cause="Wind", asset_class="line")
    outages["outage_id"] = range(len(outages))
    network = {"customers": 1000, "timezone": "Europe/Bratislava"} | config.pop("network", {})
    return Study.from_frames(outages, customers=customers, config={"network": network} | config)


def test_a_storm_over_midnight_is_one_event():
    [event] = storm_over_midnight(classes={"line": {"failure_cost": 100}}).table("events").itertuples()
    assert (event.event, str(event.started_at), str(event.ended_at)) == (
        "Major event of 2025-02-10",
        "2025-02-10 00:00:00",
        "2025-02-12 00:00:00",
    )
    assert (event.outages, event.customers, event.cost) == (8, 4 * 400 + 2 * 11 + 2 * 12, 800)


def test_the_review_lists_an_event_that_reaches_into_its_twelve_months():
    eve = {"name": "Eve", "from": "2024-12-31T20:00:00", "to": "2025-01-01T13:00:00"}
    events = review_digests(storm_over_midnight(assessment={"events": [eve]}).tables)[1]
    assert [row[0] for row in events.rows] == ["Major event of 2025-02-10", "Eve"]


def test_an_approved_event_takes_only_its_own_region_and_hours():
    ada = {"name": "Ada", "from": "2025-02-10T22:00:00Z", "to": "2025-02-11T01:00:00", "region": "north"}
    late = {"name": "Late", "from": "2031-01-01", "to": "2031-01-02"}
    assessment = {"major_event_days": False, "events": [ada, late]}
    study = storm_over_midnight(assessment=assessment, categories={"Weather": ["wind"], "Volcano": ["lava"]})
    assert study.table("events")[["event", "outages", "saidi"]].to_numpy().tolist() == [
        ["Ada", 1, 24],
        ["Late", 0, 0],
    ]
    year = study.table("reliability_indices").iloc[-1]
    assert (year.saidi - year.saidi_assessed, year.major_event_days) == (pytest.approx(24), 0)
    unmatched = study.table("warnings").query("code == 'setting_without_effect'")
    assert set(unmatched["subject"]) == {"categories.Volcano", "assessment.events.Late"}


def test_a_month_that_is_dated_to_its_first_is_no_major_event_day_and_is_not_capped():
    days = pd.Series(pd.date_range("2024-01-01 12:00", "2025-12-31 12:00"))
    padded = days.mask(days >= "2025", days.dt.to_period("M").dt.start_time)
    outages = pd.DataFrame({"outage_id": days.astype(str), "started_at": padded, "duration_minutes": 60})
    config = {"network": {"customers": 1000}, "assessment": {"daily_cap": {"saidi": 1}}}
    study = Study.from_frames(outages.assign(customers=10 + days.dt.day % 3), config=config)
    year = study.table("reliability_indices").iloc[-1]
    assert year.saidi_without_major_events == year.saidi_assessed == year.saidi > 200


EVENT = '[[assessment.events]]\nname = "{}"\nfrom = {}\nto = {}\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[assessment]\nmajor_event_days = false\nthreshold = { 2025 = 6 }", "threshold.*major_event_days"),
        ("[assessment]\ndaily_cap = { caidi = 4 }", "daily_cap has the key caidi"),
        ("[assessment]\nplanned_weight = 50", "assessment.planned_weight is 50"),
        (EVENT.format("Ada", "2025-02-10", "2025-02-10"), '"Ada".*no outage can start'),
        (EVENT.format("Ada", 2025, 2026), "from: 2025 is not a time"),
        (
            EVENT.format("Ada", "2025-02-10", "2025-02-12") + EVENT.format("Bo", "2025-02-11", "2025-02-13"),
            '"Ada" and "Bo" overlap',
        ),
        ('[categories]\nTrees = ["*tree*"]\nWeather = ["*Tree*"]', "under both Trees and Weather"),
    ],
)
def test_contradictory_settings_are_refused_by_name(text, words):
    with pytest.raises(ConfigError, match=words):
        parse_config(text)


def test_a_cap_by_region_needs_the_regions_customers():
    study = storm_over_midnight(network={"major_events_by": "region"}, assessment={"daily_cap": CAPS})
    with pytest.raises(ConfigError, match=r"daily_cap .* needs the customers of North"):
        study.table("reliability_indices")


def lines_of_sheet(study):
    """By its label, the kind of that label's cell and the other cells of the first line that has it."""
    book = Workbook(content := BytesIO(), {"in_memory": True})
    [sheet] = annual_return_sheets(Results(study.tables, study.config))
    sheet.write(Writer(book, book.add_worksheet(), lambda **looks: book.add_format(looks)))
    book.close()
    lines = {}
    for first, *cells in openpyxl.load_workbook(content).active.iter_rows():
        lines.setdefault(first.value, (first.data_type, [cell.value for cell in cells]))
    return lines


def test_the_sheet_has_the_return_and_keeps_categories_as_text():
    lines = lines_of_sheet(storm_over_midnight(categories={"=Weather": ["wind"]}))
    # The usual outages of 2025, and those that the storm's two days take with them.
    usual = 2 * sum(10 + day.day % 3 for day in pd.date_range("2025-01-01", "2025-12-31"))
    every, calm = usual + 1600, usual - 46
    assert lines["2025"][1][:8] == pytest.approx(
        [every / 1000, every * 0.06, 60, 0, calm / 1000, calm * 0.06, 60, 0]
    )
    kind, cells = lines["=Weather"]
    assert kind == "s" and cells == lines["Total"][1]
    assert cells[:4:3] + cells[7:11:3] == pytest.approx([734, every / 1000, 726, calm / 1000])


def test_the_sheet_has_maifi_and_the_forms_categories_for_a_year_from_april():
    days = pd.DataFrame({"started_at": pd.date_range("2024-04-01 12:00", "2025-03-31 12:00")})
    outages = pd.concat(
        [
            days.assign(cause="Wind", duration_minutes=60, customers=10, planned=False),
            days[:5].assign(cause="Bird", duration_minutes=1, customers=100, planned=[True] + [False] * 4),
        ]
    )
    config = {
        "network": {"customers": 1000, "year_starts": "04-01"},
        "categories": {"Weather": ["wind"], "Fire": ["fire"]},
        "assessment": {"planned_weight": 0.5},
    }
    lines = lines_of_sheet(Study.from_frames(outages, config=config))
    assert list(lines)[-4:] == ["Weather", "Fire", "Bird", "Total"]
    assert lines["2024/25"][1][3:12:4] == pytest.approx([0.4, 0.4, 0.45])
    assert lines["Bird"][1][:7] == [0, 0, 0, 0, 0, None, 0.4]
    assert lines["Total"][1][6::7] == pytest.approx([0.4, 0.4, 0.1])


def test_each_region_of_a_group_is_capped_on_its_own_customers():
    counts = pd.DataFrame({"year": 2025, "region": ["North", "South"], "customers": [500, 4000]})
    keys = {"network": {"major_events_by": "region"}, "assessment": {"daily_cap": {"saidi": 10}}}
    year = storm_over_midnight(counts, **keys).table("indices_by_region").query("year == 2025")
    above = (2 * 400 + 11 + 12) * 60 / 500 - 2 * 10
    assert year.eval("region_saidi - region_saidi_assessed").tolist() == pytest.approx([above, 0])
