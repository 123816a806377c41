"""Outage rows that repeat: those that share an id, and the snapshots of an outage map.

Rows that share an id are one of three things, and the same throughout a file:

- steps: each row has customers of its own, so the rows add up. Parts and single customers are steps too.
- versions: each row describes the whole outage, so only the last counts.
- stages: each row begins when the last one ends, and gives the customers who are still off.

Each pair of neighbouring rows of an outage is a vote for one of them, or shows nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gridage.readers.ambiguity import Setting, Support, ask, quoted
from gridage.readers.formats.sheet import TEXT, distinct, filled, joined, tidy
from gridage.readers.mapping.headers import concepts, mentions
from gridage.readers.mapping.reading import Reading
from gridage.schemas.arrays import Flags, Integers

_MINUTE = np.timedelta64(1, "m")
_DAY = np.timedelta64(1, "D")
_MEANINGS = {
    "steps": "restoration steps or parts, which add up",
    "versions": "versions of one record, of which only the last counts",
    "stages": "stages, each with the customers who are still off",
}
#: Headers for where a row's customers are, and for what may differ between two copies of one row.
_PLACES = {"place", "asset", "feeder", "region", "customer", "latitude", "longitude"}
_NO_PLACES = {
    "row",
    "status",
    "updated",
    "revision",
    "remark",
    "description",
    "cause",
    "other",
    "date",
    "time",
}
#: A revised count differs by less than this share. Steps seldom all have the same count from this size on.
_SLIGHTLY = 0.1
_LARGE_COUNT = 10
#: By chance, fewer than this share of the large outages have the times and the count of another.
_MANY_TWINS = 0.02
#: The votes of this many rows are counted.
_JUDGED = 20_000


def settle_repeats(readings: list[Reading]) -> None:
    """Decide what a file's rows that share an id are, and rewrite them as steps, which the merge adds up."""
    for reading in readings:
        reading.values["part"] = np.zeros(len(reading.sheet), dtype=np.int32)
    stated = readings[0].source.repeated_ids
    _settle_twins(readings, stated)
    rows = _sharing_an_id(readings)
    if rows.empty:
        return
    meaning = stated or _decided(readings, rows)
    if meaning == "versions":
        ranks = rows["order"].fillna(-np.inf) if rows["order"].notna().any() else rows.index.to_series()
        is_earlier = ranks < ranks.groupby([rows["outage"], rows["load_point"]]).transform("max")
        for reading, own in _by_sheet(readings, rows[is_earlier]):
            reading.left_out[own["at"]] = True
            reading.cancelled[own["at"]] = False
        rows = rows[~is_earlier]
    rows = rows[~rows["left_out"]]
    if meaning == "stages":
        _as_steps(readings, rows)
    # The merge takes rows with the same times and customers for copies, unless their `part` differs.
    alike = rows.groupby(["outage", "start", "end", "customers"], dropna=False)
    parts = alike["label" if meaning else "place"].rank(method="dense") - 1
    for reading, own in _by_sheet(readings, rows.assign(part=parts)):
        reading.values["part"][own["at"]] = own["part"]


def _rows(readings: list[Reading], wanted: list[Flags]) -> pd.DataFrame:
    """Some rows of each sheet, with its number and their place `at` it. The index follows the file."""
    frames = []
    first = 0
    for number, (reading, own) in enumerate(zip(readings, wanted, strict=True)):
        at = np.flatnonzero(own)
        start = reading.values["started_at_utc"][at]
        minutes = reading.values["duration_minutes"][at].clip(0, 1e8)
        updated = reading.get("updated_at")
        columns = {
            "sheet": number,
            "at": at,
            "start": start,
            "local_start": reading.values["started_at"][at],
            "end": start + np.round(60 * minutes).astype("timedelta64[s]"),
            "customers": reading.get("customers")[at],
            "hash": reading.values["row_hash"][at],
            "left_out": reading.left_out[at],
            "updated": updated[at],
            "order": reading.values.get("revision", (updated - np.datetime64(0, "s")) / _MINUTE)[at],
        }
        frames.append(pd.DataFrame(columns, index=first + at))
        first += len(own)
    return pd.concat(frames)


def _by_sheet(readings: list[Reading], rows: pd.DataFrame) -> Iterator[tuple[Reading, pd.DataFrame]]:
    return ((readings[number], own) for number, own in rows.groupby("sheet"))


