"""Whatever a user does with files, in any order, the output is that of a plain model of what was meant.

To try more sequences than CI does: SEQUENCES=200 pytest tests/store/test_sequences.py -k records
"""

import gzip
import io
import os
import random
import re
import shutil
import zipfile
from dataclasses import dataclass, field

import pandas as pd
import pytest

from support.commands import invoke
from support.nights import export, night

NIGHTS = 10
HEADERS = {
    "outages": "outage_id,started_at,duration_minutes,customers,status",
    "unnamed": "started_at,duration_minutes,customers,status",
    "assets": "asset_id,asset_class,installed_on,customers,status",
    "works": "asset_id,status,year,completed_on",
}
CONFIG = """
[network]
customers = 1000

[forecast]
years = 5

[[scenarios]]
name = "plan"
policy = "oldest_first"
budget = 0.5

[classes.transformer]
renewal_cost = 1000
"""
#: The values of a row that is cancelled or removed, and of work that is completed.
CANCELLED = 0
COMPLETED = 10
KEYS = range(100)


def line(kind, key, value):
    """An outage shows its key in its duration. An outage's or an asset's value is its customers."""
    if kind == "works":
        return (
            f"W{key},completed,,2022-05-06" if value == COMPLETED else f"W{key},committed,{2025 + value % 4},"
        )
    if kind == "assets":
        return f"T{key},transformer,1980-03-04,{value or 1},{'In service' if value else 'Removed'}"
    key += 100 * (kind == "unnamed")
    start = pd.Timestamp("2024-03-01 10:00") + pd.Timedelta(days=key)
    return (
        f"N{key}," * (kind == "outages")
        + f"{start},{100 + key},{value or 1},{'Closed' if value else 'Cancelled'}"
    )


def packed(name, data):
    if name.endswith(".zip"):
        sink = io.BytesIO()
        with zipfile.ZipFile(sink, "w") as archive:
            archive.writestr("export.csv", data)
        return sink.getvalue()
    return gzip.compress(data) if name.endswith(".gz") else data


@dataclass(eq=False)
class File:
    """A file as its user thinks of it. Each save is the moment at which it was read, and its rows by key."""

    name: str
    keys: range
    saves: list = field(default_factory=list)
    data: bytes = b""
    backup: str = ""
    backed_up: list = field(default_factory=list)
    is_forgotten: bool = False


class User:
    """Someone who keeps the files of one kind, and does one thing to each of up to two of them a night."""

    def __init__(self, project, kind, seed):
        self.project = project
        self.kind = kind
        self.chance = random.Random(f"{kind}{seed}")
        self.files = []
        self.kept_in_backups = []
        self.names = 0
        self.day = 0
        self.log = []

    def meant(self):
        """Outages add up over all saves, and the others over each file's last. The later row wins."""
        files = [file.saves for file in self.files if not file.is_forgotten] + self.kept_in_backups
        every = sorted(save for saves in files for save in saves)
        last = sorted(saves[-1] for saves in files)
        if self.kind == "works":
            done = {key for _, rows in every for key, value in rows.items() if value == COMPLETED}
            jobs = {(key, 2025 + value % 4) for _, rows in last for key, value in rows.items() if key < 6}
            return sorted(jobs | {(key, 2022) for key in done})
        latest = {}
        for _, rows in last if self.kind == "assets" else every:
            latest |= rows
        return sorted(row for row in latest.items() if row[1] != CANCELLED)

    def work(self):
        self.day += 1
        for file in self.chance.sample(self.files, min(len(self.files), self.chance.randint(1, 2))):
            actions = [self.pack, self.move]
            if not file.is_forgotten:
                actions += [self.edit] * 3 + [self.revert, self.reorder, self.back_up, self.forget]
            action = self.chance.choice(actions)
            self.log.append((self.day, action.__name__, file.name))
            action(file)
            self.log[-1] += (file.name, file.backup, file.saves[-1][1])
        if not self.files or self.chance.random() < 0.3:
            self.add()

    def add(self):
        # With no ids, only a file's own later version says which outage it corrects.
        count = len(self.files)
        file = File(
            self._new_name(), range(30 + 6 * count, 36 + 6 * count) if self.kind == "unnamed" else range(6)
        )
        self.files.append(file)
        rows = {key: self.chance.randint(1, 9) for key in self.chance.sample(file.keys, 3)}
        self._save(file, rows | {10 + count: COMPLETED if self.kind == "works" else 1})
        self.log.append((self.day, "add", file.name, file.saves[-1][1]))

    def edit(self, file):
        """Correct, cancel, add and delete some rows."""
        rows = dict(file.saves[-1][1])
        for key in self.chance.sample(file.keys, 3):
            rows[key] = self.chance.choice([self.chance.randint(1, 9), None, CANCELLED])
        if self.kind == "works":
            rows = {key: value for key, value in rows.items() if value and key < 6}
            rows[30 + len(self.log)] = COMPLETED
        self._save(file, {key: value for key, value in rows.items() if value is not None})

    def revert(self, file):
        self._save(file, self.chance.choice(file.saves)[1])

    def reorder(self, file):
        self._save(file, file.saves[-1][1])

    def pack(self, file):
        self._rename(file, re.sub(r"\.(gz|zip)$", "", file.name) + self.chance.choice([".gz", ".zip"]))

    def move(self, file):
        self._rename(file, self._new_name())

    def back_up(self, file):
        """Each backup of a file is saved over the last."""
        file.backup = file.backup or self._new_name()
        self.project.put(file.backup, file.data)
        file.backed_up.append(file.saves[-1])

    def forget(self, file):
        invoke("forget", self.project.folder, file.name)
        file.is_forgotten = True
        if file.backup and self.chance.random() < 0.5:
            invoke("forget", self.project.folder, file.backup)
        elif file.backup:
            self.kept_in_backups.append(file.backed_up)

    def _new_name(self):
        self.names += 1
        folder = self.kind.replace("unnamed", "outages")
        return f"{folder}/{self.chance.choice('amz')}-{self.kind}{self.names}.csv"

    def _save(self, file, rows):
        before = file.saves[-1][1] if file.saves else {}
        if self.kind == "assets":  # A removal is history, and stays until a row says otherwise.
            rows = {key: value for key, value in before.items() if value == CANCELLED} | rows
        if rows != before:
            file.saves.append(((self.day, file.name), rows))
        lines = [line(self.kind, *row) for row in self.chance.sample(sorted(rows.items()), len(rows))]
        file.data = "\n".join([HEADERS[self.kind], *lines, ""]).encode()
        self.project.put(file.name, packed(file.name, file.data))

    def _rename(self, file, name):
        (self.project.folder / "inbox" / file.name).unlink()
        file.name = name
        self.project.put(name, packed(name, file.data))


