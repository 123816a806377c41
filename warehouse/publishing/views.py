"""The views, which are declared in sql/."""

from __future__ import annotations

from importlib.resources import files


def views() -> dict[str, tuple[str, str]]:
    """Each view's description, which is its file's opening comment, and its query."""
    found = {}
    for file in sorted(files("gridage.warehouse").joinpath("sql").iterdir(), key=lambda file: file.name):
        query = file.read_text(encoding="utf-8")
        description = " ".join(line[3:] for line in query.splitlines() if line.startswith("-- "))
        found[file.name.removesuffix(".sql")] = description, query
    return found
