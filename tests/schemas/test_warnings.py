"""The catalogue, the source and the tests agree on the warning codes."""

import ast
import json
import re

import pandas as pd
import pytest

from gridage.schemas.outcome import Finding, examples_of, warning_rows
from gridage.schemas.warnings import CATALOGUE
from support import ROOT

ABOUT_CODES = re.compile(r"\bcodes\b|\.code\b|\[.code.\]|\bmessages\((?!')")
SNAKE_CASE = re.compile(r"[a-z]+(_[a-z]+)+")


def codes_named(source):
    """Codes that a test looks for. A misspelt one would make `not in` pass for ever."""
    yield from re.findall(r"\bcode (?:=|<>|!=) '([a-z_]+)'", source)
    for node in ast.walk(ast.parse(source)):
        sides = []
        if isinstance(node, ast.Compare) and ABOUT_CODES.search(ast.unparse(node)):
            sides = [node.left, *node.comparators]
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("warnings", "messages"):
            sides = node.args[:1]
        while sides:
            side = sides.pop()
            if isinstance(side, ast.BinOp):
                sides += [side.left, side.right]
            elif isinstance(side, ast.Tuple):
                sides += side.elts[:1]
            elif isinstance(side, ast.Set | ast.List):
                sides += side.elts
            elif isinstance(side, ast.Constant) and SNAKE_CASE.fullmatch(str(side.value)):
                yield side.value


def test_no_test_names_an_unknown_code():
    unknown = {
        (path.name, code)
        for path in (ROOT / "tests").rglob("*.py")
        if path.name != "test_warnings.py"
        for code in codes_named(path.read_text(encoding="utf-8"))
        if code not in CATALOGUE
    }
    assert not unknown


@pytest.mark.parametrize(
    "line",
    [
        'assert "no_agein" not in fitted.codes',
        'assert not project.warnings("no_agein")',
        'assert codes(export) & {"no_agein"} == set()',
        "rows(\"SELECT 1 FROM warnings WHERE code = 'no_agein'\")",
    ],
)
def test_the_search_finds_a_misspelt_code(line):
    assert list(codes_named(line)) == ["no_agein"]


def test_every_code_is_raised_somewhere():
    folders = [ROOT / name for name in ("src/gridage", "flows", "tasks", "warehouse")]
    source = "".join(
        path.read_text(encoding="utf-8")
        for folder in folders
        for path in folder.rglob("*.py")
        if not {"report", "schemas"} & set(path.relative_to(ROOT).parts)
    )
    assert [code for code in CATALOGUE if f'"{code}"' not in source] == []


def test_a_finding_refuses_an_unknown_code():
    with pytest.raises(KeyError, match="no_agein"):
        Finding("no_agein", "cable", "It is misspelt.")


def test_a_row_has_its_catalogue_entry_and_examples_even_after_json():
    rows = pd.DataFrame({"source_file": ["a.csv", "b.csv"], "line": [2, 17]})
    finding = Finding("momentary_in_doubt", "outages", "Two outages.", examples_of(rows))
    (row,) = warning_rows([finding, Finding(*json.loads(json.dumps(finding)))]).to_dict("records")
    assert (row["severity"], row["title"]) == ("high", "Outages that may not be momentary")
    assert row["examples"] == "a.csv, line 2; b.csv, line 17"
