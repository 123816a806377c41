"""What to do first, and the cost-benefit sheets."""

import re

import openpyxl
import pytest


@pytest.fixture(scope="module")
def books(simulated):
    """With formulas, and with the values that were saved beside them."""
    return [
        openpyxl.load_workbook(simulated.output / "report.xlsx", data_only=each) for each in (False, True)
    ]


def calculated(sheet, address):
    """A cell's value, by working its formula out."""
    value = sheet[address].value
    if not str(value).startswith("="):
        return value
    text = re.sub(
        r"SUM\((\w+:\w+)\)",
        lambda span: repr(sum(calculated(sheet, cell.coordinate) for row in sheet[span[1]] for cell in row)),
        value[1:].replace("$", ""),
    )
    return eval(re.sub(r"[A-Z]\d+", lambda cell: repr(calculated(sheet, cell[0])), text).replace("^", "**"))


def test_each_scenario_has_live_formulas_that_give_its_published_value(books, simulated):
    summaries = simulated.tables["scenario_summary"].to_pylist()[1:]
    for number, summary in enumerate(summaries, 1):
        live, saved = (book[f"Cost-benefit {number}"] for book in books)
        assert live["A1"].value.endswith(summary["scenario"])
        assert calculated(live, "B9") == pytest.approx(summary["whole_life_npv"])
        for cell in live[20]:
            assert calculated(live, cell.coordinate) == pytest.approx(saved[cell.coordinate].value)
    live["B4"] = 0.06
    (dearer,) = (
        row["whole_life_npv"]
        for row in simulated.tables["sensitivity"].to_pylist()
        if (row["scenario"], row["assumption"], row["case"]) == (summary["scenario"], "discount_rate", "high")
    )
    assert calculated(live, "B9") == pytest.approx(dearer)


def test_the_page_and_the_workbook_lead_with_the_first_work_of_the_most_valuable_plan(books, simulated):
    best = max(simulated.tables["scenario_summary"].to_pylist()[1:], key=lambda row: row["whole_life_npv"])
    first = next(
        row for row in simulated.tables["renewal_plan"].to_pylist() if row["scenario"] == best["scenario"]
    )
    assert books[1].sheetnames[1] == "What to do first"
    rows = [row[:3] for row in books[1]["What to do first"].iter_rows(values_only=True)]
    assert (first["asset_id"], first["reason"], pytest.approx(first["cost"])) in rows
    page = (simulated.output / "report.html").read_text(encoding="utf-8")
    section = page[page.index('id="first"') : page.index('id="budget"')]
    assert first["asset_id"] in section and first["reason"].capitalize() in section
