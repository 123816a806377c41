"""What in the history could make a figure wrong while it looks right."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.outcome import Finding

LOW_SHARE_JOINED = 0.8
DRIFT_IN_SHARE_JOINED = 0.15
#: One install date is frequent when it holds this share of a register, and five times a usual date's.
FREQUENT_DATE_SHARE = 0.05
#: The factor by which each figure must change from one whole year to the next to be a jump.
JUMPS = {"failures": 1.6, "saifi": 2.0, "saidi": 2.0, "customers_served": 1.2}
#: Below this many failures in both years, chance alone makes jumps.
JUMP_FAILURES = 50
MANY_MAJOR_EVENT_DAYS = 15
MANY_STEPS = 100


def history_findings(history: History, tables: dict[str, pd.DataFrame], config: Config) -> list[Finding]:
    return [
        *_jumps(tables["reliability_indices"]),
        *_periods(history, tables),
        *_odd_outages(history.outages, config),
        *_unmatched_causes(tables["causes"]),
        *_joins(tables["join_shares"], history),
        *_register(history, config),
    ]


def _some(outages: pd.DataFrame) -> str:
    first = outages.iloc[0]
    return f"{len(outages):,}, such as {first['source_file']}, line {first['line']}"


def _jumps(indices: pd.DataFrame) -> Iterator[Finding]:
    whole = indices[indices["days_observed"] >= 330].set_index("year").select_dtypes("number")
    moves = np.log(whole.clip(lower=1e-9)).diff().abs()
    # Where a figure always swings widely, as it does in a small network, a jump must be wider still.
    usual = moves.median() * (len(whole) > 5)
    jumped = pd.DataFrame(
        {name: moves[name] > np.fmax(np.log(factor), 4 * usual[name]) for name, factor in JUMPS.items()}
    )
    by_chance = whole["failures"].rolling(2).max() < JUMP_FAILURES
    few_storms = whole["major_event_days"].rolling(2).max() <= MANY_MAJOR_EVENT_DAYS
    for name in ("failures", "saifi", "saidi"):
        jumped[name] &= ~by_chance | (moves[name] > np.log(20))
        if name != "failures":  # Storms explain a jump that goes when their days are left out.
            jumped[name] &= ~few_storms | (moves[f"{name}_without_major_events"] > np.log(JUMPS["failures"]))
    for before, after in pairwise(whole.index):
        if names := jumped.columns[jumped.loc[after]].tolist():
            figures = "; ".join(
                f"{name} from {whole[name][before]:,.6g} to {whole[name][after]:,.6g}" for name in names
            )
            yield Finding(
                "index_jump",
                str(after),
                f"From {before} to {after} there is a jump: {figures}. Check for a missing or doubled "
                "export, a change of units or of reporting, and the customer count.",
            )


def _periods(history: History, tables: dict[str, pd.DataFrame]) -> Iterator[Finding]:
    calendar, days = history.calendar, tables["daily_saidi"]
    if part_years := [
        year for year in calendar.years if calendar.days_in(year) - calendar.days_observed(year) > 14
    ]:
        spans = ", ".join(f"{year} ({calendar.days_observed(year)} days)" for year in part_years)
        message = (
            f"Only part of the year is observed in {spans}. The indices cover those days, and are not"
            " scaled up."
        )
        yield Finding("part_year", ", ".join(map(str, part_years)), message)
    if own := days.loc[days["threshold_from_own_year"], "year"].unique().tolist():
        years = ", ".join(map(str, own))
        message = (
            f"No earlier data sets the major event threshold of {years}, so it comes from the year's own"
            " days."
        )
        yield Finding("threshold_from_own_year", years, message)
    outside = history.outages[~history.outages["observed"]]
    if len(outside):
        message = (
            "Outages outside the observed span are stored, and stay out of indices and fits:"
            f" {_some(outside)}."
        )
        yield Finding("outside_observed_span", "outages", message)


def _odd_outages(outages: pd.DataFrame, config: Config) -> Iterator[Finding]:
    longest, shortest = config.quality.max_duration_days, config.network.sustained_minutes
    counted = outages["counted"]
    tests = {
        "implausible_duration": (
            counted & (outages["duration_minutes"] > longest * 1440),
            f"Failures that last over {longest:g} days",
            "They count in full. Check their end times and the unit of duration.",
        ),
        "incomplete_failures": (
            counted & outages["incomplete"],
            "Failures with no customers or no duration",
            "They count as sustained and feed the models, but add to SAIFI and SAIDI only what they state.",
        ),
        "momentary_with_minutes": (
            outages["observed"]
            & ~outages["sustained"]
            & (outages["customer_minutes"] > outages["customers"] * (shortest + 1)),
            f"Outages of {shortest:g} minutes or less whose customer minutes say that they lasted longer",
            "They are left out as momentary. Check their durations.",
        ),
        "many_steps": (
            outages["rows"] > MANY_STEPS,
            f"Outages of more than {MANY_STEPS} restoration steps",
            (
                'If the id column does not name single outages, switch it off with outage_id = "" under'
                " [sources]."
            ),
        ),
    }
    for code, (chosen, what, advice) in tests.items():
        if chosen.any():
            yield Finding(
                code, "outages", f"{what}: {_some(outages.loc[chosen, ['source_file', 'line']])}. {advice}"
            )
    unplanned = outages["observed"] & ~outages["planned"]
    if (brief := (unplanned & ~outages["sustained"]).sum()) > 0.8 * unplanned.sum():
        yield Finding(
            "mostly_momentary",
            "outages",
            f"{brief:,} of {unplanned.sum():,} unplanned outages last {shortest:g} minutes or less, and are"
            ' left out. If their durations are in hours, set duration_unit = "hours" under [sources].',
        )


def _unmatched_causes(causes: pd.DataFrame) -> Iterator[Finding]:
    unmatched = causes[causes["unmatched"]]
    if len(unmatched):
        examples = ", ".join(f'"{cause}"' for cause in unmatched["cause"].head(3))
        yield Finding(
            "unmatched_causes",
            "causes",
            "Failures whose cause no rule matches count as UNKNOWN, and do not age:"
            f" {unmatched['outages'].sum():,}, led by {examples}. The view unmatched_causes lists them all."
            " Sort them under [causes] in gridage.toml.",
        )


def _joins(shares: pd.DataFrame, history: History) -> Iterator[Finding]:
    if not history.classes or shares.empty:
        return
    total = shares.sum()
    placed = shares["joined_to_asset"] + shares["joined_to_feeder"]
    if placed.sum() < LOW_SHARE_JOINED * total["failures"]:
        yield Finding(
            "low_join_share",
            "outages",
            f"Only {placed.sum() / total['failures']:.0%} of failures join an asset or a feeder's assets."
            f" {total['asset_not_found']:,.0f} name an asset that the register lacks or that was not in"
            f" service, {total['joined_to_class']:,.0f} give only a class, and"
            f" {total['nothing_to_join_by']:,.0f} nothing usable. The models see too little ageing. Add"
            " retired assets to the register, or asset_id and asset_installed_on to the exports.",
        )
    third = len(shares) // 3 or len(shares) // 2
    if third:
        ends = [slice(None, third), slice(-third, None)]
        counts = np.array([shares["failures"].iloc[end].sum() for end in ends])
        early, late = np.array([placed.iloc[end].sum() for end in ends]) / counts
        if abs(late - early) > max(DRIFT_IN_SHARE_JOINED, 1.5 * np.sqrt((1 / counts).sum())):
            yield Finding(
                "drifting_join_share",
                "outages",
                f"The share of failures joined moves from {early:.0%} in the first years to {late:.0%} in the"
                " last (see join_shares). A rise looks like ageing to the models, and a fall hides it. Add"
                " the missing assets, or set observed_from to when the records became steady.",
            )


def _register(history: History, config: Config) -> Iterator[Finding]:
    assets = history.assets
    if assets.empty:
        message = (
            "There is no asset register, so failures are forecast at a constant rate. With one in"
            " inbox/assets/, gridage fits ageing models and compares renewal scenarios."
        )
        yield Finding("no_register", "assets", message)
        return
    if history.inspections.empty:
        message = (
            "No inspections join the register. With some in inbox/conditions/, models and plans would use"
            " condition too."
        )
        yield Finding("no_inspections", "conditions", message)
    for name in sorted(config.classes.keys() - history.classes.keys()):
        message = (
            f"[classes.{name}] in gridage.toml names no class of the register, which has"
            f" {', '.join(history.classes)}."
        )
        yield Finding("unknown_class", name, message)
    if not (assets["retired_on"].notna() & ~assets["rebuilt"]).any():
        yield Finding(
            "survivors_only",
            "assets",
            "The register has no retired asset, so it seems to hold only survivors. The worst assets are then"
            " missing, and ageing is understated. Add the retired ones, with retired_on.",
        )
    by_length = assets["asset_class"].isin(
        [name for name, facts in history.classes.items() if facts.by_length]
    )
    kinds = {
        "placeholder_install_dates": (
            assets["install_imputed"],
            "with no install date, or a placeholder",
            "They take their class's median date, and are flagged install_imputed.",
        ),
        "missing_lengths": (
            by_length & ~(assets["length_km"] > 0),
            "with no length, in a class measured by length",
            "They take their class's median length.",
        ),
        "retired_by_absence": (
            assets["retired_by_absence"],
            "that the newest register no longer lists",
            "They are retired as of the run that read it.",
        ),
        "lives_rebuilt": (
            assets["rebuilt"],
            "that the register lacks, rebuilt from asset_installed_on",
            "Those that left it without failing are still missing.",
        ),
    }
    for code, (chosen, what, advice) in kinds.items():
        if chosen.any():
            example = assets["asset_id"][chosen].min()
            yield Finding(
                code,
                "assets",
                f"Assets {what}: {chosen.sum():,} of {len(assets):,}, such as {example}. {advice}",
            )
    yield from _frequent_dates(assets["installed_on"][~assets["install_imputed"]].value_counts())


def _frequent_dates(counts: pd.Series) -> Iterator[Finding]:
    usual = counts.iloc[1:].median() if len(counts) > 1 else 0
    for day, count in (
        counts[counts >= max(FREQUENT_DATE_SHARE * counts.sum(), 5 * usual, 20)].sort_index().items()
    ):
        yield Finding(
            "frequent_install_date",
            f"{day:%Y-%m-%d}",
            f"{count:,} assets ({count / counts.sum():.0%}) share the install date {day:%Y-%m-%d}. It is"
            f" kept. If it stands for an unknown date, set placeholder_dates = [{day:%Y-%m-%d}] under"
            " [quality] in gridage.toml.",
        )
