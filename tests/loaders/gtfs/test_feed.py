import random
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.model import Mode
from roadfix.timetable.shape import Shape
from roadfix_loaders import limits
from roadfix_loaders.gtfs import stop_times as gtfs_stop_times
from roadfix_loaders.gtfs.feed import read_feed
from tests.support.drawing import draw
from tests.support.feeds import feed_tables, table_text, write_feed

TOWN = draw(
    """
    a-----b-----C
    |           |
    |           d-----s-----t
    |           |
    f-----------E
    """,
    metres_per_character=50,
)
ROUND = "abCdstsdEfa"
ROUND_M = [0, 300, 700, 1000, 1300, 1600, 1900, 2600, 2800]
EIGHT_S = 8 * 3600


@pytest.fixture
def read(tmp_path):
    def read(tables, network=None, **options):
        warnings = []
        return read_feed(write_feed(tmp_path / "feed.zip", tables, **options), network, warnings.append), warnings

    return read


def places_m(feed):
    return pytest.approx(list(feed.patterns[0].places_m), abs=1)


def plain(feed):
    trips = [(*trip[:4], *map(list, trip[4:8]), *trip[8:]) for trip in feed.trips]
    return feed.routes, feed.stops, feed.shapes, feed.patterns, trips


def test_stops_are_placed_in_order_on_a_loop_with_an_out_and_back_street(read):
    feed, warnings = read(feed_tables(TOWN, {"one": ROUND}))
    assert (places_m(feed), warnings) == (ROUND_M, [])
    assert list(feed.trips[0].stop_sequences) == list(range(10, 100, 10))


def test_the_feeds_own_measure_says_on_which_pass_a_stop_is_served(read):
    tables = feed_tables(TOWN, {"one": "dstsd"})
    for point, km in zip(tables["shapes"], (0, 0.3, 0.6, 0.9, 1.2), strict=True):
        point["shape_dist_traveled"] = km
    for kept, expected_m in ((1, 300), (3, 900)):
        calls = [tables["stop_times"][i] | {"shape_dist_traveled": 0.3 * i} for i in (0, kept, 4)]
        assert places_m(read(tables | {"stop_times": calls})[0]) == [0, expected_m, 1200]


@pytest.mark.parametrize(("north_m", "expected_m"), [(-8, 300), (8, 900)])
def test_else_the_side_of_the_street_says_it(read, north_m, expected_m):
    town = draw("A-----B-----C", metres_per_character=50)
    town.nodes |= {"D": (0, -300), "x": (300, north_m), "y": (-8, -100), "z": (-8, -200), "w": (0, 0)}
    tables = feed_tables(town, {"one": "wxyz"}) | {"shapes": feed_tables(town, {"one": "ACAD"})["shapes"]}
    assert places_m(read(tables)[0]) == [0, expected_m, 1300, 1400]


def test_trips_with_the_same_stops_and_shape_share_a_pattern(read):
    tables = feed_tables(TOWN, {"one": ROUND, "two": ROUND, "short": "abCd"})
    for trip in tables["trips"]:
        trip["shape_id"] = "one"
    feed, _ = read(tables)
    assert ([trip.pattern for trip in feed.trips], len(feed.shapes)) == ([0, 0, 1], 1)


def test_a_shape_drawn_the_other_way_is_turned_round(read):
    tables = feed_tables(TOWN, {"one": "abCdst"}) | {"shapes": feed_tables(TOWN, {"one": "tsdCba"})["shapes"]}
    assert places_m(read(tables)[0]) == [0, 300, 700, 1000, 1300]


def test_without_shapes_the_way_comes_from_the_roads(read):
    feed, warnings = read(feed_tables(TOWN, {"one": ROUND}, shapes=False), TOWN.network())
    assert (places_m(feed), feed.shapes[0].slack_m, warnings) == (ROUND_M, 0, [])


def test_a_found_way_obeys_one_way_streets_and_trams_keep_to_rails(read):
    town = draw(
        """
        a--<--b
        |     |
        X-----Y
        """,
        metres_per_character=100,
    )
    town.nodes |= {"R": (300, 400), "p": (100, 0), "q": (500, 0)}
    town.add_road("pRq", mode=Mode.RAIL)
    ways = [read(feed_tables(town, {"one": "pq"}, shapes=False, route_type=t), town.network())[0] for t in (3, 0)]
    assert [Shape(feed.shapes[0].coordinates).length_m for feed in ways] == pytest.approx([1200, 894], abs=2)


def test_without_shapes_or_roads_straight_lines_stand_in_with_a_warning(read):
    feed, warnings = read(feed_tables(TOWN, {"one": "abd"}, shapes=False))
    assert feed.shapes[0].slack_m == pytest.approx(158, abs=1)
    assert ["Load a map, then this feed again" in warning for warning in warnings] == [True]


