"""What to do first: the devices, projects and assets of the leading plans, with their cost and reason."""

from __future__ import annotations

import pyarrow as pa

from gridage.report.blocks import Block, Cell, Fold, Grid, ReportSection, Text
from gridage.report.results import Results, Row
from gridage.report.wording import counted, cut_note, device_name, label, state_name
from gridage.schemas.config.planning import Policy
from gridage.schemas.numbers import figure, rounded, whole

MOST_PROJECTS = 5
MOST_ASSETS = 10


def leading_plan(results: Results) -> Row | None:
    """The summary of the plan with the greatest whole-life value, or else with the best last year.

    Every scenario does the committed work, so one that chooses nothing more leads only if all are such.
    """
    planned = {row["scenario"] for row in results.rows("yearly_budgets") if row["rows"]}
    plans = [row for row in results.rows("scenario_summary") if row["scenario"] in planned]
    plans = [row for row in plans if row["policy"] != Policy.NONE] or plans
    if valued := [row for row in plans if row["whole_life_npv"] is not None]:
        return max(valued, key=lambda row: row["whole_life_npv"])
    column = "last_year_saidi" if results.metric.column == "saidi" else "last_year_failures"
    return min(plans, key=lambda row: row[column] or 0, default=None)


def leading_devices(results: Results) -> Row | None:
    """The summary of the scenario with new devices that has the greatest whole-life value."""
    names = set(results.tables["device_plan"]["scenario"].unique().to_pylist())
    plans = [row for row in results.rows("scenario_summary") if row["scenario"] in names]
    return max(plans, key=lambda row: row["whole_life_npv"] or 0, default=None)


def first_work_section(results: Results) -> ReportSection | None:
    """The leading plan of renewal, after any new devices that are worth more than it."""
    plan = leading_plan(results)
    devices = leading_devices(results)
    blocks: list[Block] = []
    if devices and (not plan or (devices["whole_life_npv"] or 0) > max(plan["whole_life_npv"] or 0, 0)):
        lead = f"{label(devices['scenario'])}:"
        blocks += [
            Text(f"{devices['description']} {_worth(results, devices)}", lead),
            _first_devices(results, devices),
        ]
    if plan:
        own_devices: Block = _first_devices(results, plan)
        if blocks and results.where("device_plan", scenario=plan["scenario"]).num_rows:
            own_devices = Fold("This plan's own devices", [own_devices])
        blocks += [introduction(results, plan), *_first_renewals(results, plan), own_devices]
    return ReportSection("first", "First", "What to do first", blocks) if blocks else None


def _first_devices(results: Results, plan: Row) -> Grid:
    return devices_grid(results, results.where("device_plan", scenario=plan["scenario"]), MOST_PROJECTS)


def _first_renewals(results: Results, plan: Row) -> list[Block]:
    """Projects and feeders lead where there are any, and their assets are folded away."""
    assets = _assets(results, plan)
    places = [_projects(results, plan)]
    if not any(
        each.name == plan["scenario"] and each.group_by == "feeder_id" for each in results.config.scenarios
    ):
        places.append(_feeders(results, plan))
    blocks: list[Block] = [assets]
    if any(grid.rows for grid in places):
        blocks = [*places, Fold("The first assets", [assets])]
    if differences := against_inspection_advice(results, plan):
        blocks.append(Fold("Why this plan and the inspection advice differ", differences))
    return blocks


def introduction(results: Results, plan: Row) -> Text:
    """Which plan is shown, and whether it pays."""
    verdict = _worth(results, plan)
    if (value := plan["whole_life_npv"]) is not None:
        best = max(results.valued, key=lambda row: row["whole_life_npv"] or 0, default=plan)
        if (best["whole_life_npv"] or 0) > max(value, 0):
            verdict += f" {label(best['scenario'])} has a greater net value, but chooses no assets to renew."
        elif value < 0:
            verdict += " So no plan here pays at these prices."
            verdict += ' Try policy = "best_value".' * (plan["policy"] != Policy.BEST_VALUE)
        elif sum(bool(row["whole_life_cost"]) for row in results.rows("scenario_summary")) > 1:
            verdict += " No other plan here has a greater net value."
    return Text(f"{plan['description']} {verdict}", f"{label(plan['scenario'])}:")


