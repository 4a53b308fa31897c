"""What a single NMEA sentence says. pynmea2 names the fields; it checks no value, so that is done here."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import pynmea2

from roadfix.model import DIFFERENTIAL_FIX, PLAIN_FIX, RECKONED_FIX, RTK_FIXED, RTK_FLOAT

NAUTICAL_MILE_M = 1852.0
KNOT_M_S = NAUTICAL_MILE_M / 3600.0

_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{0,3}?)(\d{1,2}(?:\.\d*)?)")
_GPS_FIRST_YEAR = 1980
# GGA's qualities and the others' mode letters that are not a measurement: none, and typed in by hand.
_VOID_QUALITIES = {"", "0", "7"}
_VOID_MODES = {"N", "M", "V"}
_RECKONED_MODE = "E"
# The mode letters as GGA's qualities, best first. P is the military signal, and S a simulator.
QUALITY_OF_MODE = {
    "R": RTK_FIXED, "F": RTK_FLOAT, "D": DIFFERENTIAL_FIX, "P": 3, "A": PLAIN_FIX, "S": 8, _RECKONED_MODE: RECKONED_FIX,
}  # fmt: skip
_MOST_SATELLITES = 999

Fields = dict[str, str]


@dataclass(slots=True)
class Report:
    """The values of one sentence. What it lacks, or holds in a senseless form, is None."""

    address: str = ""  # talker and kind, such as GPRMC
    kind: str = ""
    time_of_day_s: float | None = None
    day: date | None = None
    fix: tuple[float, float] | None = None  # latitude and longitude, only where valid
    quality: int | None = None
    accuracy_m: float | None = None
    speed_m_s: float | None = None
    course_deg: float | None = None
    altitude_m: float | None = None
    satellites: int | None = None
    hdop: float | None = None
    odometer_m: float | None = None
    yaw_rate_deg_s: float | None = None


def read_sentence(sentence: bytes) -> Report | None:
    """The report of a framed sentence, or None for a kind that says nothing of position or motion."""
    text = sentence.decode("ascii")
    kind = text[3:6]
    # A proprietary address may end like a standard one: Garmin's PGRMC holds settings.
    if kind not in _READERS or text[0] != "$" or text[1] == "P" or text[6:7] != ",":
        return None
    try:
        message = pynmea2.parse(text.partition("*")[0])
    except pynmea2.ParseError:
        return None
    names = [*message.name_to_idx, *_LATER_FIELDS.get(kind, ())]
    fields = dict.fromkeys(names, "") | dict(zip(names, map(str.strip, message.data), strict=False))
    report = _READERS[kind](fields)
    report.address, report.kind = text[1:6], kind
    report.time_of_day_s = _time_of_day_s(fields.get("timestamp", ""))
    return report


def _rmc(fields: Fields) -> Report:
    # The navigation status of NMEA 4.10 is V on most good fixes, and the status beside mode E may be A or V.
    report = _fix_by_mode(fields, fields["mode_indicator"])
    report.speed_m_s = _scaled(_number(fields["spd_over_grnd"], 0.0), KNOT_M_S)
    report.course_deg = _course_deg(fields["true_course"])
    stamp = fields["datestamp"]
    if len(stamp) == len("ddmmyy"):
        report.day = _day(stamp[:2], stamp[2:4], stamp[4:])
    return report


def _gga(fields: Fields) -> Report:
    quality = fields["gps_qual"]
    fix = None if quality in _VOID_QUALITIES else _fix(fields)
    report = Report(fix=fix, quality=int(quality) if len(quality) == 1 and quality.isdigit() else None)
    return _with_satellites(report, fields, fields["horizontal_dil"])


def _gns(fields: Fields) -> Report:
    modes = set(fields["mode_indicator"]) - _VOID_MODES  # one letter per constellation
    best = next((quality for mode, quality in QUALITY_OF_MODE.items() if mode in modes), None)
    return _with_satellites(Report(fix=_fix(fields) if modes else None, quality=best), fields, fields["hdop"])


def _gst(fields: Fields) -> Report:
    north_m, east_m = _number(fields["std_dev_latitude"], 0.0), _number(fields["std_dev_longitude"], 0.0)
    # A receiver that does not know its error may send zeros.
    return Report(accuracy_m=None if north_m is None or east_m is None else math.hypot(north_m, east_m) or None)


def _gll(fields: Fields) -> Report:
    return _fix_by_mode(fields, fields["faa_mode"])


def _vtg(fields: Fields) -> Report:
    if fields["faa_mode"] in _VOID_MODES:
        return Report()
    speed_m_s = _scaled(_number(fields["spd_over_grnd_kts"], 0.0), KNOT_M_S)
    if speed_m_s is None:
        speed_m_s = _scaled(_number(fields["spd_over_grnd_kmph"], 0.0), 1 / 3.6)
    return Report(speed_m_s=speed_m_s, course_deg=_course_deg(fields["true_track"]))


def _zda(fields: Fields) -> Report:
    return Report(day=_day(fields["day"], fields["month"], fields["year"]))


def _rot(fields: Fields) -> Report:
    per_minute = _number(fields["rate_of_turn"]) if fields["status"] != "V" else None
    return Report(yaw_rate_deg_s=_scaled(per_minute, 1 / 60))


def _vlw(fields: Fields) -> Report:
    # Before NMEA 3 there were only the two distances "through water", which odometer interfaces filled.
    choices = ("ground_total", "ground_since_reset", "trip_distance", "trip_distance_reset")
    miles = next((fields[name] for name in choices if fields[name]), "")
    return Report(odometer_m=_scaled(_number(miles), NAUTICAL_MILE_M))


_READERS: dict[str, Callable[[Fields], Report]] = {
    "RMC": _rmc, "GGA": _gga, "GNS": _gns, "GLL": _gll, "VTG": _vtg, "ZDA": _zda, "ROT": _rot, "VLW": _vlw,
    "GST": _gst,
}  # fmt: skip
# Fields that newer versions of the standard added after those that pynmea2 knows.
_LATER_FIELDS = {"VLW": ("ground_total", "ground_total_unit", "ground_since_reset")}


def _fix_by_mode(fields: Fields, mode: str) -> Report:
    valid = mode == _RECKONED_MODE or (fields["status"] == "A" and mode not in _VOID_MODES)
    return Report(fix=_fix(fields) if valid else None, quality=QUALITY_OF_MODE.get(mode))


def _with_satellites(report: Report, fields: Fields, hdop: str) -> Report:
    satellites = _number(fields["num_sats"], 0.0, _MOST_SATELLITES)
    report.satellites = None if satellites is None else int(satellites)
    report.hdop = _number(hdop, 0.0)
    report.altitude_m = _number(fields["altitude"])
    return report


def _fix(fields: Fields) -> tuple[float, float] | None:
    lat = _degrees(fields["lat"], fields["lat_dir"], ("N", "S"), 90.0)
    lon = _degrees(fields["lon"], fields["lon_dir"], ("E", "W"), 180.0)
    return None if lat is None or lon is None or lat == lon == 0.0 else (lat, lon)


def _degrees(text: str, side: str, sides: tuple[str, str], limit: float) -> float | None:
    match = _ANGLE.fullmatch(text)
    if not match or side not in sides:
        return None
    minutes = float(match[2])
    degrees = int(match[1] or 0) + minutes / 60.0
    # Some receivers round 59.99996′ up to 60.0000′ without carrying.
    if minutes > 60.0 or degrees > limit:
        return None
    return degrees if side == sides[0] else -degrees


def _time_of_day_s(text: str) -> float | None:
    match = _TIME.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else None


def _day(day: str, month: str, year: str) -> date | None:
    try:
        full_year = _GPS_FIRST_YEAR + (int(year) - _GPS_FIRST_YEAR) % 100
        return date(full_year, int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _course_deg(text: str) -> float | None:
    course_deg = _number(text, 0.0, 360.0)
    return None if course_deg is None else course_deg % 360.0


def _number(text: str, low: float = -1e9, high: float = 1e9) -> float | None:
    try:
        number = float(text) if text else math.nan
    except ValueError:
        return None
    return number if low <= number <= high else None


def _scaled(number: float | None, factor: float) -> float | None:
    return None if number is None else number * factor
