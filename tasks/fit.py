"""The steps that fit a hazard for each asset class and cause group."""

from __future__ import annotations

import pandas as pd

from gridage.ageing.fit import ClassFit, pool_classes
from gridage.ageing.model import ClassModel
from gridage.ageing.tables import describe_models
from gridage.schemas.outcome import Outcome


def combine_fits(
    fits: list[ClassFit], causes: list[tuple[str, str]], assets: pd.DataFrame
) -> tuple[dict[str, ClassModel], Outcome]:
    """Each class's model, with its shapes pooled over the classes, and the tables and warnings about them."""
    if not fits:
        return {}, Outcome()
    classes = pool_classes(fits)
    return {each.fit.given.name: each.model for each in classes}, describe_models(classes, causes, assets)
