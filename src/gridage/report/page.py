"""report.html: one file, which needs no network and draws its charts with no script."""

from __future__ import annotations

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gridage.report.charts.chart import COLOURS
from gridage.report.charts.drawing import draw
from gridage.report.charts.hover import SPAN_NAMES, readings
from gridage.report.results import Results
from gridage.report.sections.answer import answer
from gridage.report.sections.backtest import backtest_section
from gridage.report.sections.classes import classes_section
from gridage.report.sections.history import history_section
from gridage.report.sections.method import method_section
from gridage.report.sections.quality import quality_section
from gridage.report.sections.scenarios import budget_section, comparison, opening_figure
from gridage.report.sections.work import inspection_section, risk_section, wave_section
from gridage.report.wording import day, shortened, years
from gridage.schemas.text import printable

SECTIONS = (
    history_section,
    classes_section,
    budget_section,
    wave_section,
    risk_section,
    inspection_section,
    backtest_section,
    quality_section,
    method_section,
)


def render_page(results: Results) -> str:
    environment = Environment(
        loader=PackageLoader("gridage.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.globals.update(draw=draw, readings=readings, span_names=SPAN_NAMES)
    environment.filters.update(day=day, shortened=shortened)
    style, script = (
        files("gridage.report").joinpath("templates", name).read_text(encoding="utf-8")
        for name in ("report.css", "report.js")
    )
    return environment.get_template("report.html").render(
        run=results.run,
        horizon=years(results.baseline[0]["year"], results.baseline[-1]["year"]),
        observed_to=results.rows("observed_spans")[-1]["last_day"],
        answer=answer(results),
        opening=opening_figure(results),
        comparison=comparison(results),
        sections=[section(results) for section in SECTIONS],
        colours=COLOURS,
        style=Markup(style),
        script=Markup(script),
        script_digest=b64encode(sha256(script.encode()).digest()).decode(),
    )


def _as_text(value: Any) -> Any:
    """Control characters are spelled out, so that users' text cannot reorder or hide what is around it."""
    return printable(value.replace("\r\n", "\n")) if type(value) is str else value
