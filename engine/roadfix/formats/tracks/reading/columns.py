"""The names that a track's columns go by, and the units that their headings may state."""

import re
from itertools import product

from roadfix.errors import RoadfixError
from roadfix.formats.text.table import ColumnNames, Names, heading_key, heading_unit
from roadfix.wording import quoted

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
_PLACE_SUFFIXES = "deg degrees dd wgs84 e5 e6 e7"
# Not a plan, nor a span of time.
_ANY_TIME = r"(?!.*(sched|plan|start|depart|arriv|elapsed|idle|dwell|travel|zone|format)).*"
_RECORDING = "record|measur|observ|event|report|messag|sampl|log|captur|avl"
# Alone, such a column may hold the time of day too.
_DATES = [*_spellings("utc gps local event record log position", "date", "utc"), "datum", "fecha"]
_OPERATING_DAYS = [*_spellings("service operating operation ops", "date day", ""), "betriebstag", "oday"]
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
    "date": [*_DATES, *_OPERATING_DAYS],
    # roadfix's own output holds both the measurement and the answer.
    "raw_lat": [],
    "raw_lon": [],
    "lat": [
        *_spellings(_PLACE_PREFIXES, "lat latitude", f"{_PLACE_SUFFIXES} ns"),
        *("breite", "breitengrad", "latitud", "y", "northing"),
    ],
    "lon": [
        *_spellings(_PLACE_PREFIXES, "lon longitude lng long", f"{_PLACE_SUFFIXES} ew"),
        *("länge", "laenge", "längengrad", "longitud", "x", "easting"),
    ],
    "geometry": [
        *_spellings("the wkb wkt", "geometry geom", "wkt wkb"),
        *_spellings("encoded overview", "polyline", "5 6 points"),
        *("wkt", "wkb", "coordinates", "coords", "latlon", "latlng", "latlong", "lonlat", "lnglat", "point"),
        *("position", "location", "shape", "path"),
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
    # These name vehicles only where their values repeat.
    "traveller": [*_spellings("", "agent user probe trajectory traj trace", "id no nr"), "uid", "mmsi"],
    "id": [],
    "name": [],
    "track": [],  # the course to gpsd and to pilots, and a name to others
    "odometer": _spellings("vehicle", "odometer odo odometerreading", " ".join(_DISTANCE_UNITS)),
    "yaw_rate": _spellings("", "yawrate turnrate", " ".join(_TURN_UNITS)),
    "door": ["doors", "dooropen", "doorsopen", "doorstatus", "doorstate"],
    "beacon": ["beaconid"],
    "trip_id": ["trip", "gtfstripid", "triptripid", "vehicletriptripid"],
    "route_id": ["gtfsrouteid", "triprouteid", "vehicletriprouteid"],
    "block_id": ["block", "gtfsblockid"],
    "speed": _spellings("gps", "speed velocity", " ".join(_SPEED_UNITS)),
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

NAMES = ColumnNames(COLUMNS)
# A line with any of these is a header. Along a route, an odometer can do without GPS.
SUFFICIENT_COLUMNS = (("time", "lat", "lon"), ("time", "raw_lat", "raw_lon"), ("time", "odometer"), ("lat", "lon"))


def speed_factor(unit: str) -> float:
    """From the value of --speed-unit."""
    factor = _SPEED_UNITS.get(heading_key(unit))
    if factor is None:
        raise RoadfixError(f"--speed-unit {quoted(unit)} is not known. Choose km/h, m/s, mph or knots.")
    return factor


def unit_factor(column: str, heading: str) -> float | None:
    """What turns the column's values into our unit, from "Speed (km/h)" or "speed_kmh". None if that is unknown."""
    units = UNITS.get(column)
    if units is None:
        return 1.0
    if unit := heading_unit(heading):
        return units.get(unit)
    key = heading_key(heading)
    return units.get(max((unit for unit in units if key.endswith(unit)), key=len, default=""))
