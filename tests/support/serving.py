"""A real Prefect server for tests, on a free loopback port."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from base64 import b64encode
from contextlib import contextmanager, suppress


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(check, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := check()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.3)
    return found


@contextmanager
def running(log, *arguments, env=None, grace=40):
    """A Python module as a process of its own, ended on the way out."""
    with log.open("w") as output:
        command = [sys.executable, "-m", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | (env or {}))
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):  # Prefect's worker can ignore the signal.
            process.wait(grace)
        process.kill()
        process.wait()


class Server:
    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}/api"
        self.password = ""

    def ask(self, path, **body):
        headers = {
            "Content-Type": "application/json",
            "Authorization": f"Basic {b64encode(self.password.encode()).decode()}",
        }
        request = urllib.request.Request(f"{self.url}/{path}", json.dumps(body).encode(), headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=60
        ) as response:
            return json.load(response)

    def started_runs(self):
        runs = self.ask("flow_runs/filter", sort="EXPECTED_START_TIME_ASC")
        return [run for run in runs if not run["auto_scheduled"]]

    def finished_runs(self, count):
        """The runs, once `count` have ended and none is waiting."""

        def ended():
            runs = self.started_runs()
            return len(runs) >= count and all(run["end_time"] for run in runs) and runs

        return wait_for(ended)

    def tasks_of(self, run):
        tasks = self.ask("task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"]: task["state_name"] for task in tasks}


@contextmanager
def serving(project, port):
    log = project.folder.parent / f"serve-{time.monotonic_ns()}.log"
    with running(log, "gridage", "serve", project.folder, "--port", port) as process:
        wait_for(lambda: "Stop with" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process
    assert "Traceback" not in log.read_text()
