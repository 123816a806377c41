"""Every run is recorded in the store, however it ends. Its record is enough to make its figures again."""

from __future__ import annotations

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridage.history.coverage import observed_until
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import GridageError
from gridage.schemas.outcome import Finding
from gridage.store.baselines import whole_baselines
from gridage.store.digests import digest_of
from gridage.store.runs import COMPLETED, FAILED, INTERRUPTED, RUNNING, Run, all_runs, program_digest
from gridage.store.store import Store
from gridage.warehouse.publishing import published_run

if TYPE_CHECKING:
    from gridage.cache.input_set import InputSet


@contextmanager
def recorded(project: Path, run: Run) -> Iterator[None]:
    """The caller holds the store's lock, so any other run that is still marked as running was killed."""
    store = Store(project)
    try:
        earlier = all_runs(store)
        run.number = 1 + max((other.number for other in earlier), default=0)
        for killed in earlier:
            if killed.status == RUNNING:
                published = published_run(project / killed.output_name) == killed.run_id
                killed.status = COMPLETED if published else INTERRUPTED
                killed.save(store)
        run.save(store)
        yield
        run.status = COMPLETED
    except OSError as error:
        run.status = FAILED
        run.error = _explain(error)
        raise GridageError(run.error) from error
    except Exception as error:
        run.status = FAILED
        run.error = str(error) if isinstance(error, GridageError) else f"{type(error).__name__}: {error}"
        raise
    finally:
        if run.status != RUNNING:
            run.finished_at = datetime.now(UTC).isoformat()
            # With the disk full it stays marked as running, and the next run settles that.
            with suppress(OSError):
                run.save(store)


def settings_of(run: Run, text: str | None = None) -> tuple[Config, list[Finding]]:
    """The configuration as it held on the run's day, from `text` or else from the run's own copy."""
    config = parse_config(run.configuration if text is None else text)
    as_of = date.fromisoformat(run.as_of) if run.as_of else None
    return observed_until(config, as_of, datetime.fromisoformat(run.started_at))


def input_set_of(project: Path, run: Run, config: Config, *, in_memory: bool = False) -> InputSet:
    """The stored files as the run sees them. With `in_memory`, reading them writes nothing."""
    from gridage.cache.input_set import InputSet
    from gridage.cache.memory import InputsInMemory, ValidationInMemory
    from gridage.cache.validation_cache import ValidationCache

    end = np.datetime64(run.as_of) + DAY if run.as_of else None
    store = Store(project)
    versions = store.versions(run.ledger_length)
    confirmed = store.confirmed_outages(run.ledger_length)
    baselines = whole_baselines(store, run.ledger_length)
    if in_memory:
        return InputsInMemory(ValidationInMemory(project, config), versions, end, False, confirmed, baselines)
    return InputSet(ValidationCache(project, config), versions, end, run.is_present, confirmed, baselines)


def models_key(project: Path, run: Run) -> str:
    """A digest of all that the run's models are made from: this program, the files and the settings."""
    settings = settings_of(run)[0].model_dump_json(exclude={"scenarios"})
    return digest_of(program_digest(), Store(project).entries()[: run.ledger_length], settings, run.as_of)


def _explain(error: OSError) -> str:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT) or "No space left" in str(error)
    cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    cure = "The disk is full: free some space" if full else "Check the disk and the folder's permissions"
    return f"{cause.rstrip('.')}. {cure}, then run again. The store and the last warehouse are whole."