def _worth(results: Results, plan: Row) -> str:
    if plan["whole_life_npv"] is None:
        return "Its value is not known: set renewal_cost and failure_cost under [classes] in gridage.toml."
    return (
        f"Against no renewal, it brings {results.money(plan['benefit'])} for "
        f"{results.money(plan['whole_life_cost'])}, in present money over {results.appraisal_years} years."
    )


def devices_grid(results: Results, devices: pa.Table, most: int) -> Grid:
    """Of one scenario's rows of `device_plan`, those that avoid most."""
    rows = [
        [
            row["asset_id"],
            row["feeder_id"],
            device_name(row),
            str(row["year"]),
            rounded(row["cost"]),
            figure(row["saidi_avoided"], 2),
            rounded(row["whole_life_npv"]),
        ]
        for row in devices.sort_by([("saidi_avoided", "descending")])[:most].to_pylist()
    ]
    headers: list[str | Cell] = [
        *("At", "Feeder", "Device", "Year"),
        Cell("Cost", results.priced("to fit")),
        Cell("SAIDI avoided", f"minutes over {counted(len(results.baseline), 'year')}"),
        Cell("Net value", results.priced("in present money")),
    ]
    title = (
        "New devices"
        if len(rows) == len(devices)
        else f"The best {len(rows)} of {len(devices):,} new devices"
    )
    return Grid(title, headers, rows, (0, 1, 2), "Each is valued with no renewal.")


def first_rows(results: Results, table: str, plan: Row, most: int) -> list[Row]:
    """The top of a plan's projects, feeders or assets. Under a share, each class's first come first."""
    first_year = next(
        row["year"] for row in results.rows("yearly_budgets", scenario=plan["scenario"]) if row["rows"]
    )
    rows = results.where(table, year=first_year, scenario=plan["scenario"])
    return rows.sort_by("priority")[:most].to_pylist()


def _money_headers(results: Results) -> list[str | Cell]:
    return [Cell("Cost", results.currency), Cell("Benefit", results.priced("in present money")), "Why"]


def _money_cells(row: Row) -> list[str]:
    return [rounded(row["cost"]), rounded(row["benefit"]), row["reason"].capitalize()]


def _projects(results: Results, plan: Row) -> Grid:
    top = first_rows(results, "projects", plan, MOST_PROJECTS)
    rows: list[list[str | Cell]] = [
        [
            Cell(row["project"], "with committed work" * row["committed"]),
            whole(row["assets"]),
            *_money_cells(row),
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
    return Grid("The first projects", ["Project", "Assets", *_money_headers(results)], rows, (0, 4), note)


def _feeders(results: Results, plan: Row) -> Grid:
    top = first_rows(results, "first_feeders", plan, MOST_PROJECTS)
    rows = [[row["feeder_id"], whole(row["assets"]), *_money_cells(row)] for row in top]
    title = f"The first feeders of {top[0]['year']}" if top else ""
    note = cut_note(
        len(rows), results.where("first_feeders", scenario=plan["scenario"]).num_rows, "first_feeders"
    )
    return Grid(title, ["Feeder", "Assets", *_money_headers(results)], rows, (0, 4), note)


def _assets(results: Results, plan: Row) -> Grid:
    top = first_rows(results, "renewal_plan", plan, MOST_ASSETS)
    rows = [
        [
            Cell(row["asset_id"], f"{row['quantity']:,g} units" * (row["quantity"] != 1)),
            Cell(label(row["asset_class"]), f"to {label(row['new_class'])}" if row["new_class"] else ""),
            row["condition_state"] and state_name(row["condition_state"]),
            Cell(figure(row["age"], 2), "guessed" * bool(row["install_imputed"])),
            *_money_cells(row),
        ]
        for row in top
    ]
    headers: list[str | Cell] = [
        "Asset",
        "Class",
        "Condition",
        Cell("Age", "years"),
        *_money_headers(results),
    ]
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
