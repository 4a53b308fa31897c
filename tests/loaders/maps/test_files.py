import gzip
import json
import struct
import subprocess

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.model import Mode
from roadfix_loaders import limits
from tests.support.map_files import Loaded, apart, geojson, line, write_map, zipped
from tests.support.surroundings import program

STREETS = apart({"name": "First", "oneway": "F"}, {"name": "Second", "oneway": "B"})


@pytest.fixture
def shapefile(tmp_path):
    (tmp_path / "map").mkdir()
    return write_map(tmp_path / "map/roads.shp", STREETS)


def parts(shapefile):
    return sorted(shapefile.parent.glob(f"{shapefile.stem}.*"))


def test_every_wrapping_gives_the_same_roads(shapefile, tmp_path):
    (tmp_path / "roads.geojson.gz").write_bytes(gzip.compress(geojson(STREETS).encode()))
    from_mac = {f"a b/ü/{part.name}": part for part in parts(shapefile)}
    from_mac |= {"__MACOSX/a b/._roads.shp": b"resource fork", "metadata.json": b"{}", "readme.txt": b"hello"}
    wrappings = [
        [shapefile.parent],
        parts(shapefile),
        [zipped(tmp_path / "plain.zip", parts(shapefile))],
        [zipped(tmp_path / "download!", [tmp_path / "plain.zip"])],
        [zipped(tmp_path / "MAC.ZIP", from_mac)],
        [zipped(tmp_path / "windows.zip", {f"data\\{part.name.upper()}": part for part in parts(shapefile)})],
        [write_map(tmp_path / "roads.gpkg", STREETS)],
        [tmp_path / "roads.geojson.gz"],
    ]
    expected = Loaded(shapefile).roads
    assert [road.name for road in expected] == ["First", "Second"]
    for paths in wrappings:
        assert Loaded(*paths).roads == expected, paths


def test_extensions_in_any_case(shapefile):
    expected = Loaded(shapefile).roads
    for part, suffix in zip(parts(shapefile), [".CPG", ".Dbf", ".PRJ", ".SHP", ".shX"], strict=True):
        part.rename(part.with_suffix(suffix))
    assert Loaded(shapefile.with_suffix(".SHP")).roads == expected


@pytest.mark.parametrize("suffix", [".shx", ".cpg"])
def test_a_missing_index_or_code_page_changes_nothing_and_nothing_is_written_beside_it(shapefile, suffix):
    expected = Loaded(shapefile).roads
    shapefile.with_suffix(suffix).unlink()
    before = parts(shapefile)
    assert Loaded(shapefile).roads == expected
    assert parts(shapefile) == before


def test_a_missing_table_leaves_bare_lines_and_a_warning(shapefile):
    shapefile.with_suffix(".dbf").unlink()
    loaded = Loaded(shapefile)
    assert loaded.each("name") == [None, None]
    assert "has no .dbf" in loaded.warnings


@pytest.mark.parametrize("suffix", [".shp", ".dbf"])
def test_a_part_cut_short_is_refused(shapefile, suffix):
    part = shapefile.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(RoadfixError, match="cut short"):
        Loaded(shapefile)


def test_another_shapefiles_table_is_refused(shapefile, tmp_path):
    write_map(tmp_path / "other.shp", STREETS[:1]).with_suffix(".dbf").replace(shapefile.with_suffix(".dbf"))
    with pytest.raises(RoadfixError, match=r"2 shapes, but its \.dbf has 1"):
        Loaded(shapefile)


@pytest.mark.parametrize("dimensions", ["XYZ", "XYM", "XYZM"])
def test_heights_and_measures_are_dropped(shapefile, tmp_path, dimensions):
    subprocess.run([program("ogr2ogr"), "-dim", dimensions, tmp_path / "measured.shp", shapefile], check=True)
    assert Loaded(tmp_path / "measured.shp").roads == Loaded(shapefile).roads


def test_multi_lines_are_parted_and_empty_shapes_counted(load_features):
    both = shapely.MultiLineString([shape for shape, _ in STREETS])
    loaded = load_features(
        [(None, {"name": "Nothing"}), (both, {"name": "Both"}), (shapely.LineString(), {"name": "Empty"})]
    )
    assert loaded.each("name") == ["Both", "Both"]
    assert "no line 2" in loaded.summary


def test_odd_geojson_shapes_cost_only_themselves(tmp_path):
    good = [[8.0, 49.0], [8.001, 49.0]]
    shapes = [
        {"type": "Point", "coordinates": good[0]},
        {"type": "Polygon", "coordinates": [[*good, [8.0, 49.1], good[0]]]},
        {"type": "LineString", "coordinates": good[:1]},
        {"type": "LineString", "coordinates": [[8.0, 49.0], [8.0, 949.0]]},
        {"type": "MultiLineString", "coordinates": [[[8.0, 49.0]], good]},
        {
            "type": "GeometryCollection",
            "geometries": [{"type": "MultiLineString", "coordinates": [[good[1], [8.002, 49]]]}],
        },
    ]
    names = ["a", 1, None, {"de": "x"}, "Kept", "Kept"]
    (tmp_path / "odd.geojson").write_text(
        geojson([(shape, {"name": name}) for shape, name in zip(shapes, names, strict=True)])
    )
    loaded = Loaded(tmp_path / "odd.geojson")
    assert loaded.each("name") == ["Kept", "Kept"]
    assert "nowhere on Earth" in loaded.warnings


