import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.timetable.trips import Point, PointKind
from roadfix_loaders import points
from tests.support.feeds import table_text

BEACON = Point("007", PointKind.BEACON, 48.5, 8.25)
TRIGGER = Point("Tor ü", PointKind.TRIGGER, 48.125, 8.75, 90.0, "1")


def read(folder, text, encoding="utf-8"):
    (folder / "points.csv").write_bytes(text.encode(encoding))
    return points.read_points(folder / "points.csv", pytest.fail)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("id,kind,lat,lon,course,route_id\n007,beacon,48.5,8.25\nTor ü,trigger,48.125,8.75,90,1\n", "utf-8"),
        ("Points\n\nType;Name;Longitude;Latitude;Heading;Route\nBeacon;007;8,25;48,5;;\n"
         "Trigger point;Tor ü;8,75;48,125;E;1\n;;;;;\n", "utf-16"),
    ],
)  # fmt: skip
def test_a_list_as_people_save_it(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [BEACON, TRIGGER]


@pytest.mark.parametrize(("heading", "kind"), [("id", "beacon"), ("Beacon ID", "beacon"), ("trigger_id", "trigger")])
def test_without_a_kind_the_heading_of_the_ids_tells(tmp_path, heading, kind):
    assert read(tmp_path, f"{heading},lat,lon\nA,48,8\n")[0].kind == kind


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,lamp,48,8,", "line 3: the row has the kind 'lamp'"),
        ("B,beacon,148,8,", "line 3: the row has the latitude '148'"),
        ("B,beacon,0,0,", "no place"),
        (",beacon,48,8,", "no id"),
        ("B,trigger,48,8,inbound", "the course 'inbound'"),
        ("A,beacon,49,8,", "the beacon A is listed again"),
    ],
)
def test_a_wrong_row_refuses_the_list(tmp_path, row, message):
    with pytest.raises(RoadfixError, match=message):
        read(tmp_path, f"id,kind,lat,lon,course\nA,beacon,48,8,\n{row}\n")


def test_an_empty_list_and_an_endless_one_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(points, "MAX_POINTS", 1)
    for rows, message in (("", "lists no points"), ("A,48,8\nB,48,8\n", "which is the limit")):
        with pytest.raises(RoadfixError, match=message):
            read(tmp_path, f"id,lat,lon\n{rows}")


@given(
    st.builds(
        Point,
        st.from_regex(r'[A-Z=][a-z0-9,;" -]{0,8}[0-9]', fullmatch=True),
        st.sampled_from(PointKind),
        st.floats(1, 90),
        st.floats(-180, 180),
        st.none() | st.floats(0, 359),
    )
)
def test_a_written_point_is_read_back(tmp_path_factory, point):
    row = {"id": point.id, "kind": point.kind, "lat": point.lat, "lon": point.lon, "course": point.course_deg}
    assert read(tmp_path_factory.getbasetemp(), table_text([row])) == [point]
