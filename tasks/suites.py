"""Great Expectations suites, derived from the input declarations. Importing this module takes seconds."""

from __future__ import annotations

import os
import threading
from datetime import datetime
from functools import cache
from typing import Any

import pandas as pd

from gridage.readers.rules import Rule
from gridage.schemas.errors import GridageError

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
from great_expectations import expectations
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

#: The library keeps the batch being validated in its context, so threads take turns.
_TURN = threading.Lock()


def failing_rows(name: str, rules: list[Rule], rows: pd.DataFrame, now: datetime) -> list[list[int]]:
    """For each rule, the index labels of the rows that break it."""
    with _TURN:
        batch = _batch_definition().get_batch({"dataframe": rows})
        suite = gx.ExpectationSuite(
            name, [_expectation(rule, place, now) for place, rule in enumerate(rules)]
        )
        results = batch.validate(
            suite, result_format={"result_format": "COMPLETE", "partial_unexpected_count": 0}
        )
    by_place = {result.expectation_config.meta["rule"]: result for result in results.results}
    return [_unexpected(rule, by_place.get(place)) for place, rule in enumerate(rules)]


@cache
def _batch_definition() -> Any:
    settings = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=settings, mode="ephemeral")
    asset = context.data_sources.add_pandas("inbox").add_dataframe_asset("export")
    return asset.add_batch_definition_whole_dataframe("rows")


def _expectation(rule: Rule, place: int, now: datetime) -> Any:
    meta = {"rule": place}
    if rule.test == "filled":
        return expectations.ExpectColumnValuesToNotBeNull(column=rule.column, meta=meta)
    if rule.test == "not_before":
        return expectations.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=rule.column,
            column_B=rule.bound,
            or_equal=True,
            ignore_row_if="either_value_is_missing",
            meta=meta,
        )
    bounds: dict[str, Any] = {
        "at_least": {"min_value": rule.bound},
        "above": {"min_value": rule.bound, "strict_min": True},
        "at_most": {"max_value": rule.bound},
        "not_future": {"max_value": now},
    }
    return expectations.ExpectColumnValuesToBeBetween(column=rule.column, meta=meta, **bounds[rule.test])


def _unexpected(rule: Rule, result: Any) -> list[int]:
    """An expectation that crashes does not raise: it fails and names no row, which is not a pass."""
    found = result.result.get("unexpected_index_list") if result else None
    if found is None or len(found) != result.result.get("unexpected_count") or not (found or result.success):
        info = result.exception_info if result else {}
        details = [info, *(part for part in info.values() if isinstance(part, dict))]
        message = next(filter(None, (part.get("exception_message") for part in details)), "no result")
        raise GridageError(
            f"Great Expectations {gx.__version__} could not check {rule.column} ({message}), so nothing is "
            "accepted unchecked. Install the versions in gridage's lock file."
        )
    return found
