"""The risk matrix: assets by how often they fail and by what a failure costs, with and without a plan."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from gridage.forecast.cohorts import Snapshot
from gridage.forecast.losses import extended_to, in_last_year, metric_weights
from gridage.investment.economics import Economics
from gridage.investment.planner import Work
from gridage.investment.scenarios import ScenarioResult
from gridage.investment.value import AssetLosses, Valuation
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.config.planning import CURRENT_PRACTICE
from gridage.schemas.metrics import FAILURES

#: Where the bands of the risk matrix part, as shares of the class's mean today.
LIKELIHOOD_EDGES = (0.5, 1.0, 2.0, 4.0)
CONSEQUENCE_EDGES = (0.75, 1.25, 2.0)
BANDS = (len(LIKELIHOOD_EDGES) + 1, len(CONSEQUENCE_EDGES) + 1)


class RiskMatrix:
    """Today's assets by their failure rate and their loss per failure, in the first and the last year.

    The matrix with no renewal is made once, under the valuation's measures. A plan then moves only the assets
    that it names. An asset's figures are [km or units, failures, loss]. Where failures have no cost, the loss
    is in customer minutes. `means` are those of the matrix with no measures, so that all have the same bands.
    """

    def __init__(self, valuation: Valuation, means: Floats | None = None) -> None:
        economics = self.economics = valuation.economics
        self.fleets = economics.basis.fleets
        self.years = sorted({0, len(economics.basis.years) - 1})
        #: By year, the failures and their loss in that year alone.
        self._losses: dict[int, list[AssetLosses]] = {
            year: [
                valuation.losses(partial(_weights_in, economics, year, money), year + 1)
                for money in (False, True)
            ]
            for year in self.years
        }
        self.means = np.ones((len(self.fleets), 2)) if means is None else means
        self.baseline = np.zeros((len(self.years), len(self.fleets), 2, BANDS[0] * BANDS[1]))
        for index in range(len(self.fleets)):
            for position, year in enumerate(self.years):
                figures = self._left_alone(index, year, slice(None))
                if year == 0 and means is None:
                    totals = figures.sum(axis=1)
                    self.means[index] = ratio(totals[1:], totals[:-1])
                self.baseline[position, index] = self._cells(index, figures)

    def table(self, result: ScenarioResult) -> pd.DataFrame:
        """One scenario's rows of `risk_matrix`. current_practice has none, because it names no assets."""
        if result.name == CURRENT_PRACTICE:
            return pd.DataFrame()
        cells = self.baseline.copy()
        for position, year in enumerate(self.years):
            for index in {work.fleet for work in result.work if work.year <= year}:
                work = [each for each in result.work if each.fleet == index and each.year <= year]
                self._move(cells[position], index, year, work)
        # A class with no model is not assessed, which is not the same as safe.
        cells[:, [not fleet.model.hazards for fleet in self.fleets]] = 0
        when, fleet, cell = np.nonzero(cells[:, :, 0] > 1e-9 * (1 + self.baseline[:, :, :1].sum(axis=3)))
        likelihood, consequence = np.unravel_index(cell, BANDS)
        priced = np.array(
            [self.economics.values_failures(each) for each in range(len(self.fleets))], dtype=bool
        )
        return pd.DataFrame(
            {
                "scenario": result.name,
                "year": np.array(self.economics.basis.years)[self.years][when],
                "asset_class": [self.fleets[each].name for each in fleet],
                "likelihood_band": likelihood + 1,
                "consequence_band": consequence + 1,
                "quantity": cells[when, fleet, 0, cell],
                "monetised_risk": np.where(priced[fleet], cells[when, fleet, 1, cell], np.nan),
            }
        )

    def _move(self, cells: Floats, index: int, year: int, work: list[Work]) -> None:
        """Split each asset that is worked on into what is left of it, and what the work puts in its place."""
        fleet = self.fleets[index]
        assets = np.unique(np.concatenate([each.assets for each in work]))
        before = self._left_alone(index, year, assets)
        untouched = before.copy()
        worked = {index: np.zeros(before.shape)}
        seen = np.zeros(len(assets), dtype=bool)
        for each in work:
            at = np.searchsorted(assets, each.assets)
            amount = each.share * each.needed
            old, gain = np.zeros((2, 3, len(at)))
            old[0] = fleet.weight[each.assets]
            for row, losses in enumerate(self._losses[year], 1):
                old[row] = losses.left_alone(index, each.cohorts, each.assets, each.cohort)
                gain[row] = losses.avoided(index, each.action, each.cohorts, each.assets, each.cohort)
            # Work on what the plan has already worked on takes from that part.
            again = seen[at]
            np.subtract.at(untouched.T, at, (old * amount * ~again).T)
            np.subtract.at(worked[index].T, at, (old * amount * again).T)
            into = index if each.action.into is None else each.action.into
            np.add.at(worked.setdefault(into, np.zeros(before.shape)).T, at, ((old - gain) * amount).T)
            seen[at[each.whole]] = True
        cells[index] += self._cells(index, untouched) - self._cells(index, before)
        for into, figures in worked.items():
            cells[into] += self._cells(into, figures)

    def _cells(self, index: int, figures: Floats) -> Floats:
        """The km or units and the loss in each cell."""
        relative = np.round(ratio(figures[1:], figures[:-1] * self.means[index, :, None], 1.0), 9)
        bands = [
            np.searchsorted(*each, side="right")
            for each in zip((LIKELIHOOD_EDGES, CONSEQUENCE_EDGES), relative, strict=True)
        ]
        cell = bands[0] * BANDS[1] + bands[1]
        return np.array([np.bincount(cell, figures[row], BANDS[0] * BANDS[1]) for row in (0, 2)])

    def _left_alone(self, index: int, year: int, assets: Integers | slice) -> Floats:
        fleet = self.fleets[index]
        start = Snapshot.at_start(fleet)
        figures = (
            each.left_alone(index, start, assets, fleet.pool.cohort[assets]) for each in self._losses[year]
        )
        return np.array([fleet.weight[assets], *figures])


def _weights_in(economics: Economics, year: int, money: bool, index: int) -> Floats:
    """The weights that count a class's failures, or their loss, in one year alone."""
    fleet = economics.basis.fleets[index]
    weights = metric_weights(fleet, economics.basis.risk_metric, year + 1)
    if not money:
        weights[:] = 0
        weights[:, FAILURES] = extended_to(fleet.trend, year + 1)[:, FAILURES]
    elif economics.values_failures(index):
        weights = economics.loss_weights(index, forced=False)[: year + 1]
    return in_last_year(weights)
