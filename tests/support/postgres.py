"""A real PostgreSQL server in a temporary folder, for tests and benchmarks."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import psycopg

OWNER = "centre"
# PostgreSQL refuses to run as root.
_UNPRIVILEGED = {"user": 65534, "group": 65534, "extra_groups": []}
_QUICK = ("fsync=off", "full_page_writes=off", "autovacuum=off", "wal_level=minimal", "max_wal_senders=0")
_START_LIMIT_S = 120


def postgres_programs() -> Path | None:
    """The folder of the newest server that has PostGIS."""
    controls = Path("/usr/share/postgresql").glob("*/extension/postgis.control")
    folders = [Path("/usr/lib/postgresql") / control.parents[1].name / "bin" for control in controls]
    installed = [folder for folder in folders if (folder / "initdb").exists()]
    return max(installed, key=lambda folder: float(folder.parent.name), default=None)


class PostgresServer:
    """Listens on loopback. `OWNER` is a superuser that needs no password; every other role needs one."""

    def __init__(self, settings: tuple[str, ...] = _QUICK) -> None:
        programs = postgres_programs()
        if programs is None:
            raise FileNotFoundError("PostgreSQL with PostGIS is not installed")
        self._programs = programs
        self._settings = settings
        self._as_user: dict[str, Any] = _UNPRIVILEGED if os.geteuid() == 0 else {}
        self._folder = Path(tempfile.mkdtemp(prefix="roadfix-postgres-", dir="/tmp" if self._as_user else None))
        self._data = self._folder / "data"
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self) -> Self:
        if self._as_user:
            os.chown(self._folder, self._as_user["user"], self._as_user["group"])
        initdb = [
            str(self._programs / "initdb"),
            str(self._data),
            "-U",
            OWNER,
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run(initdb, check=True, capture_output=True, cwd=self._folder, **self._as_user)
        rules = f"host all {OWNER} 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        (self._data / "pg_hba.conf").write_text(rules)
        self.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self.crash()
        shutil.rmtree(self._folder)

    def url(self, database: str, login: str = OWNER) -> str:
        return f"postgresql://{login}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement: str, database: str = "postgres") -> None:
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            connection.execute(statement.encode())

    @contextmanager
    def backup_of(self, url: str) -> Iterator[Callable[[], None]]:
        """Ends the connections to a database, copies it, and yields the function that puts the copy in its place."""
        name = url.rpartition("/")[2]

        def restore() -> None:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")
            self.execute(f"CREATE DATABASE {name} TEMPLATE backup_{name}")

        self.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'")
        self.execute(f"CREATE DATABASE backup_{name} TEMPLATE {name}")
        try:
            yield restore
        finally:
            self.execute(f"DROP DATABASE backup_{name}")

    def start(self) -> None:
        settings = ("listen_addresses=127.0.0.1", f"port={self.port}", "unix_socket_directories=", *self._settings)
        command = [str(self._programs / "postgres"), "-D", str(self._data), *(f"--{each}" for each in settings)]
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, cwd=self._folder, **self._as_user)
        deadline = time.monotonic() + _START_LIMIT_S
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"PostgreSQL did not start:\n{(self._folder / 'log').read_text()}")
            time.sleep(0.03)

    def crash(self) -> None:
        """Ends the server at once, as a power cut would; the next start recovers from its log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def _answers(self) -> bool:
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True
