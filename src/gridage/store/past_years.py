"""The figures of past years that a run's record keeps, and how they differ between two records."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from gridage.schemas.numbers import figure
from gridage.schemas.text import listed

#: The figures whose change restates a year, each with its name and unit in a sentence.
MEASURES = {
    "saidi": ("SAIDI", " minutes"),
    "saidi_without_major_events": ("SAIDI without major events", " minutes"),
    "saidi_assessed": ("assessed SAIDI", " minutes"),
    "saifi": ("SAIFI", ""),
    "saifi_without_major_events": ("SAIFI without major events", ""),
    "saifi_assessed": ("assessed SAIFI", ""),
    "failures": ("the number of failures", ""),
}
#: Sentences tell of this many years.
MOST_YEARS = 3


class Restatement(NamedTuple):
    """A figure of a past year in two runs, and the files and settings that account for the difference."""

    year: int
    measure: str
    before: float
    after: float | None
    files: Sequence[str] = ()
    settings: Sequence[str] = ()

    def __str__(self) -> str:
        name, unit = MEASURES[self.measure]
        if self.after is None:
            return f"{name} was {figure(self.before)}{unit} and is no longer known"
        # As many decimals as it takes to show the change.
        change = abs(self.after - self.before)
        shown = (figure(self.before), figure(change, 2))
        decimals = 0 if self.measure == "failures" else max(len(own.partition(".")[2]) for own in shown)
        verb = "rose" if self.after > self.before else "fell"
        amounts = [f"{value:,.{decimals}f}" for value in (change, self.before, self.after)]
        return f"{name} {verb} by {amounts[0]}{unit}, from {amounts[1]} to {amounts[2]}"


def years_on_record(indices: pa.Table) -> list[dict[str, Any]]:
    """What a run's record keeps of the table reliability_indices."""
    names = [name for name in ("year", "whole_year", "period_end", *MEASURES) if name in indices.column_names]
    return [row | {"period_end": str(row["period_end"])} for row in indices.select(names).to_pylist()]


def restatements(
    before: list[dict[str, Any]], after: list[dict[str, Any]], day: str
) -> Iterator[Restatement]:
    """Each figure that differs, of the years that were past in `before`.

    A year was past if its last day is no later than `day`, and it was whole or the records went on after it.
    """
    later = {row["year"]: row for row in after}
    for row in before:
        if row["period_end"] <= day and (row["whole_year"] or row["year"] < before[-1]["year"]):
            for measure in MEASURES:
                old = row.get(measure)
                new = later.get(row["year"], {}).get(measure)
                if old is not None and (new is None or not math.isclose(old, new, rel_tol=1e-6)):
                    yield Restatement(row["year"], measure, old, new)


def in_sentences(restated: Sequence[Restatement], otherwise: str, most: int = MOST_YEARS) -> list[str]:
    """A sentence for each of the latest years. `otherwise` is the cause where a change names none."""
    years = sorted({one.year for one in restated}, reverse=True)
    sentences = []
    for year in years[:most]:
        own = [one for one in restated if one.year == year]
        # Forms of an index that moved alike are told once, and the failures only where no index moved.
        first = {
            (one.measure[:5], one.after and round(one.after - one.before, 9)): one
            for one in reversed(own)
            if one.measure != "failures"
        }
        figures = "; ".join(map(str, sorted(first.values(), key=own.index) or own))
        cause = listed([*own[0].files, *(f"the setting {key}" for key in own[0].settings)]) or otherwise
        sentences.append(f"The year {year} is restated because of {cause}: {figures}.")
    if others := sorted(years[most:]):
        sentences.append(f"Also restated: {', '.join(map(str, others))}. `gridage compare DIR` has them all.")
    return sentences
