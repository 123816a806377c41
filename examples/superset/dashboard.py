"""Write a dashboard that Apache Superset can import: history into forecast, regions and targets, the plan.

    python examples/superset/dashboard.py PROJECT_FOLDER gridage.zip
    python examples/superset/dashboard.py postgresql://analyst@host/bi gridage.zip --schema gridage

Import the file in Superset, under Dashboards. Superset must reach the project's folder by the same path, or
the PostgreSQL server by the same address. It asks for the server's password, which the file never holds.
"""

import argparse
import json
import uuid
import zipfile
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from gridage.warehouse.publishing import empty_warehouse

SLUG = "gridage"
LINE, BARS, TABLE, PIVOT = "echarts_timeseries_line", "echarts_timeseries_bar", "table", "pivot_table_v2"
DARK, RED = "#30343b", "#d1495b"


class Chart(NamedTuple):
    """The first of `columns` is the x axis. `metrics` are SQL by label, and `form` is Superset's own."""

    title: str
    kind: str
    dataset: str
    columns: list[str]
    metrics: dict[str, str]
    where: str = ""
    form: dict[str, Any] | None = None


RUN = Chart("The run", TABLE, "current_run", ["network", "run_id", "started_at", "files_held_back"], {})
TIMELINE = Chart(
    "SAIDI, measured and expected, in minutes",
    LINE,
    "reliability_timeline",
    ["year", "series"],
    {"SAIDI": "max(saidi)"},
    "whole_year",
)
BY_CLASS = Chart(
    "Measured SAIDI by class, with major events",
    BARS,
    "fact_month",
    ["year", "class_key"],
    {"SAIDI": "sum(saidi)"},
    "whole_year",
)
TARGET = Chart("The chosen target", LINE, "target_timeline", ["year", "series"], {"Value": "max(value)"})
MONTHS = Chart(
    "The chosen target this year, month by month",
    LINE,
    "target_months",
    ["month"],
    {name: f"max({name}_to_date)" for name in ("measured", "expected", "allowed")},
    "expected_to_date IS NOT NULL",
    {"x_axis_time_format": "%b %Y", "xAxisForceCategorical": False},
)
CHANCES = Chart(
    "The chance of missing each target, in the chosen scenario",
    PIVOT,
    "target_outlook",
    ["year", "target"],
    {"Chance": "max(chance_missed)"},
    form={
        "valueFormat": ".0%",
        "conditional_formatting": [
            {"column": "Chance", "operator": ">", "targetValue": 0.5, "colorScheme": RED}
        ],
    },
)
REGIONS = Chart(
    "Each region's expected SAIDI, in the chosen scenario",
    LINE,
    "forecast_by_region",
    ["year", "region"],
    {"SAIDI": "max(region_saidi)"},
    "region IS NOT NULL",
)
SPENDING = Chart(
    "Planned spending by class", BARS, "renewal_spend", ["year", "asset_class"], {"Cost": "sum(cost)"}
)
FEEDERS = Chart(
    "The feeders with the most planned spending",
    TABLE,
    "renewal_by_feeder",
    ["feeder_id"],
    {"Cost": "round(sum(cost))", "Assets": "sum(assets)"},
)

#: From the top: a heading, or a row of charts with its height.
PAGE: list[str | tuple[int, list[Chart]]] = [
    (17, [RUN]),
    "History into forecast",
    (50, [TIMELINE, BY_CLASS]),
    "Regions against targets",
    (50, [TARGET, MONTHS]),
    (45, [CHANCES, REGIONS]),
    "The plan of the chosen scenario",
    (50, [SPENDING, FEEDERS]),
]
CHARTS = [chart for row in PAGE if not isinstance(row, str) for chart in row[1]]
#: Each filter's column, the dataset that gives its choices, and the charts that it bears on.
FILTERS = (
    ("scenario", "scenario_summary", [CHANCES, REGIONS, SPENDING, FEEDERS]),
    ("target", "target_timeline", [TARGET, MONTHS]),
)


def write_bundle(source: str, path: Path, schema: str = "gridage") -> None:
    """`source` is a project's folder, or the URL of the PostgreSQL database that has the `schema`."""
    if on_server := "://" in source:
        url = urlsplit(source)
        # Superset asks for the password in the place of this mask.
        uri = url._replace(netloc=f"{url.username}:XXXXXXXXXX@{url.netloc.rpartition('@')[2]}").geturl()
    else:
        uri = f"duckdb:///{Path(source).resolve() / 'output/gridage.duckdb'}?access_mode=read_only"
    files = {"metadata": {"type": "Dashboard"}, f"dashboards/{SLUG}": _dashboard()}
    files[f"databases/{SLUG}"] = {
        "database_name": SLUG,
        "sqlalchemy_uri": uri,
        "uuid": _id("database"),
        "extra": {},
    }
    names = {chart.dataset for chart in CHARTS} | {dataset for _, dataset, _ in FILTERS}
    query = "SELECT schema_name, column_name, data_type, comment FROM duckdb_columns() WHERE table_name = ?"
    with empty_warehouse() as warehouse:
        for name in sorted(names):
            columns = warehouse.execute(query, [name]).fetchall()
            files[f"datasets/{SLUG}/{name}"] = _dataset(name, schema if on_server else columns[0][0], columns)
    files |= {f"charts/{number}": _chart(chart) for number, chart in enumerate(CHARTS, 1)}
    with zipfile.ZipFile(path, "w") as bundle:
        for name, content in files.items():
            # JSON is YAML too.
            bundle.writestr(f"{SLUG}/{name}.yaml", json.dumps(content | {"version": "1.0.0"}, indent=2))


