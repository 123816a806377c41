"""Lists the public interface of whichever gridage is imported, in a form that a later one must contain.

To make tests/compatibility/released.json, run this file with a release's src/ on PYTHONPATH. It also
writes project.zip, a small simulated project as that release stores it.
"""

import inspect
import json
import shlex
import sys
import tempfile
import zipfile
from enum import EnumType
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import gridage
from gridage.cli.main import app
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS

#: What the README, the manual and the examples use. A module stands for all that it defines.
PYTHON_NAMES = (
    "gridage:run",
    "gridage:fit_weibull",
    "gridage.schemas.errors:GridageError",
    "gridage.demo.project:write_project",
    "gridage.demo.utility:simulate_utility",
    "gridage.planning.inspection",
    "gridage.planning.renewals",
    "gridage.planning.seasons",
    "gridage.planning.defects",
    "gridage.planning.condition_index",
    "gridage.tasks.upkeep.defect_modes:read_defect_modes",
    "gridage.flows.orchestration:reliability_flow",
)
FILES = {
    "outages.csv": "started_at,duration_minutes,customers\n2024-03-13 10:00,60,5\n2024-03-14 10:00,30,7\n",
    "assets.csv": "asset_id,asset_class,installed_on\nT1,transformer,1980-05-14\n",
    "lives.csv": "age,failed,salt\n"
    + "".join(f"{9 + n * 7 % 41},{n % 5 and 1},{n % 3}\n" for n in range(60)),
    "modes.csv": "measuring_point,point_weight,defect,defect_weight,mtbf_years,deadline_years,cost\n"
    "Arm,3,Rust,1,10,1,100\n",
}
JSON_COMMANDS = (
    "check outages.csv",
    "check assets.csv --kind assets",
    "fit lives.csv --covariates salt",
    "inspection --degrade 0.0002 --fail-good 0.0005 --fail-degraded 0.002 --life 10950 --interval 730"
    " --failure-cost 10 --renewal-cost 1 --inspection-cost 0.1",
    "simulate renewals --shape 3.5 --mean-life 45 --runs 5 --years 20",
    "simulate condition modes.csv --poles 20",
    "query project 'FROM runs'",
)
#: Released codes that the release's report gives no title.
UNTITLED_WARNINGS = {
    "age_or_calendar",
    "lives_rebuilt",
    "many_steps",
    "missing_lengths",
    "momentary_with_minutes",
    "nothing_kept",
    "poor_fit",
    "retired_by_absence",
}
#: What a stored project says, whichever methods are used on it.
STORED_FIGURES = (
    "SELECT year, failures, round(saifi, 9), round(saidi, 9) FROM reliability_indices ORDER BY ALL",
    "SELECT source_file, rows_read, rows_accepted, rows_rejected FROM source_files ORDER BY ALL",
    "SELECT count(*), count(DISTINCT asset_key), round(sum(customer_minutes)) FROM outages",
    "SELECT asset_class, count(*), count(retired_on) FROM assets GROUP BY ALL ORDER BY ALL",
    "SELECT run_id, scenario, year, round(saidi, 9) FROM forecast_history"
    " WHERE run_id = (SELECT min(run_id) FROM runs) ORDER BY ALL",
)


def commands(command=None):
    """Each command's flags, and its arguments' places."""
    command = command or typer.main.get_command(app)
    places = [option for option in command.params if option.param_type_name == "argument"]
    flags = [flag for option in command.params if option not in places for flag in option.opts]
    below = {name: commands(inner) for name, inner in getattr(command, "commands", {}).items()}
    return dict.fromkeys([*flags, *(f"argument {place + 1}" for place in range(len(places)))], True) | below


def configuration(annotation=Config):
    """Each key, with the keys under it and the words that it may be."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {name: configuration(field.annotation) for name, field in annotation.model_fields.items()}
    if isinstance(annotation, EnumType):
        return {f"= {choice.value}": {} for choice in annotation}
    if get_origin(annotation) is Literal:
        return {f"= {choice}": {} for choice in get_args(annotation)}
    return {key: value for inner in get_args(annotation) for key, value in configuration(inner).items()}


def input_columns():
    return {kind: dict.fromkeys(declared.names, True) for kind, declared in INPUTS.items()}


def python_names():
    """Each function's and class's parameters, by place."""
    found = {}
    for name in PYTHON_NAMES:
        home, _, wanted = name.partition(":")
        module = import_module(home)
        members = {wanted: getattr(module, wanted)} if wanted else vars(module)
        for key, member in members.items():
            own = wanted or getattr(member, "__module__", None) == home or key in _released_in(home)
            if own and callable(member) and not key.startswith("_"):
                found[f"{home}.{key}"] = _parameters(getattr(member, "fn", member))
    return found


def _released_in(home):
    path = Path(__file__).parents[1] / "compatibility" / "released.json"
    names = json.loads(path.read_text())["python"] if path.exists() else ()
    return [name.rpartition(".")[2] for name in names if name.rpartition(".")[0] == home]


def _parameters(function):
    if isinstance(function, type) and issubclass(function, Exception):
        return {}
    parameters = inspect.signature(function).parameters.values()
    return {one.name: one.kind == one.KEYWORD_ONLY or place for place, one in enumerate(parameters)}


def json_keys(folder):
    """The keys of each command's JSON. `folder` holds a project that has run, named "project"."""
    for name, text in FILES.items():
        (folder / name).write_text(text)
    found = {}
    for line in JSON_COMMANDS:
        words = [str(folder / word) if (folder / word).exists() else word for word in shlex.split(line)]
        done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
        found[line] = _keys(json.loads(done.stdout))
    return found


def _keys(content):
    if isinstance(content, list) and content:
        return _keys(content[0])
    return {key: _keys(value) for key, value in content.items()} if isinstance(content, dict) else {}


def warehouse(connection):
    """The type of each column of each table and view."""
    found = {}
    query = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE schema_name = 'main'"
    for table, column, kind in connection.execute(f"{query} AND NOT internal").fetchall():
        found.setdefault(table, {})[column] = kind
    return found


def stored_figures(connection):
    return {query: [list(row) for row in connection.execute(query).fetchall()] for query in STORED_FIGURES}


def main(target):
    from gridage.demo.project import write_project
    from gridage.demo.utility import simulate_utility
    from gridage.report.findings import TITLES
    from gridage.warehouse.publishing import open_warehouse

    with tempfile.TemporaryDirectory() as name:
        project = Path(name) / "project"
        write_project(project, simulate_utility(assets=500, years=5))
        gridage.run(project)
        with open_warehouse(project / "output") as connection:
            released = {
                "commands": commands(),
                "json": json_keys(project.parent),
                "configuration": configuration(),
                "inputs": input_columns(),
                "warehouse": warehouse(connection),
                "warnings": sorted(UNTITLED_WARNINGS.union(*TITLES)),
                "python": python_names(),
                "figures": stored_figures(connection),
            }
        with zipfile.ZipFile(target / "project.zip", "w", zipfile.ZIP_LZMA) as archive:
            for path in sorted(project.rglob("*.*")):
                if path.is_file() and path.relative_to(project).parts[0] not in ("inbox", "output"):
                    archive.write(path, path.relative_to(project))
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(content[key])}" for key in content)
        + "\n }"
        if isinstance(content, dict)
        else f' "{part}": {json.dumps(content)}'
        for part, content in released.items()
    )
    (target / "released.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
