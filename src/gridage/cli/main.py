"""The command tree. Each command imports what it needs when it runs, so that `--help` is quick."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

import gridage
from gridage.cli import check, fit, inspection, simulate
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


app.command()(check.check)
app.command()(fit.fit)
app.command()(inspection.inspection)
app.add_typer(simulate.app, name="simulate")


def main() -> None:
    try:
        app()
    except GridageError as error:
        complain(str(error))
        sys.exit(error.exit_status)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
        sys.exit(1)
