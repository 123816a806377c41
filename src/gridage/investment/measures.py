"""Measures other than renewal, such as tree trimming or automation. Their effects are stated by the user."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import get_close_matches
from math import prod
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.sharing import share_failures
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import StatedEffect
from gridage.history.causes import UNMATCHED, wildcard
from gridage.history.fleet_history import FleetHistory
from gridage.history.history import History
from gridage.investment.economics import Economics
from gridage.investment.labels import Labels, comparable, refusal
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.axes import UNMODELLED, component_count
from gridage.schemas.config import Config
from gridage.schemas.config.planning import Measure, Scenario
from gridage.schemas.counting import COUNTINGS
from gridage.schemas.errors import ConfigError
from gridage.schemas.metrics import METRICS, Metric
from gridage.schemas.outcome import Finding
from gridage.schemas.text import fold, listed
from gridage.schemas.vocabulary import CAUSE_GROUPS, UNKNOWN

AMOUNTS = [metric.amount for metric in Metric]
LOCATIONS = ["feeder_id", "region", "voltage_level"]


def cause_totals(history: History, fleet: FleetHistory, config: Config) -> pd.DataFrame:
    """The history's AMOUNTS by component, cause and recorded cause group. They say what a measure can reach.

    `fleet` holds the arrays of `history`. Failures that no model covers are also told apart by LOCATIONS.
    `cause_unknown` marks a blank, or a text that says so. A text that no rule matches is still a cause.
    """
    fleet = share_failures(fleet, config).under(COUNTINGS[config.forecast.major_events])
    shares = fleet.shares
    outages = history.outages
    failures = outages[["asset_class", "cause_group", "cause", *LOCATIONS]].assign(
        cause_unknown=(outages["cause_group"] == UNKNOWN) & (outages["cause_rule"] != UNMATCHED)
    )
    failures = failures.take(fleet.failures.row)
    covered = np.bincount(shares.failure, shares.component < shares.components - 1, len(failures)) > 0
    failures = failures.assign(**{name: failures[name].mask(covered) for name in ("asset_class", *LOCATIONS)})
    alike = failures.groupby(list(failures), dropna=False).ngroup().to_numpy(np.int64)
    keys, first, cell = np.unique(
        alike[shares.failure] * shares.components + shares.component, return_index=True, return_inverse=True
    )
    totals = failures.take(shares.failure[first]).reset_index(drop=True)
    for name, amount in zip(AMOUNTS, fleet.failures.amounts, strict=True):
        totals[name] = np.bincount(cell, shares.share * amount[shares.failure], len(keys))
    return totals.assign(component=keys % shares.components)[totals["failures"] > 0]


class MeasureScope(NamedTuple):
    """Which rows of the cause totals a measure acts on, which assets, and in which years of the appraisal."""

    measure: Measure
    rows: Flags
    among: list[Flags] | None
    years: range


class MeasureSet:
    """A scenario's measures, held against the history. Raises ConfigError for an unknown class or place."""

    def __init__(
        self, scenario: Scenario, economics: Economics, labels: Labels, totals: pd.DataFrame | None
    ) -> None:
        self.basis = economics.basis
        self.years = economics.years
        self.labels = labels
        self.scenario = scenario.name
        self.scopes: list[MeasureScope] = []
        self.findings: list[Finding] = []
        if scenario.measures:
            self.totals = _with_likely_causes(_with_components(totals, self.basis))
            self.scopes = [self._scope(place, each) for place, each in enumerate(scenario.measures)]

    def effects(self, count: int | None = None) -> list[StatedEffect]:
        """The effects of the first `count` measures, by default all. Their factors multiply."""
        scopes = self.scopes[:count]
        if not scopes:
            return []
        general = self._factors([each for each in scopes if each.among is None])
        # A failure that no model covers carries its own place.
        general[..., UNMODELLED] = self._factors(scopes)[..., UNMODELLED]
        effects = [StatedEffect(None, general - 1)]
        for among, acting in self._local_parts(scopes):
            change = self._factors(acting) - general
            change[..., UNMODELLED] = 0
            effects.append(StatedEffect(among, change))
        return effects

    def _local_parts(self, scopes: Sequence[MeasureScope]) -> list[tuple[list[Flags], list[MeasureScope]]]:
        """Each set of assets that the same local measures act on, with all the measures that act there."""
        everywhere = [np.ones(len(fleet.rows), dtype=bool) for fleet in self.basis.fleets]
        general = [each for each in scopes if each.among is None]
        parts = [(everywhere, general)]
        for scope in scopes:
            if scope.among is not None:
                divided = []
                for among, acting in parts:
                    pairs = list(zip(among, scope.among, strict=True))
                    divided.append(([own & inside for own, inside in pairs], [*acting, scope]))
                    divided.append(([own & ~inside for own, inside in pairs], acting))
                parts = [(among, acting) for among, acting in divided if any(map(np.any, among))]
        return [(among, acting) for among, acting in parts if len(acting) > len(general)]

    def _factors(self, scopes: Sequence[MeasureScope]) -> Floats:
        """[year, metric, component]: the mean over each component's causes, weighted by their history."""
        amounts = self.totals[AMOUNTS].to_numpy(float)
        component = self.totals["component"].to_numpy()
        components = component_count(len(self.basis.fleets))
        factors = np.ones((self.years, METRICS, components))
        for start in sorted({edge for each in scopes for edge in (each.years.start, each.years.stop)}):
            factor = np.ones(amounts.shape)
            for measure, rows, _, _ in (each for each in scopes if start in each.years):
                factor[rows] *= [prod(getattr(measure, key) for key in metric.scaled_by) for metric in Metric]
            factors[start:] = [
                ratio(np.bincount(component, amount * own, components), np.bincount(component, amount), 1.0)
                for amount, own in zip(amounts.T, factor.T, strict=True)
            ]
        return factors

    def _scope(self, place: int, measure: Measure) -> MeasureScope:
        totals = self.totals
        years = self.basis.years
        rows = np.ones(len(totals), dtype=bool)
        among = None

        def refuse(key: str, fault: str) -> ConfigError:
            return refusal(self.scenario, ("measures", place, key), fault)

        if (measure.from_year or 0) > years[-1]:
            raise refuse("from_year", f"is after the last forecast year, {years[-1]}. Lower it.")
        first = max(self.basis.first_work_year, (measure.from_year or 0) - years[0])
        end = self.years if measure.to_year is None else min(measure.to_year + 1 - years[0], self.years)
        if measure.to_year is not None and end <= first:
            raise refuse("to_year", f"is before its first year, {years[0] + first}. Raise it.")
        for name in measure.classes or ():
            if not _matching(totals["asset_class"], name).any():
                known = listed(sorted(totals["asset_class"].dropna().unique()), 8) or "none"
                raise refuse("classes", f'names "{name}", and there is no such class. There are {known}.')
        if measure.classes:
            rows &= _matching(totals["asset_class"], *measure.classes)
        if measure.causes:
            rows &= _matching(totals["cause"], *measure.causes) | _matching(
                totals["likely_cause"], *measure.causes
            )
        if measure.cause_groups:
            rows &= (
                totals[["cause_group", "modelled_group"]].isin(measure.cause_groups).any(axis=1).to_numpy()
            )
        if measure.where:
            located = np.ones(len(totals), dtype=bool)
            for name, values in measure.where.items():
                labels = totals.get(fold(name), pd.Series(None, totals.index))
                located &= (
                    labels.dropna()
                    .map(comparable)
                    .isin(map(comparable, values))
                    .reindex(totals.index, fill_value=False)
                )
            rows &= located | totals["modelled"].to_numpy(bool)
            if self.basis.fleets:
                among = self.labels.matching(measure.where, self.scenario, ("measures", place, "where"))
        if not rows.any():
            commonest = totals.groupby("cause")["failures"].sum().nlargest(6).index.tolist()
            message = (
                f'The measure "{measure.name}" matches no failure on record, so it has its cost and no '
                "effect. Check its causes, cause groups, classes and area."
            ) + f" The commonest causes are {listed(commonest, 6)}." * bool(commonest)
            self.findings.append(Finding("setting_without_effect", self.scenario, message))
        elif unmatched := unmatched_causes(measure.causes or [], totals["cause"].dropna().unique().tolist()):
            message = f'The measure "{measure.name}" may have a misspelt cause. {unmatched}'
            self.findings.append(Finding("setting_without_effect", self.scenario, message))
        return MeasureScope(measure, rows, among, range(first, end))


