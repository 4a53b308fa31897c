"""A real Dask scheduler and worker processes on loopback, for tests and benchmarks."""

import socket
import subprocess
import sys
from typing import Any, Self

import distributed

DASK = (sys.executable, "-m", "dask")
_START_LIMIT_S = 300


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Cluster:
    def __init__(self) -> None:
        self.address = f"tcp://127.0.0.1:{free_port()}"
        self.workers: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        self.scheduler = _started("scheduler", "--port", self.address.rpartition(":")[2])
        return self

    def __exit__(self, *failure: object) -> None:
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def add_workers(self, count: int) -> None:
        """Returns once they have joined. Without a nanny, each is one process, and stays dead when killed."""
        self.workers += [_started("worker", self.address, "--nthreads", "1", "--no-nanny") for _ in range(count)]
        dask: Any = distributed
        with dask.Client(self.address, timeout=_START_LIMIT_S, set_as_default=False) as client:
            client.wait_for_workers(sum(worker.poll() is None for worker in self.workers), timeout=_START_LIMIT_S)


def _started(*arguments: str) -> "subprocess.Popen[bytes]":
    on_loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    return subprocess.Popen([*DASK, *arguments, *on_loopback], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
