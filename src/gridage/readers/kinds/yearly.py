"""Yearly rows: the customers served, and the figures that were filed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.readers.ambiguity import Ambiguity, Question, Setting, Support, ask, quoted
from gridage.readers.formats.sheet import distinct, filled, joined, matches, without
from gridage.readers.kinds.statuses import doubt_rows
from gridage.readers.mapping.headers import mentions
from gridage.readers.mapping.profiles import Places
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.tables import TOTAL
from gridage.readers.mapping.unused_columns import account_for, concepts_at, is_open, spare
from gridage.readers.words import WORDS, folded, words
from gridage.schemas.config import Config
from gridage.schemas.inputs import FILED_FIGURES
from gridage.schemas.text import fold

#: Sustained outages last longer than this on average, in minutes.
_SHORTEST_CAIDI = 5


def finish_customers(reading: Reading, config: Config) -> None:
    """A region or feeder named "Total" is the whole. It is no record in a year that lists the parts too."""
    year = reading.values["year"]
    total = np.zeros(len(year), dtype=bool)
    named = np.zeros(len(year), dtype=bool)
    for label in ("region", "feeder_id"):
        cells = reading.get(label)
        total |= matches(cells, TOTAL)
        named |= filled(cells)
        reading.values[label] = without(cells, matches(cells, TOTAL))
    twice = total & np.isin(year, year[named & ~total]) & ~reading.rejected
    if twice.any():
        reading.notes.append(f"Left out: totals on {reading.lines(twice)}.")
        reading.leave_out(twice)
    _report_counts(reading)
    _report_unread_labels(reading)


def finish_totals(reading: Reading, config: Config) -> None:
    """The file must give some figure. A region or a class named "Total" is the whole network."""
    if not reading.places.keys() & set(FILED_FIGURES):
        doubts = [notice.question for notice in reading.warnings if notice.question.needed]
        lack = Question(
            f"No column is recognised as one of {', '.join(FILED_FIGURES)}. Rename the header, or name it "
            'under [sources.NAME.columns] in gridage.toml, as in saidi = "Your header".'
        )
        raise Ambiguity(*(doubts or [lack]))
    for label in ("region", "asset_class"):
        reading.values[label] = without(reading.get(label), matches(reading.get(label), TOTAL))
    _report_hours(reading)
    _report_counts(reading)
    _report_forecasts(reading)
    _report_unread_labels(reading)


def _report_forecasts(reading: Reading) -> None:
    """A table of filed figures often goes on with the year to date, or with targets."""
    for place in spare(reading):
        if not reading.layout.profiles[(place,)].is_number:
            doubt_rows(reading, place, lambda text: fold(text) in words("statuses", "not_filed"))


def _report_unread_labels(reading: Reading) -> None:
    """Of a year's rows for each company or kind of customer, only the last would count, as the whole."""
    labels = [reading.get(name) for name in reading.declared.key if name != "year"]
    keys = pd.DataFrame(
        {"year": reading.values["year"], "labels": distinct(joined(*labels, separator="\n"))[1]}
    )
    repeated = keys[~reading.left_out].duplicated(keep=False).reindex(keys.index, fill_value=False).to_numpy()
    for place in reading.unused if repeated.any() else ():
        values, codes = distinct(reading.sheet.columns[place])
        if len(values) < len(codes) / 2 + 2 and not keys.assign(own=codes)[repeated].duplicated().any():
            header = reading.sheet.headers[place]
            choices = [[text or ""] for text in values[:12].to_pylist()]
            reading.warn(
                "column_in_doubt",
                f"Rows of one year differ in {quoted(header)}, which is not read, so only the last counts.",
                Setting("keep", choices, Support.GUESS, header),
                cure="Add them up",
                key_cure="choose one with keep, or name the column under columns.region",
                rows=repeated,
            )
            return


