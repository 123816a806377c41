"""The cases of the track record, their scores, and the plain local level that the product is compared with.

A folder of records has a row for each utility and year in us-electric.csv, nz-electric.csv, us-gas.csv and
water.csv. A case is a series and an origin that ends five whole years in a row. The next five years are
forecast from the years up to the origin alone.

nz-own-history.csv has utility, year and saidi. nz-own-forecasts.csv has the forecasts that those utilities
filed: utility, made (the year of filing), year and own_forecast.
"""

import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

HORIZONS = 5
BASE_YEARS = 5
CAP = 10
QUANTILES = ["p10", "p50", "p90"]


class Record(NamedTuple):
    """One measure in one file. `plain` holds the plain model's noise, walk and slope."""

    title: str
    file: str
    column: str
    plain: tuple[float, float, float]
    sets_priors: bool = True


STORMS = (0.5, 0.07, 0.03)
CALM = (0.22, 0.07, 0.03)
COUNTED = (0.17, 0.12, 0.05)
RECORDS = (
    Record("US SAIDI", "us-electric.csv", "saidi", STORMS),
    Record("US SAIDI without major events", "us-electric.csv", "saidi_without_major_events", CALM),
    Record("US SAIFI without major events", "us-electric.csv", "saifi_without_major_events", CALM),
    Record("New Zealand SAIDI", "nz-electric.csv", "saidi", STORMS),
    Record("US gas leaks", "us-gas.csv", "failures", COUNTED),
    Record("Water main breaks", "water.csv", "failures", COUNTED, sets_priors=False),
    Record("US SAIFI", "us-electric.csv", "saifi", CALM),
)


def sets_the_priors(utility: str) -> bool:
    """Whether a utility is in the half that sets the priors. Its name alone decides."""
    return zlib.crc32(utility.encode()) % 2 == 0


def series_of(folder: Path, record: Record) -> pd.DataFrame:
    """The positive values, with a row for each utility and a column for every year. Empty with no file."""
    if not (folder / record.file).exists():
        return pd.DataFrame()
    rows = pd.read_csv(folder / record.file, dtype={"utility": str})
    values = rows[rows[record.column] > 0].pivot(index="utility", columns="year", values=record.column)
    return values.reindex(columns=range(values.columns.min(), values.columns.max() + 1)).astype(float)


def cases_of(series: pd.DataFrame) -> pd.DataFrame:
    """A row for each forecast: utility, origin, year, outcome, and the base years' mean and spread."""
    windows = series.T.rolling(BASE_YEARS)
    base = pd.DataFrame({"base": windows.mean().unstack(), "spread": windows.std().unstack()}).dropna()
    cases = base.rename_axis(["utility", "origin"]).reset_index()
    cases = cases.merge(pd.DataFrame({"horizon": np.arange(HORIZONS) + 1}), how="cross")
    cases["year"] = cases["origin"] + cases["horizon"]
    return cases.join(series.stack().rename("outcome"), on=["utility", "year"]).dropna(ignore_index=True)


def scores(cases: pd.DataFrame, forecasts: np.ndarray) -> dict[str, float]:
    """The scores of [case, (p10, median, p90)]. An error or interval score under 1 beats the base years."""
    base = cases["base"].to_numpy()
    spread = (cases["spread"] / cases["base"]).to_numpy()
    outcome = np.minimum(cases["outcome"].to_numpy() / base, CAP)
    low, median, high = np.minimum(forecasts / base[:, None], CAP).T
    half_width = 1.2816 * spread * np.sqrt(1.2)

    def interval_score(low, high):
        return (high - low + 10 * ((low - outcome).clip(0) + (outcome - high).clip(0))).sum()

    held = pd.Series((low <= outcome) & (outcome <= high), cases.index)
    return {
        "error": np.abs(median - outcome).sum() / np.abs(1 - outcome).sum(),
        "interval score": interval_score(low, high)
        / interval_score((1 - half_width).clip(0), 1 + half_width),
        "held": held.mean(),
        "at 1 year": held[cases["horizon"] == 1].mean(),
        "at 5 years": held[cases["horizon"] == HORIZONS].mean(),
    }


def plain_local_level(series: pd.DataFrame, cases: pd.DataFrame, record: Record) -> np.ndarray:
    """[case, (p10, median, p90)] from a Kalman filter on logarithms, with normal noise and a damped slope.

    It averages over lognormal priors on the noise and the walk, and shares no code with the product.
    """
    (noise, walk, slope) = record.plain
    damping = 0.9
    first, second = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-2.5, 2.5, 9)] * 2))
    noise = (noise * np.exp(0.7 * first)) ** 2
    walk = (walk * np.exp(0.9 * second)) ** 2
    move = np.array([[1, damping], [0, damping]])
    change = np.zeros((len(walk), 2, 2))
    change[:, 0, 0] = walk
    change[:, 1, 1] = slope**2 * (1 - damping**2)
    state = np.zeros((len(series), len(walk), 2))
    covariance = np.zeros((*state.shape, 2)) + np.diag([1e4, slope**2])
    log_weight = np.zeros(state.shape[:2]) - (first**2 + second**2) / 2
    forecasts = np.empty((len(cases), 3))
    row = series.index.get_indexer(cases["utility"])
    for year, logs in np.log(series).items():
        state = state @ move.T
        covariance = move @ covariance @ move.T + change
        seen = logs.notna().to_numpy()[:, None]
        variance = covariance[..., 0, 0] + noise
        surprise = np.where(seen, logs.to_numpy()[:, None] - state[..., 0], 0)
        gain = covariance[..., 0] * (seen / variance)[..., None]
        log_weight -= seen * (np.log(variance) + surprise**2 / variance) / 2
        state = state + gain * surprise[..., None]
        covariance = covariance - gain[..., None] * covariance[..., None, 0, :]
        weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
        ahead = state
        doubt = covariance
        for horizon in range(1, HORIZONS + 1):
            ahead = ahead @ move.T
            doubt = move @ doubt @ move.T + change
            due = ((cases["origin"] == year) & (cases["horizon"] == horizon)).to_numpy()
            parts = (weight, ahead[..., 0], np.sqrt(doubt[..., 0, 0] + noise))
            forecasts[due] = mixture_quantiles(*(part[row[due]] for part in parts))
    return forecasts


def mixture_quantiles(weight: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The 10, 50 and 90 % points of mixtures of lognormals, given as [case, part], by bisection."""
    weight = weight / weight.sum(axis=1, keepdims=True)
    point = (weight * mean).sum(axis=1, keepdims=True) + np.zeros(3)
    for step in 4 / 2 ** np.arange(14):
        below = (weight[:, None] * ndtr((point[..., None] - mean[:, None]) / sd[:, None])).sum(axis=-1)
        point += np.where(below < [0.1, 0.5, 0.9], step, -step)
    return np.exp(point)
