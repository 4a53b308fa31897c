"""Positions as the NMEA 0183 sentences that a receiver would send."""

import re
from datetime import UTC, datetime, timedelta

from pynmea2 import NMEASentence

from roadfix.formats.nmea.sentences import QUALITY_OF_MODE
from roadfix.model import PLAIN_FIX, RECKONED_FIX, Observation, Position, Status

_KNOTS_PER_M_S = 3600.0 / 1852.0
_KM_H_PER_M_S = 3.6
# Five decimals of a minute are 2 cm, and keep GGA within the standard's 82 characters.
_STEPS_PER_MINUTE = 100_000
_POSIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NO_FIX = 0
_GNS_MODES = {_NO_FIX: "N"} | {quality: mode for mode, quality in QUALITY_OF_MODE.items()}
# In the other sentences, equipment from before NMEA 4.10 knows no letter for RTK or the military signal.
_OLDER_MODES = {"R": "D", "F": "D", "P": "A"}

# Standard sentences that state the receiver's own position or course.
_LOCATING = frozenset({"RMC", "GGA", "VTG", "GLL", "GNS", "RMA", "GGK", "GMP", "GXA", "LLK", "LLQ", "TRF"})
# Makers' sentences are too many to list, so they are judged by what they hold.
_COORDINATES = re.compile(
    rb"\d,[NS],[\d.]+,[EW]\b"  # degrees and minutes
    rb"|\d\.\d{5,},[-+]?\d{1,5}\.\d{5,}"  # decimal degrees
    rb"|\d{5}\.\d+,[-+]?\d{5,7}\.\d+,[-+]?\d{5,7}\.\d"  # earth-centred metres
)


def sentence(*fields: str) -> bytes:
    """One sentence, with its checksum and line end."""
    body = ",".join(fields)
    return f"${body}*{NMEASentence.checksum(body):02X}\r\n".encode("latin-1")


def sentences(answer: Position | Observation, talker: str = "GP") -> bytes:
    """GGA, RMC and VTG for one epoch."""
    return _Fields(answer).cycle(talker)


class _Fields:
    """One epoch, spelled as NMEA spells it."""

    def __init__(self, answer: Position | Observation) -> None:
        self.quality = _NO_FIX
        self.knots = self.km_h = self.course = self.altitude = self.hdop = ""
        self.place = ("", "", "", "")
        if isinstance(answer, Position):
            observation, course_deg, estimated = (
                answer.observation,
                answer.heading_deg,
                answer.status is Status.ESTIMATED,
            )
        else:
            observation, course_deg, estimated = answer, answer.course_deg, False
        self.clock, self.date = _clock_and_date(observation.time)
        self.satellites = _spelled(observation.satellites, "02d")
        if answer.lat is None or answer.lon is None:
            return
        if estimated or observation.estimated:
            self.quality = RECKONED_FIX
        else:
            # What the receiver says of its position is not true of one that we have moved.
            is_kept = (answer.lat, answer.lon) == (observation.lat, observation.lon)
            self.quality = (observation.fix_quality if is_kept else None) or PLAIN_FIX
        self.place = (*_angle(answer.lat, 2, "NS"), *_angle(answer.lon, 3, "EW"))
        self.course = _spelled(None if course_deg is None else round(course_deg, 1) % 360.0, ".1f")
        self.altitude = _spelled(observation.altitude_m, ".1f")
        self.hdop = _spelled(observation.hdop, ".1f")
        if answer.speed_m_s is not None:
            self.knots = f"{abs(answer.speed_m_s) * _KNOTS_PER_M_S:.2f}"
            self.km_h = f"{abs(answer.speed_m_s) * _KM_H_PER_M_S:.2f}"

    def cycle(self, talker: str, geoid_m: str = "") -> bytes:
        # gpsd discards a fix whose GGA counts under three satellites, as an estimate's does, unless RMC comes later.
        return self.gga(talker, geoid_m) + self.rmc(talker) + self.vtg(talker)

    def rmc(self, talker: str) -> bytes:
        motion = (self.knots, self.course)
        return sentence(f"{talker}RMC", self.clock, self._status, *self.place, *motion, self.date, "", "", self.mode)

    def gga(self, talker: str, geoid_m: str) -> bytes:
        quality = (str(self.quality), self.satellites, self.hdop)
        return sentence(f"{talker}GGA", self.clock, *self.place, *quality, self.altitude, "M", geoid_m, "M", "", "")

    def vtg(self, talker: str) -> bytes:
        return sentence(f"{talker}VTG", self.course, "T", "", "M", self.knots, "N", self.km_h, "K", self.mode)

    def gll(self, talker: str) -> bytes:
        return sentence(f"{talker}GLL", *self.place, self.clock, self._status, self.mode)

    def gns(self, talker: str, geoid_m: str) -> bytes:
        quality = (self._gns_mode * 2, self.satellites, self.hdop)  # a mode each for GPS and GLONASS
        return sentence(f"{talker}GNS", self.clock, *self.place, *quality, self.altitude, geoid_m, "", "")

    @property
    def mode(self) -> str:
        return _OLDER_MODES.get(self._gns_mode, self._gns_mode)

    @property
    def _gns_mode(self) -> str:
        return _GNS_MODES.get(self.quality, "A")

    @property
    def _status(self) -> str:
        # Receivers differ on an estimated fix. Equipment that reads only this letter should go on in a tunnel.
        return "V" if self.mode == "N" else "A"


