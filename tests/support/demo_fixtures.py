"""What `roadfix demo` leaves behind."""

import shutil

import pytest

from tests.support.command_fixtures import run_roadfix


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """The finished demo, with the `folder` that it wrote. Tests only read that."""
    place = tmp_path_factory.mktemp("demo")
    done = run_roadfix("demo", cwd=place, stdin=b"")
    done.folder = place / "roadfix-demo"
    return done


@pytest.fixture
def demo_folder(demo_run, tmp_path):
    """A copy of roadfix-demo/ in the test's own folder."""
    return shutil.copytree(demo_run.folder, tmp_path / "roadfix-demo")
