import os

import pytest

from support.projects import Project

# A developer's own Prefect server must not receive the tests' runs.
os.environ.pop("PREFECT_API_URL", None)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")
