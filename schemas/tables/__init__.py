"""Every published table."""

from collections.abc import Callable, Iterator, Mapping

import pyarrow as pa

from gridage.schemas.columns import Table
from gridage.schemas.tables import (
    areas,
    delivery,
    forecast,
    history,
    investment,
    maintenance,
    models,
    network,
    provenance,
    review,
)
from gridage.schemas.tables.key_figures import FIRST_FEEDERS, KEY_FIGURES

AREAS: dict[str, tuple[Table, ...]] = {
    "History": history.TABLES + review.TABLES,
    "Models": models.TABLES,
    "Forecasts": forecast.TABLES,
    "Investment": investment.TABLES,
    "Connectivity": network.TABLES,
    "Regions and targets": areas.TABLES,
    "Filed cases": delivery.TABLES,
    "Maintenance": maintenance.TABLES,
    "Key figures": (KEY_FIGURES, FIRST_FEEDERS),
    "Runs and files": provenance.TABLES,
}
TABLES: dict[str, Table] = {table.name: table for tables in AREAS.values() for table in tables}

#: The tables that most people need, in the order in which they need them.
MAIN_TABLES = (
    "reliability_indices",
    "forecast",
    "scenario_summary",
    "options",
    "renewal_plan",
    "asset_risk",
    "feeder_risk",
    "models",
    "outages",
    "assets",
    "warnings",
    "source_files",
)
#: The tables that show how a figure was reached, or how well a model fits. Few people need them.
DIAGNOSTIC_TABLES = (
    "adjusted_indices",
    "age_against_condition",
    "backtest",
    "backtest_ranking",
    "backtest_score",
    "cause_evidence",
    "condition_transitions",
    "failure_rates",
    "forecast_parts",
    "grouping_costs",
    "inspection_curve",
    "inspection_seasons",
    "join_shares",
    "key_figures",
    "model_age_bands",
    "model_curves",
    "model_points",
    "model_rivals",
    "model_years",
    "observed_spans",
    "past_retirement",
    "plan_by_condition",
    "reconciliation",
    "regressions",
    "restoration_times",
    "traced_customers",
)


def table_comment(table: Table) -> str:
    """The table's description as the warehouse shows it, led by its standing."""
    if table.name in MAIN_TABLES:
        return f"Main table. {table.description}"
    if table.name in DIAGNOSTIC_TABLES:
        return f"Diagnostic. {table.description}"
    return table.description


class Tables(Mapping[str, pa.Table]):
    """The published tables as Arrow, each made on first use."""

    def __init__(self, make: Callable[[str], pa.Table]) -> None:
        self._make = make
        self._made = dict[str, pa.Table]()

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self._made:
            self._made[name] = self._make(TABLES[name].name)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in TABLES

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)
