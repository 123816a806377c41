"""A real MariaDB server for tests. It listens on loopback only, and asks for a password."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from support.serving import free_port, wait_for


@contextmanager
def running_mariadb(statements):
    """Yields the URL of a database in which the statements have run. Without MariaDB the test is skipped."""
    import pymysql

    program = shutil.which("mariadbd", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("MariaDB is not installed")
    port, password = free_port(), secrets.token_hex(8)

    def answers():
        with suppress(pymysql.OperationalError):
            pymysql.connect(host="127.0.0.1", port=port, user="tester", password=password).close()
            return True

    with tempfile.TemporaryDirectory() as folder:
        user = f"GRANT ALL ON *.* TO tester@'127.0.0.1' IDENTIFIED BY '{password}'"
        start = "SET NAMES utf8mb4; CREATE DATABASE oms CHARACTER SET utf8mb4; USE oms; "
        start += f"{statements}; {user};"
        Path(folder, "start.sql").write_text(start.replace("; ", ";\n"), encoding="utf-8")
        options = [
            "--no-defaults",
            f"--datadir={folder}/data",
            "--skip-name-resolve",
            "--innodb-log-file-size=4M",
        ]
        options += ["--user=root"] * (os.geteuid() == 0)
        subprocess.run(["mariadb-install-db", *options, "--skip-test-db"], check=True, capture_output=True)
        options += ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/socket"]
        server = subprocess.Popen(
            [program, *options, f"--init-file={folder}/start.sql"], stderr=subprocess.DEVNULL
        )
        try:
            wait_for(lambda: server.poll() is not None or answers())
            yield f"mysql://tester:{password}@127.0.0.1:{port}/oms"
        finally:
            server.kill()
            server.wait()
