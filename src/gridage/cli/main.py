"""The command tree. Each command imports what it needs when it runs, so that `--help` is quick."""

from __future__ import annotations

import io
import sys
import tempfile
import traceback
from typing import Annotated

import typer

import gridage
from gridage.cli import (
    add,
    check,
    compare,
    explore,
    fit,
    forecast,
    inspection,
    project,
    query,
    run,
    serve,
    setup,
    simulate_condition,
    simulate_renewals,
    store,
)
from gridage.cli.terminal import complain
from gridage.schemas.errors import GridageError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gridage {gridage.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Forecast SAIDI and SAIFI of an ageing network, and what renewing it would buy."""


for _panel, _commands in {
    "From exports to a forecast": (
        run.demo,
        project.init,
        add.add,
        check.check,
        setup.setup,
        run.run,
        query.query,
    ),
    "Trying plans": (explore.explore, forecast.forecast, compare.compare, store.baseline),
    "Unattended": (serve.serve, serve.watch),
    "Stored files": (store.forget, store.confirm, store.stored, store.verify, store.purge),
    "Studies": (fit.fit, inspection.inspection),
}.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
_simulate = typer.Typer(no_args_is_help=True, help="Simulate how a fleet wears out.")
for _study in (simulate_renewals.renewals, simulate_condition.condition, simulate_condition.defect_table):
    _simulate.command()(_study)
app.add_typer(_simulate, name="simulate", rich_help_panel="Studies")


def main() -> None:
    """Run the command. A fault ends in a message and an exit status, never in a traceback."""
    for stream in (sys.stdout, sys.stderr):
        # Windows writes redirected output in a code page that lacks most letters of other languages.
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        app()
    except GridageError as error:
        complain(str(error))
        sys.exit(error.exit_status)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
        sys.exit(1)
    except Exception as error:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="gridage-", suffix=".txt", delete=False
        ) as file:
            traceback.print_exc(file=file)
        complain(
            f"gridage itself is at fault ({type(error).__name__}: {error}). Your files are as they were. "
            f"Please report it, with the details in {file.name}."
        )
        sys.exit(1)