def _warn(
    readings: list[Reading], rows: pd.DataFrame, code: str, problem: str, *settings: Setting, **cures: Any
) -> None:
    """Warn of some rows in each sheet that has them. Their lines take the place of {} in `problem`."""
    for reading, own in _by_sheet(readings, rows):
        meant = np.isin(np.arange(len(reading.sheet)), own["at"])
        lines = reading.lines(meant) + f" of {quoted(reading.sheet.name)}" * (len(readings) > 1)
        reading.warn(code, problem.format(lines), *settings, rows=meant, **cures)


def _settle_twins(readings: list[Reading], stated: str | None) -> None:
    """With no ids, many rows with the times and the large count of another are one outage listed again."""
    rows = _rows(
        readings,
        [
            ~(filled(one.get("outage_id")) | one.left_out | one.rejected)
            & (one.get("customers") >= _LARGE_COUNT)
            & (one.timestamps["started_at"].clock > 0)
            for one in readings
        ],
    )
    same = ["start", "end", "customers"]
    if stated == "versions":
        for reading, own in _by_sheet(readings, rows[rows.duplicated(same, keep="last")]):
            reading.left_out[own["at"]] = True
    rows = rows.drop_duplicates("hash")
    twins = rows[rows.duplicated(same)]
    if not stated and len(twins) > max(1, _MANY_TWINS * len(rows)):
        problem = (
            "The rows on {} have the times and the customers of an earlier row. They may list one outage "
            "again, as for each crew or town."
        )
        cure = 'set repeated_ids = "versions" to count each once, or "steps" if they add up'
        setting = Setting("repeated_ids", ["versions", "steps"])
        _warn(readings, twins, "versions_in_doubt", problem, setting, key_cure=cure)


def _sharing_an_id(readings: list[Reading]) -> pd.DataFrame:
    """Those rows by outage and start.

    `place` is equal for rows that name the same place, and `label` for those that nothing else tells apart.
    """
    ids = pa.concat_arrays([one.get("outage_id") for one in readings])
    _, codes = distinct(ids)
    shared = filled(ids) & (np.bincount(codes)[codes] > 1)
    wanted = np.split(shared, np.cumsum([len(one.sheet) for one in readings[:-1]], dtype=int))
    for reading, own in zip(readings, wanted, strict=True):
        # The latest version may be the one that cancels the outage.
        is_ordered = reading.source.repeated_ids == "versions" or bool(
            {"revision", "updated_at"} & set(reading.values)
        )
        own &= ~reading.rejected & (~reading.left_out | (reading.cancelled & is_ordered))
    if not shared.any():
        return pd.DataFrame()
    rows = _rows(readings, wanted).assign(id=codes[shared])
    labels = [_labels(reading, own["at"].to_numpy()) for reading, own in _by_sheet(readings, rows)]
    for name in labels[0]:
        rows[name] = distinct(pa.concat_arrays([own[name] for own in labels]))[1]
    rows = rows.sort_values(["id", "start"], kind="stable")
    # Ids may start again each year, so one outage is the rows of an id that start within a day of the last.
    follows = (rows["start"].diff() <= _DAY) | (rows["start"] <= rows["end"].shift())
    return rows.assign(outage=((rows["id"].diff() != 0) | ~follows).cumsum())


def _labels(reading: Reading, rows: Integers) -> dict[str, pa.Array]:
    """What tells some rows apart: their load point, their place, that and their step, and anything at all."""
    named = ("load_point_id", "asset_id", "feeder_id", "region")
    places = [at for name in named for at in reading.places.get(name, ())]
    steps = []
    others = []
    for at in reading.unused:
        words = frozenset().union(*concepts(reading.sheet.headers[at]))
        profile = reading.layout.profiles[(at,)]
        if "stage" in words:
            steps.append(at)
        elif profile.is_number and not words & {"id", "code", "place", "latitude", "longitude"}:
            others += [at] * (not words & _NO_PLACES)
        elif "place" in words or (words & _PLACES and not words & _NO_PLACES):
            places.append(at)
        elif not (words & _NO_PLACES or profile.is_date() or profile.is_clock()):
            others.append(at)
    labels = {"load_point": reading.get("load_point_id").take(rows)}
    for name, own in (("place", places), ("step", places + steps), ("label", places + steps + others)):
        cells = [tidy(reading.sheet.columns[at].take(rows)) for at in own]
        labels[name] = joined(pa.nulls(len(rows), TEXT), *cells, separator="\n")
    return labels