@pytest.mark.parametrize("fault", ["missing", "elsewhere", "garbled"])
def test_a_bad_shape_is_named_and_the_roads_stand_in(read, fault):
    tables = feed_tables(TOWN, {"one": ROUND})
    for point in tables["shapes"]:
        point |= {"missing": {"shape_id": "x"}, "elsewhere": {"shape_pt_lon": 9}, "garbled": {"shape_pt_lat": "?"}}[
            fault
        ]
    feed, warnings = read(tables, TOWN.network())
    assert places_m(feed) == ROUND_M
    assert "shape one of trip one" in warnings[-1]


def test_a_bad_point_is_named_and_its_shape_kept(read):
    tables = feed_tables(TOWN, {"one": "abCd"})
    tables["shapes"][1]["shape_pt_lat"] = "#REF!"
    feed, (warning,) = read(tables)
    assert (places_m(feed), "line 3 of shapes.txt" in warning) == ([0, 300, 700], True)


@pytest.mark.parametrize("spelling", ["1003", "1003.0", "1,003", "1.003", " 1003 "])
def test_a_sequence_as_spreadsheets_spell_it(read, spelling):
    tables = feed_tables(TOWN, {"one": "ab"})
    tables["stop_times"][1]["stop_sequence"] = spelling
    assert list(read(tables)[0].trips[0].stop_sequences) == [10, 1003]


@pytest.mark.parametrize(
    ("times", "expected_s"),
    [
        (["8:00:00", "", "8:07:00"], [EIGHT_S, 0, 180, 420]),
        (["23:59:00", "24:00:30", "25:00:00"], [86_340, 0, 90, 3660]),
        (["23:59", "0:01", "1900-01-01 00:02:00"], [86_340, 0, 120, 180]),
        (["11:59:00 AM", "12:01:00 PM", "1:00:00 pm"], [43_140, 0, 120, 3660]),
        (["8:00:00", "8:01:00", ""], []),
    ],
)
def test_times_count_from_the_start_and_blanks_are_filled_by_distance(read, times, expected_s):
    tables = feed_tables(TOWN, {"one": "abCd"})
    for call, time in zip(tables["stop_times"], times, strict=True):
        call |= {"arrival_time": time, "departure_time": time}
    trip = read(tables)[0].trips[0]
    assert [*trip.starts_s, *trip.arrivals_s] == expected_s


@pytest.mark.parametrize(("exact", "starts_s"), [(1, [21_600, 22_200, 22_800]), (0, [])])
def test_a_repeated_trip_has_a_start_for_each_exact_run(read, exact, starts_s):
    runs = [
        {"trip_id": "one", "start_time": "6:00:00", "end_time": "6:30:00", "headway_secs": 600, "exact_times": exact}
    ]
    assert list(read(feed_tables(TOWN, {"one": "ab"}) | {"frequencies": runs})[0].trips[0].starts_s) == starts_s


@pytest.mark.parametrize(
    ("table", "change", "reason"),
    [
        ("stop_times", {"stop_id": "nowhere"}, "its stop nowhere is not in stops.txt"),
        ("stop_times", {"stop_sequence": 10}, "two stop times with the stop_sequence 10"),
        ("stop_times", {"stop_sequence": "second"}, "line 5 of stop_times.txt has the stop_sequence 'second'"),
        ("stop_times", {"arrival_time": "8h01"}, "line 5 of stop_times.txt has the time '8h01'"),
        ("stop_times", {"arrival_time": "07:00:00"}, "its times run backwards at the stop_sequence 20"),
        ("stops", {"stop_lat": "91"}, "its stop t has the latitude '91'"),
        ("trips", {"route_id": "9"}, "its route 9 is not in routes.txt"),
    ],
)
def test_a_broken_trip_is_named_and_skipped(read, table, change, reason):
    tables = feed_tables(TOWN, {"good": "ab", "bad": "st"})
    tables[table][-1] |= change
    feed, (warning,) = read(tables)
    assert ([trip.id for trip in feed.trips], feed.skipped_trips) == (["good"], 1)
    assert "trip bad is skipped" in warning and reason in warning


