"""Install dates for the assets that the register leaves undated."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.schemas.config import Config
from gridage.tasks.arrays import NEVER, Integers, day_numbers, flags, from_day_numbers

LAST_PLACEHOLDER = np.datetime64("1900-12-31")


def impute_install_dates(assets: pd.DataFrame, first_seen: Integers, config: Config) -> pd.DataFrame:
    """Give an asset with no real install date the median one of its class, and flag it.

    `first_seen` is the first day on which each id number is known to have existed. The imputed date is
    at least a year before that, and before the asset's retirement.
    """
    stated = assets["installed_on"].to_numpy().astype("datetime64[D]")
    listed = np.array(config.quality.placeholder_dates, dtype="datetime64[D]")
    year_only = flags(assets["installed_year_only"])
    unknown = np.isnat(stated) | (stated <= LAST_PLACEHOLDER) | np.isin(stated, listed)
    if len(listed):
        unknown |= year_only & np.isin(stated.astype("datetime64[Y]"), listed.astype("datetime64[Y]"))
    if not unknown.any():
        return assets.assign(install_imputed=False)
    number, retired = assets["id_number"].to_numpy(), day_numbers(assets["retired_on"])
    days = pd.Series(np.where(unknown, np.nan, stated.astype(np.int64)))
    typical = days.groupby(assets["asset_class"]).transform("median")[unknown].fillna(days.median())
    dated = ~unknown & np.isin(number, number[unknown])
    others = pd.DataFrame({"first": days[dated], "last": retired[dated]}).groupby(number[dated])
    others = others.agg({"first": "min", "last": "max"}).reindex(number[unknown])
    latest = np.fmin(np.minimum(first_seen[number], retired)[unknown], others["first"].to_numpy()) - 366
    guess = np.fmin(typical.to_numpy(), latest)
    # An undated asset in service, whose dated namesakes are all retired, came after them.
    follows = (retired[unknown] == NEVER) & (others["last"].to_numpy() < NEVER)
    days[unknown] = np.where(follows, others["last"].to_numpy(), guess)
    return assets.assign(
        installed_on=from_day_numbers(days.to_numpy().astype(np.int64)),
        installed_year_only=year_only & ~unknown,
        install_imputed=unknown,
    )
