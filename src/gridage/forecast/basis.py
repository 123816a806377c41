"""Everything that a forecast starts from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridage.ageing.model import ClassModel
from gridage.forecast.consequence import feeder_factors, mean_sizes
from gridage.forecast.fleet import Fleet, take_stock
from gridage.forecast.hindcast import expected_by_year
from gridage.forecast.measures import FAILURES, GROUPS, MINUTES
from gridage.forecast.past import PastYears
from gridage.forecast.practice import Practice, past_practice
from gridage.forecast.size_history import size_history
from gridage.schemas.arrays import Floats

#: The share of recent failures by which the models must miss them, for the rest to make up for it.
CLEARLY_OFF = 0.1


@dataclass(frozen=True, eq=False)
class ForecastBasis:
    """`stocks` follow the records' registers.

    rest        [measure]: a year of the failures that no model covers, at their rate in the last five years
    join_shift  above 0 where a change in the share of failures joined has moved that rate
    modelled    [observed year, measure, component]: the models run over the past, and the rest as measured
    sizes_since for each class, the first year whose outage sizes still hold
    """

    past: PastYears
    years: list[int]
    fleets: list[Fleet]
    practices: dict[str, Practice]
    rest: Floats
    join_shift: float
    modelled: Floats
    sizes_since: list[int]

    @property
    def first_work_year(self) -> int:
        """The index in `years` of the first year in which planned work can start."""
        return 0

    @property
    def risk_measure(self) -> int:
        """Risk is counted in customer minutes, else in the nearest measure that the outages give."""
        totals = self.past.totals[:, :, :-1].sum(axis=(0, 2))
        return next((measure for measure in range(MINUTES, FAILURES, -1) if totals[measure] > 0), FAILURES)


def assemble(records: PastYears, models: dict[str, ClassModel], years: int) -> ForecastBasis:
    history = size_history(records)
    sizes = mean_sizes(records, history)
    by_feeder = feeder_factors(records, sizes)
    modelled = records.totals.copy()
    stocks, practices = [], {}
    for place, register in enumerate(records.registers):
        model = models.get(register.name, ClassModel({}, {}, {}))
        stocks.append(take_stock(records, place, model, sizes[-1, place], by_feeder[place], years))
        groups = slice(place * GROUPS, (place + 1) * GROUPS)
        modelled[:, :, groups] = expected_by_year(register.exposure, model)[:, None] * sizes[:, place]
        if stocks[-1].size and (practice := past_practice(records, place, model.retirement_rate)):
            practices[register.name] = practice
    rest, shift = _rest_rate(records.recent), _join_shift(records, modelled)
    rest += shift * (_rest_rate(records) - rest)
    first = records.calendar.first_forecast_year
    since = np.array(records.years)[(history.era == history.era[-1]).argmax(axis=0)].max(axis=1, initial=0)
    ahead = list(range(first, first + years))
    return ForecastBasis(records, ahead, stocks, practices, rest, shift, modelled, since.tolist())


def _rest_rate(records: PastYears) -> Floats:
    """Customers and minutes keep their rate per customer served, where that count has changed."""
    served = np.array([records.per_customer(year) for year in records.years]) / records.per_customer()
    totals = records.totals[:, :, -1] * np.nan_to_num(served, nan=1.0)
    return totals.sum(axis=0) / records.shares_observed.sum()


def _join_shift(records: PastYears, modelled: Floats) -> float:
    """How far to move the rest from its recent rate to its rate over all years, from 0 to 1.

    The models have the mean level of all years. If outages began to name their assets only lately, that is
    too low and the recent rest is small, so the sum would miss failures; if they stopped, it would count
    them twice. Where the last five years are clearly off, the rest is moved as far as reconciles them.
    """
    recent = records.recent
    years, rows = recent.shares_observed.sum(), slice(-len(recent.years), None)
    in_window = recent.shares_observed / records.shares_observed[rows]
    measured = recent.totals[:, FAILURES].sum()
    gap = recent.totals[:, FAILURES, :-1].sum() - in_window @ modelled[rows, FAILURES, :-1].sum(axis=1)
    room = years * (_rest_rate(records) - _rest_rate(recent))[FAILURES]
    if min(abs(gap), abs(room)) < max(CLEARLY_OFF * measured, 3 * np.sqrt(measured), 1):
        return 0.0
    return float(np.clip(gap / room, 0, 1))
