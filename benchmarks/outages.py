"""`roadfix match` through GPS outages, scored by score_blind.py."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import SHARED, figures, loaded, rows_of, scorer, skip_without_shared
from roadfix.geo import distance_m

_RUNS = {"world, on its map": ("drives/world", "world"), "berlin, off the map": ("sensors/berlin", "seattle")}


def _share_within_error(answers: Path, data: Path) -> float:
    withheld = {(row["vehicle"], row["time"]): row for row in rows_of(data / "tracks.csv")}
    inside = []
    for given, answer in zip(rows_of(data / "outages.csv"), rows_of(answers), strict=True):
        if not given["lat"]:
            truth = withheld[given["vehicle"], given["time"]]
            places = [float(row[column] or 0) for row in (answer, truth) for column in ("lat", "lon")]
            inside.append(distance_m(*places) <= float(answer["error_m"] or 0))
    return 100 * sum(inside) / len(inside)


def main() -> None:
    skip_without_shared()
    print("| Drive | Blind rows | Median, m | 95th percentile, m | Truth within `error_m` |\n|---|--:|--:|--:|--:|")
    with TemporaryDirectory() as name:
        folder = Path(name)
        for title, (relative, map_name) in _RUNS.items():
            data = SHARED / "data" / relative
            cost_of(folder, "match", data / "outages.csv", "--db", loaded(folder, map_name), "-o", "out.csv")
            score = figures(scorer("score_blind.py", data, "outages.csv", folder / "out.csv")[-1])
            print(
                f"| {title} | {score['blind_rows']:,} | {score['median_m']} | {score['p95_m']} "
                f"| {_share_within_error(folder / 'out.csv', data):.1f} % |"
            )


if __name__ == "__main__":
    main()
