import codecs
import re
from dataclasses import fields

import pytest

from roadfix.errors import RoadfixError
from roadfix.matching.settings import Method
from roadfix.vehicle.config import Config, from_flags, read_config
from tests.support.surroundings import ROOT

EXAMPLE = ROOT / "deploy" / "roadfix.toml"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "bus.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_config(tmp_path / "bus.toml")

    return read


def test_the_example_is_valid_also_with_every_line_switched_on(read):
    read_config(EXAMPLE).check()
    text = re.sub(r"(?m)^# (?=\w+ = )", "", EXAMPLE.read_text())
    read(text).check()
    shown = set(re.findall(r"(?m)^(\w+) =", text))
    assert {field.name for field in fields(Config)} - shown == {"settings", "date"}


def test_paths_count_from_the_files_folder(read, tmp_path):
    config = read('source = "gpsd://box"\ndb = "bus.db"\nsensors = "/dev/ttyS2"\nmethod = "automaton"\nvehicle = 17')
    assert (config.source, config.db, config.sensors) == ("gpsd://box", str(tmp_path / "bus.db"), ("/dev/ttyS2",))
    assert (config.settings.method, config.vehicle) == (Method.AUTOMATON, "17")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(read, encoding):
    assert read(codecs.encode('vehicle = "Wagen Süd"\r\nbaud =\xa04800\r\n', encoding)) == Config(
        vehicle="Wagen Süd", baud=4800
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('sorce = "x"', "bus.toml: There is no key sorce. Did you mean source?"),
        ("nmea-tcp = 1", "Did you mean nmea_tcp?"),
        ("search_radius = 1", "Did you mean search_radius_m?"),
        ("xyzzy = 1", "The keys are source, "),
        ("[outputs]\nnmea_tcp = 1", "Remove the line [outputs]"),
        ("nmea_tcp = 70000", "nmea_tcp must be a whole number from 0 to 65535, not 70000"),
        ('vehicle = "Süd"'.encode("cp1252"), "Save it as UTF-8"),
        ("baud = true", "baud must be a whole number"),
        ('web_no_token = "no"', "web_no_token must be true or false"),
        ('method = "best"', "must be one of tracker, automaton, nearest"),
        ("source = /dev/ttyUSB0", "is not TOML: Invalid value (at line 1"),
        ('db = ["postgresql://me:secret@host"]', "db must be text that is not empty."),
    ],
)
def test_a_mistake_is_named_with_its_remedy(read, text, message):
    with pytest.raises(RoadfixError, match=re.escape(message)):
        read(text)


def test_a_wrong_flag_is_named_as_a_flag():
    assert from_flags({"web": 0, "baud": None, "sensors": (), "web_no_token": False}) == {"web": 0}
    with pytest.raises(RoadfixError, match="--nmea-tcp must be a whole number"):
        from_flags({"nmea_tcp": -1})


def test_an_output_may_not_write_over_the_source():
    with pytest.raises(RoadfixError, match="is named twice"):
        Config(source="drive.nmea", raw_log="./drive.nmea").check()
