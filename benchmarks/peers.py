"""Valhalla, OSRM and fastmm on the drives of `accuracy`, by peers.py: live / final / mismatch, in per cent."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.drive_sets import DRIVES, SHARED, figures, skip_without_shared

_RUNS = (("valhalla", 1), ("valhalla", 15), ("osrm", 1), ("fastmm", 1))


def skip_without_peers() -> None:
    skip_without_shared()
    if not os.environ.get("PEER_PYTHON"):
        print("Skipped: it needs PEER_PYTHON. See docs/benchmarks.md.")
        sys.exit()


def peer_script(script: str, *arguments: object) -> subprocess.CompletedProcess[str]:
    """Runs a shared script in the peers' Python, which finds their programs and this roadfix on its path."""
    python = Path(os.environ["PEER_PYTHON"]).absolute()
    path = os.pathsep.join([str(python.parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    command = list(map(str, [python, SHARED / script, *arguments]))
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PATH": path})
    if done.returncode:
        sys.exit(f"{script} failed:\n{done.stderr}")
    return done


def _triple(peer: str, drives: str, every: int, folder: Path) -> str:
    said = peer_script("peers.py", peer, DRIVES / drives, folder / drives, every).stdout
    result = next(line for line in said.splitlines() if line.startswith("RESULT"))
    return "{live:.2f} / {final:.2f} / {mismatch:.2f}".format(**figures(result))


def main() -> None:
    skip_without_peers()
    print("| Peer | One fix in | seattle | world |\n|---|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        for peer, every in _RUNS:
            cells = " | ".join(_triple(peer, drives, every, Path(folder)) for drives in ("seattle", "world"))
            print(f"| {peer} | {every} s | {cells} |", flush=True)


if __name__ == "__main__":
    main()
