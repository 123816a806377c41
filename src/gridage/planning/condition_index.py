"""The condition index of a pole fleet, year by year (Fazekas 2011, sections 7 to 9).

A pole's index is 100 % less the weights of its open defects. Its underlying condition also loses what
its parts have declined on their way to a defect. Both are taken at the end of each year.
"""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridage.planning.defects import DECLINE_YEARS, DefectMode, Parts, Policy, Practice, part_lives
from gridage.schemas.arrays import Floats, Integers

PERCENTILES = (95, 50, 20, 5, 1)
#: The summaries of the fleet by which the index is compared with the underlying condition.
SUMMARIES = ("mean", "p20", "p5", "p1")
STATES = ("new", "repaired", "degraded", "bad")


class FleetCondition(NamedTuple):
    """What a simulation of a pole fleet found."""

    by_year: dict[str, Floats]
    """Columns with a place for each year from 1: index_… and underlying_… (mean and percentiles over the
    poles, in %), defects and cost (each also _p10 and _p90), preventive_repairs, backlog_cost (of mending
    the open defects), and the number of parts in each of the four states."""
    by_mode: dict[str, Floats]
    """Columns with a place for each mode: defects, preventive_repairs and repair_cost, over all the years."""
    correlation: dict[str, float]
    """Pearson's, between index and underlying condition: over the years for each summary of the fleet, and
    over every pole and year for "poles". NaN where either never varies."""


def simulate_condition(
    modes: Sequence[DefectMode], policy: Policy, practice: Practice, poles: int, years: int, seed: int
) -> FleetCondition:
    """All poles start new. A pole's inspections start at a random point of the first round."""
    visit_rng, *mode_rngs = np.random.default_rng(seed).spawn(1 + len(modes))
    first_visit = practice.inspection_years * (1 - visit_rng.random(poles))
    ledger = _Ledger(poles, years)
    defects, preventive, repair_cost = totals = np.zeros((3, len(modes)))
    for position, (mode, rng) in enumerate(zip(modes, mode_rngs, strict=True)):
        for generation, parts in enumerate(part_lives(mode, policy, practice, first_visit, years, rng)):
            ledger.enter(mode, parts, "repaired" if generation else "new")
            totals[:, position] += _totals(mode, parts, years)

    index, underlying = ledger.indices()
    cost = ledger.cost[1:-1]
    if policy == "condition_based":
        visits = np.floor((np.arange(years + 1)[:, None] - first_visit) / practice.inspection_years)
        cost = cost + practice.inspection_cost * np.diff(visits, axis=0)
    by_year = {
        "year": np.arange(1, years + 1),
        **_distribution("index", index),
        **_distribution("underlying", underlying),
        **_fleet_total("defects", ledger.defects[1:-1]),
        "preventive_repairs": ledger.preventive[1:-1],
        **_fleet_total("cost", cost),
        "backlog_cost": np.maximum(np.cumsum(ledger.backlog)[1:-1], 0).round(6),
        **{state: np.cumsum(changes)[1:-1] for state, changes in ledger.states.items()},
    }
    correlation = {
        name: _pearson(by_year[f"index_{name}"], by_year[f"underlying_{name}"]) for name in SUMMARIES
    }
    by_mode = {"defects": defects, "preventive_repairs": preventive, "repair_cost": repair_cost}
    return FleetCondition(
        by_year, by_mode, correlation | {"poles": _pearson(index.ravel(), underlying.ravel())}
    )


