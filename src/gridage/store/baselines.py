"""Baselines: cases that are kept as they were filed, whatever the data, the settings and gridage become.

Each is a folder of plain files, store/baselines/NUMBER/, named after the ledger entry that holds their
digests. It has the run's record in run.json, with its settings, and a Parquet file for each table.
"""

from __future__ import annotations

import hashlib
import json
import re
import shutil
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.config.network import Network
from gridage.schemas.errors import DamagedStore, GridageError, UsageError
from gridage.store.atomic import write_whole
from gridage.store.ledger import Event
from gridage.store.runs import Run
from gridage.store.store import Store, entry

if TYPE_CHECKING:
    import pandas as pd

RUN_FILE = "run.json"
LONGEST_NAME = 80


@dataclass(frozen=True)
class Baseline:
    """A filed case. `files` has the SHA-256 of each file in its `folder`."""

    name: str
    scenario: str
    run_id: str
    filed_at: datetime
    folder: Path
    files: Mapping[str, str]

    @property
    def run(self) -> Run:
        """The run that was filed, with its settings, its forecast and its as-of date."""
        record = json.loads(self._content(RUN_FILE))
        return Run(**{own.name: record[own.name] for own in fields(Run) if own.name in record})

    @cached_property
    def year_starts(self) -> str:
        """The month and day on which its years start."""
        stated = self.run.stated_settings.get("network", {})
        return Network(**{key: stated[key] for key in stated.keys() & {"year_starts"}}).year_starts

    def table(self, name: str) -> pd.DataFrame:
        """A table as it was filed. It has no columns if the gridage of that day did not keep it."""
        file = f"{name}.parquet"
        if file not in self.files:
            return pa.table({}).to_pandas()
        self._content(file)
        return pq.read_table(self.folder / file).to_pandas()

    def damage(self) -> str | None:
        """What is wrong with its files, if anything is."""
        try:
            for file in self.files:
                self._content(file)
        except DamagedStore as error:
            return str(error)
        return None

    def _content(self, file: str) -> bytes:
        path = self.folder / file
        content = path.read_bytes() if path.is_file() else b""
        if hashlib.sha256(content).hexdigest() != self.files[file]:
            raise DamagedStore(
                f"The baseline {self.name} cannot be read: store/baselines/{self.folder.name}/{file} is"
                " missing or damaged. Restore that from its backup. To do without the baseline, run"
                f' `gridage purge DIR "{self.name}" --baseline --yes`.'
            )
        return content


def all_baselines(store: Store, length: int | None = None) -> list[Baseline]:
    """Those of the first `length` ledger entries, from the earliest, but for any that was purged since."""
    entries = store.entries()
    purged = {found["name"] for found in entries if found["event"] == Event.PURGE_BASELINE}
    return [
        Baseline(
            found["name"],
            found["scenario"],
            found["run_id"],
            datetime.fromisoformat(found["at"]),
            _folder(store, number),
            found["files"],
        )
        for number, found in enumerate(entries[:length], start=1)
        if found["event"] == Event.BASELINE and found["name"] not in purged
    ]


def whole_baselines(store: Store, length: int | None = None) -> list[Baseline]:
    """The baselines that a run can use. The check of the store reports the others."""
    return [baseline for baseline in all_baselines(store, length) if not baseline.damage()]


def baseline_named(store: Store, name: str) -> Baseline | None:
    """The baseline of this name, in any case."""
    return next((own for own in all_baselines(store) if own.name.casefold() == name.casefold()), None)


def filed_name(store: Store, name: str) -> str | None:
    """How a name is spelled in the ledger, if any baseline has ever had it."""
    names = (found["name"] for found in store.entries() if found["event"] == Event.BASELINE)
    return next((own for own in names if own.casefold() == name.casefold()), None)


def check_name(store: Store, name: str) -> None:
    """Raises GridageError unless a new baseline can have this name."""
    if not re.fullmatch(r"\w([\w .,/()+-]*[\w)])?", name) or len(name) > LONGEST_NAME:
        raise UsageError(
            f"A baseline's name has up to {LONGEST_NAME} letters, digits, spaces and signs such as - and /."
            ' It begins and ends with a letter or a digit, as "Plan 2027-32" does.'
        )
    if re.fullmatch(r"\d{8}-\d{6}-\w{4}", name):
        raise UsageError(f"{name} looks like a run's id. Give the baseline a name, and the run with --run.")
    if taken := filed_name(store, name):
        raise GridageError(f"A baseline {taken} has been filed, and a name is used once. Choose another.")


def keep_baseline(
    store: Store, name: str, scenario: str, run: Run, tables: Mapping[str, pa.Table], now: datetime
) -> Baseline:
    """Store a case. The caller holds the lock. Until the ledger has its entry, it does not exist."""
    check_name(store, name)
    folder = _folder(store, len(store.entries()) + 1)
    shutil.rmtree(folder, ignore_errors=True)
    contents = {RUN_FILE: json.dumps(asdict(run), indent=1, default=str).encode()}
    for table_name, table in tables.items():
        sink = pa.BufferOutputStream()
        pq.write_table(table.replace_schema_metadata(), sink, compression="zstd")
        contents[f"{table_name}.parquet"] = sink.getvalue().to_pybytes()
    for file, content in contents.items():
        write_whole(folder / file, content)
    files = {file: hashlib.sha256(content).hexdigest() for file, content in contents.items()}
    details = {"name": name, "scenario": scenario, "run_id": run.run_id, "files": files}
    store.append([entry(Event.BASELINE, "", now, **details)])
    return all_baselines(store)[-1]


def _folder(store: Store, number: int) -> Path:
    return store.folder / "baselines" / str(number)
