"""Whole runs, each made once, whose reports the tests read."""

import re
from functools import cache
from html.parser import HTMLParser

import pytest

from gridage.demo.project import write_project
from gridage.demo.utility import simulate_utility
from gridage.forecast.key_figures import key_figures
from gridage.report.results import Results
from gridage.schemas.tables import TABLES
from support.projects import Project

#: Text that would do harm if a page or a spreadsheet took it for anything else.
HOSTILE = {
    "cause": "</script><img src=x onerror=alert(1)>'{{7*7}}",
    "formula": "=HYPERLINK(A1)+1",
    "link": "https://example.invalid/a",
    "markup": "<r><t>bold</t>&</r>",
    "class": "<b>cable</b>' onfocus='alert(2)",
    "scenario": "</svg><script>alert(3)</script>",
    "network": "</title><i>Simulated</i> & Co",
    "file": "outages/<u>&amp;.csv",
}


class Page(HTMLParser):
    """A page's elements, and its text by section."""

    def __init__(self, html):
        super().__init__()
        self.elements, self._texts, self._section, self._hidden = [], {}, "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._hidden = tag in ("script", "style")
        if tag == "section":
            self._section = dict(attributes)["id"]

    def handle_data(self, data):
        if not self._hidden:
            self._texts.setdefault(self._section, []).append(data)

    def text(self, section=None):
        parts = [part for name, texts in self._texts.items() if section in (None, name) for part in texts]
        return re.sub(r"\s+", " ", " ".join(parts))


@pytest.fixture(scope="session")
def parse():
    return Page


@pytest.fixture(scope="session")
def page_of():
    parsed = cache(Page)
    return lambda result: parsed((result.output / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def altered():
    """A run's results, with some of its tables replaced, and the key figures that follow from them."""

    def results(result, **changed):
        tables = dict(result.tables) | changed
        if changed:
            figures = key_figures({name: table.to_pandas() for name, table in tables.items()})
            tables["key_figures"] = TABLES["key_figures"].conform(figures)
        return Results(tables, result.config)

    return results


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    return Project.simulated(tmp_path_factory.mktemp("simulated"), assets=3000, years=8).run()


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A simulated utility with hostile names, a broken file, a target out of reach and no major events."""
    folder = tmp_path_factory.mktemp("awkward")
    utility = simulate_utility(assets=3000, years=6)
    for frame in (utility.assets, utility.outages):
        frame["asset_class"] = frame["asset_class"].replace("cable", HOSTILE["class"])
    utility.outages["cause"] = utility.outages["cause"].replace(
        {
            "High wind": HOSTILE["cause"],
            "Lightning": HOSTILE["formula"],
            "Overload": HOSTILE["link"],
            "Bird strike": HOSTILE["markup"],
        }
    )
    write_project(folder, utility)
    project = Project(
        folder,
        f"""
        [network]
        name = "{HOSTILE["network"]}"
        [forecast]
        major_events = "exclude"
        [classes.transformer]
        renewal_cost = 14000
        [[scenarios]]
        name = "{HOSTILE["scenario"]}"
        share = 0.02
        [[scenarios]]
        name = "perfect"
        target_saidi = 1
        """,
    )
    project.put(HOSTILE["file"], "nothing,that,is,known\n1,2,3,4\n")
    good = "".join(f"2024-03-{day:02} 10:00,60,5,Unknown\n" for day in range(1, 11))
    bad = f"2024-03-20 10:00,60,-5,a\x1b[2J\u202e{'x' * 40_000}\n"
    project.put("outages/extra.csv", f"started_at,duration_minutes,customers,cause\n{good}{bad}")
    return project.run()


@pytest.fixture(scope="session")
def gappy(tmp_path_factory):
    """Each month loses 10 minutes a customer. 2020 is missing, and 2023 is observed to the end of March."""
    config = """
        [network]
        customers = 1000
        observed_from = 2018-01-01
        observed_to = 2023-03-31
        missing = [[2020-01-01, 2020-12-31]]
    """
    project = Project(tmp_path_factory.mktemp("gappy"), config)
    months = [(year, month) for year in (2018, 2019, 2021, 2022, 2023) for month in range(1, 13)][:51]
    rows = "".join(f"{year}-{month:02}-15 10:00,100,100,Corrosion\n" for year, month in months)
    project.put("outages/all.csv", f"started_at,duration_minutes,customers,cause\n{rows}")
    return project


@pytest.fixture(scope="session")
def gappy_result(gappy):
    return gappy.run()


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("tiny"), "")
    project.put("outages/one.csv", "started_at\n2024-03-20 10:00\n")
    return project.run()


@pytest.fixture(scope="session")
def kitchener(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kitchener")
    return Project.real(folder, "kitchener", outages="breaks.csv", assets="mains.csv").run()


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """Eight scenarios with long names that begin alike, ten targets, and a year under way.

    The last two targets fail. One outage of 2023 is implausible, and the last scenario stops after 2027.
    """
    project = Project.simulated(tmp_path_factory.mktemp("crowded"), assets=1000, years=5)
    settings = (project.folder / "gridage.toml").read_text().split("[[scenarios]]")[0]
    name = "Accelerated renewal programme for the coastal districts, option"
    plans = [f"share = {share}" for share in (0.01, 0.0101, 0.0102, 0.02, 0.03, 0.04, 0.05)]
    plans.append('policy = "highest_risk"\nbudget = [240000, 220000, 0, 0, 0, 0, 0, 0, 0]')
    project.configure(
        settings.replace("observed_to = 2025-12-31", "observed_to = 2025-07-31")
        + "".join(f'[[scenarios]]\nname = "{name} {n}"\n{plan}\n' for n, plan in enumerate(plans))
        + "".join(
            f'[[targets]]\nname = "T{n}"\nregion = "West"\nrate = 100\nvalues.2027 = {900 if n < 8 else 1}\n'
            for n in range(10)
        )
    )
    project.put("outages/slip.csv", "started_at,duration_minutes,customers\n2023-05-05 10:03,400000,150\n")
    return project.run()