def _decided(readings: list[Reading], rows: pd.DataFrame) -> str | None:
    """What most pairs of rows show. If they show nothing, or disagree, the user is asked."""
    if len(totals := _totals(rows)):
        problem = "The rows on {} have the sum of the customers in the other rows of their outage."
        cure = 'leave out such totals with keep, or if they are steps too, set repeated_ids = "steps"'
        setting = Setting("repeated_ids", ["steps"], Support.GUESS)
        _warn(readings, totals, "versions_in_doubt", problem, setting, key_cure=cure)
        return None
    votes = _votes(readings[0], rows[:_JUDGED])
    counts = {meaning: int((votes == meaning).sum()) for meaning in _MEANINGS}
    best = max(counts, key=lambda meaning: counts[meaning])
    is_clear = 2 * sum(counts.values()) >= len(votes) and 3 * counts[best] >= 2 * sum(counts.values())
    if is_clear and best == "steps":
        return best
    later = rows[rows["outage"].duplicated()]
    if is_clear and counts[best] >= (2 if best == "stages" else 1):
        problem = f"Rows that share an id, as on {{}}, are read as {_MEANINGS[best]}."
        cure = f'to confirm that, set repeated_ids = "{best}"; if they add up, set it to "steps"'
        setting = Setting("repeated_ids", [best, "steps"], Support.DATA)
        _warn(readings, later, "rows_left_out", problem, setting, key_cure=cure)
        return best
    problem = (
        "The file does not show what the rows that share an id are, as on {}. They may be "
        f"{'; or '.join(_MEANINGS.values())}."
    )
    likeliest = dict.fromkeys([best if best != "steps" else "versions", *_MEANINGS])
    _warn(readings, later, "versions_in_doubt", problem, Setting("repeated_ids", list(likeliest)))
    return None


