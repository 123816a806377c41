"""`gridage serve`: start a Prefect server and the deployments' runner, and stop all that they started."""

from __future__ import annotations

import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from filelock import Timeout

from gridage.flows.address import (
    LOOPBACK,
    address_file,
    answers,
    configured_url,
    serving_home,
    serving_lock,
    shown,
)
from gridage.schemas.config.loading import load_config
from gridage.schemas.errors import GridageError
from gridage.store.migration import format_of
from gridage.store.store import Store

GRACE_SECONDS = 10
LONGEST_PAUSE_SECONDS = 120


def supervise(project: Path, port: int, say: Callable[[str], None]) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    config = load_config(project)
    home = serving_home(project)
    format_of(Store(project).folder)
    home.mkdir(exist_ok=True)
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and (name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN):
            signal.signal(getattr(signal, name), lambda *_: stop.set())
    with ExitStack() as stack:
        try:
            stack.enter_context(serving_lock(project).acquire(timeout=1))
        except Timeout:
            raise GridageError(
                f"`gridage serve` is running on {project} already. Stop that one first."
            ) from None
        address_file(project).unlink(missing_ok=True)
        stack.callback(address_file(project).unlink, missing_ok=True)
        shared = configured_url()
        url = shared or f"http://{LOOPBACK}:{port}/api"
        environment = dict(os.environ) | {"PREFECT_API_URL": url}
        services: list[_Service] = []

        def start(name: str, *arguments: str, folder: Path = home) -> None:
            services.append(
                _Service([sys.executable, "-m", *arguments], environment, folder, home / f"{name}.log")
            )
            stack.callback(services[-1].stop)

        def wait_until(done: Callable[[], bool]) -> bool:
            while not stop.is_set() and not done():
                for service in services:
                    if fault := service.fault():
                        raise GridageError(fault)
                stop.wait(0.2)
            return not stop.is_set()

        if shared:
            from gridage.flows.prefect_client import require_server

            require_server(shared)
        else:
            _require_free(port)
            environment |= _own_server_settings(home)
            say("Starting the Prefect server. The first time takes a little longer.")
            start("server", "gridage.flows.local_server", str(port))
        if shared or wait_until(lambda: answers(url)):
            # Prefect reads .env and prefect.toml from the current folder, so a team's runner stays in it.
            whose, folder = ("shared", Path.cwd()) if shared else ("own", home)
            start("runner", "gridage.flows.deployments", str(project), whose, folder=folder)
        if wait_until(address_file(project).exists):
            say(
                f"Serving {project}\n"
                f"  Prefect UI  {shown(url).removesuffix('/api')}\n"
                f"  Schedule    {config.schedule.cron} ({config.network.timezone})\n"
                f"  Watching    {project / 'inbox'}\n"
                f"  Logs        {home}\n"
                "Stop with Ctrl-C."
            )
        _keep_running(services, stop, say)
        say("Stopping.")


def _keep_running(services: list[_Service], stop: threading.Event, say: Callable[[str], None]) -> None:
    """The runner ends when it loses its server. A new one waits for as long as the server is down."""
    while not stop.wait(0.2):
        for service in services:
            if fault := service.fault():
                say(f"{datetime.now():%Y-%m-%d %H:%M} {fault} It is started again.")
                service.stop()
                if not stop.wait(service.pause()):
                    service.start()


def _own_server_settings(home: Path) -> dict[str, str]:
    return {
        "PREFECT_HOME": str(home),
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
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


class _Service:
    """A process in a group of its own, so that whatever it starts ends with it."""

    def __init__(self, command: list[str], environment: dict[str, str], folder: Path, log: Path) -> None:
        self.command = command
        self.environment = environment
        self.folder = folder
        self.log = log
        self._pause = 0.0
        log.write_bytes(b"")
        self.start()

    def start(self) -> None:
        with self.log.open("ab") as output:
            self._started = time.monotonic()
            self._process: subprocess.Popen[bytes] | None = subprocess.Popen(
                self.command,
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )

    def fault(self) -> str | None:
        """What to say if it has stopped by itself."""
        if self._process is None or self._process.poll() is None:
            return None
        last_line = (self.log.read_text(errors="replace").strip().splitlines() or [""])[-1]
        return f"Prefect's {self.log.stem} has stopped: {last_line}\nIts log is {self.log}."

    def pause(self) -> float:
        """The seconds to wait before it is started again. They double for as long as it stops at once."""
        soon = time.monotonic() - self._started < LONGEST_PAUSE_SECONDS
        self._pause = min(2 * self._pause + 1, LONGEST_PAUSE_SECONDS) if soon else 1
        return self._pause

    def stop(self) -> None:
        process = self._process
        self._process = None
        if process is None:
            return
        if sys.platform == "win32":
            if process.poll() is None:
                command = ["taskkill", "/PID", str(process.pid), "/T", "/F"]
                subprocess.run(command, capture_output=True, check=False)
        else:
            for how in (signal.SIGTERM, signal.SIGKILL):
                with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
                    os.killpg(process.pid, how)
                    process.wait(GRACE_SECONDS)


def _end_with_parent() -> None:
    """If `gridage serve` is killed outright, its children must not keep the port."""
    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
