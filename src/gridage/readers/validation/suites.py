"""Great Expectations suites, derived from the input declarations. Importing this module takes seconds."""

from __future__ import annotations

import os
import threading
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gridage.readers.validation.rules import Rule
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
_EVERY_ROW: Any = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


def failing_rows(name: str, rules: list[Rule], rows: pd.DataFrame, now: datetime) -> list[list[int]]:
    """For each rule, the places of the rows that break it. `now` is on the clock of the rows' times."""
    needed = {name for rule in rules for name in (rule.column.name, rule.column.not_before) if name}
    numbers = pd.DataFrame({name: _as_numbers(rows[name]) for name in sorted(needed)}, copy=False)
    with _TURN:
        suite = gx.ExpectationSuite(
            name, [_expectation(rule, place, now) for place, rule in enumerate(rules)]
        )
        batch = _batch_definition().get_batch({"dataframe": numbers})
        results = batch.validate(suite, result_format=_EVERY_ROW)
    by_place = {result.expectation_config.meta["rule"]: result for result in results.results}
    return [_unexpected(rule, by_place.get(place)) for place, rule in enumerate(rules)]


def _as_numbers(values: pd.Series) -> np.ndarray:
    """The library compares other types one value at a time. Times become seconds, and any text 0."""
    if values.dtype.kind == "M":
        return _seconds(values.to_numpy())
    return values.to_numpy() if values.dtype.kind == "f" else np.where(values.isna(), np.nan, 0.0)


def _seconds(times: Any) -> Any:
    return (np.asarray(times, "datetime64[us]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")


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
    column = rule.column
    meta = {"rule": place}
    if rule.test == "filled":
        return expectations.ExpectColumnValuesToNotBeNull(column=column.name, meta=meta)
    if rule.test == "in_order":
        return expectations.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=column.name,
            column_B=str(column.not_before),
            or_equal=True,
            ignore_row_if="either_value_is_missing",
            meta=meta,
        )
    limits = (
        column.minimum if column.above is None else column.above,
        now if column.not_future else column.maximum,
    )
    low, high = (float(_seconds(limit)) if isinstance(limit, datetime) else limit for limit in limits)
    return expectations.ExpectColumnValuesToBeBetween(
        column=column.name, min_value=low, max_value=high, strict_min=column.above is not None, meta=meta
    )


def _unexpected(rule: Rule, result: Any) -> list[int]:
    """An expectation that crashes does not raise: it fails and names no row, which is not a pass."""
    found = result.result.get("unexpected_index_list") if result else None
    if found is None or len(found) != result.result.get("unexpected_count") or not (found or result.success):
        info = result.exception_info if result else {}
        details = [info, *(part for part in info.values() if isinstance(part, dict))]
        message = next(filter(None, (part.get("exception_message") for part in details)), "no result")
        raise GridageError(
            f"Great Expectations {gx.__version__} could not check {rule.column.name} ({message}), "
            "and no row is accepted unchecked. Install the versions in gridage's lock file."
        )
    return found
