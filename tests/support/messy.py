"""A small project with blank ids, unknown feeders, misspelt causes and a year that starts in April."""

from datetime import date, timedelta
from itertools import cycle

from support.projects import Project

CONFIG = """
[network]
customers = 1000
year_starts = "04-06"
observed_from = 2021-04-06
observed_to = 2024-04-05
missing = [[2022-08-01, 2022-08-31]]
not_missing = [[2021-04-10, 2021-05-31]]

[causes]
SYSTEM = ["corrosion"]
SYSTEM_OFFSET = ["burka"]

[classes.cable]
renewal_cost = 1000

[forecast]
years = 3
major_events = "exclude"

[[scenarios]]
name = "renew"
share = 0.2
"""

OUTAGES = """\
started_at,duration_minutes,customers,planned,cause,asset_id,feeder_id,region
2019-01-01 10:00,60,10,no,Corrosion,,,
2021-04-06 10:00,60,10,no,Corrosion,A1,,
2021-04-07 10:00,60,10,yes,Búrka,A1,,
2021-04-08 10:00,1,10,no,Corrosion,A1,,
2021-04-09 10:00,60,,no,Corrosion,A1,,
2022-04-05 23:00,60,10,no,Corrosion,,f1,NORTH
2023-12-25 10:00,600,900,no,Búrka,,,South
"""
CAUSES = ("Corrosion", "Búrka", "CORROSION", "burka", "Corrosion", "", "Búrka", "unknown", "Corrosion")
PLACES = (
    "A1,,",
    "A2,,",
    ",F1,north",
    ",F9,",
    ",,",
    "GONE,,South",
    ",UNKNOWN,unknown",
    "A5,,",
    "A0,,",
    "A8,,",
)


def messy_project(folder):
    project = Project(folder, CONFIG)
    days = (date(2021, 6, 1) + timedelta(5 * step) for step in range(208))
    rows = [
        f"{day} 10:00,{40 + day.day},{10 + day.month},no,{cause},{place}\n"
        for day, cause, place in zip(days, cycle(CAUSES), cycle(PLACES))
        if (day.year, day.month) != (2022, 8)
    ]
    project.put("outages/outages.csv", OUTAGES + "".join(rows))
    assets = [
        f"A{number},cable,{1960 + 2 * number}-01-01,1,{place}\n"
        for number, place in zip(range(20), cycle((",", "F1,North", "F2,South")))
    ]
    header = "asset_id,asset_class,installed_on,length_km,feeder_id,region\n"
    project.put("assets/assets.csv", header + "".join(assets))
    return project
