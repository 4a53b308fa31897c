"""Archived issues of a GTFS-Realtime feed, a file each, as one recording."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.file import Entry, TrackFile
from roadfix.wording import counted

# A feed begins with its header, and that with the version "1.0" or "2.0".
FEED_START = re.compile(rb"\n[\x03-\x7f]\n(?:\x03[12]\.\d|\x01[12])")
# A year of issues, one every 10 s.
MOST_FILES = 3_200_000
# A feed repeats a vehicle's report until it has a newer one, and a cache may then serve an older one again.
_TIMES_REMEMBERED = 20
_HEAD_BYTES = 130


def is_feed(file: TrackFile) -> bool:
    with file.open() as stream:
        return bool(FEED_START.match(stream.read(_HEAD_BYTES)))


def issues_in(folder: Path) -> list[Path]:
    paths: list[Path] = []
    for path in folder.rglob("*"):
        if ".pb" in path.name.lower() and not path.name.startswith(".") and path.is_file():
            paths.append(path)
        if len(paths) > MOST_FILES:
            raise RoadfixError(f"{folder} holds over {MOST_FILES:,} files, which is the limit. Match it by month.")
    if not paths:
        raise RoadfixError(
            f"{folder} is a folder without GTFS-Realtime .pb files. Name the tracks in it, as in {folder / '*.nmea'}"
        )
    return paths


def read_archive(archive: TrackFile, paths: Sequence[Path]) -> Iterator[Entry]:
    """Each report once, in the order in which the files were issued."""
    from roadfix.formats.tracks.gtfs_realtime import LARGEST_FEED_BYTES, NotAFeedError, read_snapshot

    seen: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_TIMES_REMEMBERED))
    faults, unusable = list[str](), 0
    for path in sorted(paths, key=lambda each: (_issued_at(archive, each), each)):
        try:
            snapshot = read_snapshot(_bytes(archive, path, LARGEST_FEED_BYTES + 1))
        except NotAFeedError as fault:
            faults.append(f"{path} {fault}")
            continue
        unusable += snapshot.unusable
        for vehicle, observation in snapshot.epochs:
            if observation.time not in seen[vehicle]:
                seen[vehicle].append(observation.time)
                yield vehicle, observation, None
    if not seen:
        cause = faults[0] if len(faults) == len(paths) else f"{archive.name} holds no vehicle positions with times"
        raise RoadfixError(f"{cause}. Archive the agency's VehiclePositions feed.")
    if faults:
        archive.warn(f"{counted(len(faults), 'file')} of the feed had to be skipped; the first, {faults[0]}.")
    if unusable:
        archive.warn(f"{archive.name}: {counted(unusable, 'position')} without a time or a vehicle had to be skipped.")


def _issued_at(archive: TrackFile, path: Path) -> float:
    """From the header alone, which is a feed in itself."""
    from roadfix.formats.tracks.gtfs_realtime import NotAFeedError, read_snapshot

    head = _bytes(archive, path, _HEAD_BYTES)
    try:
        return (read_snapshot(head[: head[1] + 2]).time or 0.0) if FEED_START.match(head) else 0.0
    except NotAFeedError:
        return 0.0


def _bytes(archive: TrackFile, path: Path, most: int) -> bytes:
    with TrackFile(path, archive.hints, archive.warn).open() as stream:
        return stream.read(most)
