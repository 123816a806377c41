"""A real PostgreSQL server for tests. It listens on loopback only, and asks for a password."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pytest


@dataclass(frozen=True)
class Database:
    port: int
    password: str
    name: str = "postgres"
    user: str = "tester"

    @property
    def url(self):
        return f"postgresql://{self.user}:{self.password}@127.0.0.1:{self.port}/{self.name}"

    def connect(self):
        import psycopg

        return psycopg.connect(self.url, autocommit=True, client_encoding="UTF8")

    def execute(self, sql):
        """Run statements, and return the rows of the first, if it has any."""
        with self.connect() as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, encoding="UTF8"):
        name = f"test_{secrets.token_hex(4)}"
        self.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        return replace(self, name=name)

    def new_user(self):
        """The same database, as a new user who has been granted nothing."""
        user = f"user_{secrets.token_hex(4)}"
        self.execute(f"CREATE ROLE {user} LOGIN PASSWORD '{self.password}'")
        return replace(self, user=user)

    @contextmanager
    def unreachable(self):
        """The same address at a port that this test holds, and on which nothing listens."""
        with socket.socket() as held:
            held.bind(("127.0.0.1", 0))
            yield replace(self, port=held.getsockname()[1])


@contextmanager
def running_server():
    """Yields the server's first database. Without PostgreSQL the test is skipped, or fails in CI."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not initdb:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("PostgreSQL is not installed")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        server = Database(free.getsockname()[1], secrets.token_hex(8))
    # PostgreSQL refuses to run as root.
    owner = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [Path(initdb).with_name(program), "--pgdata", "data", *arguments]
            subprocess.run(command, cwd=folder, user=owner, check=True, stdout=subprocess.DEVNULL)

        if owner:
            shutil.chown(folder, owner)
        Path(folder, "password").write_text(server.password)
        login = ["--username", server.user, "--pwfile", "password", "--auth", "scram-sha-256"]
        run("initdb", *login, "--encoding", "UTF8", "--locale", "C", "--no-sync")
        with Path(folder, "data", "postgresql.conf").open("a") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {server.port}\nunix_socket_directories = ''\n"
                "fsync = off\n"
            )
        run("pg_ctl", "--wait", "--log", "log", "start")
        try:
            yield server
        finally:
            run("pg_ctl", "--wait", "--mode", "immediate", "stop")
