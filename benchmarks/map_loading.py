"""`roadfix load` and `roadfix pack` on published maps: time, memory, and the pack's share of the shapefile."""

import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DATA, skip_without_shared

_MAPS = {
    "seattle": "drives/seattle/roads.zip",
    "malta": "maps/malta-geofabrik.zip",
    "world": "drives/world/roads.zip",
    "Washington (TIGER)": "maps/tl_2018_11001_roads.zip",
}


def main() -> None:
    skip_without_shared()
    print("| Map | Load, wall s | CPU s | Peak MB | Shapefile, bytes | Pack, bytes | Share | Load of the pack, CPU s |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for title, relative in _MAPS.items():
        with TemporaryDirectory() as name, zipfile.ZipFile(DATA / relative) as archive:
            folder = Path(name)
            load = cost_of(folder, "load", DATA / relative, "--db", "centre.db")
            cost_of(folder, "pack", "--db", "centre.db", "-o", "map.pack")
            load_pack = cost_of(folder, "load", "map.pack", "--db", "vehicle.db")
            parts = [member for member in archive.infolist() if not member.filename.endswith(".xml")]
            unzipped, packed = sum(part.file_size for part in parts), (folder / "map.pack").stat().st_size
        print(
            f"| {title} | {load.wall_s:.1f} | {load.cpu_s:.1f} | {load.peak_mb:.0f} | {unzipped:,} | {packed:,} "
            f"| {100 * packed / unzipped:.1f} % | {load_pack.cpu_s:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
