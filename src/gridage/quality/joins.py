"""Names that do not meet: failures that join no asset or the wrong one, and misspelt regions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd

from gridage.history.arrays import day_numbers
from gridage.history.history import History
from gridage.history.lives import LifeIndex
from gridage.schemas.outcome import Finding, examples_of, some_rows
from gridage.schemas.text import fold
from gridage.schemas.vocabulary import SYSTEM

LOW_SHARE_JOINED = 0.8
DRIFT_IN_SHARE_JOINED = 0.15
#: A region is taken for a slip if it is this much like one that is this many times as common.
ALIKE = 0.82
COMMONER = 10
MOST_REGIONS = 200
#: So many failures just after a unit's end, and this share of its class's, suggest that dates are early.
MISDATED = 5
MISDATED_SHARE = 0.02


def join_findings(history: History, shares: pd.DataFrame) -> list[Finding]:
    """Warnings about failures that join no asset or the wrong one. `shares` is the table join_shares."""
    if not history.classes or shares.empty:
        return []
    return [*_unknown_assets(history), *_shares(shares, history), *_misdated(history)]


def misspelt_regions(inputs: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    """Regions that only one kind of input names, and that look like another. `inputs` are rows by their kind.

    The other must be far commoner in that input, or else be known only to the other inputs.
    """
    counts = {
        kind: rows["region"]
        .value_counts()
        .loc[lambda count: count > 0]
        .rename(index=fold)
        .groupby(level=0)
        .sum()
        for kind, rows in inputs.items()
        if "region" in rows and len(rows)
    }
    spellings = {fold(name): name for kind in counts for name in inputs[kind]["region"].dropna().unique()}
    for kind, own in counts.items():
        elsewhere = {name for other, theirs in counts.items() if other != kind for name in theirs.index}
        for name in own.index.difference(list(elsewhere))[:MOST_REGIONS]:
            rivals = [*own.index[own >= COMMONER * own[name]], *sorted(elsewhere.difference(own.index))]
            digits = [letter for letter in name if letter.isdigit()]
            rivals = [one for one in rivals if [letter for letter in one if letter.isdigit()] == digits]
            # Two swapped letters are a large part of a short name.
            swapped = [one for one in rivals if sorted(one) == sorted(name)]
            for meant in get_close_matches(name, rivals, n=1, cutoff=ALIKE) or swapped[:1]:
                rows = inputs[kind]
                rows = rows[
                    rows["region"].isin(
                        [one for one in rows["region"].dropna().unique() if fold(one) == name]
                    )
                ]
                message = (
                    f'Rows of inbox/{kind}/ name the region "{spellings[name]}": {some_rows(rows)}. It counts'
                    f' as a region of its own. Did you mean "{spellings[meant]}"?'
                )
                yield Finding("misspelt_region", spellings[name], message, examples_of(rows))


def _unknown_assets(history: History) -> Iterator[Finding]:
    outages = history.outages
    unknown = outages["counted"] & outages["asset_id"].notna() & (outages["joined_by"] == "none")
    if len(rows := outages.loc[unknown, ["asset_id", "source_file", "line"]]):
        message = (
            "Failures name an asset that the register lacks, or that was not in service that day:"
            f' {some_rows(rows)}, with "{rows["asset_id"].iloc[0]}". They count in the indices, and say'
            " nothing about ageing. Check the ids and the register's dates."
        )
        yield Finding("unknown_assets", "outages", message, examples_of(rows))


def _shares(shares: pd.DataFrame, history: History) -> Iterator[Finding]:
    total = shares.sum()
    located = shares["joined_to_asset"] + shares["joined_to_device"] + shares["joined_to_feeder"]
    if located.sum() < LOW_SHARE_JOINED * total["failures"]:
        yield Finding(
            "low_join_share",
            "outages",
            f"Only {located.sum() / total['failures']:.0%} of failures join an asset, a zone or a feeder."
            f" {total['asset_not_found']:,.0f} name an asset that the register lacks or that was not in"
            f" service, {total['joined_to_class']:,.0f} give only a class, and"
            f" {total['nothing_to_join_by']:,.0f} nothing usable. These say nothing about ageing. Add"
            " retired assets to the register, or asset_id, device_id or feeder_id to the exports."
            + _strangers(history),
        )
    third = len(shares) // 3 or len(shares) // 2
    if third:
        ends = [slice(None, third), slice(-third, None)]
        counts = np.array([shares["failures"].iloc[end].sum() for end in ends])
        early, late = np.array([located.iloc[end].sum() for end in ends]) / counts
        if abs(late - early) > max(DRIFT_IN_SHARE_JOINED, 1.5 * np.sqrt((1 / counts).sum())):
            yield Finding(
                "drifting_join_share",
                "outages",
                f"The share of failures joined moves from {early:.0%} in the first years to {late:.0%} in the"
                " last (see join_shares). A rise looks like ageing to the models, and a fall hides it. Add"
                " the missing assets, or set observed_from to when the records became steady.",
            )


def _strangers(history: History) -> str:
    """An id and a class that the register lacks, beside its own, since often only the spelling differs."""
    columns = ["asset_id", "asset_class"]
    sentences = ""
    unjoined = history.outages.loc[
        history.outages["counted"] & (history.outages["joined_by"] == "none"), columns
    ]
    for column in columns:
        known = history.assets[column]
        theirs = unjoined[column].dropna()
        strange = theirs[~theirs.isin(known[known.isin(theirs.unique())])]
        if len(strange):
            sentences += (
                f' The register has no {column} "{strange.mode()[0]}", and has such as "{known.iloc[0]}".'
            )
    return sentences


def _misdated(history: History) -> Iterator[Finding]:
    """Fatal failures in the year after a unit was retired without one are probably that unit's."""
    outages = history.outages
    lives = LifeIndex.of(history.assets, history.classes)
    columns = ["id_number", "started_at", "asset_row", "source_file", "line"]
    fatal = outages.loc[outages["counted"] & (outages["cause_group"] == SYSTEM), columns]
    number = fatal["id_number"].to_numpy()
    day = day_numbers(fatal["started_at"])
    own = fatal["asset_row"].to_numpy()
    before = np.where(own >= 0, own - 1, lives.latest(number, day - 1))
    since = day - lives.retired[before]
    late = (lives.number[before] == number) & lives.replaced[before] & (since > 0) & (since <= 365)
    late &= ~np.isin(before, own)
    classes = history.assets["asset_class"]
    joined = classes.take(own[own >= 0]).value_counts()
    for name, rows in fatal[late].groupby(classes.take(before[late]).to_numpy()):
        if len(rows) >= max(MISDATED, MISDATED_SHARE * joined.get(name, 0)):
            yield Finding(
                "replacements_misdated",
                name,
                f"Failures of {name} come within a year after the unit of that id was retired with none: "
                f"{some_rows(rows)}. They join the new unit or nothing, which hides ageing. If they ended "
                "the old units, the register's dates are early: set retired_on to the day of the failure.",
                examples_of(rows),
            )
