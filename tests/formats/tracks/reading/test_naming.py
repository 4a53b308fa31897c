import random
from itertools import chain

import pytest

from roadfix.formats.tracks import sheet
from roadfix.geo import moved
from tests.support.track_files import START, read


def drive(name, start_s=0, east_m=0, rows=30):
    """Northward at 10 m/s. Beside the name stand columns that change for other reasons."""
    return [
        (START + start_s + 5 * row, *moved(48.0, 8.0, east_m, 50.0 * row), "North", row // 7, row % 2, name)
        for row in range(rows)
    ]


def names(folder, rows, warnings=None, heading="kurs", **hints):
    content = f"time,lat,lon,depot,stop,lamp,{heading}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    return [name for name, _ in read(folder, content, warnings, **hints)]


FLEET = [drive("a"), drive("b", 2, 900), drive("c", 3, 2000)]
ORDERS = {
    "in turn": list(chain(*FLEET)),
    "by time": sorted(chain(*FLEET)),
    "newest first": list(chain(*FLEET))[::-1],
    "shuffled": random.Random(1).sample(list(chain(*FLEET)), 90),
    "along one road at one time": drive("a") + drive("b"),
    "on other days": drive("a") + drive("b", 86_400, 5000),
}


@pytest.mark.parametrize("order", ORDERS)
def test_the_column_is_found_where_time_or_place_starts_again(tmp_path, order):
    assert names(tmp_path, ORDERS[order], warnings := []) == [row[-1] for row in ORDERS[order]]
    assert "'kurs' was taken to name the vehicles" in warnings[0]


def test_also_beyond_the_first_rows_and_beside_a_heading_that_only_seems_to_name_them(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "ROWS_SAMPLED", 10)
    content = "time,lat,lon,fleet,stop,lamp,kurs\n" + "".join(",".join(map(str, row)) + "\n" for row in chain(*FLEET))
    assert {name for name, _ in read(tmp_path, content, [])} == {"a", "b", "c"}


def test_without_times_the_place_alone_tells(tmp_path):
    hints = {"columns": {"time": "none"}, "needs_times": False}
    assert set(names(tmp_path, ORDERS["in turn"], [], **hints)) == {"a", "b", "c"}


ONE = drive("", rows=60)


def with_strays(*indices):
    return [(row[0], 49, *row[2:-1], "cell") if at in indices else (*row[:-1], "gps") for at, row in enumerate(ONE)]


ONE_VEHICLE = {
    "a trip after another": [(*row[:-1], index // 20) for index, row in enumerate(ONE)],
    "newest first": [(*row[:-1], index // 20) for index, row in enumerate(ONE)][::-1],
    "shuffled": random.Random(1).sample([(*row[:-1], index // 20) for index, row in enumerate(ONE)], 60),
    "marked strays": with_strays(15, 45),
    "a cold start": with_strays(0, 1),
    "a counter within the minute": [(row[0] // 60 * 60, *row[1:-1], index % 12) for index, row in enumerate(ONE)],
}  # fmt: skip


@pytest.mark.parametrize("case", ONE_VEHICLE)
def test_one_vehicle_stays_one(tmp_path, case):
    assert set(names(tmp_path, ONE_VEHICLE[case])) == {""}


def test_a_name_that_changes_along_the_way_is_a_streets(tmp_path):
    assert set(names(tmp_path, ONE_VEHICLE["a trip after another"], heading="name")) == {""}
    assert set(names(tmp_path, ORDERS["by time"], heading="name")) == {"a", "b", "c"}


def test_the_user_may_say_that_it_is_one(tmp_path):
    assert set(names(tmp_path, ORDERS["in turn"], columns={"vehicle": "none"})) == {""}


def test_names_that_look_the_same_are_one(tmp_path):
    spellings = ["Bus 7", "Bus\u00a07", "Bus\u202f7\u00a0", "\ufeffBus 7\u200b"]
    rows = [(*row[:-1], name) for row, name in zip(ONE, spellings, strict=False)]
    assert set(names(tmp_path, rows, heading="vehicle")) == {"Bus 7"}
