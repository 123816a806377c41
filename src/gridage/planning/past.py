"""The fitted hazards, run over the observed years."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridage.lifetimes.model import ClassModel, Floats
from gridage.planning.records import GROUPS, STATES, Integers, Register, day_number, ratio
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, DAYS_PER_YEAR

VINTAGE_DAYS = 61


@dataclass(frozen=True, eq=False)
class Exposure:
    """Observed km-years or unit-years as [year, vintage, state]. Vintages run from the oldest.

    `entry` and `exit` are each vintage's age on the year's first and last observed day: [year, vintage].
    """

    amount: Floats
    entry: Floats
    exit: Floats
    first_vintage: int

    def first_years(self, count: int) -> Exposure:
        return Exposure(self.amount[:count], self.entry[:count], self.exit[:count], self.first_vintage)

    def vintage_of(self, installed: Integers) -> Integers:
        return installed // VINTAGE_DAYS - self.first_vintage

    def expected_failures(self, model: ClassModel) -> Floats:
        """Σ exposure · ratio · the mean hazard over the year's ages, as [year, cause group]."""
        expected = np.zeros((len(self.amount), GROUPS))
        for place, group in enumerate(CAUSE_GROUPS):
            if hazard := model.hazards.get(group):
                rate = ratio(
                    hazard.cumulative(self.exit) - hazard.cumulative(self.entry), self.exit - self.entry
                )
                expected[:, place] = (self.amount @ hazard.ratios * rate).sum(axis=1)
        return expected


def exposure_of(register: Register, calendar: Calendar) -> Exposure:
    """Each stint adds its weight from its start and takes it away from its end."""
    years, stints = calendar.years, register.stints
    edges = day_number(calendar.start_of([*years, years[-1] + 1]))
    days = np.arange(edges[0], edges[-1] + 1)
    year_of = np.searchsorted(edges, days, side="right") - 1
    clock = np.append(0, np.cumsum(calendar.covers(days.astype("datetime64[D]")))) / DAYS_PER_YEAR
    at_edges = clock[edges - edges[0]]
    left_in_year = np.append(at_edges[1:], at_edges[-1])[year_of] - clock[:-1]

    vintage = register.installed // VINTAGE_DAYS
    first = int(vintage.min())
    shape = (len(edges), int(vintage.max()) - first + 1, STATES)
    cells, weight = (vintage[stints.asset] - first) * STATES + stints.state, register.weight[stints.asset]
    amount, entered = np.zeros(shape), np.zeros(shape)
    for sign, times in ((1, stints.start), (-1, stints.end)):
        day = np.clip(times, edges[0], edges[-1]) - edges[0]
        cell = year_of[day] * shape[1] * STATES + cells
        amount += sign * np.bincount(cell, weight * left_in_year[day], amount.size).reshape(shape)
        entered += sign * np.bincount(cell, weight, amount.size).reshape(shape)
    amount = amount[:-1] + (np.cumsum(entered, axis=0) - entered)[:-1] * np.diff(at_edges)[:, None, None]

    born = (first + np.arange(shape[1]) + 0.5) * VINTAGE_DAYS
    spans = [day_number(calendar.spans_in(year)) for year in years]
    entry = np.maximum([each[0, 0] - born for each in spans], 0)
    exit = np.maximum([each[-1, 1] - born for each in spans], VINTAGE_DAYS / 2)
    return Exposure(np.where(amount > 1e-9, amount, 0), entry / DAYS_PER_YEAR, exit / DAYS_PER_YEAR, first)


def expected_by_asset(register: Register, model: ClassModel, calendar: Calendar) -> tuple[Floats, Floats]:
    """Each life's expected ageing failures on the observed days, and its km-years or unit-years.

    The first is Σ w · r[state] · [H(exit) − H(entry)] over its stints and the ageing groups.
    """
    stints, spans = register.stints, day_number(calendar.spans)
    ages = np.arange(max(spans[-1, 1] - register.installed.min(), 0) + 1) / DAYS_PER_YEAR
    table = np.zeros((STATES, len(ages)))
    for group in AGEING_GROUPS:
        if hazard := model.hazards.get(group):
            table += np.outer(hazard.ratios, hazard.cumulative(ages))

    ageing, years = np.zeros(len(register)), np.zeros(len(register))
    for first, end in spans:
        seen = np.flatnonzero((stints.start < end) & (stints.end > first))
        asset = stints.asset[seen]
        origin = stints.state[seen] * len(ages) - register.installed[asset]
        exit = table.take(origin + np.minimum(stints.end[seen], end))
        entry = table.take(origin + np.maximum(stints.start[seen], first))
        ageing += np.bincount(asset, exit - entry, len(register))
        years += np.maximum(np.minimum(register.retired, end) - np.maximum(register.installed, first), 0)
    return ageing * register.weight, years * register.weight / DAYS_PER_YEAR