class _Ledger:
    """Rows are the years 0 … years + 1, the last taking whatever falls later, and columns are the poles.

    Whatever lasts a while is entered twice, where it starts and where it stops, and summed up at the end.
    So the work grows with the number of parts' lives, and not with poles × modes × years.
    """

    def __init__(self, poles: int, years: int) -> None:
        self.poles = poles
        self.years = years
        self.lost, self.decline, self.decline_slope, self.defects, self.cost = np.zeros((5, years + 2, poles))
        self.backlog, self.preventive = np.zeros((2, years + 2))
        self.states = {state: np.zeros(years + 2) for state in STATES}

    def enter(self, mode: DefectMode, parts: Parts, sound_state: str) -> None:
        failed = parts.bad <= parts.mended
        fitted = self._row(parts.fitted)
        degraded = self._row(parts.degraded)
        mended = self._row(parts.mended)
        spent = np.minimum(self._row(parts.bad), mended)
        self._add(self.defects, np.maximum(spent, 1), parts.pole, failed.astype(float))
        self._add(
            self.cost, np.maximum(mended, 1), parts.pole, np.where(failed, mode.cost, mode.preventive_cost)
        )
        self._hold(self.lost, spent, mended, parts.pole, mode.weight)

        onset = parts.bad - DECLINE_YEARS
        slope = mode.weight / DECLINE_YEARS
        declining = np.clip(self._row(onset), fitted, spent)
        self._hold(self.decline_slope, declining, spent, parts.pole, slope)
        self._hold(self.decline, declining, spent, parts.pole, -slope * np.minimum(onset, self.years))

        entered = [np.bincount(rows, minlength=self.years + 2) for rows in (fitted, degraded, spent, mended)]
        for position, state in enumerate((sound_state, "degraded", "bad")):
            self.states[state] += entered[position] - entered[position + 1]
        self.backlog += mode.cost * (entered[2] - entered[3])
        self.preventive += np.bincount(mended[~failed], minlength=self.years + 2)

    def indices(self) -> tuple[Floats, Floats]:
        """The index and the underlying condition in %, for the years from 1."""
        index = 1 - self.lost.cumsum(axis=0)
        decline = self.decline.cumsum(axis=0)
        decline += self.decline_slope.cumsum(axis=0) * np.arange(self.years + 2)[:, None]
        return _percent(index[1:-1]), _percent((index - decline)[1:-1])

    def _row(self, time: Floats) -> Integers:
        return np.ceil(np.clip(time, 0, self.years + 1)).astype(np.int64)

    def _add(self, grid: Floats, row: NDArray, pole: NDArray, amount: Any) -> None:
        np.add.at(grid.reshape(-1), row * self.poles + pole, amount)

    def _hold(self, grid: Floats, first: NDArray, end: NDArray, pole: NDArray, amount: Any) -> None:
        self._add(grid, first, pole, amount)
        self._add(grid, end, pole, -amount)


def _totals(mode: DefectMode, parts: Parts, years: int) -> tuple[float, float, float]:
    failed = parts.bad <= parts.mended
    mended = parts.mended <= years
    preventive = float(np.count_nonzero(mended & ~failed))
    cost = mode.preventive_cost * preventive + mode.cost * float(np.count_nonzero(mended & failed))
    return float(np.count_nonzero(failed & (parts.bad <= years))), preventive, cost


def _percent(share: Floats) -> Floats:
    """Rounded, so that the rounding errors of the ledger do not pass for variation."""
    return np.round(100 * np.clip(share, 0, 1), 8)


def _distribution(name: str, by_pole: Floats) -> dict[str, Floats]:
    percentiles = zip(PERCENTILES, np.percentile(by_pole, PERCENTILES, axis=1), strict=True)
    return {f"{name}_mean": by_pole.mean(axis=1)} | {f"{name}_p{level}": row for level, row in percentiles}


def _fleet_total(name: str, by_pole: Floats) -> dict[str, Floats]:
    """The total, and the normal range that holds another such fleet's in 80 % of years.

    Poles are independent. The variance is doubled, since this total is as much a draw as the other.
    """
    total = by_pole.sum(axis=1)
    margin = NormalDist().inv_cdf(0.9) * np.sqrt(2 * by_pole.shape[1] * by_pole.var(axis=1))
    return {name: total, f"{name}_p10": np.maximum(total - margin, 0), f"{name}_p90": total + margin}


def _pearson(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else np.nan
