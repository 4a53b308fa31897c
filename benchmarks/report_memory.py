"""The memory that reports take, for a small file and a large one."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.command_cost import cost_of

REPORTS = ("distance", "poor-gps")
TRACKS = (2, 20)


def fill(path: Path, tracks: int) -> int:
    """Runs in a process of its own, whose memory would otherwise count. Returns the number of fixes."""
    from benchmarks.centre import TRACK_EPOCHS, record

    record(path, tracks)
    return tracks * TRACK_EPOCHS


def main() -> None:
    print(f"| Fixes | {' | '.join(f'`report {name}`, MB' for name in REPORTS)} |\n|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
        for tracks in TRACKS:
            path = Path(folder) / f"{tracks}.db"
            fixes = pool.submit(fill, path, tracks).result()
            peaks = (cost_of(path.parent, "report", name, "--db", path).peak_mb for name in REPORTS)
            print(f"| {fixes:,} | {' | '.join(f'{peak:.0f}' for peak in peaks)} |", flush=True)


if __name__ == "__main__":
    main()
