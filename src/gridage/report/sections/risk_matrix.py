"""The risk matrix of each class: now, and in the last year with and without the leading plan."""

from __future__ import annotations

from gridage.report.blocks import Beside, Block, Cell, Fold, Grid, Text
from gridage.report.results import Results
from gridage.report.sections.first_work import leading_plan
from gridage.report.wording import label
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import rounded
from gridage.schemas.tables.key_figures import KeyFigure

MOST_CLASSES = 8
LIKELIHOODS = ("under 50", "50 to 100", "100 to 200", "200 to 400", "over 400")
CONSEQUENCES = ("under 75", "75 to 125", "125 to 200", "over 200")


def risk_matrices(results: Results) -> list[Block]:
    """A fold for each of the classes with the greatest shares of the forecast."""
    first, last = results.baseline[0]["year"], results.baseline[-1]["year"]
    views = {f"{year}, no renewal": (NO_RENEWAL, year) for year in (first, last)}
    if plan := leading_plan(results):
        views[f"{last}, {label(plan['scenario'])}"] = (plan["scenario"], last)
    text = Text(
        "Each cell holds km or units. Rows go by the failure rate and columns by the loss in a failure, "
        "both as percentages of the class's mean today. This resembles the matrix of Ofgem's CNAIM, and is "
        "no CNAIM return."
    )
    classes = sorted(
        dict.fromkeys(row["asset_class"] for row in results.rows("risk_matrix")),
        key=lambda name: -(results.key_figure(KeyFigure.SHARE_OF_LAST_YEAR, name) or 0),
    )[:MOST_CLASSES]
    return [
        Fold(
            f"Risk matrix: {label(name)}",
            [text, Beside([_matrix(results, title, name, *view) for title, view in views.items()], across=3)],
        )
        for name in classes
    ]


def _matrix(results: Results, title: str, asset_class: str, scenario: str, year: int) -> Grid:
    cells = {
        (row["likelihood_band"], row["consequence_band"]): row["quantity"]
        for row in results.rows("risk_matrix", asset_class=asset_class, scenario=scenario, year=year)
    }
    rows: list[list[str | Cell]] = [
        [
            Cell(words, order=band),
            *(rounded(round(cells.get((band, column), 0), 1)) for column in range(1, 5)),
        ]
        for band, words in reversed(list(enumerate(LIKELIHOODS, 1)))
    ]
    return Grid(title, [Cell("Rate", "%"), *(Cell("Loss", words) for words in CONSEQUENCES)], rows)
