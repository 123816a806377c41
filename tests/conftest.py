import os
import shutil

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
def finished(tmp_path_factory):
    """A small simulated project that has run once, and that run. Tests that change it take `copy`."""
    project = Project.simulated(tmp_path_factory.mktemp("finished"), assets=1000, years=6)
    return project, project.run()


@pytest.fixture
def copy(finished, tmp_path):
    return Project(shutil.copytree(finished[0].folder, tmp_path / "copy"), None)


@pytest.fixture(scope="session")
def postgres_server():
    with running_server() as server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    """An empty database on a real PostgreSQL server."""
    return postgres_server.new_database()
