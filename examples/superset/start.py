"""Start a throwaway Apache Superset on this machine, import the dashboard, and query each of its charts.

Superset needs an environment of its own:

    python -m venv superset
    superset/bin/pip install apache-superset==6.1.0 duckdb-engine==0.17.0 rich cachetools \\
        flask-caching==2.3.1 psycopg2-binary
    python examples/superset/start.py superset/bin/superset PROJECT_FOLDER --stay

The source may also be a PostgreSQL URL with its password. The exit status is 1 if a chart fails or is empty.
"""

import argparse
import json
import os
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote, urlsplit

import httpx
from dashboard import SLUG, write_bundle

USER = "admin"
START_SECONDS = 300
#: Superset's pages ask an outside host for a tracking pixel. Under this policy the browser does not fetch it.
CONFIG = """
TALISMAN_CONFIG = {
    "content_security_policy": {"default-src": "'self' 'unsafe-inline' 'unsafe-eval' data: blob:"},
    "force_https": False,
    "session_cookie_secure": False,
}
"""


@contextmanager
def superset(program: str, folder: Path, port: int, password: str) -> Iterator[httpx.Client]:
    """A new Superset on loopback, with its data in `folder`. Yields a client of its API that is signed in."""
    (folder / "superset_config.py").write_text(CONFIG)
    settings = {
        "SUPERSET_HOME": str(folder),
        "SUPERSET_CONFIG_PATH": str(folder / "superset_config.py"),
        "SUPERSET_SECRET_KEY": secrets.token_hex(),
    }
    person = ["--username", USER, "--firstname", USER, "--lastname", USER, "--email", f"{USER}@localhost"]
    with (
        (folder / "log").open("w") as log,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1", timeout=120, trust_env=False) as api,
    ):
        options = {"env": os.environ | settings, "stdout": log, "stderr": log}
        for command in (
            ["db", "upgrade"],
            ["fab", "create-admin", *person, "--password", password],
            ["init"],
        ):
            print("superset", *command[:2], flush=True)
            if subprocess.run([program, *command], **options).returncode:
                sys.exit((folder / "log").read_text())
        server = subprocess.Popen(
            [program, "run", "--host", "127.0.0.1", "--port", str(port), "--with-threads"], **options
        )
        try:
            if not _sign_in(api, password, server):
                sys.exit((folder / "log").read_text())
            yield api
        finally:
            server.terminate()
            server.wait()


def _sign_in(api: httpx.Client, password: str, server: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.ConnectError):
            login = api.post(
                "/security/login", json={"username": USER, "password": password, "provider": "db"}
            )
            api.headers["Authorization"] = f"Bearer {login.raise_for_status().json()['access_token']}"
            api.headers["X-CSRFToken"] = api.get("/security/csrf_token/").json()["result"]
            return True
        time.sleep(1)
    return False


def import_dashboard(api: httpx.Client, bundle: Path, source: str) -> None:
    """As the import dialog does."""
    password = unquote(urlsplit(source).password or "") if "://" in source else ""
    passwords = {f"databases/{SLUG}.yaml": password} if password else {}
    form = {"overwrite": "true", "passwords": json.dumps(passwords)}
    answer = api.post("/dashboard/import/", files={"formData": (bundle.name, bundle.read_bytes())}, data=form)
    if answer.is_error:
        sys.exit(f"The dashboard was not imported: {answer.text}")


def query_charts(api: httpx.Client) -> bool:
    """Print each chart's number of rows, and say whether all have some."""
    whole = True
    for chart in api.get(f"/dashboard/{SLUG}/charts").raise_for_status().json()["result"]:
        answer = api.get(f"/chart/{chart['id']}/data/")
        rows = answer.json()["result"][0]["rowcount"] if answer.is_success else 0
        print(
            f"{chart['slice_name']}: {rows} rows"
            if answer.is_success
            else f"{chart['slice_name']}: {answer.text}"
        )
        whole &= rows > 0
    return whole


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("superset", help="the program, in its own environment")
    parser.add_argument("source", help="a project's folder, or a PostgreSQL URL")
    parser.add_argument("--schema", default="gridage", help="the schema under [publish], for PostgreSQL")
    parser.add_argument("--port", type=int, default=8088)
    parser.add_argument("--stay", action="store_true", help="keep Superset running until Ctrl-C")
    arguments, password = parser.parse_args(), secrets.token_hex(6)
    with tempfile.TemporaryDirectory() as name:
        bundle = Path(name, "gridage.zip")
        write_bundle(arguments.source, bundle, arguments.schema)
        with superset(arguments.superset, Path(name), arguments.port, password) as api:
            import_dashboard(api, bundle, arguments.source)
            whole = query_charts(api)
            if arguments.stay:
                address = f"http://127.0.0.1:{arguments.port}/superset/dashboard/{SLUG}/"
                print(f"Open {address} and sign in as {USER}, with the password {password}", flush=True)
                with suppress(KeyboardInterrupt):
                    threading.Event().wait()
    return whole


if __name__ == "__main__":
    sys.exit(not main())