def unmatched_causes(patterns: Sequence[str], causes: Sequence[str]) -> str:
    """In words, the patterns that match none of the causes, with a spelling that would. It may be empty."""
    texts = pd.Series(causes, dtype="str")
    sentences = []
    for pattern in (each for each in patterns if not _matching(texts, each).any()):
        words = {f"*{word}*" for cause in causes[:5000] for word in re.findall(r"\w+", fold(cause))}
        near = get_close_matches(f"*{fold(pattern).strip('*')}*", sorted(words), n=1, cutoff=0.75)
        hint = f' Did you mean "{near[0]}"?' if near else ""
        sentences.append(f'No failure has the cause "{pattern}".{hint}')
    return " ".join(sentences)


def _matching(texts: pd.Series, *patterns: str) -> Flags:
    """The texts that match any of the patterns, in the way of those under [causes]."""
    codes, found = pd.factorize(texts)
    rules = [wildcard(fold(pattern)) for pattern in patterns]
    return np.array([*(any(rule.fullmatch(fold(text)) for rule in rules) for text in found), False])[codes]


def _with_components(totals: pd.DataFrame | None, basis: ForecastBasis) -> pd.DataFrame:
    """The totals with their component's class and cause group, and a slight row for each component.

    Those rows stand for the components that have no history.
    """
    slight = pd.DataFrame(
        [*((fleet.name, group) for fleet in basis.fleets for group in CAUSE_GROUPS), (None, None)],
        columns=["asset_class", "cause_group"],
    )
    slight = slight.assign(
        component=slight.index, cause=None, cause_unknown=False, **dict.fromkeys(AMOUNTS, 1e-12)
    )
    rows = slight if totals is None or totals.empty else pd.concat([totals, slight], ignore_index=True)
    own = slight.take(rows["component"]).set_index(rows.index)
    return rows.assign(
        modelled=own["asset_class"].notna(),
        asset_class=own["asset_class"].fillna(rows["asset_class"]),
        modelled_group=own["cause_group"],
    )


def _with_likely_causes(totals: pd.DataFrame) -> pd.DataFrame:
    """The totals, with the failures of unknown cause divided among the known causes of their component.

    Each part has its `likely_cause`. That holds only where the model has shared them out to a cause group.
    """
    known = totals[~totals["cause_unknown"]].groupby(["component", "cause"])[AMOUNTS].sum()
    shares = known / known.groupby("component").transform("sum")
    shares = shares.apply(lambda column: column.fillna(shares["failures"]))
    shares = (
        shares.add_suffix("_share").rename_axis(["component", "likely_cause"]).reset_index("likely_cause")
    )
    shared = totals["cause_unknown"] & totals["modelled"] & (totals["modelled_group"] != UNKNOWN)
    parts = totals[shared].join(shares, on="component")
    for name in AMOUNTS:
        parts[name] *= parts.pop(f"{name}_share").fillna(1)
    return pd.concat([totals[~shared], parts], ignore_index=True)
