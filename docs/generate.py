"""Write configuration.md, data-dictionary.md and warnings.md in docs/reference/, from schemas/.

python docs/generate.py
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from enum import EnumType
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from gridage.schemas.config import Config
from gridage.schemas.config.loading import section_of
from gridage.schemas.config.section import Section
from gridage.schemas.inputs import INPUTS, LIFETIMES
from gridage.schemas.tables import AREAS, DIAGNOSTIC_TABLES, MAIN_TABLES, TABLES
from gridage.schemas.warnings import CATALOGUE
from gridage.schemas.warnings.kind import Severity, WarningKind
from gridage.warehouse.publishing import empty_warehouse
from gridage.warehouse.queries import MAIN, MART, queries

NOTICE = "<!-- Made from schemas/ by `python docs/generate.py`. Edit the declarations, not this page. -->"

CONFIGURATION = """# Configuration

A project's settings are in its `gridage.toml`. Every key is optional. An unknown key or an impossible
value stops the run with exit status 2 and a message that names the key.

```toml
[network]
timezone = "Europe/Bratislava"
customers = 100000

[causes]
SYSTEM = ["Worn out", "*corrosion*"]

[classes.cable]
renewal_cost = 60000
failure_cost = 4000

[[scenarios]]
name = "by_risk"
policy = "highest_risk"
budget = 5e6
```

See [Your data](../guides/your-data.md#causes) for cause rules,
[Reading files](../guides/reading-files.md#sources) for `[sources]` and `[condition]`, and
[Renewal plans](../guides/investment.md) for scenarios."""

DICTIONARY = """# Data dictionary

Most people need only the [main tables](#main-tables) of `output/gridage.duckdb`. The other tables follow by
subject, and then the [views](#views), the [star](#the-star), the [diagnostics](#diagnostics), and the
[inputs](#inputs) that gridage reads. Each table is also in `output/parquet/`, and the warehouse carries these
descriptions as comments. Times are the network's local time unless a column says otherwise."""


WARNINGS = """# Warnings

A warning never stops a run. It tells you how far the figures can be trusted, and what to correct. The
terminal and Prefect show the gravest ones. The report lists them all under *Data quality*, and so does the
table `warnings`, where you can filter by `code` or by `severity`."""


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    cells = (
        [" ".join(cell.replace("|", r"\|").replace("*", r"\*").split()) for cell in line] for line in lines
    )
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def choices(annotation: Any) -> list[str]:
    if isinstance(annotation, EnumType):
        return [f"`{json.dumps(choice)}`" for choice in annotation]
    if get_origin(annotation) is Literal:
        return [f"`{json.dumps(choice)}`" for choice in get_args(annotation)]
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def key_row(name: str, field: FieldInfo) -> list[str]:
    stated = isinstance(field.default, str | int | float) and field.default != ""
    options = f" One of {', '.join(found)}." if (found := choices(field.annotation)) else ""
    default = f"`{json.dumps(field.default)}`".replace("*", "\0") if stated else ""
    return [f"`{field.alias or name}`", default, f"{field.description}{options}"]


def sections(parent: type[Section], prefix: str = "") -> Iterator[str]:
    for name, field in parent.model_fields.items():
        if section := section_of(field.annotation):
            form = {list: "[[{}]]", dict: "[{}.NAME]"}.get(get_origin(field.annotation), "[{}]")
            yield f"## `{form.format(prefix + name)}`"
            rows = (key_row(*key) for key in section.model_fields.items())
            yield table(["Key", "Default", "Meaning"], rows).replace("\0", "*")
            yield from sections(section, f"{prefix}{name}.")
        elif parent is Config:
            yield f"## `[{name}]`"
            yield " ".join(str(field.description).split()).replace("*", r"\*")


def dictionary() -> Iterator[str]:
    yield "## Main tables"
    first_sentences = (
        [f"[`{name}`](#{name})", TABLES[name].description.split(". ")[0].rstrip(".")] for name in MAIN_TABLES
    )
    yield table(["Table", "Holds"], first_sentences)
    yield from published_tables(MAIN_TABLES)
    for title, tables in AREAS.items():
        if names := [each.name for each in tables if each.name not in MAIN_TABLES + DIAGNOSTIC_TABLES]:
            yield f"## {title}"
            yield from published_tables(names)
    yield from views_and_star()
    yield "## Diagnostics\n\nThese show how a figure was reached, or how well a model fits."
    yield from published_tables(DIAGNOSTIC_TABLES)
    yield from inputs()


def published_tables(names: Iterable[str]) -> Iterator[str]:
    for name in names:
        yield f"### `{name}`\n\n{TABLES[name].description}"
        rows = ([f"`{c.name}`", c.type, c.unit, c.description] for c in TABLES[name].columns)
        yield table(["Column", "Type", "Unit", "Meaning"], rows)


def inputs() -> Iterator[str]:
    yield "## Inputs"
    yield (
        "Bold columns are required. [File formats](file-formats.md#columns) says which other headers are"
        " recognised."
    )
    for declared in (*INPUTS.values(), LIFETIMES):
        yield f"### Input: {declared.name}\n\n{declared.description}"
        rows = (
            [f"__`{c.name}`__" if c.required else f"`{c.name}`", c.type, c.unit, c.description]
            for c in declared.columns
        )
        yield table(["Column", "Type", "Unit", "Meaning"], rows)


def views_and_star() -> Iterator[str]:
    columns = "SELECT column_name, lower(data_type), comment FROM duckdb_columns() WHERE table_name = ?"
    with empty_warehouse() as connection:
        for title, schema in (("Views", MAIN), ("The star", MART)):
            yield f"## {title}"
            for name, query in sorted(queries().items()):
                if query.schema == schema:
                    yield f"### `{query.full_name}`\n\n{query.description}"
                    rows = connection.execute(columns, [name]).fetchall()
                    yield table(["Column", "Type", "Meaning"], ([f"`{c}`", *rest] for c, *rest in rows))


def meaning(kind: WarningKind) -> str:
    attention = " The run needs attention, and exits with status 3." * kind.needs_attention
    attention += " If it is worth over 1 %, the file is held back." * kind.holds_back
    return f"{kind.title}.{attention}" + (f" Prefect event: `{kind.event}`." if kind.event else "")


def warnings() -> Iterator[str]:
    for severity in Severity:
        yield f"## {severity.heading}\n\nThese have the severity `{severity}`."
        kinds = (kind for kind in CATALOGUE.values() if kind.severity is severity)
        yield table(["Code", "Meaning", "What to do"], ([f"`{k.code}`", meaning(k), k.cure] for k in kinds))


def pages() -> dict[str, str]:
    parts = {
        "configuration.md": [CONFIGURATION, *sections(Config)],
        "data-dictionary.md": [DICTIONARY, *dictionary()],
        "warnings.md": [WARNINGS, *warnings()],
    }
    return {f"reference/{name}": "\n\n".join([NOTICE, *blocks]) + "\n" for name, blocks in parts.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        (Path(__file__).parent / page).write_text(text, encoding="utf-8")
