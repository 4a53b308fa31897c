import pytest

from roadfix.errors import RoadfixError
from tests.support.map_files import Loaded, apart, geojson, write_map

LANGUAGE_DRIVER_AT = 29


@pytest.fixture
def named(tmp_path):
    """A shapefile whose names are in one encoding, with a .cpg and a language driver that say what they like."""

    def write(names, encoding, cpg=None, driver=0):
        path = write_map(tmp_path / "roads.shp", apart(*[{"name": name} for name in names]), encoding=encoding)
        path.with_suffix(".cpg").write_text(cpg or "")
        table = bytearray(path.with_suffix(".dbf").read_bytes())
        table[LANGUAGE_DRIVER_AT] = driver
        path.with_suffix(".dbf").write_bytes(table)
        return path

    return write


@pytest.mark.parametrize(
    ("name", "encoding", "cpg", "driver"),
    [
        ("Kriegsstraße", "UTF-8", "UTF-8", 0),
        ("Triq il-Ħamrun", "UTF-8", None, 0x57),
        ("Triq il-Ħamrun", "UTF-8", "1252", 0),
        ("Невский проспект", "CP1251", "ANSI 1251", 0),
        ("Невский проспект", "CP866", None, 0x65),
        ("Świętokrzyska", "ISO-8859-2", "88592", 0),
        ("表参道", "CP932", "SJIS", 0),
        ("Rue de l’Œuvre", "CP1252", "ISO-8859-1", 0),
    ],
)
def test_text_is_read_by_what_the_file_shows(named, name, encoding, cpg, driver):
    loaded = Loaded(named([name], encoding, cpg, driver))
    assert (loaded.each("name"), loaded.warnings) == ([name], "")


@pytest.mark.parametrize("cpg", [None, "UTF-8", "System"])
@pytest.mark.parametrize("name", ["Kettegård Allé", "Café"])
def test_unexplained_text_is_western_with_a_warning(named, cpg, name):
    loaded = Loaded(named([name], "CP1252", cpg))
    assert loaded.each("name") == [name]
    assert "--encoding" in loaded.warnings


def test_the_flag_decides_and_is_checked(named):
    path = named(["Невский проспект"], "CP1251", "1252")
    assert Loaded(path, encoding="windows-1251").each("name") == ["Невский проспект"]
    for wrong, cause in (("utf-8", "is not utf-8"), ("klingon", "not an encoding"), ("hex", "not an encoding")):
        with pytest.raises(RoadfixError, match=cause):
            Loaded(path, encoding=wrong)


def test_a_name_cut_inside_a_character_loses_only_that(named):
    path = named(["Straße", "Große Allee é"], "UTF-8", "UTF-8")
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace("é".encode(), b"\xc3 "))
    assert Loaded(path).each("name") == ["Straße", "Große Allee"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_geojson_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "roads.json").write_text(geojson(apart({"name": "Voilà\tStraße"})), encoding=encoding)
    assert Loaded(tmp_path / "roads.json").each("name") == ["Voilà Straße"]
