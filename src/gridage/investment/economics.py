"""Prices and discounting."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.fleet import FAILURE_PRICE, RENEWAL_PRICE, Fleet
from gridage.forecast.losses import extended_to, metric_weights
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.config import Config
from gridage.schemas.metrics import FAILURES, MINUTES


class WorkAction(NamedTuple):
    """What is done to an asset. `into` is the index of the class that it is rebuilt in, if not its own."""

    refurbish: bool = False
    into: int | None = None


RENEW = WorkAction()


class Prices(NamedTuple):
    """A class's prices: of work on a km or unit, and of one failure. NaN where there is none.

    `Fleet.relative_prices` are relative to `renewal` and `failure`. `complete` says for each of those two
    that every asset has one.
    """

    renewal: float
    refurbishment: float
    failure: float
    other: float
    complete: tuple[bool, bool]


class Economics:
    """The money of a forecast, at the prices of the first year of work.

    Present values are taken at that year's start. Work counts at the start of its year, and failures at the
    middle. `basis` is the given one, with the prices that the register has for single assets.
    """

    def __init__(self, basis: ForecastBasis, assets: pd.DataFrame, config: Config) -> None:
        priced = [_priced(fleet, assets, config) for fleet in basis.fleets]
        self.basis = replace(basis, fleets=[fleet for fleet, _ in priced])
        self.prices = [prices for _, prices in priced]
        self.years = max(config.appraisal.years, len(basis.years))
        self.discount_rate = config.forecast.discount_rate
        self.minute_value = (config.forecast.value_per_customer_minute or 0.0) * basis.past.measured[MINUTES]
        #: t in each year of the appraisal. It is −1 in a year under way.
        self.elapsed = np.arange(self.years, dtype=float) - basis.first_work_year
        self.price_level = (1 + config.appraisal.inflation) ** np.maximum(self.elapsed, 0)

    def discount(self, mid_year: bool = False, rate: float | None = None) -> Floats:
        """d^t for each year of the appraisal, or d^(t + ½), where d = 1 / (1 + the real discount rate)."""
        return (1 + (self.discount_rate if rate is None else rate)) ** -(self.elapsed + 0.5 * mid_year)

    def work_cost(self, index: int, action: WorkAction = RENEW) -> Floats:
        """The cost of this work on each whole row of a class. NaN where there is no price."""
        fleet = self.basis.fleets[index]
        prices = self.prices[index if action.into is None else action.into]
        cost = fleet.weight * (prices.refurbishment if action.refurbish else prices.renewal)
        if action == RENEW and fleet.relative_prices is not None:
            cost *= np.where(fleet.relative_prices[0] > 0, fleet.relative_prices[0], np.nan)
        return cost

    def values_failures(self, index: int) -> bool:
        """Whether anything says what a failure of this class costs."""
        prices = self.prices[index]
        return bool(self.minute_value or prices.other or not math.isnan(prices.failure))

    def loss_weights(self, index: int, forced: bool = True) -> Floats:
        """The money lost in a failure, as the weights of `Losses`, in each year and not discounted.

        That is its failure_cost, its other_cost and the value of its customer minutes. With `forced`, it
        includes the replacement that a SYSTEM failure forces in a class that is replaced on failure.
        """
        fleet = self.basis.fleets[index]
        prices = self.prices[index]
        trend = extended_to(fleet.trend, self.years)[:, FAILURES]
        weights = self.minute_value * metric_weights(fleet, MINUTES, self.years)
        weights[:, FAILURES] = prices.other * trend
        weights[:, FAILURE_PRICE] = np.nan_to_num(prices.failure) * trend
        weights[:, RENEWAL_PRICE, 0] = (
            np.nan_to_num(prices.renewal) * trend[:, 0] * (forced and fleet.replaced)
        )
        return weights

    def present_loss_weights(self, index: int) -> Floats:
        """`loss_weights` in present money."""
        return self.loss_weights(index) * self.discount(mid_year=True)[:, None, None]


def _priced(fleet: Fleet, assets: pd.DataFrame, config: Config) -> tuple[Fleet, Prices]:
    """The register's prices beat the class's. A class with no price has the mean of its assets'."""
    settings = config.asset_class(fleet.name)
    stated = np.array([settings.renewal_cost, settings.failure_cost], dtype=float)
    reference = stated.copy()
    complete = ~np.isnan(stated)
    relative = None
    for row, column in enumerate(("renewal_cost", "failure_cost")):
        if column not in assets or np.isnan(own := assets[column].to_numpy(float)[fleet.rows]).all():
            continue
        if column == "renewal_cost":
            own *= ratio(1.0 if fleet.quantity is None else fleet.quantity, fleet.weight)
        own[np.isnan(own)] = stated[row]
        known = ~np.isnan(own)
        mean = float(ratio(own[known] @ fleet.weight[known], fleet.weight[known].sum()))
        reference[row] = stated[row] if stated[row] > 0 else mean or 1.0
        complete[row] = known.all()
        relative = np.ones((2, len(own))) if relative is None else relative
        relative[row] = np.nan_to_num(own) / reference[row]
    prices = Prices(
        renewal=reference[0],
        refurbishment=settings.refurbishment_cost or math.nan,
        failure=reference[1],
        other=settings.other_cost or 0.0,
        complete=(bool(complete[0]), bool(complete[1])),
    )
    return fleet if relative is None else replace(fleet, relative_prices=relative), prices
