"""Sort each outage into a cause group, by the user's rules and then the built-in ones."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridage.history.arrays import as_category, flags, pick
from gridage.readers.parsing.causes import CauseRule, built_in_match
from gridage.schemas.config.network import Causes
from gridage.schemas.text import fold
from gridage.schemas.vocabulary import PLANNED, UNKNOWN

NO_CAUSE = "no cause given"
UNMATCHED = "no rule matches"


def classify(outages: pd.DataFrame, causes: Causes) -> pd.DataFrame:
    """Add cause_group and cause_rule, and settle `planned`, which a flag or the cause can say.

    Planned work is no failure, so it has no cause group. A flag that says "unplanned" beats a built-in
    rule, but not the user's own.
    """
    if outages.empty:
        return outages.assign(planned=False, cause_group=outages["cause"], cause_rule=outages["cause"])
    codes, texts = pd.factorize(outages["cause"], use_na_sentinel=False)
    said_unplanned = outages["planned"].notna().to_numpy() & ~flags(outages["planned"])
    codes, cases = pd.factorize(codes * 2 + said_unplanned)
    rules = rules_of(causes)
    texts = texts.fillna("").tolist()
    verdicts = [verdict(texts[case // 2], rules, may_be_planned=not case % 2) for case in cases]
    groups, names = (pd.Series(column, dtype="str") for column in zip(*verdicts, strict=True))
    planned = flags(outages["planned"]) | (groups == PLANNED).to_numpy()[codes]
    return outages.assign(
        planned=planned,
        cause_group=pick(groups, np.where(planned, -1, codes)),
        cause_rule=pick(as_category(names), codes),
    )


def verdict(cause: str, own: list[CauseRule], *, may_be_planned: bool = True) -> tuple[str, str]:
    """A cause's group, and the name of the rule that gave it."""
    text = fold(cause)
    for rule in own:
        if rule.pattern.fullmatch(text):
            return rule.group, rule.name
    if not text:
        return UNKNOWN, NO_CAUSE
    if found := built_in_match(cause, may_be_planned=may_be_planned):
        rule, words = found
        return rule.group, f'{rule.name}: "{words}"'
    return UNKNOWN, UNMATCHED


def rules_of(groups: Iterable[tuple[str, list[str]]]) -> list[CauseRule]:
    """The rules of [causes] or [categories]: exact texts first, then patterns, the longest first."""
    stated = [(group, text) for group, texts in groups for text in texts]
    stated.sort(key=lambda rule: ("*" in rule[1], -len(rule[1].replace("*", ""))))
    return [
        CauseRule(group, f'gridage.toml: "{text}"', wildcard(fold(text)), text=text) for group, text in stated
    ]


def wildcard(text: str) -> re.Pattern[str]:
    """* matches anything. Inner parts take their first match and keep it, so that nothing backtracks."""
    first, *others = map(re.escape, text.split("*"))
    inner = "".join(f"(?>.*?{part})" for part in others[:-1])
    return re.compile(first + inner + "".join(f".*{last}" for last in others[-1:]))
