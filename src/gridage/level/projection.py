"""Where a level may go from its last filtered state.

Every source of doubt has a mean factor of 1, so only a slope that the data show moves an expectation.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridage.level.filter import LevelState
from gridage.level.priors import DAMPING, LevelPrior, variances_of
from gridage.schemas.arrays import Floats, Integers

#: No normal draw lies more standard deviations than this from its mean, so every factor is bounded.
BOUND = 4.0


class LevelDraws(NamedTuple):
    """Possible futures, as factors on what is expected. The last two axes are [draw, year]."""

    level: Floats
    """The lasting part. Its mean is the expected level."""
    weather: Floats
    """The passing part. Its mean is 1."""


@dataclass(frozen=True, eq=False)
class Walk:
    """The last filtered state of one series, with the axes [hypothesis, point of the prior's grid]."""

    state: LevelState
    prior: LevelPrior

    def expected(self, horizons: Integers, trend: bool) -> Floats:
        """The mean of exp(u + s · (φ + … + φ^h)) for each horizon h in years, with the damping φ."""
        weight, level, slope = (field.ravel() for field in self.state[:3])
        return np.exp(level + np.outer(_carried(horizons) * trend, slope)) @ weight

    def draw(self, horizons: Integers, draws: int, rng: np.random.Generator, trend: bool) -> LevelDraws:
        """Paths of the level, and each year's weather."""
        grid = variances_of(self.prior)
        longest = int(horizons.max(initial=0))
        # Systematic sampling gives each part of the mixture its due number of draws.
        cumulative = np.cumsum(self.state.weight.ravel())
        positions = (rng.permutation(draws) + rng.random()) / draws * cumulative[-1]
        chosen = np.searchsorted(cumulative, positions)[:, None]
        state = LevelState(*(field.ravel()[chosen] for field in self.state))
        point = chosen % len(grid.weight)

        def normal(columns: int) -> Floats:
            return rng.standard_normal((draws, columns)).clip(-BOUND, BOUND)

        # The doubt about today's slope and level, by the Cholesky factor of their covariance.
        slope_sd = np.sqrt(state.slope_variance)
        by_slope = state.covariance / slope_sd + slope_sd * _carried(horizons)
        apart = (state.level_variance - state.covariance**2 / state.slope_variance).clip(0)
        logs = by_slope * normal(1) + np.sqrt(apart) * normal(1)
        # [year to come, horizon]: whether that year's change has happened, and how far its slope has carried.
        since = horizons - np.arange(longest)[:, None]
        happened = (since > 0).astype(float)
        sloped = _carried(since.clip(0)) / DAMPING
        change = (1 - DAMPING**2) * grid.slope[point]
        steps = rng.random((draws, longest)) < grid.step_chance[point]
        yearly = grid.walk[point] + steps * self.prior.step**2
        logs += (np.sqrt(yearly) * normal(longest) - yearly / 2) @ happened
        logs += np.sqrt(change) * normal(longest) @ sloped
        logs -= (by_slope**2 + apart + change * (sloped**2).sum(axis=0)) / 2

        stormy = rng.random(logs.shape) < grid.storm_chance[point]
        spread = np.sqrt(np.where(stormy, grid.storm[point], grid.ordinary[point]))
        weather = np.where(stormy, grid.storm_mean[point], grid.ordinary_mean[point])
        return LevelDraws(
            np.exp(state.level + state.slope * _carried(horizons) * trend + logs),
            np.exp(weather + spread * normal(len(horizons))),
        )


def _carried(horizons: Integers) -> Floats:
    """φ + φ² + … + φ^h: how many years' worth of today's slope the next h years add."""
    return DAMPING * (1 - DAMPING**horizons) / (1 - DAMPING)
