"""What makes each asset of a class fail more or less than its age and condition say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.ageing.frailty import frailties
from gridage.ageing.model import AttributeEffect, ClassModel, expected_by_asset, exposure_by_asset
from gridage.history.fleet_history import ClassHistory, FleetHistory
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS
from gridage.schemas.calendar import Calendar
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS, DAYS_PER_YEAR

#: A new asset is like those installed in this many last years, or else like this share that is youngest.
RECENT_YEARS = 10
YOUNGEST_SHARE = 0.05


class AssetRates(NamedTuple):
    """Arrays by asset life. The tuples are by cause group, and hold None where every factor is 1.

    Each factor leaves the class's past failures as they are, so the hazards hold for its average asset.
    """

    exposure: Floats
    """Km-years or unit-years on the observed days."""
    failures: Integers
    """Those that name the asset."""
    expected: tuple[Floats, ...]
    """In proportion to the failures expected of it on the observed days, with all its factors."""
    frailty: Floats
    """What its own record, and that of its zone and feeder, multiplies its ageing failures by."""
    steady_frailty: Floats
    """The same for the causes with a constant rate."""
    multipliers: tuple[Floats | None, ...]
    """What its attributes multiply its failures by. An outlier has its own rate here."""
    renewed_multipliers: tuple[Floats | None, ...]
    """The same for the asset that takes its place."""

    def multipliers_of(self, assets: Integers) -> tuple[tuple[Floats | None, ...], tuple[Floats | None, ...]]:
        """The multipliers of some assets, now and after renewal. Those that are one array stay one."""
        both = (self.multipliers, self.renewed_multipliers)
        taken = {id(each): each[assets] for by_group in both for each in by_group if each is not None}
        now, renewed = (tuple(taken.get(id(each)) for each in by_group) for by_group in both)
        return now, renewed


def asset_rates(model: ClassModel, fleet: FleetHistory, index: int) -> AssetRates:
    """The factors of the assets of the class at this index. The fleet's failures have been shared."""
    history = fleet.classes[index]
    calendar = fleet.calendar
    named = fleet.named_shares(index)
    struck = fleet.failures.asset[named.failure]
    group_of = named.component % GROUPS

    def failures(chosen: Flags) -> Floats:
        return np.bincount(struck, named.share * chosen, len(history)).astype(float, copy=False)

    exposure = exposure_by_asset(history, calendar)
    curves = {group: hazard for group, hazard in model.hazards.items() if group in AGEING_GROUPS}
    by_curve = dict(zip(curves, expected_by_asset(list(curves.values()), history, calendar), strict=True))
    now: dict[str, Floats] = {}
    renewed: dict[str, Floats] = {}
    ageing = np.zeros(len(history))
    steady = np.zeros(len(history))
    for group, hazard in model.hazards.items():
        due = by_curve.get(group, exposure)
        if group in model.effects:
            now[group], renewed[group] = _multipliers(model.effects[group], history, due, calendar)
            due = due * now[group]
        if group in AGEING_GROUPS:
            ageing += due
            continue
        rate = float(hazard.rate(1.0))
        steady += rate * due
        if len(model.outliers):
            own = failures(group_of == CAUSE_GROUPS.index(group))[model.outliers] / rate
            _give_own_rates(group, now, renewed, exposure, model.outliers, own)

    frailty = _frailties(failures(group_of < AGEING), ageing, _of_places(fleet, history, 0), model, history)
    steady_frailty = _frailties(
        failures(group_of >= AGEING), steady, _of_places(fleet, history, 1), model, history
    )
    expected = [ageing * frailty] * AGEING
    expected += [exposure * steady_frailty * now.get(group, 1.0) for group in CAUSE_GROUPS[AGEING:]]
    return AssetRates(
        exposure,
        np.bincount(struck, named.share, len(history)).round().astype(np.int64),
        tuple(expected),
        frailty,
        steady_frailty,
        tuple(now.get(group) for group in CAUSE_GROUPS),
        tuple(renewed.get(group) for group in CAUSE_GROUPS),
    )


def _multipliers(
    effects: list[AttributeEffect], history: ClassHistory, expected: Floats, calendar: Calendar
) -> tuple[Floats, Floats]:
    """Now, and after renewal: with the attributes that stay, and like recent assets in the rest."""
    logs = np.zeros((2, len(history)))
    for effect in effects:
        attribute = history.attributes[effect.name]
        logs[int(attribute.stays)] += np.nan_to_num(
            attribute.log_multipliers(effect.coefficients) - effect.mean
        )
    changing, staying = np.exp(logs)
    staying *= ratio(expected.sum(), expected @ (changing * staying), 1.0)
    now = changing * staying
    if all(history.attributes[effect.name].stays for effect in effects):
        return now, now
    recent = recently_installed(history, calendar)
    return now, staying * ratio(history.weight[recent] @ changing[recent], history.weight[recent].sum(), 1.0)


def recently_installed(history: ClassHistory, calendar: Calendar) -> Integers:
    """The dated assets that were installed in the last ten years of the record, or else the youngest ones."""
    end = int(calendar.end.astype("datetime64[D]").astype(np.int64))
    dated = np.flatnonzero(~history.imputed & (history.installed < end))
    since = end - RECENT_YEARS * DAYS_PER_YEAR
    if len(dated) and history.installed[dated].max() < since:
        since = np.quantile(history.installed[dated], 1 - YOUNGEST_SHARE)
    return dated[history.installed[dated] >= since]


def _give_own_rates(
    group: str,
    now: dict[str, Floats],
    renewed: dict[str, Floats],
    exposure: Floats,
    outliers: Integers,
    own: Floats,
) -> None:
    """Give each outlier the rate that it had, also after renewal, and the other assets what is left.

    `own` is the exposure at the class's rate that would give each outlier's failures.
    """
    multipliers = now.get(group, np.ones(len(exposure)))
    others = exposure @ multipliers - exposure[outliers] @ multipliers[outliers]
    rest = ratio(max(exposure.sum() - own.sum(), 0.0), others)
    now[group] = multipliers * rest
    renewed[group] = renewed.get(group, multipliers) * rest
    now[group][outliers] = renewed[group][outliers] = ratio(own, exposure[outliers])


def _of_places(fleet: FleetHistory, history: ClassHistory, kind: int) -> Floats:
    """What its feeder's and its zone's records multiply an asset's ageing (0) or steady (1) causes by."""
    sharing = fleet.sharing
    if sharing is None:
        return np.ones(len(history))
    return sharing.feeder_frailty[kind].take(history.feeder) * sharing.zone_frailty[kind].take(history.zone)


def _frailties(
    observed: Floats, expected: Floats, of_places: Floats, model: ClassModel, history: ClassHistory
) -> Floats:
    """An asset that is replaced when it fails has no record, and an outlier has a rate of its own already."""
    if history.replaced:
        return np.ones(len(history))
    observed[model.outliers] = expected[model.outliers] = 0
    of_places = of_places * ratio(expected.sum(), (expected * of_places).sum(), 1.0)
    factors = of_places * frailties(observed, expected * of_places)[0]
    factors[model.outliers] = 1
    return factors
