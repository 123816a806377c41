"""The history as the arrays that forecasts are made from."""

from __future__ import annotations

from functools import lru_cache
from weakref import ReferenceType, ref

import numpy as np
import pandas as pd

from gridage.planning.past import Exposure, exposure_of
from gridage.planning.records import Failures, Records, Register, split_lives
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.vocabulary import CAUSE_GROUPS, UNKNOWN
from gridage.tasks.arrays import Integers, codes_of, day_numbers, flags


def forecast_records(history: History, config: Config) -> tuple[Records, list[Exposure]]:
    """The records, and each class's exposure. The forecast and the backtest of one history share them."""
    return _converted(ref(history), config.forecast.major_events == "exclude")


@lru_cache(maxsize=1)
def _converted(held: ReferenceType[History], without_major_events: bool) -> tuple[Records, list[Exposure]]:
    history = held()
    assert history is not None
    assets, calendar, names = history.assets, history.calendar, sorted(history.classes)
    counted = flags(history.outages["counted"])
    feeder, failed_feeder = codes_of(assets["feeder_id"], history.outages["feeder_id"])
    kind = _places(assets["asset_class"], names)
    place = np.zeros(len(assets) + 1, dtype=np.int64) - 1
    registers = []
    for number, name in enumerate(names):
        rows = np.flatnonzero(kind == number)
        place[rows] = np.arange(len(rows))
        registers.append(_register(history, name, rows, feeder[rows] + 1, kind == number, place))

    outages = history.outages
    modelled = (outages["joined_by"] != "none").to_numpy()
    group = _places(outages["cause_group"], list(CAUSE_GROUPS))
    left_out = without_major_events & (flags(outages["major_event_day"]) | flags(outages["excluded"]))
    sizes = [outages[column].to_numpy(float, na_value=np.nan) for column in ("customers", "customer_minutes")]
    failures = Failures(
        day=day_numbers(outages["started_at"]),
        group=np.where(group < 0, CAUSE_GROUPS.index(UNKNOWN), group),
        register=np.where(modelled, _places(outages["asset_class"], names), -1),
        asset=place[outages["asset_row"].to_numpy()],
        feeder=failed_feeder + 1,
        kept=~left_out,
        sizes=np.column_stack([np.ones(len(outages)), *sizes]),
    ).pick(counted)
    # A register is often newer than the outage exports. Plans are made for the assets that it shows last.
    known_until = int(day_numbers(calendar.start_of(calendar.first_forecast_year + 1)))
    records = Records(registers, failures, calendar, history.customers, known_until)
    return records, [exposure_of(register, calendar) for register in registers]


def _register(
    history: History, name: str, rows: Integers, feeder: Integers, member: np.ndarray, place: Integers
) -> Register:
    def column(name: str) -> np.ndarray:
        return history.assets[name].to_numpy()[rows]

    installed, retired = day_numbers(column("installed_on")), day_numbers(column("retired_on"))
    inspected = history.inspections["asset_row"].to_numpy(np.int64)
    own = member[inspected]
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
    )


def _places(labels: pd.Series, names: list[str]) -> Integers:
    """Each label's place among `names`, or -1."""
    codes, found = pd.factorize(labels)
    return np.array([*(names.index(label) if label in names else -1 for label in found), -1])[codes]
