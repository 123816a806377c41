"""A scenario's tables by area, and against the targets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from gridage.forecast.areas import AreaKind
from gridage.forecast.projection import Projection
from gridage.forecast.tables import ASSET_CLASS, forecast_by
from gridage.forecast.targets import Targets, target_summary
from gridage.schemas.config.planning import CURRENT_PRACTICE

if TYPE_CHECKING:
    from gridage.investment.scenario_runner import ScenarioRunner
    from gridage.investment.scenarios import ScenarioResult

ScenarioTable = Callable[["ScenarioRunner", "ScenarioResult"], pd.DataFrame]


def _table(make: Callable[[Targets, str, Projection], pd.DataFrame]) -> ScenarioTable:
    def rows(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
        if runner.targets is None or result.projection is None:
            return pd.DataFrame()
        return make(runner.targets, result.name, result.projection)

    return rows


def _outlook(runner: ScenarioRunner, result: ScenarioResult) -> pd.DataFrame:
    if "targets" not in result.made:
        make = partial(Targets.table, carrying_on=result.name == CURRENT_PRACTICE)
        result.made["targets"] = _table(make)(runner, result)
    return result.made["targets"]


def _by(kind: AreaKind, *others: str) -> ScenarioTable:
    def rows(targets: Targets, name: str, projection: Projection) -> pd.DataFrame:
        outlook = targets.areas.outlook(kind, projection)
        if outlook is None:
            return pd.DataFrame()
        return forecast_by([kind.value, *others], targets.areas.basis, name, projection, outlook)

    return _table(rows)


AREA_TABLES: dict[str, ScenarioTable] = {
    "forecast_by_region": _by(AreaKind.REGION),
    "forecast_by_voltage_level": _by(AreaKind.VOLTAGE_LEVEL),
    "forecast_by_region_and_class": _by(AreaKind.REGION, ASSET_CLASS),
    "target_outlook": _outlook,
    "target_summary": lambda runner, result: target_summary(_outlook(runner, result)),
}
