"""The riskiest assets and feeders, and the risk matrix of each class."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from gridage.report.blocks import Beside, Block, Cell, Fold, Grid, Lacking, ReportSection, Text
from gridage.report.results import Results, Row
from gridage.report.sections.first_work import leading_plan
from gridage.report.wording import abridged, counted, cut_note, label, state_name, years
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import figure, percent, rounded, whole
from gridage.schemas.tables.key_figures import KeyFigure

MOST_RANKED = 10
MOST_CLASSES = 8
LIKELIHOODS = ("under 50", "50 to 100", "100 to 200", "200 to 400", "over 400")
CONSEQUENCES = ("under 75", "75 to 125", "125 to 200", "over 200")


def risk_section(results: Results) -> ReportSection:
    """The top of each ranking, and the risk matrices."""
    blocks: list[Block] = []
    by_minutes = results.total("asset_risk", "expected_customer_minutes") > 0
    column = "expected_customer_minutes" if by_minutes else "expected_failures"
    if results.has_register:
        blocks += [_concentration(results, column), _riskiest_assets(results, column)]
    else:
        blocks.append(Lacking("Ranking single assets needs an asset register in inbox/assets/."))
    feeders = [grid for grid in (_riskiest_feeders(results, column), _worst_feeders(results)) if grid.rows]
    blocks.append(
        Beside(feeders)
        if feeders
        else Lacking("Ranking feeders needs a feeder_id in the outage exports or the register.")
    )
    blocks += risk_matrices(results)
    return ReportSection("risk", "Risk", "The riskiest assets and feeders", blocks)


def _concentration(results: Results, column: str) -> Text:
    what = "customer minutes" if column == "expected_customer_minutes" else "failures"
    text = (
        f"Risk is the {what} that an asset is expected to cause in {results.baseline[0]['year']}, with no "
        "renewal."
    )
    if (share := results.key_figure(KeyFigure.RISKIEST_TENTH_SHARE)) is not None:
        assets = counted(results.tables["asset_risk"].num_rows, "asset")
        text += f" The riskiest tenth of the {assets} in service carries {percent(share)} of it."
    return Text(text)


def _with_bar(rows: list[Row], row: Row, column: str, ranked_by: str) -> Cell:
    text = whole(row[column]) if isinstance(row[column], int) else rounded(row[column])
    return Cell(text, bar=(row[column] or 0) / (rows[0][column] or 1) if column == ranked_by else None)


def _riskiest_assets(results: Results, column: str) -> Grid:
    top = results.top("asset_risk", MOST_RANKED).to_pylist()
    plan = leading_plan(results)
    planned = _years_planned(results, plan["scenario"], top) if plan else {}
    rows = [
        [
            row["asset_id"],
            label(row["asset_class"]),
            row["feeder_id"],
            row["condition_state"] and state_name(row["condition_state"]),
            Cell(figure(row["age"], 2), "guessed" * bool(row["install_imputed"])),
            figure(row["length_km"]),
            whole(row["past_failures"]),
            *(
                _with_bar(top, row, name, column)
                for name in ("expected_failures", "expected_customer_minutes")
            ),
            rounded(row["monetised_risk"]),
            rounded(row["renewal_cost"]),
            planned.get(row["asset_key"], "no") if plan else None,
        ]
        for row in top
    ]
    headers: list[str | Cell] = [
        *("Asset", "Class", "Feeder", "Condition"),
        Cell("Age", "years"),
        Cell("Length", "km"),
        Cell("Failures", "so far"),
        Cell("Failures", "expected"),
        Cell("Customer minutes", "expected"),
        Cell("Risk in money", results.currency),
        Cell("Cost to renew", results.currency),
        Cell("Planned", abridged(label(plan["scenario"]), 24) if plan else ""),
    ]
    note = cut_note(len(rows), results.tables["asset_risk"].num_rows, "asset_risk")
    return Grid(
        "Assets",
        headers,
        rows,
        (0, 1, 2, 3),
        f"{note} A plan may rightly leave out a risky asset: it may be long and so dear to renew, or young, "
        "or owe its risk to outside causes, which renewal does not remove.",
    )


def _years_planned(results: Results, scenario: str, assets: list[Row]) -> dict[str, str]:
    """The first year in which a plan works on each of these assets."""
    plan = results.tables["renewal_plan"].select(["scenario", "asset_key", "year"])
    keys = pa.array([row["asset_key"] for row in assets], plan["asset_key"].type)
    rows = plan.filter(pc.is_in(plan["asset_key"], keys)).to_pylist()
    return {row["asset_key"]: str(row["year"]) for row in reversed(rows) if row["scenario"] == scenario}


def _riskiest_feeders(results: Results, column: str) -> Grid:
    top = [row for row in results.top("feeder_risk", MOST_RANKED + 1).to_pylist() if row["feeder_id"]][
        :MOST_RANKED
    ]
    rows = [
        [
            row["feeder_id"],
            whole(row["assets"]),
            *(
                _with_bar(top, row, name, column)
                for name in ("expected_failures", "expected_customer_minutes")
            ),
        ]
        for row in top
    ]
    return Grid(
        f"Feeders: expected in {results.baseline[0]['year']}",
        ["Feeder", "Assets", "Failures", "Customer minutes"],
        rows,
    )


def _worst_feeders(results: Results) -> Grid:
    top = results.top("worst_feeders", MOST_RANKED).to_pylist()
    rows = [
        [
            row["feeder_id"],
            whole(row["failures"]),
            percent(row["share_of_customer_minutes"]),
            _with_bar(top, row, "customer_minutes", "customer_minutes") if row["customer_minutes"] else None,
        ]
        for row in top
    ]
    title = f"Feeders: the worst of {years(top[0]['first_year'], top[0]['last_year'])}" if top else ""
    return Grid(title, ["Feeder", "Failures", "Share of minutes", "Customer minutes"], rows)


def risk_matrices(results: Results) -> list[Block]:
    """A fold for each of the classes with the greatest shares of the forecast."""
    first = results.baseline[0]["year"]
    last = results.baseline[-1]["year"]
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
            *(_quantity(cells.get((band, column), 0)) for column in range(1, 5)),
        ]
        for band, words in reversed(list(enumerate(LIKELIHOODS, 1)))
    ]
    return Grid(title, [Cell("Rate", "%"), *(Cell("Loss", words) for words in CONSEQUENCES)], rows)


def _quantity(amount: float) -> str:
    """Km or units, with one decimal only for a small amount that has one."""
    return whole(amount) if amount >= 20 else f"{round(amount, 1):g}"
