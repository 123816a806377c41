import shutil

import pytest

from support.projects import Project


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A simulated project that has run once. Tests that change it take `copy`."""
    project = Project.simulated(tmp_path_factory.mktemp("study"), assets=1000, years=6)
    return project, project.run()


@pytest.fixture
def copy(finished, tmp_path):
    return Project(shutil.copytree(finished[0].folder, tmp_path / "copy"), None)
