"""Runs roadfix as a user does."""

import subprocess
import sys

import pytest

ROADFIX = (sys.executable, "-m", "roadfix")


def run_roadfix(*arguments, cwd=None, stdin=None, fails=False):
    """The finished process. It must succeed, or with `fails` end in a message; never in a traceback."""
    done = subprocess.run([*ROADFIX, *map(str, arguments)], cwd=cwd, input=stdin, capture_output=True, timeout=600)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    assert (done.returncode != 0) == fails, done.stdout + done.stderr
    return done


@pytest.fixture
def roadfix(tmp_path):
    """`run_roadfix` in the test's own folder."""
    return lambda *arguments, **options: run_roadfix(*arguments, cwd=tmp_path, **options)
