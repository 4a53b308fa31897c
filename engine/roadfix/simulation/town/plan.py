"""The plan of Alderford, a town that does not exist, in metres east and north of its roundabout."""

import math
from typing import NamedTuple

from roadfix.model import Direction

NAME = "Alderford"
CENTRE_LAT, CENTRE_LON = 52.75, -0.15
TIME_ZONE = "Europe/London"

Point = tuple[float, float]


class Street(NamedTuple):
    """A smooth curve through its points. Streets meet where they share a point."""

    name: str
    road_class: str
    points: list[Point]
    direction: Direction = Direction.BOTH
    level: int = 0


def _circle(radius_m: float, step_deg: int) -> list[Point]:
    """Clockwise from north."""
    angles = [math.radians(degrees) for degrees in range(0, 361, step_deg)]
    return [(round(radius_m * math.sin(angle), 1), round(radius_m * math.cos(angle), 1)) for angle in angles]


_ONE_WAY = Direction.FORWARD

STREETS = [
    Street("Station Approach", "tertiary", [(-830, -110), (-700, -60)]),
    Street("High Street", "primary", [(-700, -60), (-520, -30), (-360, 0), (-200, 20), (-24, 0)]),
    Street("Victoria Circus", "primary", _circle(24, 15), _ONE_WAY),
    Street("Castle Road", "primary", [(24, 0), (150, 10), (260, 50)]),
    Street("Castle Tunnel", "primary", [(260, 50), (400, 110), (520, 150), (680, 165), (820, 130)], level=-1),
    Street("Infirmary Tunnel", "secondary", [(520, 150), (585, 235), (620, 370)], level=-1),
    Street("Infirmary Road", "secondary", [(620, 370), (620, 460), (590, 560)]),
    Street("Northfield Road", "secondary", [(590, 560), (400, 590), (210, 560), (20, 520), (-190, 500), (-400, 440)]),
    Street("Westgate", "secondary", [(-400, 440), (-580, 320), (-690, 150), (-700, -60)]),
    Street("Harbour Road", "primary", [(820, 130), (900, 60), (910, -100), (800, -260), (600, -340), (380, -330)]),
    Street("Riverside", "secondary", [(380, -330), (170, -350), (-30, -330), (-230, -310), (-440, -290)]),
    Street("Maltings Road", "secondary", [(-440, -290), (-620, -220), (-700, -60)]),
    Street("Quarry Road", "tertiary", [(590, 560), (780, 490), (900, 300), (900, 60)]),
    Street("Church Street", "tertiary", [(0, 24), (10, 170), (40, 340), (20, 520), (-10, 660)]),
    Street("Bridge Street", "primary", [(0, -24), (-10, -170), (-30, -330), (-20, -480)]),
    Street("Market Lane", "residential", [(-200, 20), (-210, 180), (-180, 330), (-190, 500)], _ONE_WAY),
    Street("Mill Lane", "residential", [(-400, 440), (-370, 300), (-380, 160), (-360, 0)], _ONE_WAY),
    Street("Orchard Way", "residential", [(-690, 150), (-540, 140), (-380, 160), (-210, 180), (10, 170), (150, 190)]),
    Street("School Road", "tertiary", [(-580, 320), (-370, 300), (-180, 330), (40, 340), (220, 370)]),
    Street("Priory Street", "residential", [(150, 10), (150, 190), (220, 370), (210, 560)]),
    Street("Castle Hill", "residential", [(220, 370), (350, 310), (430, 200), (470, 30), (430, -150), (380, -330)]),
    Street("Tanner Street", "residential", [(-520, -30), (-480, -160), (-440, -290)]),
    Street("Weavers Row", "residential", [(-480, -160), (-230, -150), (-10, -170), (180, -160), (430, -150)]),
    Street("Foundry Lane", "residential", [(-200, 20), (-230, -150), (-230, -310)]),
    Street("Chapel Street", "residential", [(150, 10), (180, -160), (170, -350)]),
    Street("Ropewalk", "residential", [(430, -150), (580, -130), (720, -170), (800, -260)]),
    Street("Dock Lane", "residential", [(580, -130), (610, -230), (600, -340), (620, -430)]),
    Street("Elm Crescent", "residential", [(400, 590), (410, 480), (390, 390), (350, 310)]),
    Street("Pear Tree Close", "residential", [(-540, 140), (-545, 210), (-500, 245)]),
    Street("Keep Close", "residential", [(470, 30), (560, 20), (640, 50)]),
    Street("Infirmary Drive", "service", [(620, 460), (700, 440), (740, 380)]),
]

TRAMWAY = Street(
    "Harbour Tramway",
    "tram",
    [
        (-820, -135),
        (-690, -72),
        (-520, -42),
        (-360, -12),
        (-240, 2),
        (-130, -50),
        (-60, -210),
        (120, -290),
        (560, -305),
    ],
)

# The bus line: its streets in order, and its stops and beacons in metres from the start.
LINE_NAME = "Station – Infirmary – Orchard Way"
FIRST_TRIP = "1-0800"
LINE_STREETS = [
    "Station Approach", "High Street", "Victoria Circus", "Castle Road", "Castle Tunnel", "Infirmary Tunnel",
    "Infirmary Road", "Northfield Road", "Church Street", "School Road", "Mill Lane", "Orchard Way",
]  # fmt: skip
# Tall buildings line this one.
CANYON_STREET = "High Street"
LINE_STOPS = [
    ("station", "Station", 20.0),
    ("high-street", "High Street", 420.0),
    ("market", "Market Cross", 720.0),
    ("castle-gate", "Castle Gate", 1070.0),
    ("infirmary", "Infirmary", 1800.0),
    ("northfield", "Northfield", 2180.0),
    ("st-annes", "St Anne's Church", 2540.0),
    ("school", "Grammar School", 2930.0),
    ("orchard-way", "Orchard Way", 3440.0),
]
LINE_BEACONS = [("B1", 560.0), ("B2", 1330.0), ("B3", 2750.0)]
# Asks the lights at the tunnel's mouth for priority.
LINE_TRIGGERS = [("tunnel-lights", 950.0)]
