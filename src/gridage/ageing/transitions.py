"""How fast condition worsens: a Markov chain 1 → 2 → 3 → 4, seen only at inspections.

With generator Q, two inspections t apart that find states i and j have the likelihood exp(Qt)[i, j]. That
allows for uneven intervals, and for steps that passed unseen between the two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.history.episodes import InspectionPairs
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.vocabulary import DAYS_PER_YEAR, STATES

WEEK = 7 / DAYS_PER_YEAR
MAX_RATE = 26.0
_STEPS = np.arange(3)


class Transitions(NamedTuple):
    """Rates a year out of states 1, 2 and 3, and the standard errors of their logarithms."""

    rates: Floats
    log_errors: Floats

    @property
    def generator(self) -> Floats:
        """The matrix Q of the chain, over all five states. An asset that was never inspected stays so."""
        generator = np.zeros((STATES, STATES))
        generator[1:, 1:] = _generators(self.rates[None])[0]
        return generator


def fit_transitions(pairs: InspectionPairs) -> Transitions:
    """Maximum likelihood, leaving out improvements, which wear cannot explain.

    Each rate gets half a step at the class's mean rate, so that a state seldom seen has a finite one.
    """
    worse = pairs.later >= pairs.earlier
    weeks, position = np.unique(pairs.weeks[worse], return_inverse=True)
    counts = np.zeros((len(weeks), 4, 4))
    np.add.at(counts, (position, pairs.earlier[worse] - 1, pairs.later[worse] - 1), pairs.number[worse])
    steps = np.sum(counts * (np.arange(4) - np.arange(4)[:, None]))
    if not steps:
        return Transitions(np.zeros(3), np.full(3, np.nan))
    mean_rate = min(steps / (WEEK * weeks @ counts[:, :3].sum(axis=(1, 2))), MAX_RATE / 4)
    starts, seen = counts.sum(axis=2, keepdims=True), counts > 0

    def objective(log_rates: Floats) -> tuple[float, Floats, Floats]:
        """Fisher scoring, with the chances' slopes by finite differences."""
        rates, nudge = np.exp(log_rates), 1e-6
        chances = _chances(np.exp(log_rates + nudge * np.eye(4, 3, -1)), weeks)
        slopes = ((chances[1:] - chances[0]) / nudge).reshape(3, -1)
        chance, prior = np.maximum(chances[0], 1e-200), rates / mean_rate / 2
        value = counts[seen] @ np.log(chance[seen]) + np.sum(log_rates / 2 - prior)
        gradient = slopes @ (counts / chance).ravel() + 0.5 - prior
        information = slopes * (starts / chance).ravel() @ slopes.T + np.diag(prior)
        return value if rates.max() <= MAX_RATE else -np.inf, gradient, -information

    optimum = maximise(objective, np.full(3, np.log(mean_rate)), tolerance=1e-4, steps=60)
    return Transitions(np.exp(optimum.parameters), np.sqrt(optimum.covariance.diagonal()))


def _generators(rates: Floats) -> Floats:
    generators = np.zeros((len(rates), 4, 4))
    generators[:, _STEPS, _STEPS], generators[:, _STEPS, _STEPS + 1] = -rates, rates
    return generators


def _chances(rates: Floats, weeks: Integers) -> Floats:
    """exp(Q·weeks) by [set of rates, interval, from, to]: one week's series, then repeated squaring."""
    small, power = _generators(rates) * WEEK, np.eye(4)
    for order in range(14, 0, -1):
        power = np.eye(4) + small @ power / order
    table = np.broadcast_to(np.eye(4), (len(rates), 4, 4))
    while table.shape[1] <= 4 * weeks[-1]:
        table, power = np.concatenate([table, table @ power], axis=1), power @ power
    return table.reshape(len(rates), -1, 4, 4)[:, weeks]
