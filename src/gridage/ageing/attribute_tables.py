"""The table `attribute_effects`, and the warnings about attributes and single assets."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridage.ageing.attribute_fit import AttributeFit
from gridage.ageing.fit import ClassFit
from gridage.ageing.model import exposure_by_asset
from gridage.history.attributes import Attribute
from gridage.lifetimes.model import Z95
from gridage.schemas.arrays import Floats
from gridage.schemas.outcome import Finding, examples_of
from gridage.schemas.rows import Rows
from gridage.schemas.tables.models import ATTRIBUTE_EFFECTS
from gridage.schemas.text import listed
from gridage.schemas.vocabulary import AGEING_GROUPS

#: An attribute fits too well from this concentration, which a tenth of the assets reach by failing 20 times
#: as often as the rest.
TOO_WELL = 1.0
MOST_NAMED = 5


def add_attribute_effects(rows: Rows, fit: ClassFit) -> None:
    """Add a row for each value of each attribute that was tested on a cause group of this class."""
    history = fit.modelled.history
    tested = list(_tested(fit))
    exposure = exposure_by_asset(history, fit.modelled.calendar) if tested else np.zeros(0)
    exposed = {
        name: _by_value(history.attributes[name], exposure)
        for name in {each.effect.name for _, each in tested}
    }
    for group, found in tested:
        name = found.effect.name
        struck = fit.modelled.failures[group]
        struck = struck.take(struck.asset >= 0)
        attribute = history.attributes[name]
        contrasts = _contrasts(attribute, exposed[name])
        logs = contrasts @ found.effect.coefficients
        margins = Z95 * np.sqrt(np.sum(contrasts @ found.covariance * contrasts, axis=1).clip(0))
        rows.add(
            ATTRIBUTE_EFFECTS,
            asset_class=fit.given.name,
            cause_group=group,
            attribute=name,
            value=np.array(attribute.values, dtype=object),
            per=[
                attribute.per.value if attribute.per and value is None else None for value in attribute.values
            ],
            is_reference=~contrasts.any(axis=1),
            hazard_ratio=np.exp(logs.clip(-700, 700)),
            hazard_ratio_low=np.exp((logs - margins).clip(-700, 700)),
            hazard_ratio_high=np.exp((logs + margins).clip(-700, 700)),
            failures=np.bincount(attribute.codes[struck.asset] + 1, struck.share, len(logs) + 1)[1:].round(),
            exposure=exposed[name],
            used=found.used,
            stays=attribute.stays,
        )


def _tested(fit: ClassFit) -> Iterator[tuple[str, AttributeFit]]:
    for group, own in fit.groups.items():
        for found in own.assets.attributes if own.assets else ():
            yield group, found


def _by_value(attribute: Attribute, amounts: Floats) -> Floats:
    return np.bincount(attribute.codes + 1, amounts, len(attribute.values) + 1)[1:].astype(float)


def _contrasts(attribute: Attribute, exposure: Floats) -> Floats:
    """The matrix that turns coefficients into the published log ratios."""
    contrasts = np.eye(len(attribute.values))
    if attribute.per:
        contrasts[0] /= attribute.spread
    else:
        contrasts[:, exposure.argmax()] -= 1
    return contrasts


def attribute_findings(fits: list[ClassFit]) -> Iterator[Finding]:
    """Attributes that may have been written after the failures, and classes that are too thin to test any."""
    suspects: dict[str, dict[str, float]] = {}
    for fit in fits:
        for _, found in _tested(fit):
            if found.used and found.concentration > TOO_WELL:
                suspects.setdefault(found.effect.name, {})[fit.given.name] = found.concentration
    for attribute, classes in suspects.items():
        yield Finding(
            "attribute_fits_too_well",
            attribute,
            f"{attribute} picks out the failures of {listed(list(classes))} better than a real cause usually "
            f"does: by it, the assets that failed have up to {math.exp(max(classes.values())):.0f} times the "
            "average rate. A score that was worked out from the failures does that, and so does a column "
            "that is emptied when an asset is retired. Such a column only repeats the past: it hides ageing, "
            "and flatters the risk ranking and the backtest. If this is one, take it out of factors under "
            "[attributes].",
        )
    if names := [fit.given.name for fit in fits if fit.modelled.history.attributes and not any(_tested(fit))]:
        yield Finding(
            "attributes_not_tested",
            "attributes",
            f"No attribute was tested for {listed(names)}. That takes ten failures of one cause group that "
            "name their asset, and a curve that is not stated in full. Add asset ids to the outage exports, "
            "or merge small classes.",
        )


def outlier_findings(fit: ClassFit, assets: pd.DataFrame) -> Iterator[Finding]:
    """Name the assets that fail too often to belong to their class. `assets` is the whole register."""
    history = fit.given.exposure.history
    failures = fit.given.exposure.all_failures
    counts = np.bincount(failures.asset[failures.asset >= 0], minlength=len(history))[fit.outliers]
    order = np.argsort(-counts, kind="stable")
    for rank, index in enumerate(order[:MOST_NAMED], start=1):
        row = assets.iloc[[history.rows[fit.outliers[index]]]]
        count = counts[index]
        asset = row["asset_id"].iloc[0]
        moved = np.any(failures.group[failures.asset == fit.outliers[index]] < len(AGEING_GROUPS))
        more = f" {len(order) - rank:,} more of {history.name} are treated in this way." * (
            rank == MOST_NAMED < len(order)
        )
        yield Finding(
            "asset_fails_too_often",
            asset,
            f"{asset} has {count:,} failures, {count / failures.share.sum():.0%} of all those of "
            f"{history.name}, which its age cannot explain. It may be an id that crews use when they do not "
            "know the asset, or have a fault of its own. It is left out of the class's ageing, and is "
            f"forecast to go on failing at its past rate{', under the cause group UNKNOWN,' * bool(moved)} "
            f"even if it is renewed. Check its outages.{more}",
            examples_of(row),
        )
