"""A scenario's tables by area, and against the targets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from gridage.forecast.areas.past import AreaKind
from gridage.forecast.areas.tables import by_area, by_region_and_class
from gridage.forecast.projection import Projection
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


AREA_TABLES: dict[str, ScenarioTable] = {
    "forecast_by_region": _table(
        lambda targets, name, projected: by_area(targets.areas, name, projected, AreaKind.REGION)
    ),
    "forecast_by_voltage_level": _table(
        lambda targets, name, projected: by_area(targets.areas, name, projected, AreaKind.VOLTAGE_LEVEL)
    ),
    "forecast_by_region_and_class": _table(
        lambda targets, name, projected: by_region_and_class(targets.areas, name, projected)
    ),
    "target_outlook": _outlook,
    "target_summary": lambda runner, result: target_summary(_outlook(runner, result)),
}