@pytest.mark.parametrize("container", ["zip", "gpkg"])
def test_of_a_publishers_layers_the_roads_and_rails_are_taken(tmp_path, container):
    layers = {"roads": STREETS, "railways": [line((0, 0), (0, 90))], "waterways": [line((5, 0), (5, 90))]}
    layers["places"] = [(shapely.Point(8, 49), {})]
    for name, features in layers.items():
        write_map(tmp_path / (f"{name}.shp" if container == "zip" else "all.gpkg"), features, layer=name)
    path = zipped(tmp_path / "all.zip", list(tmp_path.iterdir())) if container == "zip" else tmp_path / "all.gpkg"
    assert sorted(Loaded(path).each("mode")) == [Mode.RAIL, Mode.ROAD, Mode.ROAD]
    assert len(Loaded(path, layers=("Waterways",)).roads) == 1
    with pytest.raises(RoadfixError, match=r"--layer streets .* have: .*roads"):
        Loaded(path, layers=("streets",))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"lat,lon\n49,8\n", "is not a map"),
        (b"PK\x03\x04 and no more", "cannot be unpacked"),
        (gzip.compress(b"{}" * 99)[:-9], "cannot be unpacked"),
        (b'{"type": "FeatureCollection", "features": [', "cannot be read|no lines"),
        (b'{"type": "FeatureCollection", "features": []}', "has no lines"),
        (b'{"type": "Feature", "properties": ' + b"[" * 100_000, "cannot be read"),
        (b"SQLite format 3\0 and no more", "cannot be read"),
        (json.dumps({"crs": {"type": "link", "properties": {"href": "roads.prj"}}}).encode(), "is a link"),
    ],
    ids=["empty", "table", "zip", "gzip", "cut JSON", "no features", "deep JSON", "database", "linked system"],
)
def test_what_is_no_map_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "given").write_bytes(content)
    with pytest.raises(RoadfixError, match=rf"given: .*({cause})") as refusal:
        Loaded(tmp_path / "given")
    assert "roadfix-" not in str(refusal.value)


def test_a_zip_cannot_write_outside_its_scratch_folder(shapefile, tmp_path):
    outside = tmp_path / "escaped"
    archive = zipped(tmp_path / "a.zip", {f"{'../' * 9}{outside}{part.suffix}": part for part in parts(shapefile)})
    assert len(Loaded(archive).roads) == 2
    assert not list(tmp_path.glob("escaped*"))


def test_a_zip_past_the_size_limit_is_refused_before_it_is_unpacked(shapefile, tmp_path):
    archive = zipped(tmp_path / "a.zip", [shapefile])
    content = bytearray(archive.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 2**31)  # the size unpacked
    archive.write_bytes(content)
    with pytest.raises(RoadfixError, match="unpacks to over 500 times"):
        Loaded(archive)


def test_a_stream_is_unpacked_no_further_than_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 2**20)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b" " * 2**22))
    with pytest.raises(RoadfixError, match="unpacks to over"):
        Loaded(tmp_path / "a.gz")


def test_archives_nest_only_so_deep(shapefile, tmp_path):
    members = parts(shapefile)
    for depth in range(limits.MAX_ZIP_NESTING + 1):
        members = [zipped(tmp_path / f"{depth}.zip", members)]
    with pytest.raises(RoadfixError, match="nested over"):
        Loaded(*members)


def test_a_line_with_too_many_vertices_is_refused(load_features, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES_PER_LINE", 3)
    with pytest.raises(RoadfixError, match="feature 2 has 4 vertices"):
        load_features([STREETS[0], line((0, 0), (0, 9), (9, 9), (9, 0))])


NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=20)
STEPS = st.tuples(st.integers(-179_000_000, 179_000_000), st.integers(-89_000_000, 89_000_000))


@settings(max_examples=30)
@given(st.sampled_from(["shp", "gpkg", "geojson"]), NAMES, STEPS)
def test_any_name_and_place_come_back_as_written(tmp_path_factory, extension, name, steps):
    coordinates = [value / 1e6 for value in (*steps, steps[0] + 700, steps[1] - 300)]
    feature = shapely.LineString([coordinates[:2], coordinates[2:]]), {"name": name}
    (road,) = Loaded(write_map(tmp_path_factory.mktemp("map") / f"roads.{extension}", [feature])).roads
    assert (road.name, road.coordinates) == (name, coordinates)


@settings(max_examples=60)
@given(st.sampled_from([".shp", ".shx", ".dbf", ".prj", ".zip"]), st.randoms(use_true_random=True))
def test_a_damaged_shapefile_loads_or_is_refused(tmp_path_factory, suffix, chance):
    folder = tmp_path_factory.mktemp("damaged")
    given_file = write_map(folder / "roads.shp", STREETS)
    if suffix == ".zip":
        given_file = zipped(folder / "roads.zip", parts(given_file))
    content = bytearray((folder / f"roads{suffix}").read_bytes())
    for _ in range(chance.randint(1, 4)):
        content[chance.randrange(len(content))] = chance.choice([0, 0xFF, chance.randrange(256)])
    (folder / f"roads{suffix}").write_bytes(content)
    try:
        assert all(abs(value) <= 180 for road in Loaded(given_file).roads for value in road.coordinates)
    except RoadfixError as refusal:
        assert "roads" in str(refusal)


def test_a_shapefile_with_too_long_a_line_is_refused_unread(tmp_path, monkeypatch):
    path = write_map(tmp_path / "roads.shp", [line((0, 0), (9, 0)), line((0, 9), (9, 9), (18, 9), (27, 9))])
    monkeypatch.setattr(limits, "MAX_VERTICES_PER_LINE", 3)
    monkeypatch.delattr("pyogrio.raw.read")
    with pytest.raises(RoadfixError, match="feature 2 has 4 vertices"):
        Loaded(path)