def test_trips_that_only_one_table_knows_are_named(read):
    tables = feed_tables(TOWN, {"good": "ab", "bad": "st"})
    tables["trips"][-1]["trip_id"] = "other"
    warnings = "\n".join(read(tables)[1])
    assert "trip other is skipped, as it has no stop times" in warnings
    assert "trip bad is skipped, as trips.txt does not list it" in warnings


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stops": []}, "has no stops.txt"),
        ({"stops": [{"stop_id": "a"}]}, "has no column stop_lat or stop_lon"),
        ({"agency": [{"agency_timezone": "Mars/Olympus"}]}, "no time zone 'Mars/Olympus'"),
        ({"routes": [{"route_id": "9"}]}, "holds no usable trip: trip one is skipped"),
    ],
)
def test_a_feed_that_cannot_serve_is_refused(read, change, message):
    with pytest.raises(RoadfixError, match=message):
        read(feed_tables(TOWN, {"one": "ab"}) | change)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"delimiter": ";"},
        {"name": "My feed/{}.CSV"},
    ],
)
def test_tables_as_people_save_them_give_the_same_feed(read, options):
    tables = feed_tables(TOWN, {"one": ROUND, "zwei ß": "abCd"})
    assert plain(read(tables, **options)[0]) == plain(read(tables)[0])


def test_a_folder_is_the_same_feed_as_its_zip(read, tmp_path):
    zipped, _ = read(feed_tables(TOWN, {"one": ROUND}))
    zipfile.ZipFile(tmp_path / "feed.zip").extractall(tmp_path / "feed")
    assert read_feed(tmp_path / "feed", None, pytest.fail).checksum == zipped.checksum


@given(st.integers(0, 10**6))
def test_the_order_of_rows_does_not_matter(tmp_path_factory, seed):
    tables, path = feed_tables(TOWN, {"one": ROUND, "two": "tsdCba"}), tmp_path_factory.getbasetemp() / "rows.zip"
    expected = plain(read_feed(write_feed(path, tables), None, pytest.fail))
    for table in ("stop_times", "shapes"):
        random.Random(seed).shuffle(tables[table])
    assert plain(read_feed(write_feed(path, tables), None, pytest.fail)) == expected


@given(st.integers(0, 10**6))
def test_garbled_tables_load_or_are_refused_but_never_crash(tmp_path_factory, seed):
    chance, tables = random.Random(seed), feed_tables(TOWN, {"one": ROUND, "two": "tsdCba"})
    for _ in range(4):
        row = chance.choice(tables[chance.choice(list(tables))])
        row[chance.choice(list(row))] = chance.choice(
            ["", "-1", "1e999", "nan", "0", "90", "²", "99:99", '"', "9" * 30]
        )
    try:
        feed = read_feed(write_feed(tmp_path_factory.getbasetemp() / "garbled.zip", tables), TOWN.network(), len)
    except RoadfixError:
        return
    for pattern in feed.patterns:
        length_m = Shape(feed.shapes[pattern.shape].coordinates).length_m
        assert sorted(pattern.places_m) == list(pattern.places_m) and pattern.places_m[-1] <= 1.01 * length_m


def test_a_damaged_zip_is_refused(tmp_path):
    path = write_feed(tmp_path / "feed.zip", feed_tables(TOWN, {"one": ROUND}))
    whole = path.read_bytes()
    for damaged in (whole[:200], whole[:45] + b"\xff" * 20 + whole[65:]):
        path.write_bytes(damaged)
        with pytest.raises(RoadfixError, match=r"not a whole zip file|cannot be unpacked"):
            read_feed(path, None, pytest.fail)


def test_a_zip_that_swells_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_FREE_BYTES", 2**20)
    tables = feed_tables(TOWN, {"one": "ab"})
    path = write_feed(tmp_path / "feed.zip", tables | {"stop_times": []})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("stop_times.txt", table_text(tables["stop_times"]) + "\n" * 2**23)
    with pytest.raises(RoadfixError, match="500 times its own size"):
        read_feed(path, None, pytest.fail)


def test_a_trip_past_the_limit_of_stops_is_skipped(read):
    tables = feed_tables(TOWN, {"good": "ab", "long": "ab"})
    tables["stop_times"] += [tables["stop_times"][-1]] * gtfs_stop_times.MAX_STOPS_PER_TRIP
    assert "trip long is skipped, as it has over 2,000 stops" in read(tables)[1][0]


@pytest.mark.parametrize("column", ["location_id", "location_group_id"])
def test_a_zone_keeps_the_timed_stops_of_its_trip(read, column):
    tables = feed_tables(TOWN, {"fixed": "abCd", "flex": "abCd", "door to door": "ab"})
    del tables["stop_times"][-2:]
    zones = [("flex", 5), ("flex", 21), ("flex", 22), ("door to door", 1), ("door to door", 2)]
    tables["stop_times"] += [{"trip_id": trip, "stop_sequence": at, column: "zone"} for trip, at in zones]
    feed, warnings = read(tables)
    fixed, flex = feed.trips
    assert (list(flex.stop_sequences), list(flex.arrivals_s)) == ([10, 20, 30], [0, 60, 120])
    assert [feed.patterns[trip.pattern].zones_after for trip in (fixed, flex)] == [(), (1,)]
    assert len(warnings) == 1 and "door to door is skipped, as it serves zones on demand" in warnings[0]