def _totals(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have as many customers as all the others of their outage, if that is the rule."""
    counts = rows.groupby("outage")["customers"]
    is_judged = (counts.transform("size") > 2) & (counts.transform("max") >= _LARGE_COUNT)
    totals = rows[is_judged & (2 * rows["customers"] == counts.transform("sum"))]
    return totals if len(totals) > max(1, rows["outage"][is_judged].nunique() / 2) else rows[:0]


def _votes(reading: Reading, rows: pd.DataFrame) -> np.ndarray:
    """For each row that another of its outage follows: what the two show, or "" for nothing."""
    rows = rows.drop_duplicates(["outage", "start", "end", "customers", "label"]).assign(
        line=lambda own: own.index
    )
    rows = rows.sort_values(["outage", "load_point", "order"], kind="stable")
    after = rows.groupby(["outage", "load_point"]).shift(-1)
    paired = after["start"].notna()
    this = rows[paired]
    after = after[paired]
    overlap = ~(this["end"] <= after["start"])
    same_end = (this["end"] == after["end"]) | (this["end"].isna() & after["end"].isna())
    same_times = (this["start"] == after["start"]) & same_end
    same_count = this["customers"] == after["customers"]
    is_close = (this["customers"] - after["customers"]).abs() <= _SLIGHTLY * this["customers"]
    is_apart = (after["line"] - this["line"]).abs() > 1
    is_step = this["step"] != after["step"]
    unended = this["end"].isna() & after["end"].notna()
    rewritten = same_count | unended | same_end | (this["updated"] < this["end"])
    revised = overlap & (this["order"] < after["order"])
    if "revision" in reading.values and revised.any():
        return np.array(["versions"])
    follows_on = ((after["start"] - this["end"]).abs() <= _MINUTE) & (this["start"] < after["start"])
    follows_on &= (this["place"] == after["place"]) & ("reinterruption" not in reading.values)
    # A count that all the rows of every outage repeat is that of the whole outage, unless it is small.
    is_total = same_count.all() and this["customers"].median() >= _LARGE_COUNT
    is_running = "customers" in reading.places and mentions(reading.labels("customers")[0], "running")
    rules = (
        (follows_on & (after["customers"] <= this["customers"]), "stages"),
        (revised & rewritten & ~is_step, "versions"),
        (overlap & is_total & (len(this) > 1), ""),
        (overlap & is_running, ""),
        (is_step, "steps"),
        (same_times & is_apart & is_close & ~same_count, "versions"),
        (same_times & (is_apart | is_close), ""),
        (overlap & (same_count | unended) & (len(this) > 1), ""),
    )
    return np.select([holds for holds, _ in rules], [meaning for _, meaning in rules], "steps")


def _as_steps(readings: list[Reading], rows: pd.DataFrame) -> None:
    """Those who come back at the end of a stage are a step, which began with the first stage of the run.

    Where the count rises, the stage begins a new run: who was still off is not known, so nobody is assumed.
    """
    rows = rows.sort_values(["outage", "place", "start", "end"], kind="stable")
    copies = rows.duplicated(["outage", "place", "start", "end", "customers"])
    for reading, own in _by_sheet(readings, rows[copies]):
        reading.left_out[own["at"]] = True
    rows = rows[~copies]
    before = rows.groupby(["outage", "place"]).shift()
    goes_on = ((rows["start"] - before["end"]).abs() <= _MINUTE) | (rows["start"] == before["start"])
    goes_on &= rows["customers"] <= before["customers"]
    run = (~goes_on).cumsum()
    rows = rows.assign(
        customers=rows["customers"] - rows["customers"].groupby(run).shift(-1, fill_value=0),
        start=rows["start"].groupby(run).transform("first"),
        local_start=rows["local_start"].groupby(run).transform("first"),
    )
    for reading, own in _by_sheet(readings, rows):
        values = reading.values
        at = own["at"].to_numpy()
        values["customers"] = reading.get("customers")
        values["customers"][at] = own["customers"]
        values["duration_minutes"][at] = (own["end"] - own["start"]) / _MINUTE
        values["started_at"][at] = own["local_start"]
        values["started_at_utc"][at] = own["start"]
        if "customer_minutes" not in reading.places:
            values["customer_minutes"][at] = values["customers"][at] * values["duration_minutes"][at]


def refuse_snapshots(reading: Reading) -> None:
    """A map's counts of customers without supply, saved every few minutes, would count each many times.

    They show by places that are listed again at the next time, in a file that does not say how long any
    outage lasted. No setting makes them outages.
    """
    sheet = reading.sheet
    lengths = [
        sheet.headers[at]
        for name in ("restored_at", "duration_minutes", "customer_minutes")
        for at in reading.places.get(name, ())
        if len(reading.layout.profiles[(at,)].sample) and not mentions(sheet.headers[at], "other")
    ]
    counts = "customers" in reading.places or any(mentions(header, "customer") for header in sheet.headers)
    if lengths or not counts:
        return
    for times, has_clock in _times(reading):
        for at, header in enumerate(sheet.headers):
            if reading.layout.profiles[(at,)].is_number and not mentions(header, "id"):
                continue
            if _is_listed_again(distinct(sheet.columns[at])[1], times, has_clock=has_clock):
                why = reading.layout.reasons.get("customers")
                also = f" Also, {why}, not those affected." if why else ""
                raise ask(
                    f"Its rows are snapshots of an outage map, not outages: each {quoted(header)} is listed "
                    f"again at each of {times.max() + 1:,} times, with no end or duration. Adding them up "
                    f"would count the same customers many times.{also}",
                    cure="Export one row for each outage, with its start and its end",
                )


def _times(reading: Reading) -> Iterator[tuple[Integers, bool]]:
    """For each column that may say when a snapshot was taken: the number of each row's time."""
    profiles = reading.layout.profiles
    columns = range(len(reading.sheet.headers))
    clocks = [at for at in columns if profiles[(at,)].is_clock()]
    found = [tuple(reading.places.get("started_at", ()))]
    found += [(at, at + 1) if at + 1 in clocks else (at,) for at in columns if profiles[(at,)].is_date()]
    for places in filter(None, dict.fromkeys(found)):
        _, times = distinct(joined(*(reading.sheet.columns[at] for at in places)))
        if 3 <= times.max(initial=0) + 1 <= len(times) / 2:
            yield times, bool(places[1:]) or profiles[places].has_clock


def _is_listed_again(places: Integers, times: Integers, *, has_clock: bool) -> bool:
    """Whether most places are there once at each time, and at the next. A map's clock may fail to advance."""
    pairs = np.unique(places * (times.max() + 2) + times)
    goes_on: Flags = np.isin(pairs + 1, pairs)[pairs % (times.max() + 2) < times.max()]
    once = len(pairs) / len(times)
    # Where outages come and go, fewer places stay, but far more than chance would list again.
    by_chance = len(pairs) / (times.max() + 1) / (places.max() + 1)
    least = np.clip(2 * by_chance, 0.4, 0.7) if has_clock else 0.7
    return bool(once >= (0.6 if has_clock else 1) and goes_on.mean() >= least and places.max() > 0)
