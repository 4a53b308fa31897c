"""What one run of a roadfix command costs."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

ROADFIX = (sys.executable, "-m", "roadfix")


@dataclass(frozen=True)
class CommandCost:
    cpu_s: float
    wall_s: float
    peak_mb: float


def cost_of(folder: Path, *arguments: str | Path) -> CommandCost:
    """The peak counts this process's memory at the moment of the call too, so callers stay small."""
    started = time.perf_counter()
    with TemporaryFile("w+") as said:
        process = subprocess.Popen([*ROADFIX, *arguments], cwd=folder, stdout=said, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            sys.exit(f"roadfix {arguments[0]} failed:\n{said.read()}")
    return CommandCost(usage.ru_utime + usage.ru_stime, time.perf_counter() - started, usage.ru_maxrss / 1024)
