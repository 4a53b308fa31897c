"""Reads a pack from a file. Needs nothing that a vehicle lacks."""

from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.network import pack
from roadfix_loaders import limits


def is_pack(path: Path) -> bool:
    """By content, and also by name, so that a pack damaged at its very start is still called damaged."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(pack.MAGIC)) == pack.MAGIC or path.suffix.lower() == ".pack"


def read_pack(path: Path) -> pack.Pack:
    if path.stat().st_size > pack.MAX_BYTES:
        raise RoadfixError(f"{path}: is over {pack.MAX_BYTES >> 20} MB, the limit for a pack. Pack a smaller area.")
    found = pack.decode(path.read_bytes(), str(path))
    limits.check_tile_size(found.tile_minutes)
    return found
