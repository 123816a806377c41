"""report.html: one file, which needs no network and draws its charts with no script."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable
from hashlib import sha256

from gridage.report.blocks import Fold, ReportSection
from gridage.report.rendering import environment, script, stylesheet
from gridage.report.results import Results
from gridage.report.sections.answer import answer
from gridage.report.sections.budget import budget_section
from gridage.report.sections.classes import classes_section
from gridage.report.sections.delivery import delivery_section
from gridage.report.sections.first_work import first_work_section
from gridage.report.sections.forecast import backtest_section, parts_section
from gridage.report.sections.history import history_section
from gridage.report.sections.maintenance import inspection_section, wave_section
from gridage.report.sections.method import method_section
from gridage.report.sections.network import network_section
from gridage.report.sections.quality import quality_section
from gridage.report.sections.records import records_section
from gridage.report.sections.review import changes_section, review_section
from gridage.report.sections.risk import risk_section
from gridage.report.sections.scenarios import opening_figure, scenario_table, year_by_year
from gridage.report.sections.targets import regions_section, targets_section
from gridage.report.wording import years

#: What a reader goes through, in ten minutes. A section that gives None has nothing to say in this run.
MAIN_PATH: tuple[Callable[[Results], ReportSection | None], ...] = (
    first_work_section,
    parts_section,
    targets_section,
    budget_section,
    classes_section,
    records_section,
    backtest_section,
    delivery_section,
    review_section,
    quality_section,
    changes_section,
)
#: The evidence, folded away until it is wanted.
APPENDIX: tuple[Callable[[Results], ReportSection | None], ...] = (
    history_section,
    regions_section,
    risk_section,
    network_section,
    wave_section,
    inspection_section,
    method_section,
)


def render_page(results: Results) -> str:
    """The whole of report.html."""
    page = environment().get_template("report.html")
    code = script()
    said = answer(results)
    return page.render(
        run=results.run,
        horizon=years(results.baseline[0]["year"], results.baseline[-1]["year"]),
        observed_to=results.last_day,
        answer=said,
        scenarios=scenario_table(results),
        opening=opening_figure(results),
        details=[Fold("Each scenario in words", said.scenarios)] * bool(said.scenarios)
        + [year_by_year(results)],
        sections=[section for make in MAIN_PATH if (section := make(results))],
        appendix=[section for make in APPENDIX if (section := make(results))],
        style=stylesheet(),
        script=code,
        script_digest=b64encode(sha256(code.encode()).digest()).decode(),
    )
