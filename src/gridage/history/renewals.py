"""Work that has been done: the completed rows of inbox/works/, and the renewals that the register shows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridage.history.arrays import NEVER, among, as_text, day_numbers, stacked
from gridage.history.history import History
from gridage.history.lives import ended_by, life_keys
from gridage.schemas.calendar import TO_THE_DAY
from gridage.schemas.inputs import COMMITTED, COMPLETED
from gridage.schemas.outcome import Finding, examples_of

#: Two records of one asset's renewal that are this close in time are of the same work.
SAME_WORK = pd.Timedelta(days=366)
#: Committed work counts as done if the asset was renewed up to this many years ahead of its time.
EARLY_YEARS = 5


def is_refurbishment(works: pd.DataFrame) -> pd.Series:
    """The rows whose work restores the asset's condition, and leaves it its age."""
    return works["action"].str.contains("refurb", case=False)


def completed_work(works: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Each completed job once, in order of `completed_on`. Of two rows for one job, the later counts."""
    rows = works[works["status"] == COMPLETED]
    undated = rows["completed_on"].isna()
    dated = rows[~undated].sort_values("completed_on", kind="stable")
    alike = [dated["asset_id"], is_refurbishment(dated)]
    begins = ~(dated["completed_on"].groupby(alike).diff() <= SAME_WORK)
    job = pd.concat([*alike, begins.groupby(alike).cumsum()], axis=1)
    repeated = job.sort_index().duplicated(keep="last")
    findings = [
        *_not_used(rows[undated], "completed_on", "are completed, but have no completed_on", "Add the day."),
        *_not_used(
            works.loc[repeated.index[repeated]],
            "repeated",
            "list completed work that a later row lists again",
            "The work counts once, with the day and the cost of the later row.",
        ),
    ]
    return works.loc[repeated.index[~repeated]].sort_values("completed_on", kind="stable"), findings


def with_completed_work(assets: pd.DataFrame, works: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The register in which each completed renewal has renewed its asset once, on its day.

    Where the register has caught up, its dates become that day. Where it only shows the old unit retired,
    the new one has an id of its own, and no life is added.
    """
    jobs, findings = completed_work(works)
    if jobs.empty:
        return assets, findings
    named = among(assets["asset_id"], jobs["asset_id"])
    lives = assets[named].reset_index(drop=True)
    renewals = jobs[~is_refurbishment(jobs)]
    unknown = [jobs[is_refurbishment(jobs) & ~jobs["asset_id"].isin(lives["asset_id"])]]
    for _, turn in renewals.groupby(renewals.groupby("asset_id").cumcount()):
        lives, used = _renewed(lives, turn.set_index("asset_id")["completed_on"])
        unknown.append(turn[~turn["asset_id"].isin(used)])
    findings += _not_used(
        pd.concat(unknown).sort_index(),
        "completed",
        "are completed, but name no asset that was in service on that day",
        "Check the ids and the days against the register.",
    )
    return stacked([assets[~named], lives]), findings


def with_refurbishments(conditions: pd.DataFrame, works: pd.DataFrame) -> pd.DataFrame:
    """The inspections, with each completed refurbishment of an inspected asset as one that found state 1."""
    jobs = completed_work(works[is_refurbishment(works)])[0]
    if jobs.empty:
        return conditions
    jobs = jobs[among(jobs["asset_id"], conditions["asset_id"])]
    found = jobs.assign(inspected_on=jobs["completed_on"], inspected_precision=TO_THE_DAY, state=1)
    return pd.concat([found.filter(conditions.columns), conditions], ignore_index=True)


def _renewed(lives: pd.DataFrame, days: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """The lives after one renewal of each id in the index of `days`, and the ids that could be renewed."""
    lives = lives.sort_values("installed_on", na_position="first", ignore_index=True)
    ids = lives["asset_id"]
    day = pd.Series(days.reindex(ids).to_numpy("datetime64[us]"))
    near = (lives["installed_on"] - day).abs() <= SAME_WORK
    is_new = near & ~ids.where(near).duplicated(keep="last")
    earlier = day.notna() & ~is_new & ~(lives["installed_on"] >= day)
    is_old = earlier & ~ids.where(earlier).duplicated(keep="last") & ~(lives["retired_on"] < day - SAME_WORK)
    caught_up = is_new.groupby(ids).transform("any")
    ended_then = (lives["retired_on"] <= day + SAME_WORK) | lives["retired_by_absence"]
    successors = lives.assign(installed_on=day, installed_precision=TO_THE_DAY)
    successors = successors[is_old & ~caught_up & ~ended_then]

    lives.loc[is_old, "retired_on"] = day
    lives.loc[is_old, ["retired_precision", "retired_by_absence"]] = TO_THE_DAY, False
    lives.loc[is_new, "installed_on"] = day
    lives.loc[is_new, "installed_precision"] = TO_THE_DAY
    lives.loc[is_new, "asset_key"] = life_keys(lives[is_new])
    successors = successors.assign(asset_key=life_keys(successors))
    return stacked([lives, successors]), ids[is_old | is_new]


def _not_used(rows: pd.DataFrame, subject: str, fault: str, cure: str) -> Iterator[Finding]:
    if len(rows):
        message = f"Rows of inbox/works/ {fault}: {len(rows):,}, such as {rows['asset_id'].iloc[0]}. {cure}"
        yield Finding("works_not_used", subject, message, examples_of(rows))


def open_works(
    works: pd.DataFrame, assets: pd.DataFrame, next_year: int
) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows that still bind a plan: forbidden work, and committed work that has not been done.

    `assets` are the history's. Committed work with no year is due in `next_year`.
    """
    lives = assets.loc[among(assets["asset_id"], works["asset_id"]), ["asset_id", "installed_on"]]
    installed = lives.groupby("asset_id")["installed_on"].agg(["max", "size"]).reindex(works["asset_id"])
    early = works["year"].fillna(next_year).to_numpy() - installed["max"].dt.year.to_numpy(float)
    refurbishes = is_refurbishment(works)
    reported = works["asset_id"].isin(works.loc[(works["status"] == COMPLETED) & ~refurbishes, "asset_id"])
    renewed = reported | (installed["size"].to_numpy() > 1)
    committed = works["status"] == COMMITTED
    done = committed & ~refurbishes & ((early <= 0) | (renewed & (early <= EARLY_YEARS)))
    findings = [
        *_not_used(
            works[done & ~reported],
            "committed",
            "commit a renewal that the register shows as done",
            "It is not planned again. Mark it as completed, to give its real cost.",
        ),
        *_not_used(
            works[committed & refurbishes],
            "action",
            "commit a refurbishment, and only a renewal can be committed",
            "It is in no plan. Mark it as completed once it is done.",
        ),
    ]
    return works[~done & ~(committed & refurbishes) & (works["status"] != COMPLETED)], findings


def work_done(history: History) -> pd.DataFrame:
    """A row for each unit that was worked on, retired or installed since the records began, in order of day.

    - asset_id, asset_class, done_on, and year, which is the reporting year.
    - action: "renew" if inbox/works/ says so, or an id has a new life. Otherwise "retire" for the last life
      of an id, and "install" for its first. A renewal under a new id is one of each of those. "refurbish" is
      only from inbox/works/.
    - asset_row and new_asset_row: the old and the new life in `history.assets`, or -1.
    - in_works and actual_cost: whether inbox/works/ has it as completed, and what it says was spent.
    - action_assumed: inbox/works/ does not say whether it was a renewal or a refurbishment.
    - forced: the old life ended just after a failure of its own, so the work was no choice. Where failures
      are repaired, work that inbox/works/ reports is never forced.
    """
    assets = history.assets
    number = assets["id_number"].to_numpy()
    installed = day_numbers(assets["installed_on"])
    retired = day_numbers(assets["retired_on"])
    succeeded = np.append(number[1:] == number[:-1], False)[: len(assets)] & (retired < NEVER)
    follows = np.roll(succeeded, 1)
    ended = np.flatnonzero(retired < NEVER)
    first = np.flatnonzero(
        ~follows & ~assets["install_imputed"].to_numpy() & ~assets["rebuilt"].to_numpy(bool)
    )
    first = first[installed[first] >= day_numbers(history.calendar.start)]
    old = np.concatenate([ended, np.full(len(first), -1)])
    new = np.concatenate([np.where(succeeded[ended], ended + 1, -1), first])
    own = assets.iloc[np.where(old >= 0, old, new)].reset_index(drop=True)

    failures = history.outages[history.outages["counted"] & (history.outages["asset_row"] >= 0)]
    failed = failures["asset_row"].to_numpy()
    precision = assets["retired_precision"].to_numpy()
    forced = failed[ended_by(retired, precision, failed, day_numbers(failures["started_at"]))]
    work = pd.DataFrame(
        {
            "asset_id": own["asset_id"],
            "asset_class": as_text(own["asset_class"]),
            "done_on": np.where(
                new >= 0, assets["installed_on"].to_numpy()[new], own["retired_on"].to_numpy()
            ),
            "asset_row": old,
            "new_asset_row": new,
            "forced": np.isin(old, forced),
        }
    )
    jobs = completed_work(history.works)[0]
    reported = jobs[["asset_id"]].assign(
        done_on=jobs["completed_on"],
        actual_cost=jobs["cost"],
        in_works=True,
        action_assumed=jobs["action"].isna(),
    )
    work = work.merge(reported[~is_refurbishment(jobs)], how="left", on=["asset_id", "done_on"])
    work[["in_works", "action_assumed"]] = work[["in_works", "action_assumed"]].eq(True)
    repaired = [name for name, facts in history.classes.items() if not facts.replaced]
    work["forced"] &= ~(work["in_works"] & work["asset_class"].isin(repaired))
    renewed = work["in_works"] | ((old >= 0) & (new >= 0))
    work["action"] = np.select([renewed, old >= 0], ["renew", "retire"], "install")
    work = pd.concat([work, _refurbished(reported[is_refurbishment(jobs)], history)], ignore_index=True)
    work["year"] = history.calendar.year_of(work["done_on"])
    work = work[work["in_works"] | (work["done_on"] >= history.calendar.start)]
    return work.sort_values(["done_on", "asset_id"], ignore_index=True)


def _refurbished(jobs: pd.DataFrame, history: History) -> pd.DataFrame:
    """These jobs as rows of `work_done`, each with the life that was in service on its day."""
    assets = history.assets
    row = np.flatnonzero(among(assets["asset_id"], jobs["asset_id"]))
    lives = assets.iloc[row][["asset_id", "asset_class", "installed_on", "retired_on"]].assign(asset_row=row)
    rows = jobs.merge(lives, on="asset_id")
    rows = rows[(rows.pop("installed_on") <= rows["done_on"]) & ~(rows.pop("retired_on") <= rows["done_on"])]
    return rows.assign(
        asset_class=as_text(rows["asset_class"]), action="refurbish", new_asset_row=-1, forced=False
    )
