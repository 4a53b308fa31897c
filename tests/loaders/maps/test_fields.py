import pytest

from roadfix.errors import RoadfixError
from roadfix.model import Direction, Mode
from tests.support.map_files import Loaded, apart, geojson, write_map

FORWARD, REVERSE, BOTH = Direction.FORWARD, Direction.REVERSE, Direction.BOTH


def column(field, values):
    return apart(*[{field: value} for value in values])


@pytest.mark.parametrize(
    ("vendor", "field", "codes"),
    [
        ("Geofabrik", "oneway", ["F", "T", "B"]),
        ("HERE", "DIR_TRAVEL", ["F", "T", "B"]),
        ("TomTom", "ONEWAY", ["FT", "TF", None]),
        ("NYC centreline", "trafdir", ["FT", "TF", "TW"]),
        ("NYC LION", "TrafDir", ["W", "A", "T"]),
        ("OpenStreetMap", "oneway", ["yes", "-1", "no"]),
        ("OpenStreetMap", "oneway", [1.0, -1.0, float("nan")]),
    ],
)
def test_each_vendors_directions_are_recognised_and_named(load_features, vendor, field, codes):
    loaded = load_features(column(field, codes))
    assert loaded.each("direction") == [FORWARD, REVERSE, BOTH]
    assert f"{field}, as {vendor}" in loaded.summary


@pytest.mark.parametrize(("field", "direction"), [("TrafDir", BOTH), ("DIR_TRAVEL", REVERSE), ("oneway", REVERSE)])
def test_a_lone_t_is_read_by_the_fields_name(load_features, field, direction):
    assert load_features(column(field, "T")).each("direction") == [direction]


def test_true_and_false_are_not_taken_for_to_and_from_in_silence(load_features):
    assert load_features(column("oneway", [True, False])).each("direction") == [FORWARD, BOTH]
    assert "--direction-values T" in load_features(column("oneway", "TF")).warnings
    assert load_features(column("oneway", "TF"), direction_values="T").each("direction") == [FORWARD, BOTH]


def test_unknown_direction_codes_are_two_way_with_a_warning(load_features):
    loaded = load_features(column("oneway", ["F", "F", "X"]))
    assert loaded.each("direction") == [FORWARD, FORWARD, BOTH]
    assert "unknown direction codes X" in loaded.warnings


def test_any_other_vendor_is_named_by_flag(load_features):
    rows = [("Ring", "Haupt", 1, 2), ("Gasse", "Neben", -1, 3), ("Platz", "Neben", 0, 1), ("Steig", "Fuss", 0, 1)]
    features = apart(*[dict(zip(["STRAßE", "ART", "EBENE", "RI"], row, strict=True)) for row in rows])
    flags = {"name_field": "straße", "class_field": "art", "level_field": "ebene", "direction_field": "ri"}
    loaded = load_features(features, **flags, direction_values="2,3", leave_out=("fuss",))
    assert [(road.name, road.road_class, road.level, road.direction) for road in loaded.roads] == [
        ("Ring", "Haupt", 1, FORWARD),
        ("Gasse", "Neben", -1, REVERSE),
        ("Platz", "Neben", 0, BOTH),
    ]


def test_a_named_field_must_exist_and_its_codes_be_known(load_features):
    with pytest.raises(RoadfixError, match=r"no field STREET for --name-field\. Its fields: RI"):
        load_features(column("RI", "xz"), name_field="STREET")
    with pytest.raises(RoadfixError, match=r"codes X, Z\. Give --direction-values"):
        load_features(column("RI", "xz"), direction_field="RI")


