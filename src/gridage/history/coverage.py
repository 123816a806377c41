"""Which days the exports cover. A span with no export is left out, and never counted as quiet."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridage.history.arrays import changes
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import DAY, DAYS_MISSING, Calendar
from gridage.schemas.config import Config
from gridage.schemas.config.network import Network
from gridage.schemas.errors import GridageError
from gridage.schemas.outcome import Finding, examples_of
from gridage.schemas.text import listed

#: A silence is a missing export when a complete record would hold one as long less often than this.
FALSE_ALARM = 1e-5
SHORTEST_GAP_DAYS = 7
#: A whole reporting year with no outage is missing when the years around it have this many days with one.
BUSY_YEAR_DAYS = 5
#: Below this many days with an outage, the configured ends of the record are taken on trust.
SPARSE_RECORD_DAYS = 100
#: A record reaches the edge of its first or last year if the quiet days between have more than this chance.
QUIET_END_CHANCE = 0.05
FEWEST_DAYS_TO_JUDGE = 20
#: The level of a silence's time comes from this many days with an outage on each side of it, and that of an
#: empty year from this many other years.
NEAREST_DAYS = 30
NEAREST_YEARS = 4
#: Dates look padded when this share of a year's outages is on the 1st, over at least this many months.
PADDED_SHARE = 0.2
PADDED_MONTHS = 6


def observed_until(config: Config, as_of: date | None, now: datetime) -> tuple[Config, list[Finding]]:
    """The configuration, with a stated end of observation no later than today or the as-of date."""
    stated = config.network.observed_to
    today = now.astimezone(ZoneInfo(config.network.timezone)).date()
    last = min(as_of or today, today)
    if not stated or stated <= last:
        return config, []
    message = (
        f"observed_to is {stated}, and days to come are not observed, so {today} is used. Remove the key."
    )
    findings = [Finding("setting_without_effect", str(stated), message)] if last == today else []
    return (
        config.model_copy(update={"network": config.network.model_copy(update={"observed_to": last})}),
        findings,
    )


def observed_calendar(
    outages: pd.DataFrame, network: Network, exported_by: np.datetime64 | None = None
) -> tuple[Calendar, list[Finding]]:
    """The days that the exports cover, and a warning for each span whose export seems to be missing.

    Planned work often has an export of its own, so it does not show that the faults' export is there.
    `exported_by` is a day of which no export can know, such as the one on which the newest was read.
    """
    if outages.empty:
        return Calendar.unobserved(network.year_starts), []
    starts = outages["started_at"]
    outage_days = np.unique(starts.to_numpy().astype("datetime64[D]"))
    first, last = _ends(outage_days, network.year_starts, exported_by)
    first = np.datetime64(network.observed_from) if network.observed_from else first
    last = np.datetime64(network.observed_to) if network.observed_to else last
    days = np.arange(first, last + DAY)
    active = np.isin(days, outage_days)
    declared = _within(days, network.missing)
    if not (active & ~declared).any():
        raise GridageError(
            f"The outages run from {outage_days[0]} to {outage_days[-1]}, and none is in the observed span. "
            "Check observed_from, observed_to and missing under [network] in gridage.toml."
        )
    faults = np.isin(days, starts[~outages["planned"]].to_numpy().astype("datetime64[D]"))
    active = faults if (faults & ~declared).any() else active
    whole = Calendar(network.year_starts, _spans(days, np.ones(len(days), dtype=bool)))
    # An outage whose date is padded shows that the export of its whole month is there.
    padded = np.flatnonzero(padded_dates(outages))
    stood_for = np.isin(days.astype("datetime64[M]"), starts.to_numpy()[padded].astype("datetime64[M]"))
    found = _silences(days, active, declared | stood_for)
    found |= _empty_years(whole, days, active)
    found &= ~declared & ~_within(days, network.not_missing)
    findings = [_gap_finding(begin, end - DAY) for begin, end in _spans(days, found)]
    findings += [_padded_finding(outages.iloc[padded])] if len(padded) else []
    return Calendar(network.year_starts, _spans(days, ~found & ~declared)), findings


def with_other_records(
    calendar: Calendar,
    totals: pd.DataFrame,
    assets: pd.DataFrame,
    conditions: pd.DataFrame,
    config: Config,
    known_before: np.datetime64 | None,
) -> tuple[Calendar, list[Finding]]:
    """The calendar, with the last year that filed totals reach, or else that a register alone stands for.

    A register is taken to reach to `observed_to`, or else to the end of the year of its newest date. An age
    profile may have no recent date, so its forecast never starts before the year in which it was read.
    """
    if len(totals):
        return replace(calendar, known_to=int(totals["year"].max())), []
    if len(calendar.spans):
        return calendar, []
    if config.network.observed_to:
        return replace(
            calendar, known_to=int(calendar.year_of(np.datetime64(config.network.observed_to)))
        ), []
    read_at = assets["read_at"].max().to_datetime64()
    today = read_at if known_before is None else min(read_at, known_before)
    dates = pd.concat([assets["installed_on"], assets["retired_on"], conditions["inspected_on"]])
    newest = calendar.year_of(dates[dates < today].to_numpy()).max(initial=0)
    known_to = int(max(newest, calendar.year_of(today) - 1))
    message = (
        f"No outage or total shows where the records end, so the forecast starts with {known_to + 1}. To "
        "start with another year, set observed_to under [network] to the last day of the year before it."
    )
    return replace(calendar, known_to=known_to), [Finding("forecast_start_assumed", "assets", message)]


def _ends(
    outage_days: np.ndarray, year_starts: str, exported_by: np.datetime64 | None
) -> tuple[np.datetime64, np.datetime64]:
    """A record's first and last day: those of its outages, or of their years if chance explains the rest.

    Exports mostly cover whole years, and a small network can be quiet for weeks at either end.
    """
    first = outage_days[0]
    last = outage_days[-1]
    if len(outage_days) < SPARSE_RECORD_DAYS:
        return first, last
    calendar = Calendar.unobserved(year_starts)
    start = calendar.start_of(calendar.year_of(first))
    end = calendar.start_of(calendar.year_of(last) + 1) - DAY

    def is_chance(quiet: np.timedelta64, nearest: np.ndarray) -> bool:
        """Half of all waits are longer than the median, which one mistyped year does not move."""
        chance = 0.5 ** (quiet / DAY / np.median(np.diff(nearest) / DAY))
        return bool(quiet > DAYS_MISSING * DAY and chance > QUIET_END_CHANCE)

    if is_chance(first - start, outage_days[:SPARSE_RECORD_DAYS]):
        first = start
    if (
        exported_by is not None
        and end < exported_by
        and is_chance(end - last, outage_days[-SPARSE_RECORD_DAYS:])
    ):
        last = end
    return first, last


def _silences(days: np.ndarray, active: Flags, declared: Flags) -> Flags:
    """Runs of days with no outage that are too long for chance, at the rate of their season and time."""
    month = days.astype("datetime64[M]").astype(np.int64) % 12
    runs = runs_of(~active & ~declared)
    busy_days = int((active & ~declared).sum())
    if busy_days < FEWEST_DAYS_TO_JUDGE:
        return np.zeros(len(days), dtype=bool)
    if busy_days < SPARSE_RECORD_DAYS:
        runs = runs[(runs[:, 0] > 0) & (runs[:, 1] < len(days))]
    runs = runs[runs[:, 1] - runs[:, 0] >= SHORTEST_GAP_DAYS]
    runs = runs[np.argsort(runs[:, 0] - runs[:, 1], kind="stable")]
    found = np.zeros(len(days), dtype=bool)
    # Long gaps hide each other by lowering the rate. So set the longest aside, then put them back one by
    # one, from the shortest, until one stands out: it and all the longer ones are suspects.
    suspects = runs[: busy_days // FEWEST_DAYS_TO_JUDGE]
    trusted = ~declared
    for begin, end in suspects:
        trusted[begin:end] = False
    for begin, end in suspects[::-1]:
        seen = np.bincount(month[trusted], minlength=12)
        busy = np.bincount(month[trusted & active], minlength=12)
        overall = busy.sum() / seen.sum()
        rates = -np.log1p(-np.minimum((busy + 10 * overall) / (seen + 10), 0.95))
        expected = np.minimum(rates[month[begin:end]], -np.log1p(-min(overall, 0.95)))
        expected = np.minimum(expected, _rate_nearby(active, trusted, begin, end))
        # The chance of such a silence, allowing for the rate being an estimate.
        if busy_days * (1 + expected.sum() / busy_days) ** -busy_days < FALSE_ALARM:
            exported = (begin > 0 and active[begin - 1], end < len(days) and active[end])
            found[begin:end] = _whole_months(days[begin:end], expected, exported)
        else:
            trusted[begin:end] = True
    return found


def _rate_nearby(active: Flags, trusted: Flags, begin: int, end: int) -> float:
    """Outages a day on the quieter side of a silence. It errs high, so that chance alone seldom lowers it."""
    shares = [1.0]
    for side in (active[:begin][trusted[:begin]][::-1], active[end:][trusted[end:]]):
        if len(busy := np.flatnonzero(side)[: NEAREST_DAYS + 1]) > 1:
            shares.append((len(busy) + np.sqrt(len(busy))) / (busy[-1] + 1))
    return float(-np.log1p(-min(*shares, 0.95)))


def _whole_months(days: np.ndarray, expected: np.ndarray, exported: tuple[bool, bool]) -> Flags:
    """Exports end with a month, so quiet days at a gap's edges are observed if chance explains them.

    `exported` says whether an outage shows an export just before the gap, and just after it.
    """
    firsts = np.flatnonzero(
        np.append(days, days[-1] + DAY).astype("datetime64[M]") == np.append(days, days[-1] + DAY)
    )
    missing = np.ones(len(days), dtype=bool)
    if len(firsts) > 1:
        for edge, has_export in zip((slice(None, firsts[0]), slice(firsts[-1], None)), exported, strict=True):
            missing[edge] = not has_export or expected[edge].sum() > 6
    return missing


def _empty_years(whole: Calendar, days: np.ndarray, active: Flags) -> Flags:
    years = whole.year_of(days)
    busy = np.bincount(years[active] - years[0], minlength=years[-1] - years[0] + 1)
    others = np.flatnonzero(busy)
    missing = np.zeros(len(busy), dtype=bool)
    for empty in np.flatnonzero(busy == 0):
        nearest = others[np.argsort(np.abs(others - empty), kind="stable")[:NEAREST_YEARS]]
        missing[empty] = whole.is_whole(years[0] + empty) and np.median(busy[nearest]) >= BUSY_YEAR_DAYS
    return missing[years - years[0]]


def padded_dates(outages: pd.DataFrame) -> Flags:
    """The unplanned outages on the 1st of a month, in the calendar years that have far too many of those.

    A storm on one such day proves nothing, so the busiest 1st of each year is not counted.
    """
    starts = outages["started_at"].to_numpy()
    unplanned = ~outages["planned"].to_numpy(bool)
    months = starts.astype("datetime64[M]")
    on_first = unplanned & (starts.astype("datetime64[D]") == months)
    month = months.astype(np.int64)
    month -= month.min(initial=0) // 12 * 12
    size = (month.max(initial=0) // 12 + 1) * 12
    firsts, every = (np.bincount(month[own], minlength=size).reshape(-1, 12) for own in (on_first, unplanned))
    storm = firsts.max(axis=1)
    padded = firsts.sum(axis=1) - storm >= PADDED_SHARE * (every.sum(axis=1) - storm)
    return on_first & (padded & ((firsts > 0).sum(axis=1) >= PADDED_MONTHS))[month // 12]


def _padded_finding(outages: pd.DataFrame) -> Finding:
    years = listed([str(year) for year in sorted(outages["started_at"].dt.year.unique())])
    message = (
        f"Far too many outages start on the 1st of a month in {years}: {len(outages):,}. Their dates seem "
        "to be padded from a month. Yearly totals are still right. But no major event day is found among "
        "them, no daily cap applies to them, and a failure may join the wrong asset. Export the true dates "
        "if you can."
    )
    return Finding("failure_dates_padded", "outages", message, examples_of(outages))


def _within(days: np.ndarray, spans: Iterable[tuple[date, date]]) -> Flags:
    inside = np.zeros(len(days), dtype=bool)
    for first, last in spans:
        inside |= (days >= np.datetime64(first)) & (days <= np.datetime64(last))
    return inside


def runs_of(chosen: Flags) -> np.ndarray:
    """A row of [begin, end) for each run of True."""
    edges = np.append(np.flatnonzero(changes(chosen)), len(chosen))
    return np.column_stack([edges[:-1], edges[1:]])[chosen[edges[:-1]]]


def _spans(days: np.ndarray, chosen: Flags) -> np.ndarray:
    return days[0] + runs_of(chosen) * DAY


def _gap_finding(first: np.datetime64, last: np.datetime64) -> Finding:
    return Finding(
        "missing_span",
        f"{first} to {last}",
        f"No unplanned outage is recorded from {first} to {last}, so an export seems to be missing. These"
        " days are left out of the indices and the exposure. Add the export; or, under [network] in"
        f" gridage.toml, confirm the gap with missing = [[{first}, {last}]], or deny it with not_missing ="
        f" [[{first}, {last}]].",
    )
