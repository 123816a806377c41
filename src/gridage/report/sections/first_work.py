"""What to do first: the projects and assets at the top of the leading plan, with their cost and reason."""

from __future__ import annotations

from gridage.report.blocks import Block, Cell, Fold, Grid, ReportSection, Text
from gridage.report.results import Results, Row
from gridage.report.wording import counted, cut_note, label, state_name
from gridage.schemas.numbers import figure, rounded, whole

MOST_PROJECTS = 5
MOST_ASSETS = 10


def leading_plan(results: Results) -> Row | None:
    """The summary of the plan with the greatest whole-life value, or else with the best last year."""
    planned = {row["scenario"] for row in results.rows("yearly_budgets") if row["rows"]}
    plans = [row for row in results.rows("scenario_summary") if row["scenario"] in planned]
    if valued := [row for row in plans if row["whole_life_npv"] is not None]:
        return max(valued, key=lambda row: row["whole_life_npv"])
    column = "last_year_saidi" if results.metric.column == "saidi" else "last_year_failures"
    return min(plans, key=lambda row: row[column] or 0, default=None)


def first_work_section(results: Results) -> ReportSection | None:
    """Projects and feeders lead where there are any, and their assets are folded away."""
    if not (plan := leading_plan(results)):
        return None
    blocks: list[Block] = [introduction(results, plan)]
    assets = _assets(results, plan)
    projects = _projects(results, plan)
    by_feeder = any(
        each.group_by == "feeder_id" for each in results.config.scenarios if each.name == plan["scenario"]
    )
    places = [
        grid for grid in (projects, None if by_feeder else _feeders(results, plan)) if grid and grid.rows
    ]
    blocks += [*places, Fold("The first assets", [assets])] if places else [assets]
    if differences := against_inspection_advice(results, plan):
        blocks.append(Fold("Why this plan and the inspection advice differ", differences))
    return ReportSection("first", "First", "What to do first", blocks)


def introduction(results: Results, plan: Row) -> Text:
    """Which plan is shown, and whether it pays."""
    if (value := plan["whole_life_npv"]) is None:
        verdict = "Its value is not known: set renewal_cost and failure_cost under [classes] in gridage.toml."
    else:
        verdict = (
            f"Against no renewal, it brings {results.money(plan['benefit'])} for "
            f"{results.money(plan['whole_life_cost'])}, in present money over {results.appraisal_years} "
            "years."
        )
        best = max(results.valued, key=lambda row: row["whole_life_npv"] or 0, default=plan)
        if (best["whole_life_npv"] or 0) > max(value, 0):
            verdict += f" {label(best['scenario'])} has a greater net value, but names no assets to renew."
        elif value < 0:
            verdict += ' So no plan here pays at these prices. Try policy = "best_value".'
        elif sum(bool(row["whole_life_cost"]) for row in results.rows("scenario_summary")) > 1:
            verdict += " No other plan here has a greater net value."
    return Text(f"{plan['description']} {verdict}", f"{label(plan['scenario'])}:")


def first_rows(results: Results, table: str, plan: Row, most: int) -> list[Row]:
    """The top of a plan's projects, feeders or assets. Under a share, each class's first come first."""
    first_year = next(
        row["year"] for row in results.rows("yearly_budgets", scenario=plan["scenario"]) if row["rows"]
    )
    rows = results.where(table, year=first_year, scenario=plan["scenario"])
    return rows.sort_by("priority")[:most].to_pylist()


def _money(results: Results) -> list[str | Cell]:
    return [Cell("Cost", results.currency), Cell("Benefit", results.priced("in present money")), "Why"]


def _projects(results: Results, plan: Row) -> Grid:
    top = first_rows(results, "projects", plan, MOST_PROJECTS)
    rows: list[list[str | Cell]] = [
        [
            Cell(row["project"], "with committed work" * row["committed"]),
            whole(row["assets"]),
            rounded(row["cost"]),
            rounded(row["benefit"]),
            row["reason"].capitalize(),
        ]
        for row in top
    ]
    note = "".join(
        f"The plan has {counted(row['projects'], 'project')}. Scattered over {row['scattered_places']:,} "
        f"places, with nothing to set up, its net value would be {results.money(abs(row['grouping_cost']))} "
        f"{'more' if row['grouping_cost'] >= 0 else 'less'}."
        for row in results.rows("grouping_costs", scenario=plan["scenario"])
        if row["grouping_cost"] is not None
    )
    return Grid("The first projects", ["Project", "Assets", *_money(results)], rows, (0, 4), note)


def _feeders(results: Results, plan: Row) -> Grid:
    top = first_rows(results, "first_feeders", plan, MOST_PROJECTS)
    rows = [
        [
            row["feeder_id"],
            whole(row["assets"]),
            rounded(row["cost"]),
            rounded(row["benefit"]),
            row["reason"].capitalize(),
        ]
        for row in top
    ]
    title = f"The first feeders of {top[0]['year']}" if top else ""
    note = cut_note(
        len(rows), results.where("first_feeders", scenario=plan["scenario"]).num_rows, "first_feeders"
    )
    return Grid(title, ["Feeder", "Assets", *_money(results)], rows, (0, 4), note)


def _assets(results: Results, plan: Row) -> Grid:
    top = first_rows(results, "renewal_plan", plan, MOST_ASSETS)
    rows = [
        [
            Cell(row["asset_id"], f"{row['quantity']:,g} units" * (row["quantity"] != 1)),
            Cell(label(row["asset_class"]), f"to {label(row['new_class'])}" if row["new_class"] else ""),
            row["condition_state"] and state_name(row["condition_state"]),
            Cell(figure(row["age"], 2), "guessed" * bool(row["install_imputed"])),
            rounded(row["cost"]),
            rounded(row["benefit"]),
            row["reason"].capitalize(),
        ]
        for row in top
    ]
    headers: list[str | Cell] = ["Asset", "Class", "Condition", Cell("Age", "years"), *_money(results)]
    note = "The reason is what most raises an asset's risk above its class's mean. The workbook has the plan."
    return Grid(f"The first assets of {top[0]['year']}", headers, rows, (0, 1, 2, 6), note)


def against_inspection_advice(results: Results, plan: Row) -> list[Text]:
    """For each class where the two disagree about assets found in state 3 or 4, how and why."""
    status = {row["asset_class"]: row["status"] for row in results.rows("inspection_advice")}
    texts = []
    for row in results.rows("plan_by_condition", scenario=plan["scenario"]):
        advice = status.get(row["asset_class"])
        planned = row["poor_planned"]
        facts = f"Of the {row['poor']:,} last found in state 3 or 4, the plan takes {planned:,}"
        facts += f", and {row['others_planned']:,} others." if row["others_planned"] else "."
        if advice == "advised" and planned < row["poor"]:
            text = f"The advice is to renew all that inspections find in state 3 or 4. {facts}"
        elif advice == "does_not_pay" and planned:
            text = f"The advice is that renewing all that inspections find does not pay. {facts}"
        else:
            continue
        texts.append(Text(text, f"{label(row['asset_class'])}:"))
    why = (
        "The advice judges one rule for an average asset of the class. It goes by the state alone, "
        "includes the cost of inspecting, has no budget, and does not discount. The plan chooses among "
        "single assets, in the order of its policy and within its limits, and values each by its own age, "
        "customers and failures. Use the advice to decide how often to look, and the plan to decide what "
        "to renew."
    )
    return [*texts, Text(why)] if texts else []
