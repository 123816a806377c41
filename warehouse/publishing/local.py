"""A run's tables as local files: the DuckDB warehouse and its Parquet copies, written side by side."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pyarrow as pa

from gridage.cache.cache import CACHE
from gridage.schemas.tables import TABLES
from gridage.warehouse.publishing.duckdb_file import adding_to_warehouse, read_rows
from gridage.warehouse.publishing.output import WAREHOUSE, staging
from gridage.warehouse.publishing.parquet import write_parquet
from gridage.warehouse.publishing.queries import Query, queries
from gridage.warehouse.publishing.reuse import LastPublication, last_publication, remember, table_digests


class StagedTables:
    """The files that are built aside for `output`, from tables that may come in several parts.

    What has not changed is copied from `output`. After `discard`, all must be added again.
    """

    def __init__(self, run_id: str, project: Path, output: Path) -> None:
        self._run_id, self._output = run_id, output
        self._note = project / CACHE / f"tables-{output.name}.json"
        self._cleanup, self._last = ExitStack(), LastPublication()
        self._folder: Path | None = None
        self._digests: dict[str, list[str]] = {}
        #: For each table and query that is there, whether it is the same as in the last publication.
        self._same: dict[str, bool] = {}

    @property
    def folder(self) -> Path:
        """Where the files are. It is made on first use."""
        if self._folder is None:
            folder = self._cleanup.enter_context(staging(self._output))
            self._last = last_publication(self._note, self._output)
            self._note.unlink(missing_ok=True)  # If a copy proves to be damaged, the next try starts afresh.
            if self._last.digests:
                shutil.copyfile(self._output / WAREHOUSE, folder / WAREHOUSE)
            self._folder = folder
        return self._folder

    def add(self, tables: Mapping[str, pa.Table]) -> None:
        """Write those of these tables that are not there yet, and each query that then has its sources."""
        folder = self.folder
        tables = {name: tables[name] for name in tables if name not in self._digests}
        self._digests |= {name: table_digests(table) for name, table in tables.items()}
        self._same |= {name: self._digests[name] == self._last.digests.get(name) for name in tables}
        made = self._newly_possible()
        changed = {name: table for name, table in tables.items() if not self._same[name]}
        kept = self._last.same_rows({name: self._digests[name] for name in changed})
        stale = [query for query in made if not self._same[query.name]]
        with ThreadPoolExecutor(1) as pool:
            copies = [pool.submit(self._copy, name, name, table.to_reader) for name, table in tables.items()]
            with adding_to_warehouse(folder, changed, kept, stale) as warehouse:
                for query in made:
                    self._copy(query.name, query.full_name, partial(read_rows, warehouse, query.full_name))
            for copy in copies:
                copy.result()
        if self._digests.keys() >= TABLES.keys():
            remember(self._note, folder, self._run_id, self._digests)

    def discard(self) -> None:
        """Erase what is left of the files."""
        self._cleanup.close()
        self._folder, self._digests, self._same = None, {}, {}

    def _copy(self, name: str, full_name: str, read: Callable[[], pa.RecordBatchReader]) -> None:
        write_parquet(full_name, read, self._run_id, self.folder, self._last if self._same[name] else None)

    def _newly_possible(self) -> list[Query]:
        made = []
        for name, query in queries().items():
            sources = [source for source in query.sources if source in TABLES or source in queries()]
            if name not in self._same and all(source in self._same for source in sources):
                self._same[name] = bool(self._last.digests) and all(self._same[source] for source in sources)
                made.append(query)
        return made