@pytest.mark.parametrize(
    ("rows", "levels"),
    [
        ([{"layer": 0, "bridge": b, "tunnel": t} for b, t in ("TF", "FT", "FF")], [1, -1, 0]),
        ([{"layer": -2, "bridge": "F", "tunnel": "T"}], [-2]),
        ([{"BRIDGE": "Y", "TUNNEL": "N"}, {"BRIDGE": "N", "TUNNEL": "Y"}], [1, -1]),
        ([{"F_ELEV": 0, "T_ELEV": 1, "PARTSTRUC": 0}, {"F_ELEV": 0, "T_ELEV": 0, "PARTSTRUC": 1}], [1, -1]),
        ([{"frm_lvl_co": 13, "to_lvl_co": 17}, {"frm_lvl_co": 13, "to_lvl_co": 13}], [4, 0]),
        ([{"NodeLevelF": f, "NodeLevelT": t} for f, t in ("MM", "MI", "**")], [0, -4, 0]),
        ([{"Layer": "1_ROAD-CENTRE"}], [0]),
        ([{"LEVEL": 1}, {"LEVEL": 2}], [0, 0]),
    ],
    ids=["Geofabrik", "Geofabrik layer", "HERE", "TomTom", "NYC centreline", "NYC LION", "CAD", "hierarchy"],
)
def test_levels(load_features, rows, levels):
    assert load_features(apart(*rows)).each("level") == levels


@pytest.mark.parametrize(
    ("field", "kept", "dropped"),
    [
        ("fclass", "service", ["footway", "steps", "cycleway", "path", "pedestrian"]),
        ("MTFCC", "S1400", ["S1710", "S1720", "S1820", "S1830", "S2000", "H3010"]),
        ("rw_type", "1", ["6", "7", "14"]),
        ("FeatureTyp", "0", ["W", "F", "3"]),
    ],
)
def test_footpaths_are_left_out_and_the_rest_keep_the_vendors_word(load_features, field, kept, dropped):
    loaded = load_features(column(field, [kept, *dropped]))
    assert loaded.each("road_class") == [kept]
    assert f"left out    {len(dropped)}: " in loaded.summary


def test_a_way_closed_to_cars_stays_if_buses_may_use_it(load_features):
    rows = [{"ST_NAME": name, "AR_AUTO": "N", "AR_BUS": bus} for name, bus in (("Busway", "Y"), ("Walk", "N"))]
    assert load_features(apart(*rows)).each("name") == ["Busway"]


def test_a_class_can_be_kept(load_features):
    with pytest.raises(RoadfixError, match=r"pedestrian 1\)\. --keep"):
        load_features(column("fclass", ["pedestrian"]))
    assert len(load_features(column("fclass", ["pedestrian"]), keep=("pedestrian",)).roads) == 1


@pytest.mark.parametrize(
    ("file", "mode"),
    [("rails", Mode.RAIL), ("Tram_Lines", Mode.RAIL), ("trails", Mode.ROAD), ("roads_and_rails", Mode.ROAD)],
)
def test_rails_are_told_by_the_layers_name(load_features, file, mode):
    assert load_features(apart({}), file=f"{file}.shp").each("mode") == [mode]


def test_mode_picks_from_a_map_with_both_and_otherwise_declares(load_features):
    both = column("type", ["tram", "primary"])
    assert load_features(both).each("mode") == [Mode.RAIL, Mode.ROAD]
    assert load_features(both, mode=Mode.RAIL).each("road_class") == ["tram"]
    assert load_features(apart({}), mode=Mode.RAIL).each("mode") == [Mode.RAIL]


def test_a_route_number_stands_in_for_a_missing_name_and_ids_are_kept(load_features):
    loaded = load_features(apart({"name": "Ring", "ref": "B 3", "osm_id": 7}, {"ref": "A 5", "osm_id": 2**40}))
    assert (loaded.each("name"), loaded.each("source_id")) == (["Ring", "A 5"], ["7", str(2**40)])


def test_a_field_called_highway_need_not_be_openstreetmaps(load_features):
    assert len(load_features(column("HIGHWAY", ["101", None])).roads) == 2


