"""The page and its parts as HTML, from the state that the address holds."""

from __future__ import annotations

from collections.abc import Container
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple
from urllib.parse import parse_qs, urlencode

import pyarrow as pa
import pyarrow.compute as pc
from jinja2 import ChoiceLoader, Environment, PackageLoader

from gridage.explore import answer, card, map, plan
from gridage.explore.fields import FieldKind
from gridage.explore.form import BadEntries, Entries
from gridage.explore.plan import View
from gridage.explore.session import MOST_PINS, UNNAMED, Session
from gridage.report import rendering
from gridage.schemas.config.loading import CONFIG_FILE, checked_scenario, load_config
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.errors import ConfigError
from gridage.schemas.text import fold
from gridage.schemas.warnings import Severity
from gridage.settings_file import save_settings
from gridage.study import WhatIf

#: Any other feeder can still be typed.
MOST_LISTED_FEEDERS = 5_000


class State(NamedTuple):
    """All that the address holds. Each pin is the query of an earlier try."""

    entries: Entries
    name: str
    pins: list[str]
    view: View
    asset: str
    run: str
    """The run that the page shows. Its requests name it, but its address does not."""

    @classmethod
    def of(cls, query: str) -> State:
        """The state that a query string gives."""
        entries = parse_qs(query)
        own = ("name", "asset", "run", *View._fields)
        name, asset, run, *view = (entries.pop(key, [""])[-1].strip() for key in own)
        return cls(entries, name, entries.pop("pin", [])[:MOST_PINS], View(*view), asset, run)


def first_query(session: Session) -> str:
    """The query with which the page opens: that of the last scenario which renews anything."""
    points = list(session.starting_points().values())[::-1]
    return urlencode(next((each for each in points if each["policy"] != ["none"]), points[0]), doseq=True)


def whole_page(session: Session, state: State) -> str:
    """The form, filled in. The script asks for the rest."""
    points = session.starting_points()
    page = _templates().get_template("explore.html")
    feeders = sorted(session.study.register["feeder_id"].dropna().unique())[:MOST_LISTED_FEEDERS]
    state = state._replace(entries=session.form.up_to_date(state.entries))
    return page.render(
        session=session,
        state=state,
        run=session.results.run,
        starting_points={name: urlencode(each, doseq=True) for name, each in points.items()},
        loaded=next((name for name, each in points.items() if each == state.entries), None),
        feeders=feeders,
    )


def answer_part(session: Session, state: State) -> dict[str, Any]:
    """The figures and charts of the current try and the pinned ones. Raises BadEntries."""
    tried = session.what_if(state.entries)
    results = session.results
    tries = {_free_name(state.name or UNNAMED, (), "tried"): tried}
    pins = []
    for query in state.pins:
        pin = State.of(query)
        name = _free_name(pin.name or "Pinned", tries, "pinned")
        try:
            tries[name] = session.what_if(pin.entries)
            fault = ""
        except BadEntries as error:
            fault = str(error)
        pins.append({"name": pin.name or name, "query": query, "fault": fault})
    tiles = answer.tiles(results, tried)
    together = answer.together(tries)
    html = _parts().answer(
        tried=tried,
        tiles=tiles,
        warnings=_warnings(session, tried),
        data_faults=list(
            dict.fromkeys(row["title"] for row in results.rows("warnings", severity=Severity.HIGH))
        ),
        opening=answer.forecast_figure(together, next(iter(tries))),
        pins=pins,
        blocks=answer.comparison(results, tries) + answer.details(together, tried),
    )
    status = f"{tiles[0].title}: {tiles[0].value}"
    return {"html": html, "status": status, "cautions": session.cautions(state.entries)}


def plan_part(session: Session, state: State) -> dict[str, Any]:
    """One page of the plan's rows, and the map of them. Raises BadEntries."""
    tried = session.what_if(state.entries)
    whole = tried.tables["renewal_plan"]
    rows = state.view.rows(whole)
    positions = session.positions
    first = state.view.first_row(rows.num_rows)
    html = _parts().plan(
        results=session.results,
        view=state.view,
        columns=plan.shown_columns(whole),
        rows=rows[first : first + plan.PAGE_ROWS].to_pylist(),
        first=first,
        found=rows.num_rows,
        total=whole.num_rows,
        cost=pc.sum(rows["cost"]).as_py(),
        projects=pc.count_distinct(rows["project"]).as_py(),
        positions=positions,
        drawing=positions and positions.draw(rows, tried.tables["device_plan"], state.view),
    )
    return {"html": html}


def asset_part(session: Session, state: State) -> dict[str, Any]:
    """The card of the asset that the address names."""
    tried = session.what_if(state.entries)
    return {"html": _parts().card(card.asset_card(session.results, tried, state.asset))}


def plan_file(session: Session, state: State) -> bytes:
    """Every row of the plan that passes the filters, as CSV."""
    rows = state.view.rows(session.what_if(state.entries).tables["renewal_plan"])
    return plan.as_csv(rows.append_column("run_id", pa.repeat(session.study.run_id, len(rows))))


def save(session: Session, state: State) -> dict[str, Any]:
    """Add the current try to gridage.toml, under its name. Raises BadEntries."""
    session.what_if(state.entries)
    keys = {"name": state.name} | session.form.keys(state.entries)
    try:
        config = load_config(session.project)
        if not state.name:
            raise ConfigError("Give the scenario a name first.")
        if fold(state.name) in (fold(each.name) for each in config.scenarios):
            raise ConfigError(f"{CONFIG_FILE} has a scenario of this name already. Choose another.")
        checked_scenario(keys, config)
        save_settings(session.project, {}, [keys])
    except ConfigError as error:
        raise BadEntries({"name": str(error)}) from None
    except OSError as error:
        raise BadEntries({"name": f"{CONFIG_FILE} could not be written: {error.strerror}."}) from None
    return {"status": f"“{state.name}” is saved in {CONFIG_FILE}. The next run publishes it."}


def asset_file(name: str) -> str:
    """The page's "css" or "js": the report's, and then its own."""
    own = files("gridage.explore").joinpath("templates", f"explore.{name}").read_text(encoding="utf-8")
    return f"{rendering.stylesheet() if name == 'css' else rendering.script()}\n{own}"


def _free_name(name: str, taken: Container[str], mark: str) -> str:
    """A try that had the name of a built-in scenario would take its place in the charts."""
    while name in taken or name in (NO_RENEWAL, CURRENT_PRACTICE):
        name += f" ({mark})"
    return name


def _warnings(session: Session, tried: WhatIf) -> list[str]:
    messages = tried.tables["warnings"]["message"].to_pylist()
    if session.study.is_outdated:
        messages.append(
            "The settings or the stored files have changed since the run that this page uses. "
            "Run the project again to take them in."
        )
    return messages


@cache
def _templates() -> Environment:
    report = rendering.environment()
    made = report.overlay(
        loader=ChoiceLoader([PackageLoader("gridage.explore"), PackageLoader("gridage.report")])
    )
    made.globals = {
        **report.globals,
        "FieldKind": FieldKind,
        "map": map,
        "page_rows": plan.PAGE_ROWS,
        "most_pins": MOST_PINS,
    }
    return made


def _parts() -> Any:
    return _templates().get_template("parts.html").module
