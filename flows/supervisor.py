"""`gridage serve`: start a Prefect server and the deployments' runner, and stop all that they started."""

from __future__ import annotations

import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import Timeout

from gridage.flows.address import (
    LOOPBACK,
    address_file,
    answers,
    require_server,
    serving_home,
    serving_lock,
    shown,
)
from gridage.schemas.config.loading import load_config
from gridage.schemas.errors import GridageError
from gridage.warehouse.store import Store

GRACE_SECONDS = 10


def supervise(project: Path, port: int, say: Callable[[str], None]) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    config, home = load_config(project), serving_home(project)
    Store(project).check_format()
    home.mkdir(exist_ok=True)
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and (name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN):
            signal.signal(getattr(signal, name), lambda *_: stop.set())
    children: dict[Path, subprocess.Popen[bytes]] = {}

    def wait_until(done: Callable[[], bool]) -> bool:
        while not stop.is_set() and not done():
            for log, child in children.items():
                if child.poll() is not None:
                    last_line = (log.read_text(errors="replace").strip().splitlines() or [""])[-1]
                    raise GridageError(f"Prefect's {log.stem} has stopped: {last_line}\nIts log is {log}.")
            stop.wait(0.2)
        return not stop.is_set()

    with ExitStack() as stack:

        def start(name: str, *arguments: str) -> None:
            log = home / f"{name}.log"
            children[log] = stack.enter_context(_child([sys.executable, "-m", *arguments], environment, log))

        try:
            stack.enter_context(serving_lock(project).acquire(timeout=1))
        except Timeout:
            raise GridageError(
                f"`gridage serve` is running on {project} already. Stop that one first."
            ) from None
        address_file(project).unlink(missing_ok=True)
        stack.callback(address_file(project).unlink, missing_ok=True)
        shared = os.environ.get("PREFECT_API_URL")
        url, environment = shared or f"http://{LOOPBACK}:{port}/api", dict(os.environ)
        if shared:
            require_server(shared)
        else:
            _require_free(port)
            environment |= _own_server_settings(home, url)
            say("Starting the Prefect server. The first time takes a little longer.")
            start(
                "server",
                "prefect",
                "server",
                "start",
                "--host",
                LOOPBACK,
                "--port",
                str(port),
                "--analytics-off",
            )
        if wait_until(lambda: answers(url)):
            start("runner", "gridage.flows.deployments", str(project), "shared" if shared else "own")
        if wait_until(address_file(project).exists):
            say(
                f"Serving {project}\n"
                f"  Prefect UI  {shown(url).removesuffix('/api')}\n"
                f"  Schedule    {config.schedule.cron} ({config.network.timezone})\n"
                f"  Watching    {project / 'inbox'}\n"
                f"  Logs        {home}\n"
                "Stop with Ctrl-C."
            )
        wait_until(lambda: False)
        say("Stopping.")


def _own_server_settings(home: Path, url: str) -> dict[str, str]:
    return {
        "PREFECT_API_URL": url,
        "PREFECT_HOME": str(home),
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "NO_PROXY": ",".join(filter(None, [os.environ.get("NO_PROXY"), LOOPBACK])),
    }


def _require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise GridageError(
            f"Port {port} is in use or not allowed ({os.strerror(error.errno or 0)}). Choose another with"
            " --port, or set PREFECT_API_URL to use a Prefect server that is running already."
        ) from None


@contextmanager
def _child(command: list[str], environment: dict[str, str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    """A process in a group of its own, so that whatever it starts ends with it."""
    with log.open("wb") as output:
        child = subprocess.Popen(
            command,
            env=environment,
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=_end_with_parent if sys.platform == "linux" else None,
        )
    try:
        yield child
    finally:
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/PID", str(child.pid), "/T", "/F"], capture_output=True, check=False)
        else:
            for how in (signal.SIGTERM, signal.SIGKILL):
                with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
                    os.killpg(child.pid, how)
                    child.wait(GRACE_SECONDS)


def _end_with_parent() -> None:
    """If `gridage serve` is killed outright, its children must not keep the port."""
    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
