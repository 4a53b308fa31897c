"""Small tracks, written in the ways that people have them."""

from functools import reduce
from operator import xor

import pytest

from roadfix.formats.text.hints import MapArea, TrackHints
from roadfix.formats.tracks.recording import read_track

START = 1_773_475_200.0  # 2026-03-14 08:00 UTC
# What every sample in the tests holds.
CLEAN = [(START, 48.1234567, -8.25), (START + 1.5, 48.1235, -8.2501)]


def sentence(body):
    return f"${body}*{reduce(xor, body.encode(), 0):02X}\r\n".encode()


def rmc(clock="080000", day="140326", status="A", mode="A", lat="4807.038,N", lon="01131.000,E", talker="GP"):
    return sentence(f"{talker}RMC,{clock},{status},{lat},{lon},10.0,84.4,{day},,,{mode}")


def gga(clock="080000", quality="1", talker="GP"):
    return sentence(f"{talker}GGA,{clock},4807.038,N,01131.000,E,{quality},08,0.9,545.4,M,46.9,M,,")


def read(folder, content, warnings=None, **hints):
    """The vehicles and observations of a file with this content. Without a list for them, warnings fail the test."""
    path = folder / "track"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    heard = [] if warnings is None else warnings
    epochs = list(read_track(path, TrackHints(**hints), warn=heard.append))
    assert warnings is not None or not heard
    return epochs


def fixes(folder, content, warnings=None, **hints):
    return [(epoch.time, epoch.lat, epoch.lon) for _, epoch in read(folder, content, warnings, **hints)]


def town_area():
    """A map that lies where `CLEAN` does."""
    return MapArea(lambda lat, lon: abs(lat - 48.12) < 0.02 and abs(lon + 8.25) < 0.02, (48.12, -8.25))


def near(expected, tolerance=1e-7):
    return [pytest.approx(fix, rel=0, abs=tolerance) for fix in expected]
