import sys
from importlib import import_module

import pytest

from roadfix.cli import main
from roadfix.errors import RoadfixError, needing
from roadfix.simulation.town.files import write_shapefiles
from roadfix_loaders.choices import Choices, Summary

ABSENT = "cannot open shared object file: No such file or directory"


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [
        (f"libexpat.so.1: {ABSENT}", "apt-get install libexpat1"),
        ("Error loading shared library libstdc++.so.6: No such file (needed by /a/b.so)", "apt-get install libstdc++6"),
        (f"libsqlite3.so.0: {ABSENT}", "apt-get install libsqlite3-0"),
        (f"libgcc_s.so.1: {ABSENT}", "apt-get install libgcc-s1"),
        (f"libz.so.1: {ABSENT}", "apt-get install zlib1g"),
        ("no pq wrapper available.\n- 'python' implementation: libpq library not found", "apt-get install libpq5"),
        (f"libgdal-0a1b2c3d.so.37.3: {ABSENT}", "pip install --force-reinstall wheel"),
    ],
)
def test_a_missing_library_is_named_by_its_package(cause, remedy):
    with pytest.raises(RoadfixError) as raised, needing("This", "wheel"):
        raise ImportError("a package's own words") from ImportError(cause)
    assert str(raised.value).endswith(remedy)


def test_that_holds_for_any_import_of_a_command(monkeypatch):
    def command(prog_name):
        raise ImportError(f"libffi.so.8: {ABSENT}")

    monkeypatch.setattr(main, "app", command)
    with pytest.raises(SystemExit, match=r"apt-get install libffi8$"):
        main.main()


def test_only_openstreetmap_needs_osmium(tmp_path, monkeypatch):
    (tmp_path / "osmium.py").write_text(f"raise ImportError('libexpat.so.1: {ABSENT}')")
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("osmium", "roadfix_loaders.maps.osm.ways", "roadfix_loaders.road_map"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    read_roads = import_module("roadfix_loaders.road_map").read_roads
    write_shapefiles(tmp_path)
    assert read_roads([tmp_path / "roads.shp"], Choices(), Summary())
    (tmp_path / "town.osm").write_text("<osm></osm>")
    with pytest.raises(RoadfixError, match="install libexpat1"):
        read_roads([tmp_path / "town.osm"], Choices(), Summary())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no ASCII file names")
def test_names_survive_an_ascii_locale(roadfix, monkeypatch):
    for name, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(name, value)
    said = roadfix("report", "distance", "--db", "Łódź.db", fails=True)
    assert "Łódź.db does not exist" in said.stderr
