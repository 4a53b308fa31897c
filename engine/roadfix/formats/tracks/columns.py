"""The names that a track's columns go by, and how the cells of each are read."""

import re
from collections.abc import Callable
from functools import lru_cache
from itertools import product

from roadfix.formats.text.numbers import is_blank, number
from roadfix.formats.text.table import Names, heading_key, heading_unit, unguarded_text

_MILE_M = 1609.344
# By unit, what turns a value into ours. Where "" is absent, a column that names no unit is not read.
_DISTANCE_UNITS = {
    "": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "kilometres": 1000.0, "kilometers": 1000.0,
    "mi": _MILE_M, "miles": _MILE_M, "ft": 0.3048, "feet": 0.3048,
}  # fmt: skip
_SPEED_UNITS = {
    "ms": 1.0, "mps": 1.0, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": _MILE_M / 3600, "kn": 1852 / 3600,
    "knots": 1852 / 3600, "kt": 1852 / 3600, "kts": 1852 / 3600, "msec": 1.0, "kmhr": 1 / 3.6, "kmph": 1 / 3.6,
}  # fmt: skip
_TURN_UNITS = {
    "": 1.0, "s": 1.0, "degs": 1.0, "degsec": 1.0, "dps": 1.0, "rads": 57.29577951308232, "degmin": 1 / 60,
}  # fmt: skip
_HEIGHT_UNITS = {"": 1.0, "m": 1.0, "ft": 0.3048, "feet": 0.3048}
_ACCURACY_UNITS = {**_HEIGHT_UNITS, "metres": 1.0, "meters": 1.0, "cm": 0.01, "mm": 0.001}
UNITS = {
    "odometer": _DISTANCE_UNITS, "speed": _SPEED_UNITS, "yaw_rate": _TURN_UNITS, "altitude": _HEIGHT_UNITS,
    "accuracy": _ACCURACY_UNITS,
}  # fmt: skip


def _spellings(prefixes: str, stems: str, suffixes: str) -> list[str]:
    choices = product(["", *prefixes.split()], stems.split(), ["", *suffixes.split()])
    return ["".join(choice) for choice in choices]


_PLACE_PREFIXES = "gps gnss position pos location vehicle vehicleposition vehiclelocation coords"
_PLACE_SUFFIXES = "deg degrees dd wgs84"
# Not a plan, nor a span of time.
_ANY_TIME = r"(?!.*(sched|plan|start|depart|arriv|elapsed|idle|dwell|travel|zone|format)).*"
_RECORDING = "record|measur|observ|event|report|messag|sampl|log|captur|avl"
# Alone, such a column may hold the time of day too.
_DATES = [*_spellings("utc gps local event record log position", "date", "utc"), "datum", "fecha"]
_VEHICLES = "vehicle veh bus tram train coach taxi cab truck van car unit device asset tracker"
_NUMBERS = "id name number num no nr code ref label key"
COLUMNS: Names = {
    "time": [
        *_spellings("gps fix device position", "time timestamp datetime", "utc gmt local s ms iso"),
        *_spellings("unix epoch utc local", "time timestamp datetime", "s ms"),
        *_spellings("", "recordedat recordedattime utc ts tst t unix epoch", "s seconds ms millis"),
        *("dateandtime", "zeitstempel", "zeit", "uhrzeit", "heure", "hora", "aika", "zeitpunkt", "horodatage"),
        *("tid", "tijd", "fechahora", "dateheure", "datahora"),
        re.compile(rf"{_ANY_TIME}(timestamp|datetime|({_RECORDING})\w*(time|edat)).*"),
        *_DATES,
        re.compile(rf"{_ANY_TIME}time.*"),
    ],
    "date": [*_DATES, "day"],
    # roadfix's own output holds both the measurement and the answer.
    "raw_lat": [],
    "raw_lon": [],
    "lat": [*_spellings(_PLACE_PREFIXES, "lat latitude", _PLACE_SUFFIXES), "breite", "breitengrad", "latitud", "y"],
    "lon": [
        *_spellings(_PLACE_PREFIXES, "lon longitude lng long", _PLACE_SUFFIXES),
        *("länge", "laenge", "längengrad", "longitud", "x"),
    ],
    "north_south": ["N/S"],
    "east_west": ["E/W"],
    "valid": ["gpsvalid", "validity", "isvalid", "fixvalid", "validfix"],
    "vehicle": [
        *_spellings("", _VEHICLES, _NUMBERS),
        *_spellings("", "fahrzeug wagen vehicule vehiculo veicolo veiculo voertuig ajoneuvo", "id nr nummer"),
        *("vehiclevehicleid", "fleetnumber", "fleetno", "fleetnr", "imei", "vin", "plate", "licenseplate"),
        *("licenceplate", "numberplate", "registration", "kennzeichen", "terminalid", "fleetid", "fleet"),
        *("trackid", "trackname"),
    ],
    "id": ["name"],
    "track": [],  # the course to gpsd and to pilots, and a name to others
    "odometer": _spellings("vehicle", "odometer odo odometerreading", " ".join(_DISTANCE_UNITS)),
    "yaw_rate": _spellings("", "yawrate turnrate", " ".join(_TURN_UNITS)),
    "door": ["doors", "dooropen", "doorsopen", "doorstatus", "doorstate"],
    "beacon": ["beaconid"],
    "trip_id": ["trip", "gtfstripid", "triptripid", "vehicletriptripid"],
    "route_id": ["gtfsrouteid", "triprouteid", "vehicletriprouteid"],
    "block_id": ["block", "gtfsblockid"],
    "speed": _spellings("gps", "speed", " ".join(_SPEED_UNITS)),
    "course": _spellings("", "course heading bearing", "deg"),
    "altitude": _spellings("", "altitude alt elevation ele", "m ft"),
    "satellites": ["sats", "sat"],
    "hdop": [],
    "estimated": [],
    # Not "acc", which to a fleet's tracker is the ignition.
    "accuracy": _spellings(
        _PLACE_PREFIXES, "accuracy horizontalaccuracy haccuracy hacc horacc hrms", " ".join(_ACCURACY_UNITS)
    ),
}

