"""The templates, style and script that every page of gridage is made with."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gridage.report.charts.chart import COLOURS
from gridage.report.charts.drawing import draw
from gridage.report.charts.hover import SPAN_NAMES, readings
from gridage.report.wording import abridged, day, shortened
from gridage.schemas.numbers import between, figure
from gridage.schemas.text import printable


@cache
def environment() -> Environment:
    """Jinja, with the report's macros. It escapes every text."""
    made = Environment(
        loader=PackageLoader("gridage.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    made.globals.update(draw=draw, readings=readings, span_names=SPAN_NAMES, colours=COLOURS)
    made.globals.update(figure=figure, between=between)
    made.filters.update(day=day, shortened=shortened, abridged=abridged)
    return made


def stylesheet() -> Markup:
    """The CSS of the text, the tables and the charts."""
    looks = (f".s{n} {{ --colour: {colour}; --fill: url(#fill{n}); }}\n" for n, colour in enumerate(COLOURS))
    return Markup("".join(looks) + _template_file("report.css"))


def script() -> Markup:
    """The JavaScript that reads charts, and sorts and fits tables. It serves HTML that is added later too."""
    return Markup("\n".join(map(_template_file, ("charts.js", "tables.js", "folds.js"))))


def _template_file(name: str) -> str:
    return files("gridage.report").joinpath("templates", name).read_text(encoding="utf-8")


def _as_text(value: Any) -> Any:
    """Control characters are spelled out, so that users' text cannot reorder or hide what is around it."""
    return printable(value.replace("\r\n", "\n")) if type(value) is str else value