def refuse_parts_of_years(reading: Reading) -> None:
    """Several rows of one year that differ in their month or quarter are no yearly figures."""
    sheet = reading.sheet
    if "year" not in reading.places or not len(sheet):
        return
    written = reading.written("year")
    # 2021-22 is a year that ends in 2022, and 2021-03 is a month.
    ends = [text.split("-") for text in written.filter(matches(written, r"\d{4}-\d\d")).unique().to_pylist()]
    if any((int(year) + 1) % 100 != int(end) for year, end in ends):
        raise _parts_of_years(reading.header("year"))
    labels = [at for name in ("year", "region", "asset_class") for at in reading.places.get(name, ())]
    _, keys = distinct(joined(*(sheet.columns[at] for at in labels), separator="\n"))
    months = folded("|".join(WORDS["calendar"]["months"]))
    for place in reading.unused:
        profile = reading.layout.profiles[(place,)]
        is_period = (
            (mentions(sheet.headers[place], "month") and len(profile.counts) <= 12)
            or fold(sheet.headers[place]) in ("quarter", "qtr", "period", "week")
            or profile.mostly(r"(?i)(?:\d{4}\W?)?[qh][1-4](?:\W?\d{4})?")
            or (len(profile.counts) > 2 and all(fold(text) in months for text in profile.counts))
            or profile.is_date()
        )
        periods = pd.Series(distinct(sheet.columns[place])[1]).groupby(keys).nunique()
        if is_period and (periods > 1).mean() > 0.5:
            raise _parts_of_years(quoted(sheet.headers[place]))


def _parts_of_years(header: str) -> Ambiguity:
    return ask(
        f"Its rows are parts of a year, such as months, as {header} shows. Each would be taken for the "
        "whole year.",
        cure="Add them up to one row for each year",
    )


def _report_hours(reading: Reading) -> None:
    """SAIDI ÷ SAIFI is the length of a mean outage, which shows a SAIDI in hours that does not say so.

    With no SAIFI, each customer is taken to have one outage a year.
    """
    for ending in ("", "_without_major_events"):
        name = f"saidi{ending}"
        is_stated = reading.header_unit(name) or reading.source.customer_time_unit
        if is_stated or not np.any(reading.unitless.get(name)):
            continue
        usual = np.where(filled(reading.get("asset_class")), np.nan, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            caidi = reading.values[name] / reading.values.get(f"saifi{ending}", usual)
        caidi = caidi[np.isfinite(caidi) & (caidi > 0)]
        if len(caidi) and np.median(caidi) < _SHORTEST_CAIDI:
            reading.warn(
                "unit_in_doubt",
                f"If {reading.header(name)} is in minutes, a mean outage lasts only about "
                f"{np.median(caidi):.2g}. It may be in hours.",
                Setting("customer_time_unit", ["hours", "minutes"]),
            )
            return


def _report_counts(reading: Reading) -> None:
    """No network has a few customers and a fraction, or a failure for every other customer."""
    customers = reading.get("customers")
    doubts = {"customers": ((customers < 1000) & (customers % 1 > 0), "thousands or millions of customers")}
    if "failures" in reading.values:
        doubts["failures"] = (
            2 * reading.values["failures"] > customers,
            "the customers who were interrupted",
        )
    for name, (rows, meaning) in doubts.items():
        if is_open(reading, name) and 2 * rows.sum() > len(rows):
            reading.warn(
                "unit_in_doubt",
                f"{reading.header(name)} is read as {name}, but by its values it may count {meaning}.",
                reading.confirmation(name, Support.GUESS),
                cure="Correct its header",
                key_cure=f"name it under columns.{name} if it is right",
            )


def account_for_indices(reading: Reading) -> None:
    """Ask about each unused column that may hold one of the filed figures."""
    for name in FILED_FIGURES:
        about = {"outage", "planned"} if name == "failures" else {name[:5]}
        account_for(reading, name, about, _is_another_figure)


def _is_another_figure(reading: Reading, name: str, rival: Places) -> bool:
    """Beside an unplanned figure, a planned or a total one is in no doubt."""
    said = concepts_at(reading, rival[0])
    chosen = [at for own, places in reading.places.items() if own[:5] == name[:5] for at in places]
    if "unplanned" not in said and any("unplanned" in concepts_at(reading, at) for at in chosen):
        return True
    if name == "failures":
        return not (chosen and said & {"planned", "unplanned"}) or bool(said & {"saidi", "saifi", "customer"})
    return name.endswith("major_events") != bool(said & {"without", "normalised"})
