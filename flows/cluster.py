"""The Dask cluster of `[engine] dask`."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from gridage.flows.address import LOOPBACK
from gridage.schemas.errors import ConfigError, GridageError

if TYPE_CHECKING:
    from distributed import Client

WAIT_SECONDS = 20


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """A client of the scheduler at `address`, or of a cluster on this machine that lasts for the run."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise ConfigError(
            "gridage.toml: engine.dask needs gridage's `dask` extra. Install prefect-dask, or remove the key."
        ) from None
    with ExitStack() as stack:
        if address == "local":
            local = LocalCluster(
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                threads_per_worker=1,
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            address = stack.enter_context(local).scheduler_address
        try:
            client = stack.enter_context(Client(address, timeout=WAIT_SECONDS, set_as_default=False))
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
        except (OSError, ValueError):
            raise GridageError(
                f"No Dask scheduler with a worker answers at {address}. Start one, or change engine.dask in"
                " gridage.toml."
            ) from None
        yield client
