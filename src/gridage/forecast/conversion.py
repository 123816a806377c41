"""The history as the arrays that forecasts are made from."""

from __future__ import annotations

from dataclasses import replace
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from gridage.forecast.records import Failures, Records, Register, split_lives
from gridage.history.arrays import codes_of, day_numbers, flags
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.vocabulary import CAUSE_GROUPS, UNKNOWN
from gridage.tasks.fit import split_classes

# The forecast and the backtest of one history share its conversion.
_CONVERTED: WeakKeyDictionary[History, Records] = WeakKeyDictionary()
_CONVERTING = Lock()


def forecast_records(history: History, config: Config) -> Records:
    with _CONVERTING:
        if history not in _CONVERTED:
            _CONVERTED[history] = _converted(history)
        records = _CONVERTED[history]
    if config.forecast.major_events == "include":
        return records
    outages = history.outages
    left_out = (flags(outages["major_event_day"]) | flags(outages["excluded"]))[flags(outages["counted"])]
    return replace(records, failures=records.failures._replace(kept=~left_out))


def _converted(history: History) -> Records:
    exposures = {each.name: each.history.experience.exposure.sum(axis=0) for each in split_classes(history)}
    assets, calendar, names = history.assets, history.calendar, sorted(history.classes)
    counted = flags(history.outages["counted"])
    feeder, failed_feeder = codes_of(assets["feeder_id"], history.outages["feeder_id"])
    kind = _places(assets["asset_class"], names)
    place = np.zeros(len(assets) + 1, dtype=np.int64) - 1
    registers = []
    for number, name in enumerate(names):
        rows = np.flatnonzero(kind == number)
        place[rows] = np.arange(len(rows))
        registers.append(_register(history, name, rows, feeder[rows] + 1, place, exposures[name]))

    outages = history.outages
    modelled = (outages["joined_by"] != "none").to_numpy()
    group = _places(outages["cause_group"], list(CAUSE_GROUPS))
    sizes = [outages[column].to_numpy(float, na_value=np.nan) for column in ("customers", "customer_minutes")]
    failures = Failures(
        day=day_numbers(outages["started_at"]),
        group=np.where(group < 0, CAUSE_GROUPS.index(UNKNOWN), group),
        register=np.where(modelled, _places(outages["asset_class"], names), -1),
        asset=place[outages["asset_row"].to_numpy()],
        feeder=failed_feeder + 1,
        kept=counted,
        sizes=np.column_stack([np.ones(len(outages)), *sizes]),
    ).pick(counted)
    # A register is often newer than the outage exports. Plans are made for the assets that it shows last.
    known_until = int(day_numbers(calendar.start_of(calendar.first_forecast_year + 1)))
    return Records(registers, failures, calendar, history.customers, known_until)


def _register(
    history: History, name: str, rows: Integers, feeder: Integers, place: Integers, exposure: Floats
) -> Register:
    def column(name: str) -> np.ndarray:
        return history.assets[name].to_numpy()[rows]

    installed, retired = day_numbers(column("installed_on")), day_numbers(column("retired_on"))
    inspected = history.inspections["asset_row"].to_numpy(np.int64)
    own = np.isin(inspected, rows, kind="table")
    inspections = (
        place[inspected[own]],
        day_numbers(history.inspections["inspected_on"].to_numpy()[own]),
        history.inspections["state"].to_numpy(np.int64)[own],
    )
    return Register(
        name=name,
        replaced=history.classes[name].replaced,
        rows=rows,
        installed=installed,
        retired=retired,
        weight=column("weight"),
        customers=column("customers"),
        feeder=feeder,
        stints=split_lives(installed, retired, *inspections),
        exposure=exposure,
    )


def _places(labels: pd.Series, names: list[str]) -> Integers:
    """Each label's place among `names`, or -1."""
    codes, found = pd.factorize(labels)
    return np.array([*(names.index(label) if label in names else -1 for label in found), -1])[codes]