_YES = {"true", "t", "yes", "y", "open", "opened", "on", "a", "wahr", "vrai"}
_NO = {"false", "f", "no", "n", "closed", "close", "shut", "off", "v", "falsch", "faux"}
# What databases and data frames write for no text.
_NO_TEXT = {"NULL", "null", "NaN", "nan", "None", "\\N", "N/A", "n/a", "#N/A", "<NA>"}
_ANGLE = re.compile(
    r"""([NSEW-]?)\s*(\d{1,3}(?:[.,]\d+)?)\s*[°º ]?\s*(?:(?<=[°º ])([\d.,]+)\s*['′ ]?\s*"""
    r"""(?:(?<=['′ ])([\d.,]+)\s*(?:"|″|'')?)?)?\s*([NSEW]?)"""
)
_LONGEST_ANGLE = 40
# No measurement is larger, and sums of these stay finite.
_LARGEST = 1e12

CellReader = Callable[[str], object]


def unit_factor(column: str, heading: str) -> float | None:
    """What turns the column's values into our unit, from "Speed (km/h)" or "speed_kmh". None if that is unknown."""
    units = UNITS.get(column)
    if units is None:
        return 1.0
    if unit := heading_unit(heading):
        return units.get(unit)
    key = heading_key(heading)
    return units.get(max((unit for unit in units if key.endswith(unit)), key=len, default=""))


def measure_reader(factor: float, decimal_mark: str | None, low: float = -_LARGEST) -> Callable[[str], float | None]:
    def read(cell: str) -> float | None:
        try:
            value: float | None = float("" if decimal_mark == "," else cell)
        except ValueError:
            value = number(cell, decimal_mark)
        if value is None or value != value:
            return None
        if not low <= value <= _LARGEST:
            raise ValueError(cell)
        return value * factor

    return read


def accuracy_reader(factor: float, decimal_mark: str | None) -> Callable[[str], float | None]:
    read_measure = measure_reader(factor, decimal_mark)

    def read(cell: str) -> float | None:
        accuracy_m = read_measure(cell)
        # Telephones and trackers write 0 or -1 where they do not know it.
        return accuracy_m if accuracy_m is not None and accuracy_m > 0.0 else None

    return read


def read_course(cell: str) -> float | None:
    course_deg = number(cell)
    return None if course_deg is None or not 0.0 <= course_deg <= 360.0 else course_deg % 360.0


def read_count(cell: str) -> int | None:
    count = number(cell)
    return None if count is None or not 0 <= count < 1000 else int(count)


def read_flag(cell: str) -> bool | None:
    word = cell.strip().lower()
    if word in _YES or word in _NO:
        return word in _YES
    value = number(cell)
    return None if value is None else value != 0.0


@lru_cache(maxsize=4096)
def read_id(cell: str) -> str | None:
    text = unguarded_text(cell)
    return text if text and text not in _NO_TEXT else None


def read_degrees(cell: str, sides: str) -> float | None:
    """Decimal degrees in any notation, or degrees, minutes and seconds. `sides` is "NS" or "EW"."""
    if is_blank(cell):
        return None
    angle = _ANGLE.fullmatch(cell.strip().upper()) if len(cell) <= _LONGEST_ANGLE else None
    if not angle:
        return number(cell)
    before, *parts, after = angle.groups("")
    degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if (before + after) not in ("", "-", *sides) or max(minutes, seconds) >= 60.0:
        raise ValueError(cell)
    degrees += minutes / 60.0 + seconds / 3600.0
    return -degrees if (before + after) in ("-", sides[1]) else degrees
