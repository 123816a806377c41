"""Whether renewal worked: the failures of the renewed assets, against those expected of the old ones.

Assets are chosen for having failed, so their own past would flatter any programme. The expectation comes from
a model that was fitted before the work, with each old asset's frailty. In each year it is scaled to the level
that the other assets of the class showed:

    ratio = failures since / Σ_years (others' failures / others' expectation) · old assets' expectation

Only failures that name their asset are counted, on both sides.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.linalg import expm
from scipy.special import gammaincinv

from gridage.ageing.asset_rates import asset_rates
from gridage.ageing.frailty import frailties
from gridage.ageing.model import ClassModel, expected_by_asset
from gridage.history.arrays import day_numbers
from gridage.history.fleet_history import ClassHistory, FleetHistory
from gridage.lifetimes.model import Z95, Parameter
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import day_number
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, DAYS_PER_YEAR, STATES, SYSTEM


def renewal_outcomes(
    work: pd.DataFrame, id_numbers: Integers, fleet: FleetHistory, models: Mapping[str, ClassModel]
) -> pd.DataFrame:
    """The table `renewal_outcomes`.

    `work` has the rows of `history.renewals.work_done` that are judged, and `models` were fitted before the
    first of them. `id_numbers` is the same for all the lives of one id, by row of the register.
    """
    rows = []
    for index, history in enumerate(fleet.classes):
        own = work[work["asset_row"].isin(history.rows)].drop_duplicates("asset_id")
        if len(own) and (model := models.get(history.name)) and model.hazards:
            old = np.searchsorted(history.rows, own["asset_row"])
            done = day_numbers(own["done_on"])
            rows.append(_outcome(fleet, index, model, old, done, id_numbers[history.rows]))
    return pd.DataFrame(rows)


def _outcome(
    fleet: FleetHistory, index: int, model: ClassModel, old: Integers, done: Integers, id_numbers: Integers
) -> dict[str, object]:
    history = fleet.classes[index]
    calendar = fleet.calendar
    rates = asset_rates(model, fleet, index)
    factors = {
        group: (rates.frailty if group in AGEING_GROUPS else rates.steady_frailty)
        * (1 if own is None else own)
        for group, own in zip(CAUSE_GROUPS, rates.multipliers, strict=True)
        if group in model.hazards
    }
    renewed_on = pd.Series(done, id_numbers[old]).reindex(id_numbers).to_numpy()
    is_new = history.installed >= renewed_on
    # Until its work, an old asset is one of the others. Else they would keep only those that failed first.
    is_other = ~is_new
    failures = fleet.failures.pick((fleet.failures.asset_class == index) & (fleet.failures.asset >= 0))
    # A failure on the day of the work is the old asset's.
    since = is_new[failures.asset] & (failures.day > renewed_on[failures.asset])

    left_alone = _LeftAlone(model, history, old, done, {group: own[old] for group, own in factors.items()})
    expected = np.zeros(len(old))
    variance_of_level = 0.0
    for position, year in enumerate(calendar.years):
        first, end = calendar.start_of([year, year + 1])
        if day_number(end) <= done.min():
            continue
        span = calendar.between(first, end)
        of_others = sum(
            expected_by_asset([model.hazards[group]], history, span)[0, is_other] @ own[is_other]
            for group, own in factors.items()
        )
        seen = np.count_nonzero(is_other[failures.asset] & (failures.year == position))
        in_year = sum((left_alone.between(*days) for days in day_number(span.spans)), np.zeros(len(old)))
        in_year *= ratio(seen, of_others)
        expected += in_year
        variance_of_level += float(ratio(in_year.sum() ** 2, seen))

    total = expected.sum()
    observed = np.count_nonzero(since)
    # Given n failures, a gamma frailty of variance v is known to within a relative variance of v / (1 + v·n).
    spread = frailties(rates.failures.astype(float), ratio(rates.expected[0], rates.frailty))[1]
    of_frailty = expected**2 @ (spread / (1 + spread * rates.failures[old]))
    error = np.sqrt(
        ratio(variance_of_level + of_frailty, total**2) + _shape_error(model, history, old, done) ** 2
    )
    low, high = _bounds(int(observed), float(error))
    return {
        "asset_class": history.name,
        "assets": len(old),
        "failures_since": observed,
        "expected_without_renewal": total,
        "ratio": float(ratio(observed, total, np.nan)),
        "ratio_low": float(ratio(low, total, np.nan)),
        "ratio_high": float(ratio(high, total, np.nan)),
    }


class _LeftAlone:
    """The old assets, had they stayed. They worsen, and in some classes a failure replaces them."""

    def __init__(
        self,
        model: ClassModel,
        history: ClassHistory,
        old: Integers,
        done: Integers,
        factors: dict[str, Floats],
    ) -> None:
        self.model = model
        self.replaced = history.replaced
        self.installed = history.installed[old]
        self.weight = history.weight[old]
        self.done = done
        self.factors = factors
        episodes = history.episodes
        last_state = pd.Series(episodes.state, episodes.asset).iloc[np.argsort(episodes.start, kind="stable")]
        self.state = last_state.groupby(level=0).last().reindex(old, fill_value=0).to_numpy()
        self.surviving = np.ones(len(old))

    def between(self, first: int, end: int) -> Floats:
        """Each asset's expected failures between two day numbers. Spans must be asked for in their order."""
        begin = np.maximum(self.done + 1, first)
        finish = np.maximum(begin, end)
        months = np.rint(((begin + finish) / 2 - self.done) / DAYS_PER_YEAR * 12).astype(np.int64)
        moves = np.array([expm(self.model.transitions * month / 12) for month in range(months.max() + 1)])
        chances = moves[months, self.state].reshape(-1, STATES).T
        by_group = {}
        for group, factor in self.factors.items():
            cumulative = self.model.hazards[group].cumulative_by_state
            rise = cumulative((finish - self.installed) / DAYS_PER_YEAR) - cumulative(
                (begin - self.installed) / DAYS_PER_YEAR
            )
            by_group[group] = (chances * rise).sum(axis=0) * self.weight * factor
        present = self.surviving
        if self.replaced and SYSTEM in by_group:
            # The unit that would have replaced a failed one is young, so its own ageing is left out.
            fatal = by_group[SYSTEM] / self.weight
            present = self.surviving * ratio(-np.expm1(-fatal), fatal, 1.0)
            self.surviving = self.surviving * np.exp(-fatal)
        return np.sum(
            [own * (present if group in AGEING_GROUPS else 1) for group, own in by_group.items()], axis=0
        )


def _shape_error(model: ClassModel, history: ClassHistory, old: Integers, done: Integers) -> float:
    """The error of log(expectation) that comes from the shape: se(k) · |log(their age / usual age)|."""
    if not (hazard := model.hazards.get(SYSTEM)):
        return 0.0
    age = np.maximum(done - history.installed[old], DAYS_PER_YEAR) / DAYS_PER_YEAR
    apart = np.average(np.log(age / hazard.pivot_age), weights=hazard.rate(age))
    return float(hazard.shape * np.nan_to_num(hazard.covariance.error(Parameter.SHAPE)) * abs(apart))


def _bounds(observed: int, error: float) -> tuple[float, float]:
    """Poisson's exact 95 % bounds on a count, widened for a standard error of the logarithm."""
    high = gammaincinv(observed + 1, 0.975)
    if not observed:
        return 0.0, float(high * np.exp(error**2))
    low = gammaincinv(observed, 0.025)
    below, above = np.hypot(np.log([observed / low, high / observed]), Z95 * error)
    return float(observed * np.exp(-below)), float(observed * np.exp(above))
