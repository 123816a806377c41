import os

import pytest

from support.postgres import running_server
from support.projects import Project

# A developer's own Prefect server must not receive the tests' runs.
os.environ.pop("PREFECT_API_URL", None)
os.environ["PREFECT_PROFILES_PATH"] = os.devnull
os.environ.pop("PREFECT_PROFILE", None)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(scope="session")
def postgres_server():
    with running_server() as server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    """An empty database on a real PostgreSQL server."""
    return postgres_server.new_database()