def test_a_flag_leaves_a_layer_without_that_field_as_it_is(tmp_path):
    first = write_map(tmp_path / "a.shp", apart({"TITLE": "Named by flag"}))
    second = write_map(tmp_path / "b.shp", apart({}, {"name": "Recognised"})[1:])
    assert Loaded(first, second, name_field="TITLE").each("name") == ["Named by flag", "Recognised"]


def test_from_and_to_codes_mark_the_direction_field_and_compass_points_do_not(load_features):
    coded = apart(*[{"ONEWAY": "Y" if code else "N", "ONEWAY_DIR": code} for code in ("FT", "TF", None)])
    assert load_features(coded).each("direction") == [FORWARD, REVERSE, BOTH]
    assert load_features(column("DIRECTION", "NW")).each("direction") == [BOTH, BOTH]


def test_classes_as_a_gis_department_spells_them(load_features):
    classes = ["Local", "Walkway/Pedestrian Trail", "Foot path", "Ferry Route", "Light Rail"]
    loaded = load_features(column("RoadClass", classes))
    assert (loaded.each("road_class"), loaded.each("mode")) == (["Local", "Light Rail"], [Mode.ROAD, Mode.RAIL])


def test_a_null_written_out_is_no_name(load_features):
    assert load_features(column("STRASSE", ["Ring", "<Null>", "nan"])).each("name") == ["Ring", None, None]


@pytest.mark.parametrize("field", ["rcost", "REVERSE_CO"])
@pytest.mark.parametrize("closed", [-1.0, 1_000_000.0])
def test_pgrouting_closes_a_direction_by_its_cost(load_features, field, closed):
    costs = [(0.2, closed), (closed, 0.2), (0.2, 0.3)]
    loaded = load_features(apart(*[{"cost": cost, field: back, "osm_name": "Ring"} for cost, back in costs]))
    assert (loaded.each("direction"), loaded.each("name")) == ([FORWARD, REVERSE, BOTH], ["Ring"] * 3)


@pytest.mark.parametrize("codes", [[1, -1, 0], "FTB", ["FT", "TF", "B"], ["forward", "backward", "both"]])
def test_a_field_called_dir_counts_by_its_codes(load_features, codes):
    assert load_features(column("dir", codes)).each("direction") == [FORWARD, REVERSE, BOTH]


@pytest.mark.parametrize(
    ("field", "codes", "is_suspect"),
    [("dir", [1, 2, 3], True), ("EINBAHN", ["j", "n"], True), ("VERKEHR", ["FT", "B"], True),
     ("PRE_DIR", ["N", "SW"], False), ("LANES", [1, 2], False)],
)  # fmt: skip
def test_an_unknown_field_that_looks_like_a_direction_is_named(load_features, field, codes, is_suspect):
    loaded = load_features(column(field, codes))
    assert set(loaded.each("direction")) == {BOTH}
    assert (f"--direction-field {field}" in loaded.warnings) == is_suspect


@pytest.mark.parametrize("spell", [list, str], ids=["as JSON", "as Python's text"])
def test_of_osmnxs_lists_the_usable_value_counts(tmp_path, spell):
    lists = {"highway": ["footway", "residential"], "name": ["King's Road", "Mall"], "maxspeed": ["30", "50"]}
    rows = [{key: spell(values) for key, values in lists.items()}, {"highway": spell(["footway", "steps"])}]
    (tmp_path / "edges.geojson").write_text(geojson(apart(*rows, {"highway": "primary", "name": "[closed]"})))
    roads = Loaded(tmp_path / "edges.geojson").roads
    assert [(road.road_class, road.name, road.speed_limit_kmh) for road in roads] == [
        ("residential", "King's Road", 50),
        ("primary", "[closed]", None),
    ]


def test_speed_limits_come_from_a_known_field_or_a_named_one(load_features):
    assert load_features(column("maxspeed", [50, 0])).each("speed_limit_kmh") == [50, None]
    assert load_features(column("POSTED", [25]), speed_field="posted", speeds_in_mph=True).each("speed_limit_kmh") == [
        40
    ]
