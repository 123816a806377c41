"""`gridage serve` and prefect.yaml, against a real Prefect server and a real worker."""

import os
import shutil
import signal
import socket
import subprocess
import sys

import httpx
import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from gridage.flows.address import answers
from support import ROOT, gridage
from support.projects import Project
from support.serving import Server, free_port, running, serving, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it stops processes with POSIX signals")


def export(day):
    return f"outage_id,started_at,duration_minutes,customers\n{day},2024-03-{day + 24} 10:00,60,10\n"


def outage_ids(project):
    return project.column("SELECT outage_id FROM outages ORDER BY started_at")


def test_serving_a_project(tmp_path):
    project = Project(tmp_path / "north", '[network]\ntimezone = "Europe/Bratislava"\ncustomers = 100\n')
    server = Server(free_port())
    project.put("outages/before.csv", export(1))

    with serving(project, server.port) as process:
        (first,) = server.finished_runs(1)
        assert (first["state_name"], outage_ids(project)) == ("Completed", ["1"])
        deployments = {one["name"]: one for one in server.ask("deployments/filter")}
        schedule = deployments["nightly"]["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"]) == ("0 2 * * *", "Europe/Bratislava")
        own, foreign = f"http://127.0.0.1:{server.port}", "http://elsewhere.example"
        for headers, status in [
            ({"Origin": own}, 200),
            ({"Origin": foreign}, 403),
            ({"Host": f"elsewhere.example:{server.port}"}, 403),
        ]:
            assert (
                httpx.post(f"{own}/api/flows/filter", headers=headers, trust_env=False).status_code == status
            )
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws://127.0.0.1:{server.port}/api/events/out", origin=foreign, subprotocols=["prefect"])
        assert "running on" in gridage("serve", project.folder, "--port", free_port()).stderr

        # A burst makes one run, and a broken file in it holds nothing else back.
        for day in (2, 3, 4):
            project.put(f"outages/{day}.csv", export(day))
        project.put("outages/{broken}.csv", "no,such\n1,2\n")
        _, second = server.finished_runs(2)
        assert (second["state_name"], outage_ids(project)) == ("NeedsAttention", ["1", "2", "3", "4"])
        assert second["state_type"] == "FAILED"
        assert "outages/{broken}.csv is held back" in second["state"]["message"]
        assert first["name"].startswith("north: read outages/before.csv (")
        assert second["name"].startswith("north: held back outages/{broken}.csv (")
        wait_for(lambda: server.tasks_of(second).get("Held back: outages/{broken}.csv") == "Failed")
        assert "Validate outages/2.csv" in server.tasks_of(second)
        assert "Validate outages/before.csv" not in server.tasks_of(second)
        events = wait_for(
            lambda: server.ask("events/filter", filter={"event": {"name": ["gridage.file.held-back"]}})[
                "events"
            ]
        )
        assert events[0]["payload"]["source_file"] == "outages/{broken}.csv"
        keys = {artifact["key"] for artifact in server.ask("artifacts/filter")}
        assert keys == {
            "gridage-data-quality",
            "gridage-models",
            "gridage-forecast",
            "gridage-monthly-review",
        }

        # Killed outright in the middle of a run, with the run's concurrency slot taken.
        project.put("outages/5.csv", export(5))
        wait_for(lambda: server.started_runs()[-1]["state_type"] in ("PENDING", "RUNNING"))
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
        for member in family:
            member.kill()
        process.wait()

    with serving(project, server.port) as process:
        runs = server.finished_runs(4)
        assert [run["state_name"] for run in runs[2:]] == ["Crashed", "NeedsAttention"]
        assert outage_ids(project) == ["1", "2", "3", "4", "5"]

        by_hand = gridage("run", project.folder)
        assert (by_hand.returncode, len(server.started_runs())) == (3, 5)
        refused = gridage("run", project.folder, "--as-of", "2020-01-01")
        assert (refused.returncode, "no outage to measure" in refused.stderr) == (1, True)
        assert "no outage to measure" in server.started_runs()[-1]["state"]["message"]

        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        assert psutil.wait_procs(children, timeout=5)[1] == []


def test_a_team_server_with_a_worker_and_dask(tmp_path):
    project = Project.simulated(tmp_path / "south")
    with (project.folder / "gridage.toml").open("a") as config:
        config.write('\n[engine]\ndask = "local"\n')
    server = Server(free_port())
    server.password = "ann:secret"
    # The address and the password are in a profile alone.
    (tmp_path / "profiles.toml").write_text(
        f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{server.url}"\n'
        f'PREFECT_API_AUTH_STRING = "{server.password}"\n'
        f'PREFECT_SERVER_API_AUTH_STRING = "{server.password}"\n'
    )
    env = {
        "PREFECT_PROFILES_PATH": str(tmp_path / "profiles.toml"),
        "PREFECT_HOME": str(tmp_path / "home"),
        "GRIDAGE_PROJECT": str(project.folder),
    }
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    start = ("prefect", "server", "start", "--host", "127.0.0.1", "--port", server.port, "--no-ui")
    worker = (
        "prefect",
        "worker",
        "start",
        "--pool",
        "gridage",
        "--type",
        "process",
        "--install-policy",
        "never",
    )
    with running(tmp_path / "server.log", *start, env=env):
        wait_for(lambda: answers(server.url))
        with running(tmp_path / "worker.log", *worker, env=env, grace=3):
            wait_for(lambda: server.ask("work_pools/filter"))
            deploy = [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"]
            subprocess.run(deploy, env=os.environ | env, cwd=tmp_path, check=True, capture_output=True)
            assert {one["name"] for one in server.ask("deployments/filter")} == {"nightly", "on-new-data"}
            (trigger,) = server.ask("automations/filter")
            assert trigger["trigger"]["match"]["gridage.deployment"] == str(project.folder)
            with running(tmp_path / "watch.log", "gridage", "watch", project.folder, env=env):
                (run,) = server.finished_runs(1)
        assert run["state_name"] == "Completed"
        wait_for(lambda: server.tasks_of(run).get("Fit cable") == "Completed")
    assert project.column("SELECT count(*) FROM models WHERE basis = 'fitted'")[0] >= 4


def test_a_port_in_use_is_named(project):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = gridage("serve", project.folder, "--port", port)
    assert (refused.returncode, f"Port {port} is in use" in refused.stderr) == (1, True)


def test_a_server_that_does_not_answer(project):
    project.put("outages/a.csv", export(1))
    env = os.environ | {"PREFECT_API_URL": Server(free_port()).url}
    assert "No Prefect server answers" in gridage("serve", project.folder, env=env).stderr
    alone = gridage("run", project.folder, env=env)
    assert (alone.returncode, "will not appear in its UI" in alone.stderr) == (0, True)
