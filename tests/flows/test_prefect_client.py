"""Prefect's own settings, and a server that is down, against a stand-in that answers as Prefect's does."""

import json
import os
import shutil
import ssl
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import product

import pytest
from prefect.client.schemas.schedules import CronSchedule
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_SSL_CERT_FILE, temporary_settings

from gridage.flows import address, supervisor, watcher
from gridage.flows.events import announce_inbox
from gridage.flows.prefect_client import ServerDown, require_server
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import ConfigError, GridageError
from support.nights import export
from support.serving import wait_for


class StandIn(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(
            {"token": "t", "client": "c", "expiration": "2999-01-01T00:00:00Z"}
            if "csrf" in self.path
            else self.server.version
        )

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.status == 200:
            self.server.events += body
        self.answer(None)

    def answer(self, content):
        allowed = self.server.password in (None, self.headers["Authorization"])
        self.send_response(self.server.status if allowed else 401)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *_):
        pass


@contextmanager
def stand_in(certificate=None, **settings):
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        vars(server).update({"version": "3.6.22", "password": None, "status": 200, "events": []} | settings)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url = f"http{'s' * bool(certificate)}://127.0.0.1:{server.server_port}/api"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_missing_password_and_an_old_server_are_named(project, monkeypatch):
    project.put("outages/a.csv", export(1))
    with stand_in(password="Basic YW5uOnNlY3JldA==") as server:
        monkeypatch.setenv("PREFECT_API_URL", server.url)
        with pytest.raises(GridageError, match="Set PREFECT_API_AUTH_STRING"):
            project.run()
        with temporary_settings({PREFECT_API_AUTH_STRING: "ann:secret"}):
            require_server(server.url)
            server.version = "3.6.21"
            with pytest.raises(GridageError, match=r"has version 3\.6\.21, and gridage needs 3\.6\.22"):
                require_server(server.url)
    with pytest.raises(ServerDown):
        require_server(server.url)


@pytest.mark.skipif(not shutil.which("openssl"), reason="it makes a certificate with openssl")
def test_a_teams_own_certificate(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    options = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=team",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    subprocess.run(
        ["openssl", *options, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    key.write_text(key.read_text() + certificate.read_text())
    with stand_in(key) as server:
        with pytest.raises(GridageError, match="Set PREFECT_API_SSL_CERT_FILE"):
            require_server(server.url)
        with temporary_settings({PREFECT_API_SSL_CERT_FILE: str(certificate)}):
            require_server(server.url)


def test_files_that_arrive_while_the_server_is_down_are_announced_later(project, monkeypatch):
    project.put("outages/a.csv", export(1))
    monkeypatch.setattr(watcher, "SETTLE_SECONDS", 0)
    said, pauses = [], []
    with stand_in(status=503) as server:

        def sleep(seconds):
            pauses.append(seconds)
            server.status = 200 if len(pauses) >= 3 else 503
            if len(pauses) == 6:
                raise KeyboardInterrupt

        monkeypatch.setattr(watcher, "time", type("Clock", (), {"sleep": sleep, "monotonic": lambda: 0.0}))
        with suppress(KeyboardInterrupt):
            announce = partial(announce_inbox, server.url, {}, project.folder)
            watcher.watch_inbox(project.folder, announce, said.append)
    assert [event["payload"]["files"] for event in server.events] == [["gridage.toml", "outages/a.csv"]]
    assert len(said) == 2 and "No Prefect server answers" in said[0]


def test_a_runner_that_gives_up_is_started_again(tmp_path):
    log, stop, said = tmp_path / "runner.log", threading.Event(), []
    service = supervisor._Service([sys.executable, "-c", "print('gave up')"], dict(os.environ), tmp_path, log)
    keeper = threading.Thread(target=supervisor._keep_running, args=([service], stop, said.append))
    keeper.start()
    try:
        wait_for(lambda: log.read_text().count("gave up") > 1, 60)
    finally:
        stop.set()
        keeper.join()
        service.stop()
    assert "runner has stopped: gave up" in said[0]


def test_two_machines_with_one_path_have_different_projects(project, monkeypatch):
    first = address.project_id(project.folder)
    assert address.project_id(project.folder) == first
    with monkeypatch.context() as patch:
        patch.setattr(address.socket, "gethostname", lambda: "a-clone")
        assert address.project_id(project.folder) != first
    project.clear(".prefect")  # As on another machine that has the same name too.
    assert address.project_id(project.folder) != first


def test_no_schedule_is_accepted_that_prefect_refuses():
    words = [
        "*/2",
        "*/0",
        "7",
        "5-1",
        "5/2",
        "1,2",
        "L",
        "LW",
        "15W",
        "5L",
        "L5",
        "5#2",
        "5#6",
        "1#1,2",
        "1#1,2#2",
        "L,1",
        "fri-mon",
        "FRIL",
        "0-7",
        "?",
        "H",
        "R",
        "31",
        "5L,1",
    ]
    accepted = 0
    for index, word in product(range(5), words):
        cron = " ".join(word if at == index else field for at, field in enumerate(["0", "2", "*", "*", "*"]))
        with suppress(ConfigError):
            CronSchedule(cron=parse_config(f'[schedule]\ncron = "{cron}"').schedule.cron)
            accepted += 1
    assert accepted > 20


def test_a_zone_in_lower_case_is_refused_with_its_spelling():
    with pytest.raises(ConfigError, match='Write it as "Europe/Bratislava"'):
        parse_config('[network]\ntimezone = "europe/bratislava"')
