"""The two deployments, and the process of `gridage serve` that runs them. prefect.yaml has the same two."""

from __future__ import annotations

import asyncio
import os
import sys
import threading
import time
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed

from gridage.flows.address import address_file, project_id
from gridage.flows.events import INBOX_CHANGED, announce_inbox, resource
from gridage.flows.orchestration import reliability_flow
from gridage.flows.prefect_client import ServerDown, require_server
from gridage.flows.watcher import RETRY_SECONDS, watch_inbox
from gridage.schemas.config import Config
from gridage.schemas.config.loading import load_config
from gridage.schemas.errors import GridageError
from gridage.store.atomic import write_whole
from gridage.store.store import Store

#: Events within BURST of the first make no run of their own. Its run starts later, and reads their files.
BURST = timedelta(seconds=10)
DELAY = timedelta(seconds=11)
#: How often the runner asks whether its server is still there.
CHECK_SECONDS = 15


def deployments(project: Path, config: Config, suffix: str = "") -> list[RunnerDeployment]:
    """`nightly` and `on-new-data`, whose names end in `suffix`."""
    trigger = DeploymentEventTrigger(
        expect={INBOX_CHANGED}, match=resource(project), within=BURST, schedule_after=DELAY
    )
    starts: dict[str, dict[str, Any]] = {
        "nightly": {"schedule": Cron(config.schedule.cron, timezone=config.network.timezone)},
        "on-new-data": {"triggers": [trigger]},
    }
    return [
        RunnerDeployment.from_flow(
            reliability_flow,
            name=name + suffix,
            parameters={"folder": str(project)},
            # CANCEL_NEW would drop the files that arrive during a run.
            concurrency_limit=ConcurrencyLimitConfig(
                limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE
            ),
            entrypoint_type=EntrypointType.MODULE_PATH,
            **start,
        )
        for name, start in starts.items()
    ]


async def _release_dead_runs(deployment_id: UUID) -> None:
    """Only this process runs the deployment, so a run that is under way before it starts was killed."""
    under_way = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
    dead = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment_id]}, "state": under_way})
    async with get_client() as client:
        for run in await client.read_flow_runs(flow_run_filter=dead):
            await client.set_flow_run_state(
                run.id, Crashed(message="It was stopped before it finished."), force=True
            )
        limit = (await client.read_deployment(deployment_id)).global_concurrency_limit
        if limit and limit.active_slots:
            await client.update_global_concurrency_limit(
                limit.name, GlobalConcurrencyLimitUpdate(active_slots=0)
            )


async def serve(project: Path, url: str, *, shared_server: bool, again: bool) -> None:
    """On a server that other projects may use, the deployments' names say whose they are.

    `again` says that an earlier runner has stopped. A night may have been missed since, so a run is due.
    """
    runner = Runner(name="gridage", limit=1, query_seconds=1, prefetch_seconds=0)
    for deployment in deployments(project, load_config(project), f"-{project_id(project)}" * shared_server):
        await _release_dead_runs(await runner.aadd_deployment(deployment))
    announce = partial(announce_inbox, url, {}, project)
    threading.Thread(target=partial(watch_inbox, project, announce, _log, due=again), daemon=True).start()
    write_whole(address_file(project), url.encode())
    await runner.start()


def _log(text: str) -> None:
    print(text, flush=True)


def _is_down(url: str) -> bool:
    try:
        require_server(url)
    except ServerDown:
        return True
    return False


def _end_with_the_server(project: Path, url: str) -> None:
    """A server that comes back may hold a dead run's slot for ever. So end, and let a new runner free it."""
    with suppress(GridageError):
        while not _is_down(url) or not _is_down(url):
            time.sleep(CHECK_SECONDS)
    with Store(project).locked(upgrade=False):  # A run that is under way may finish first.
        _log("The server does not answer. Runs will go on when it does.")
        os._exit(1)


def _main(project: Path, shared_server: bool) -> None:
    url = os.environ["PREFECT_API_URL"]
    again = address_file(project).exists()
    while _is_down(url):
        time.sleep(RETRY_SECONDS)
    threading.Thread(target=_end_with_the_server, args=(project, url), daemon=True).start()
    asyncio.run(serve(project, url, shared_server=shared_server, again=again))


if __name__ == "__main__":
    try:
        _main(Path(sys.argv[1]), sys.argv[2] == "shared")
    except GridageError as error:
        sys.exit(str(error))
