"""Every run is recorded in the store, however it ends."""

from __future__ import annotations

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from gridage.schemas.errors import GridageError
from gridage.warehouse.publishing import published_run
from gridage.warehouse.runs import COMPLETED, FAILED, INTERRUPTED, RUNNING, Run, all_runs
from gridage.warehouse.store import Store


@contextmanager
def recorded(project: Path, run: Run) -> Iterator[None]:
    """The caller holds the store's lock, so any other run that is still marked as running was killed."""
    store = Store(project)
    try:
        for killed in all_runs(store):
            if killed.status == RUNNING:
                published = published_run(project / killed.output_name) == killed.run_id
                killed.status = COMPLETED if published else INTERRUPTED
                killed.save(store)
        run.save(store)
        yield
        run.status = COMPLETED
    except OSError as error:
        run.status, run.error = FAILED, _explain(error)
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


def _explain(error: OSError) -> str:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT) or "No space left" in str(error)
    cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    cure = "The disk is full: free some space" if full else "Check the disk and the folder's permissions"
    return f"{cause.rstrip('.')}. {cure}, then run again. The store and the last warehouse are whole."
