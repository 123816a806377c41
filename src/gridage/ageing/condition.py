"""Condition: how fast states worsen, what each does to the failure rate, and how that compares with age.

States follow a Markov chain 1 → 2 → 3 → 4, which is seen only at inspections. With generator Q, two
inspections t years apart that find states i and j have the likelihood exp(Qt)[i, j]. That allows for uneven
intervals, and for steps that passed unseen between the two.

The fit gives all states one shape. But assets that were never inspected are a mixture of states, which
worsens with age, so their hazard rises faster than that of any one state. A forecast that gave that shape to
inspected assets, and moved their states too, would count the worsening twice, and renewal would promise too
much. So `with_worsening_apart` separates the two.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value, p_value
from gridage.ageing.likelihood import CONSTANT, Estimate, NetworkLikelihood, Shape, estimate
from gridage.history.exposure import BIN_YEARS, InspectionPairs, bin_edges
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import Hazard
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.vocabulary import DAYS_PER_YEAR, STATES

WEEK = 7 / DAYS_PER_YEAR
MAX_RATE = 26.0
_STEPS = np.arange(3)
ROUNDS = 4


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
    starts = counts.sum(axis=2, keepdims=True)
    seen = counts > 0

    def objective(log_rates: Floats) -> tuple[float, Floats, Floats]:
        """Fisher scoring, with the chances' slopes by finite differences."""
        rates = np.exp(log_rates)
        nudge = 1e-6
        chances = _chances(np.exp(log_rates + nudge * np.eye(4, 3, -1)), weeks)
        slopes = ((chances[1:] - chances[0]) / nudge).reshape(3, -1)
        chance = np.maximum(chances[0], 1e-200)
        prior = rates / mean_rate / 2
        value = counts[seen] @ np.log(chance[seen]) + np.sum(log_rates / 2 - prior)
        gradient = slopes @ (counts / chance).ravel() + 0.5 - prior
        information = slopes * (starts / chance).ravel() @ slopes.T + np.diag(prior)
        return value if rates.max() <= MAX_RATE else -np.inf, gradient, -information

    optimum = maximise(objective, np.full(3, np.log(mean_rate)), tolerance=1e-4, steps=60)
    return Transitions(np.exp(optimum.parameters), np.sqrt(optimum.covariance.diagonal()))


def _generators(rates: Floats) -> Floats:
    generators = np.zeros((len(rates), 4, 4))
    generators[:, _STEPS, _STEPS] = -rates
    generators[:, _STEPS, _STEPS + 1] = rates
    return generators


def _chances(rates: Floats, weeks: Integers) -> Floats:
    """exp(Q·weeks) by [set of rates, interval, from, to]: one week's series, then repeated squaring."""
    small = _generators(rates) * WEEK
    power = np.eye(4)
    for order in range(14, 0, -1):
        power = np.eye(4) + small @ power / order
    table = np.broadcast_to(np.eye(4), (len(rates), 4, 4))
    while table.shape[1] <= 4 * weeks[-1]:
        table = np.concatenate([table, table @ power], axis=1)
        power = power @ power
    return table.reshape(len(rates), -1, 4, 4)[:, weeks]


class StateEffects(NamedTuple):
    """The columns of `condition_effects`, with an entry for each state."""

    failures: Floats
    exposure: Floats
    rate: Floats
    hazard_ratio: Floats
    hazard_ratio_low: Floats
    hazard_ratio_high: Floats


class AgeAgainstCondition(NamedTuple):
    """Log-likelihoods of three models on the same failures, and the test of condition once age is in."""

    log_likelihood_age: float
    log_likelihood_condition: float
    log_likelihood_both: float
    says_more: str
    condition_p_value: float


def state_effects(exposure: ClassExposure, group: str, found: Estimate | None) -> StateEffects:
    """A failure with no asset id has no state, so the rates are scaled up to the group's total."""
    failures = exposure.failures[group]
    by_state = exposure.history.exposure.sum(axis=2)
    counts = np.bincount(failures.state[failures.has_state], failures.share[failures.has_state], STATES)
    seen = exposure.yearly_share(group, failures.has_state) @ by_state
    ratios = np.ones(STATES)
    margin = np.full(STATES, np.nan)
    if found and len(found.parameters) > STATES:
        distance = critical_value(found.clustering, np.count_nonzero(exposure.yearly(group)))
        ratios = np.exp(found.log_ratios)
        margin = (np.sqrt(found.plain.diagonal().clip(0)) * distance)[1:]
    factor = np.exp(np.minimum(margin, 100))
    rate = counts / np.where(seen > 0, seen, np.nan)
    return StateEffects(
        counts.round().astype(float), by_state.sum(axis=0), rate, ratios, ratios / factor, ratios * factor
    )


def compare_with_age(likelihood: NetworkLikelihood, shape: float, fitted: bool) -> AgeAgainstCondition:
    """`shape` is that by age alone. Unless it was `fitted`, the model with both keeps it too."""
    age = likelihood.terms(np.append(shape, np.zeros(likelihood.states))).value
    condition = estimate(likelihood, CONSTANT)
    try:
        both = estimate(likelihood, None if fitted else Shape(shape, 0.0))
    except NoMaximum:
        both = condition  # Condition explains so much that no shape is left to find.
    seen = likelihood.exposure.any(axis=(0, 2))
    freedom = int(seen.sum()) - 1
    free = seen & (np.arange(STATES) != 1)
    ratio = float(both.clustering[1:][free].mean()) if free.any() else 0.0
    gain = 2 * (both.log_likelihood - age)
    years = int(np.count_nonzero(likelihood.yearly))
    return AgeAgainstCondition(
        age,
        condition.log_likelihood,
        both.log_likelihood,
        "condition" if condition.log_likelihood - freedom > age - 1 else "age",
        p_value(gain, freedom, ratio, years) if freedom else np.nan,
    )


def with_worsening_apart(hazard: Hazard, exposure: Floats) -> Hazard:
    """The hazard with one shape for inspected states, and a steeper one for assets that were never inspected.

    `exposure` is [state, age bin]. The mean ratio of the inspected assets rises as age^δ, and δ is the gap
    between the two shapes. Their mean, weighted by what each side says about the shape, stays the fitted
    one, and each state keeps its expected failures. So nothing more is estimated, and no noise is added.
    """
    edges = bin_edges(exposure.shape[1])
    log_age = np.log(edges[1:] - BIN_YEARS / 2)

    def rates(of: Hazard) -> Floats:
        return np.diff(of.cumulative_by_state(edges))

    expected = exposure * rates(hazard)
    centred = log_age - ratio(expected @ log_age, expected.sum(axis=1))[:, None]
    information = (expected * centred**2).sum(axis=1)
    if hazard.shape <= 1 or not information[0] or not information[1:].any():
        return hazard
    uninspected = information[0] / information.sum()
    apart = hazard
    inspected = exposure[1:].sum(axis=0)
    weight = expected[1:].sum(axis=0)
    spread = (log_age - np.average(log_age, weights=weight)) * weight
    for _ in range(ROUNDS):
        mean_ratio = ratio(apart.ratios[1:] @ exposure[1:], inspected, 1.0)
        gap = float(ratio(spread @ np.log(mean_ratio), spread @ log_age))
        gap = min(max(gap, 0.0), (hazard.shape - 1) / uninspected)
        apart = replace(hazard, shape_offsets=gap * (np.eye(len(exposure))[0] - uninspected))
        kept = ratio(expected.sum(axis=1), (exposure * rates(apart)).sum(axis=1), 1.0)
        apart = replace(apart, ratios=hazard.ratios * kept)
    return apart
