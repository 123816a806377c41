"""The fitted hazards, run over the observed years."""

from __future__ import annotations

import numpy as np

from gridage.ageing.model import ClassModel
from gridage.forecast.measures import GROUPS
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.history.fleet_history import ClassHistory
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Floats
from gridage.schemas.calendar import Calendar, day_number
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, DAYS_PER_YEAR


def expected_by_year(exposure: Floats, model: ClassModel) -> Floats:
    """Σ exposure · r[state] · the mean hazard in each age bin, as [year, cause group]."""
    expected = np.zeros((len(exposure), GROUPS))
    for place, group in enumerate(CAUSE_GROUPS):
        if hazard := model.hazards.get(group):
            rate = np.diff(hazard.cumulative(bin_edges(exposure.shape[-1]))) / BIN_YEARS
            expected[:, place] = exposure @ rate @ hazard.ratios
    return expected


def expected_by_asset(register: ClassHistory, model: ClassModel, calendar: Calendar) -> tuple[Floats, Floats]:
    """Each life's expected ageing failures on the observed days, and its km-years or unit-years.

    The first is Σ w · r[state] · [H(exit) − H(entry)] over its episodes and the ageing groups.
    """
    episodes, spans = register.episodes, day_number(calendar.spans)
    ages = np.arange(max(spans[-1, 1] - register.installed.min(), 0) + 1) / DAYS_PER_YEAR
    table = np.zeros((STATES, len(ages)))
    for group in AGEING_GROUPS:
        if hazard := model.hazards.get(group):
            table += np.outer(hazard.ratios, hazard.cumulative(ages))

    ageing, years = np.zeros(len(register)), np.zeros(len(register))
    for first, end in spans:
        seen = np.flatnonzero((episodes.start < end) & (episodes.end > first))
        asset = episodes.asset[seen]
        origin = episodes.state[seen] * len(ages) - register.installed[asset]
        exit = table.take(origin + np.minimum(episodes.end[seen], end))
        entry = table.take(origin + np.maximum(episodes.start[seen], first))
        ageing += np.bincount(asset, exit - entry, len(register))
        years += np.maximum(np.minimum(register.retired + 1, end) - np.maximum(register.installed, first), 0)
    return ageing * register.weight, years * register.weight / DAYS_PER_YEAR