def _spelled(number: float | None, form: str) -> str:
    return "" if number is None else format(number, form)


def _clock_and_date(time: float) -> tuple[str, str]:
    moment = _POSIX_EPOCH + timedelta(milliseconds=round(time * 1000.0))
    decimals = f"{moment.microsecond // 1000:03d}".removesuffix("0")
    return f"{moment:%H%M%S}.{decimals}", f"{moment:%d%m%y}"


def _angle(degrees: float, width: int, hemispheres: str) -> tuple[str, str]:
    # Rounded as a whole, so that 59.999999′ carries into the degrees.
    minutes, steps = divmod(round(abs(degrees) * 60.0 * _STEPS_PER_MINUTE), _STEPS_PER_MINUTE)
    return f"{minutes // 60:0{width}d}{minutes % 60:02d}.{steps:05d}", hemispheres[degrees < 0.0]


class CorrectedStream:
    """A receiver's stream with our answers in place of its own, under its talker and with the sentences it uses."""

    def __init__(self) -> None:
        self._talker = "GP"
        self._geoid_m = ""
        self._heard: set[str] = set()
        self._has_answered = False
        self._estimating = False

    def answer(self, position: Position) -> bytes:
        fix, talker = _Fields(position), self._talker
        self._has_answered = True
        self._estimating = fix.mode == "E"
        text = fix.cycle(talker, self._geoid_m)
        if "GLL" in self._heard:
            text += fix.gll(talker)
        if "GNS" in self._heard:
            text += fix.gns(talker, self._geoid_m)
        return text

    def passed_through(self, received: bytes) -> bytes:
        """What to send for one of the receiver's sentences: nothing, if it tells the uncorrected position."""
        received = received.rstrip()
        fields = received[1:].partition(b"*")[0].decode("latin-1").split(",")
        if fields[0].startswith("P"):
            return b"" if _COORDINATES.search(received) else received + b"\r\n"
        kind = fields[0][2:]
        if kind in _LOCATING:
            self._learn_habits(kind, fields)
            # A receiver that has just been switched on knows no time, so there is no epoch to answer yet.
            is_blank = not any(fields[1:2]) and not _COORDINATES.search(received)
            return received + b"\r\n" if is_blank and not self._has_answered else b""
        if kind == "GSA" and self._estimating and fields[2:3] == ["1"]:
            # Its "no fix" would make consumers discard our estimate.
            return sentence(*fields[:2], "2", *fields[3:])
        return received + b"\r\n"

    def _learn_habits(self, kind: str, fields: list[str]) -> None:
        self._heard.add(kind)
        if kind in ("RMC", "GGA") and fields[0].isascii() and fields[0].isupper():
            self._talker = fields[0][:2]
        if kind == "GGA" and len(fields) > 11 and re.fullmatch(r"-?[0-9]{1,3}(\.[0-9]+)?", fields[11]):
            self._geoid_m = f"{float(fields[11]):.1f}"
