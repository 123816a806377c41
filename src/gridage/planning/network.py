"""Everything that a forecast starts from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridage.lifetimes.model import ClassModel, Floats
from gridage.planning.consequence import feeder_factors, mean_sizes
from gridage.planning.past import expected_by_year
from gridage.planning.practice import Practice, past_practice
from gridage.planning.records import FAILURES, GROUPS, MINUTES, Records
from gridage.planning.stock import Stock, take_stock


@dataclass(frozen=True, eq=False)
class Network:
    """`stocks` follow the records' registers.

    rest      [measure]: a year of the failures that no model covers, at their rate in the last five years
    modelled  [observed year, measure, component]: the models run over the past, and the rest as measured
    """

    records: Records
    years: list[int]
    stocks: list[Stock]
    practices: dict[str, Practice]
    rest: Floats
    modelled: Floats

    @property
    def risk_measure(self) -> int:
        """Risk is counted in customer minutes, else in the nearest measure that the outages give."""
        totals = self.records.totals[:, :, :-1].sum(axis=(0, 2))
        return next((measure for measure in range(MINUTES, FAILURES, -1) if totals[measure] > 0), FAILURES)


def assemble(records: Records, models: dict[str, ClassModel], years: int) -> Network:
    sizes = mean_sizes(records)
    by_feeder = feeder_factors(records, sizes)
    modelled = records.totals.copy()
    stocks, practices = [], {}
    for place, register in enumerate(records.registers):
        model = models.get(register.name, ClassModel({}, {}, {}))
        stocks.append(take_stock(records, place, model, sizes[place], by_feeder[place], years))
        groups = slice(place * GROUPS, (place + 1) * GROUPS)
        modelled[:, :, groups] = expected_by_year(register.exposure, model)[:, None] * sizes[place]
        if stocks[-1].size and (practice := past_practice(records, place, model.retirement_rate)):
            practices[register.name] = practice
    first = records.calendar.first_forecast_year
    return Network(
        records, list(range(first, first + years)), stocks, practices, _rest(records.recent), modelled
    )


def _rest(recent: Records) -> Floats:
    """Customers and minutes keep their rate per customer served, where that count has changed."""
    served = np.array([recent.per_customer(year) for year in recent.years]) / recent.per_customer()
    return (recent.totals[:, :, -1] * np.nan_to_num(served, nan=1.0)).sum(
        axis=0
    ) / recent.shares_observed.sum()