def _id(name: str) -> str:
    """The same object gets the same id each time, so that importing again makes no second copy."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{SLUG}/{name}"))


def _dataset(name: str, schema: str, columns: list[tuple[str, ...]]) -> dict[str, Any]:
    return {
        "table_name": name,
        "schema": schema,
        "uuid": _id(name),
        "database_uuid": _id("database"),
        "cache_timeout": -1,
        "metrics": [],
        "columns": [
            {
                "column_name": column,
                "type": kind,
                "description": text,
                "is_dttm": kind in ("DATE", "TIMESTAMP"),
            }
            | {"groupby": True, "filterable": True}
            for _, column, kind, text in columns
        ],
    }


def _chart(chart: Chart) -> dict[str, Any]:
    metrics = [
        {"expressionType": "SQL", "sqlExpression": sql, "label": label, "hasCustomLabel": True}
        for label, sql in chart.metrics.items()
    ]
    first, *others = chart.columns
    axes = {
        "x_axis": first,
        "groupby": others,
        "xAxisForceCategorical": True,
        "y_axis_format": "SMART_NUMBER",
    }
    forms = {
        LINE: axes | {"markerEnabled": True, "markerSize": 4, "rich_tooltip": True, "legendType": "plain"},
        BARS: axes | {"stack": "Stack", "rich_tooltip": True, "legendType": "plain"},
        PIVOT: {"groupbyColumns": [first], "groupbyRows": others, "aggregateFunction": "Maximum"},
        TABLE: {"query_mode": "aggregate", "groupby": chart.columns, "order_desc": True, "row_limit": 25},
    }
    where = [{"expressionType": "SQL", "clause": "WHERE", "sqlExpression": chart.where}] * bool(chart.where)
    form = {"viz_type": chart.kind, "metrics": metrics, "adhoc_filters": where, "row_limit": 10_000}
    query = {"columns": chart.columns, "metrics": metrics, "extras": {"where": chart.where}}
    return {
        "slice_name": chart.title,
        "viz_type": chart.kind,
        "uuid": _id(chart.title),
        "dataset_uuid": _id(chart.dataset),
        "params": form | forms[chart.kind] | (chart.form or {}),
        "query_context": json.dumps({"datasource": {"id": 0, "type": "table"}, "queries": [query]}),
    }


def _dashboard() -> dict[str, Any]:
    layout: dict[str, Any] = {"DASHBOARD_VERSION_KEY": "v2"}

    def add(name: str, parents: list[str], **meta: Any) -> list[str]:
        kind = name.partition("-")[0].removesuffix("_ID")
        layout[name] = {"id": name, "type": kind, "children": [], "parents": parents, "meta": meta}
        if parents:
            layout[parents[-1]]["children"].append(name)
        return [*parents, name]

    grid, background = add("GRID_ID", add("ROOT_ID", [])), "BACKGROUND_TRANSPARENT"
    for place, row in enumerate(PAGE):
        if isinstance(row, str):
            add(f"HEADER-{place}", grid, text=row, headerSize="MEDIUM_HEADER", background=background)
            continue
        (height, charts), parents = row, add(f"ROW-{place}", grid, background=background)
        for chart, width in zip(charts, (12,) if len(charts) == 1 else (7, 5), strict=True):
            number = CHARTS.index(chart) + 1
            add(f"CHART-{number}", parents, chartId=number, uuid=_id(chart.title), width=width, height=height)
    filters = [
        {
            "id": f"NATIVE_FILTER-{column}",
            "name": column.title(),
            "type": "NATIVE_FILTER",
            "filterType": "filter_select",
            "targets": [{"column": {"name": column}, "datasetUuid": _id(dataset)}],
            "controlValues": {"multiSelect": False, "defaultToFirstItem": True, "enableEmptyFilter": True},
            "requiredFirst": True,
            "defaultDataMask": {"extraFormData": {}, "filterState": {}},
            "cascadeParentIds": [],
            "scope": {
                "rootPath": ["ROOT_ID"],
                "excluded": [number for number, chart in enumerate(CHARTS, 1) if chart not in charts],
            },
        }
        for column, dataset, charts in FILTERS
    ]
    return {
        "dashboard_title": "Reliability, targets and renewal",
        "slug": SLUG,
        "uuid": _id("dashboard"),
        "published": True,
        "position": layout,
        "metadata": {
            "native_filter_configuration": filters,
            "label_colors": {"measured": DARK, "target": RED, "allowed": RED},
            "cross_filters_enabled": False,
        },
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", help="a project's folder, or a PostgreSQL URL")
    parser.add_argument("file", type=Path, help="the ZIP file to write")
    parser.add_argument("--schema", default="gridage", help="the schema under [publish], for PostgreSQL")
    arguments = parser.parse_args()
    write_bundle(arguments.source, arguments.file, arguments.schema)
