"""`gridage forecast`: one scenario from the saved models."""

from __future__ import annotations

import tomllib
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridage.cli.terminal import JsonFlag, ProjectFolder, complain, say, show_json, show_table
from gridage.schemas.errors import UsageError

if TYPE_CHECKING:
    from gridage.study import Study, WhatIf


def forecast(
    folder: ProjectFolder,
    policy: Annotated[str | None, typer.Option(help="Which assets are renewed first.")] = None,
    budget: Annotated[float | None, typer.Option(help="Money a year.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any key of a scenario. The value is TOML."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Forecast one scenario from the saved models, beside no renewal. Nothing is published."""
    flags = {key: value for key, value in {"policy": policy, "budget": budget}.items() if value is not None}
    keys = _scenario_keys(settings or [], flags)
    study = opened(folder)
    what_if = study.forecast(**keys)
    if as_json:
        show_json(
            {
                "run_id": study.run_id,
                "scenario": what_if.name,
                "description": what_if.description,
                "forecast": what_if.tables["forecast"].to_pylist(),
                "no_renewal": study.forecast().tables["forecast"].to_pylist(),
                "summary": what_if.tables["scenario_summary"].to_pylist()[0],
                "warnings": what_if.tables["warnings"]["message"].to_pylist(),
            }
        )
    else:
        _show(what_if)


def opened(folder: ProjectFolder) -> Study:
    """The project's last run, with a note where its models are not those that the user may expect."""
    from gridage.study import load

    study = load(folder)
    if not study.is_fitted:
        note = "No models of this version of gridage are saved, so they are fitted again."
        complain(f"{note} `gridage run` saves them.", "Note")
    if study.is_outdated:
        note = f"The settings or the stored files have changed since run {study.run_id}, which is used here."
        complain(f"{note} `gridage run` takes the changes in.", "Note")
    return study


def _scenario_keys(settings: list[str], flags: dict[str, Any]) -> dict[str, Any]:
    keys = dict(flags)
    for setting in settings:
        key, _, value = setting.partition("=")
        try:
            parsed = tomllib.loads(setting)
        except tomllib.TOMLDecodeError:
            if not (key.strip().isidentifier() and value.strip().isidentifier()):
                raise UsageError(
                    f"--set {setting} is not KEY=VALUE in TOML. Write it as in gridage.toml, such as --set"
                    " share=0.01 or --set 'classes=[\"cable\"]'."
                ) from None
            parsed = {key.strip(): value.strip()}  # A shell takes the quotes off a single word.
        _merge(keys, parsed)
    return keys


def _merge(keys: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(keys.get(key), dict) and isinstance(value, dict):
            _merge(keys[key], value)
        elif key in keys:
            raise UsageError(f"{key} is given twice. Keep one.")
        else:
            keys[key] = value


def _show(what_if: WhatIf) -> None:
    block = what_if.block()
    say(block.title, "bold")
    show_table(block.headers, block.rows)
    for line in block.lines:
        say(line)