def nights(project, seed):
    """Yield what each night finds, and the user of each kind of file."""
    project.configure(CONFIG)
    project.put(
        "outages/other.csv", export(1, month="2023-01") + export(28, month="2024-12").partition("\n")[2]
    )
    serving = "".join(f"W{key},transformer,1980-03-04\n" for key in KEYS)
    project.put("assets/other.csv", f"asset_id,asset_class,installed_on\n{serving}")
    users = [User(project, kind, seed) for kind in HEADERS]
    chance = random.Random(seed)
    for _ in range(NIGHTS):
        for user in users:
            user.work()
        if chance.random() < 0.15:
            shutil.rmtree(project.folder / ".cache", ignore_errors=True)
        found = night(project)
        held_back = found.tables["source_files"].query("status == 'held_back'")
        for held in held_back.itertuples():
            assert "rows of its earlier version" in held.reason or "vanished" in held.reason
            invoke("confirm", project.folder, held.source_file)
        yield night(project) if len(held_back) else found, users


def pairs(keys, values):
    return sorted(zip(keys.astype(int), values.astype(int), strict=True))


def assert_as_meant(users, outages, assets, works):
    """`works` has an asset_id and a year for each job."""
    keys = outages["duration_minutes"] - 100
    named = keys.between(0, 99)
    assets = assets[assets["retired_on"].isna() & assets["asset_id"].str.startswith("T")]
    found = {
        "outages": pairs(keys[named], outages["customers"][named]),
        "unnamed": pairs(keys[keys > 99] - 100, outages["customers"][keys > 99]),
        "assets": pairs(assets["asset_id"].str[1:], assets["customers"]),
        "works": sorted(set(pairs(works["asset_id"].str[1:], works["year"]))),
    }
    for user in users:
        assert found[user.kind] == user.meant(), "\n".join(map(str, user.log))


@pytest.mark.parametrize("seed", range(1, 1 + int(os.environ.get("SEQUENCES", "1"))))
def test_the_records_are_what_the_user_meant(project, seed):
    for (records, *_), users in nights(project, seed):
        works = records.works.assign(year=records.works["year"].fillna(records.works["completed_on"].dt.year))
        assert_as_meant(users, records.outages, records.assets, works)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", "1"))))
def test_every_publication_is_what_the_user_meant(project, seed):
    for _, users in nights(project, seed):
        result = project.run()
        names = ("outages", "assets", "renewal_plan", "reliability_indices")
        outages, assets, plan, indices = (
            pd.read_parquet(result.output / f"parquet/{name}.parquet") for name in names
        )
        renewed = assets[assets["installed_on"].astype(str) > "2022"].assign(year=2022)
        assert_as_meant(users, outages, assets, pd.concat([plan, renewed])[["asset_id", "year"]])
        minutes = 60 * (1 + 28) + sum(
            (shortest + key) * customers
            for shortest, user in zip((100, 200), users, strict=False)
            for key, customers in user.meant()
        )
        assert indices["saidi"].sum() == pytest.approx(minutes / 1000)
