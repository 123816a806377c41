"""Keeping the remarks among the causes out of all that is published."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.arrays import as_text
from gridage.history.causes import rules_of
from gridage.readers.mapping.free_text import OMITTED, are_remarks
from gridage.readers.parsing.causes import CauseRule, built_in_match
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.text import fold


def without_remarks(rows: pd.DataFrame, outages: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The rows, with each remark cut down to the words that a rule matches. `outages` show what repeats.

    A cause is left as it is if its source names the column.
    """
    if rows.empty or rows["cause"].isna().all():
        return rows
    uses = outages["cause"].value_counts()
    texts = pd.Series(rows["cause"].dropna().unique(), dtype="str")
    remarks = texts[are_remarks(texts.tolist(), uses.reindex(texts, fill_value=0).to_numpy(), uses.sum())]
    if remarks.empty:
        return rows
    named = [name for name in rows["source_file"].unique() if _names_the_cause(name, config)]
    chosen = np.flatnonzero(rows["cause"].isin(remarks) & ~rows["source_file"].isin(named))
    rules = rules_of(config.categories.items()) + rules_of(config.causes)
    causes = as_text(rows["cause"]).copy()
    causes.iloc[chosen] = [_cut_down(text, rules) for text in causes.iloc[chosen]]
    return rows.assign(cause=causes)


def _names_the_cause(source_file: str, config: Config) -> bool:
    source = source_for(config.sources, source_file)[1]
    return "cause" in source.columns or "cause" in source.constants


def _cut_down(remark: str, own: list[CauseRule]) -> str:
    """What is left still matches the user's pattern, so the outage keeps its category."""
    for rule in own:
        if rule.pattern.fullmatch(fold(remark)):
            return rule.text.replace("*", OMITTED) if "*" in rule.text else remark
    found = built_in_match(remark)
    return f"{OMITTED}{found[1]}{OMITTED}" if found else OMITTED
