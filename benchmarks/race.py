"""The whole of `roadfix match` beside a whole Valhalla process, by race.py: CPU time, the best of three."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.drive_sets import DRIVES
from benchmarks.peers import peer_script, skip_without_peers

_JOB = re.compile(r"(.+): ([\d,]+) fixes, roadfix ([\d.]+) s, Valhalla ([\d.]+) s")


def main() -> None:
    skip_without_peers()
    print("| Job | Fixes | roadfix, s | Valhalla, s | Times as fast |\n|---|--:|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        for note, flags in (("", ["--no-store"]), (", storing", [])):
            said = peer_script("race.py", DRIVES / "world", Path(folder), *flags).stderr
            for job, fixes, ours_s, theirs_s in _JOB.findall(said):
                ratio = float(theirs_s) / float(ours_s)
                print(f"| {job}{note} | {fixes} | {ours_s} | {theirs_s} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
