"""The ways of counting outages, by the names that gridage.toml and the published tables give them.

`gridage.history.counting` applies them.
"""

from __future__ import annotations

from typing import NamedTuple


class Counting(NamedTuple):
    """One setting of the definition of which outages count, and with what weight."""

    name: str
    """The value of `major_events` in gridage.toml."""
    suffix: str
    """What follows saifi and saidi in the names of its columns."""
    words: str
    """What follows SAIFI and SAIDI in a sentence."""
    description: str
    """The same in full, for the data dictionary."""
    all_failures: bool = False
    """Major events and excluded outages count like any other failure."""
    assessed: bool = False
    """The daily cap and the weight of planned work, under [assessment], apply."""


PLAIN = Counting("include", "", "with major events", "of all failures", all_failures=True)
WITHOUT_MAJOR_EVENTS = Counting(
    "exclude",
    "_without_major_events",
    "without major events",
    "without major events and outages that the regulator excludes",
)
ASSESSED = Counting("assessed", "_assessed", "as assessed", "as assessed under `[assessment]`", assessed=True)
COUNTINGS = {counting.name: counting for counting in (PLAIN, WITHOUT_MAJOR_EVENTS, ASSESSED)}
