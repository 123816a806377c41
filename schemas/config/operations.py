"""When and where the pipeline runs."""

from __future__ import annotations

from gridage.schemas.config.section import Section


class Schedule(Section):
    cron: str = "0 2 * * *"
    """When `gridage serve` runs the pipeline, in the network's time zone."""


class Engine(Section):
    dask: str | None = None
    """Spread per-file and per-class tasks over Dask: "local", or a scheduler's address."""
