import pytest
import shapely
from pyproj import CRS, Transformer

from roadfix.errors import RoadfixError
from tests.support.map_files import Loaded, line, write_map

UTM = "EPSG:25832"
STREET = [8.4, 49.0, 8.401367, 49.0]


@pytest.fixture
def street(tmp_path):
    """A street in Karlsruhe, drawn in one system and declared to be in another."""

    def write(drawn, declared, name="roads.shp", origin=(49.0, 8.4)):
        project = Transformer.from_crs("EPSG:4326", drawn, always_xy=True).transform
        shape = shapely.transform(line((0, 0), (100, 0), origin=origin)[0], project, interleaved=False)
        path = write_map(tmp_path / name, [(shape, {})], crs=declared or drawn)
        if declared is None:
            path.with_suffix(".prj").unlink()
        return path

    return write


@pytest.mark.parametrize("name", ["roads.shp", "roads.gpkg", "roads.geojson"])
@pytest.mark.parametrize("crs", [UTM, "EPSG:3857", "EPSG:31467"])
def test_any_declared_system_lands_in_the_same_place(street, crs, name):
    loaded = Loaded(street(crs, crs, name))
    assert loaded.roads[0].coordinates == pytest.approx(STREET, abs=1.1e-6)
    assert "49.00° N, 8.40° E" in loaded.summary
    assert not loaded.warnings


@pytest.mark.parametrize(
    ("crs", "origin"), [("EPSG:3460", (-16.8, 179.9995)), ("EPSG:25833", (78.2, 15.6)), ("EPSG:4807", (48.8, 2.3))]
)
def test_systems_at_the_180th_meridian_in_the_arctic_and_in_grads(street, crs, origin):
    assert Loaded(street(crs, crs, origin=origin)).roads[0].coordinates[:2] == pytest.approx(origin[::-1], abs=2e-6)


def test_degrees_without_a_prj_load_with_a_warning_that_says_where(street):
    loaded = Loaded(street("EPSG:4326", None))
    assert loaded.roads[0].coordinates == STREET
    assert "49.00° N, 8.40° E" in loaded.warnings


@pytest.mark.parametrize(
    ("drawn", "declared", "cause"),
    [
        (UTM, None, "names no coordinate system"),
        (UTM, "EPSG:4326", "are not degrees"),
        ("EPSG:4326", UTM, "look like degrees"),
        (UTM, "EPSG:27700", "far from where the system is used"),
        (UTM, "EPSG:2263", "far from where the system is used"),
    ],
)
def test_a_missing_or_lying_prj_is_refused_and_the_flag_helps(street, drawn, declared, cause):
    path = street(drawn, declared)
    with pytest.raises(RoadfixError, match=rf"roads\.shp: .*{cause}.*--crs"):
        Loaded(path)
    assert Loaded(path, crs=drawn).roads[0].coordinates == pytest.approx(STREET, abs=1.1e-6)


@pytest.mark.parametrize("prj", ["nonsense", 'LOCAL_CS["Site",UNIT["Meter",1.0]]', 'PROJCS["Cut'])
def test_a_useless_prj_counts_as_none(street, prj):
    path = street(UTM, UTM)
    path.with_suffix(".prj").write_text(prj)
    with pytest.raises(RoadfixError, match="--crs"):
        Loaded(path)
    assert Loaded(path, crs=UTM).roads[0].coordinates == pytest.approx(STREET, abs=1.1e-6)


@pytest.mark.parametrize(
    "prj",
    [
        CRS(UTM).to_wkt(),
        "\ufeff" + CRS(UTM).to_wkt("WKT1_ESRI"),
        UTM,
        "Projection UTM\nZone 32\nDatum WGS84\nUnits METERS\n",
    ],
    ids=["WKT 2", "byte order mark", "code", "ArcInfo"],
)
def test_other_spellings_of_a_prj_are_read(street, prj):
    path = street(UTM, UTM)
    path.with_suffix(".prj").write_text(prj, encoding="utf-8")
    assert Loaded(path).roads[0].coordinates == pytest.approx(STREET, abs=1.1e-6)


@pytest.mark.parametrize(
    ("points", "cause"),
    [([(0, 0), (80, 0), (80, 60)], "apart"), ([(47.6, -122.3), (47.601, -122.3)], "latitude before longitude")],
    ids=["site plan in metres", "swapped"],
)
def test_numbers_that_only_pass_for_degrees_are_refused(load_features, points, cause):
    with pytest.raises(RoadfixError, match=cause):
        load_features([(shapely.LineString(points), {})])


@pytest.mark.filterwarnings("error")
def test_a_line_with_a_no_data_vertex_is_left_out(load_features):
    lost = shapely.LineString([(-1.7e308, -1.7e308), (-1.7e308, 49)]), {}
    loaded = load_features([lost, line((0, 0), (100, 0))])
    assert loaded.each("coordinates") == [STREET]
    assert "1 line with a vertex that is nowhere on Earth" in loaded.warnings


def test_the_flag_overrules_a_believable_prj(street):
    assert Loaded(street(UTM, "EPSG:25833"), crs=UTM).roads[0].coordinates == pytest.approx(STREET, abs=1.1e-6)


def test_the_flag_spares_a_file_that_it_cannot_be_meant_for(street):
    loaded = Loaded(street(UTM, None), street("EPSG:4326", "EPSG:4326", "more.shp", (49.01, 8.4)), crs=UTM)
    assert sorted(road.coordinates[1] for road in loaded.roads) == pytest.approx([49.0, 49.01], abs=1.1e-6)


@pytest.mark.parametrize(
    ("flag", "cause"), [("EPSG:99999999", "not a coordinate system"), ("EPSG:4326", "not degrees")]
)
def test_a_wrong_flag_is_refused(street, flag, cause):
    with pytest.raises(RoadfixError, match=cause):
        Loaded(street(UTM, None), crs=flag)


def test_an_unknown_datum_is_warned_of_with_the_likely_code(street):
    nameless = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel"
    path = street("EPSG:31467", nameless)
    assert "likely in EPSG:31467" in Loaded(path).warnings
    assert not Loaded(path, crs="EPSG:31467").warnings


def test_an_unknown_datum_on_todays_ellipsoid_needs_no_shift(street):
    assert not Loaded(street(UTM, "+proj=utm +zone=32 +ellps=GRS80")).warnings
