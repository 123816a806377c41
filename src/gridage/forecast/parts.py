"""A forecast taken apart: how much of it is today's rate, ageing, trend and renewal."""

from __future__ import annotations

from enum import StrEnum

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Projection
from gridage.forecast.tables import index_columns
from gridage.schemas.arrays import Floats


class ForecastPart(StrEnum):
    """Each part is what changes when it is added to the parts before it."""

    TODAY = "today"
    AGEING = "ageing"
    TREND = "trend"
    WEATHER_GROWTH = "weather_growth"
    YEAR_SO_FAR = "year_so_far"
    GROWTH = "growth"
    RENEWAL = "renewal"
    MEASURES = "measures"


#: The parts that every scenario lists. The others are listed where they are not 0.
ALWAYS = (
    ForecastPart.TODAY,
    ForecastPart.AGEING,
    ForecastPart.TREND,
    ForecastPart.RENEWAL,
    ForecastPart.MEASURES,
)


def forecast_parts(
    basis: ForecastBasis, name: str, projection: Projection, baseline: Projection, no_growth: Projection
) -> pd.DataFrame:
    """One scenario's rows of `forecast_parts`, which add up to its forecast.

    `baseline` has no renewal and the scenario's growth, and `no_growth` has neither.
    """

    def indices(amounts: Floats, of: Projection = no_growth) -> Floats:
        return amounts.sum(axis=2) * of.per_customer

    aged = no_growth.whole_years / basis.trend
    sums = {
        ForecastPart.TODAY: indices(aged[:1]),
        ForecastPart.AGEING: indices(aged),
        ForecastPart.TREND: indices(aged * basis.level_trend),
        ForecastPart.WEATHER_GROWTH: indices(no_growth.whole_years),
        ForecastPart.YEAR_SO_FAR: no_growth.indices,
        ForecastPart.GROWTH: baseline.indices,
        ForecastPart.RENEWAL: indices(projection.before_measures, projection),
        ForecastPart.MEASURES: projection.indices,
    }
    amounts = np.diff(np.stack(list(sums.values()), axis=1), axis=1, prepend=0)
    amounts[np.abs(amounts) < 1e-12 * np.abs(amounts[:, :1])] = 0
    listed = np.isin(list(sums), ALWAYS) | np.nan_to_num(amounts).any(axis=(0, 2))
    parts = [part.value for part, shown in zip(sums, listed, strict=True) if shown]
    return pd.DataFrame(
        {"scenario": name, "year": np.repeat(basis.years, len(parts)), "part": parts * len(basis.years)}
        | index_columns(amounts[:, listed].reshape(-1, amounts.shape[2]))
    )
