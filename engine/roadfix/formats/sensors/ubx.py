"""u-blox's binary protocol: fixes, the receiver's own gyro and wheel sensors, and how far it has calibrated them."""

from datetime import UTC, datetime
from typing import Any

from pyubx2 import GET, UBXMessage, UBXMessageError, UBXParseError, UBXReader, UBXTypeError, calc_checksum

from roadfix.formats.sensors.readings import SensorReading, SensorState
from roadfix.model import (
    DIFFERENTIAL_FIX,
    PLAIN_FIX,
    RECKONED_FIX,
    RTK_FIXED,
    RTK_FLOAT,
    Observation,
    ReceiverCalibration,
)

SYNC = b"\xb5\x62"
_HEADER_BYTES = 6
_CHECKSUM_BYTES = 2
# Above any message that a receiver sends. Two stray bytes that look like a start hold up no more than this.
_LONGEST_PAYLOAD_BYTES = 8192

# Class and id. Other messages are not parsed, which saves most of the time.
_NAV_PVT = b"\x01\x07"
_NAV_PVAT = b"\x01\x17"
_ESF_MEAS = b"\x10\x02"
_ESF_STATUS = b"\x10\x10"

# fixType
_NO_FIX, _RECKONED, _FIX_2D, _FIX_3D, _FIX_WITH_RECKONING = range(5)
# carrSoln
_CARRIER_QUALITIES = {1: RTK_FLOAT, 2: RTK_FIXED}
# fusionMode
_INITIALISING, _FUSING, _SUSPENDED, _DISABLED = range(4)
# calibStatus: 2 and 3 both mean calibrated.
_CALIBRATING, _CALIBRATED = 1, 2

# ESF-MEAS data types. Wheels are in order of preference: the single tick, then the rear ones, which do not steer.
_GYRO_Z = 5
_WHEEL_TICKS = (10, 8, 9, 6, 7)
_SPEED = 11
_GYRO_STEP_DEG_S = 2.0**-12
_SIGN_BIT = 1 << 23
# A tick's length is measured against the receiver's speed over this distance.
_TICK_MEASURING_M = 200.0
_LONGEST_TICK_GAP_S = 2.0
# A count that changes by more between two messages has wrapped early, or was reset.
_MOST_TICKS = 10_000


def frame_length(buffer: bytes | bytearray, start: int) -> int | None:
    """The length of the frame that begins at `start`: 0 if none does, None if more bytes are needed to tell."""
    header = bytes(buffer[start : start + _HEADER_BYTES])
    if not SYNC.startswith(header[: len(SYNC)]):
        return 0
    if len(header) < _HEADER_BYTES:
        return None
    payload_bytes = int.from_bytes(header[4:], "little")
    if payload_bytes > _LONGEST_PAYLOAD_BYTES:
        return 0
    end = start + _HEADER_BYTES + payload_bytes
    if len(buffer) < end + _CHECKSUM_BYTES:
        return None
    is_whole = calc_checksum(buffer[start + len(SYNC) : end]) == buffer[end : end + _CHECKSUM_BYTES]
    return end + _CHECKSUM_BYTES - start if is_whole else 0


class UbxDecoder:
    """Sensors come in messages of their own, so they join epochs from UBX and from NMEA alike."""

    def __init__(self) -> None:
        self._sensors = SensorState()
        self._ticks = _WheelTicks()
        self._has_speed = False
        self._calibration: ReceiverCalibration | None = None
        self._epoch_time: float | None = None

    def feed(self, frame: bytes) -> Observation | None:
        """The epoch in a whole frame, if it holds a new one. Pass it to `add_sensors` next."""
        kind = frame[2:4]
        if kind not in (_NAV_PVT, _NAV_PVAT, _ESF_MEAS, _ESF_STATUS):
            return None
        try:
            message = UBXReader.parse(frame)
            if kind == _ESF_MEAS:
                self._measure(message)
            elif kind == _ESF_STATUS:
                self._calibration = _calibration(message)
            else:
                return self._new_epoch(_epoch(message))
        except (UBXMessageError, UBXParseError, UBXTypeError, AttributeError, ValueError):
            pass  # a poll, a payload cut short, or a date that does not exist
        return None

    def add_sensors(self, epoch: Observation) -> None:
        """Fills in what was measured since the previous epoch."""
        self._sensors.fill(epoch)
        counted_m = self._ticks.odometer_m(epoch)
        if epoch.odometer_m is None:
            epoch.odometer_m = counted_m
        epoch.receiver_calibration = self._calibration

    def _new_epoch(self, epoch: Observation | None) -> Observation | None:
        """NAV-PVT and NAV-PVAT may both describe one epoch."""
        if epoch is None or epoch.time == self._epoch_time:
            return None
        self._epoch_time = epoch.time
        return epoch

    def _measure(self, message: Any) -> None:
        # pyubx2 also lists the calibrated time tag as a measurement, after the `numMeas` real ones.
        fields = {_item(message, "dataType", n): _item(message, "dataField", n) for n in range(message.numMeas)}
        time = message.timeTag / 1000.0
        if _GYRO_Z in fields:
            # u-blox counts turns to the left as positive.
            self._sensors.add(time, SensorReading(yaw_rate_deg_s=-_signed(fields[_GYRO_Z]) * _GYRO_STEP_DEG_S))
        if _SPEED in fields:
            # An input that is not wired reports zero for ever.
            self._has_speed = self._has_speed or fields[_SPEED] != 0
            if self._has_speed:
                self._sensors.add(time, SensorReading(speed_m_s=_signed(fields[_SPEED]) / 1000.0))
        for wheel in _WHEEL_TICKS:
            if wheel in fields:
                self._ticks.count(wheel, fields[wheel])


class _WheelTicks:
    """An odometer from the first wheel that turns. No message says how long a tick is, so that is measured."""

    def __init__(self) -> None:
        self._wheel: int | None = None
        self._counters: dict[int, int] = {}
        self._ticks = 0
        self._is_new = False
        self._ticks_at_epoch = 0
        self._epoch: Observation | None = None
        self._measured_m = 0.0
        self._measured_ticks = 0

    def count(self, wheel: int, field: int) -> None:
        counter = field % _SIGN_BIT
        change = (counter - self._counters.get(wheel, counter)) % _SIGN_BIT
        self._counters[wheel] = counter
        # Some counters run down in reverse, and others run on; the flag says which way the wheel turned.
        ticks = min(change, _SIGN_BIT - change)
        if ticks and self._wheel is None:
            self._wheel = wheel
        if wheel == self._wheel and ticks <= _MOST_TICKS:
            self._ticks += -ticks if field & _SIGN_BIT else ticks
            self._is_new = True

    def odometer_m(self, epoch: Observation) -> float | None:
        is_new, self._is_new = self._is_new, False
        if is_new and self._measured_m < _TICK_MEASURING_M:
            self._measure_until(epoch)
        self._epoch, self._ticks_at_epoch = epoch, self._ticks
        if not is_new or self._measured_m < _TICK_MEASURING_M:
            return None
        return self._ticks * self._measured_m / self._measured_ticks

    def _measure_until(self, epoch: Observation) -> None:
        last, ticks = self._epoch, abs(self._ticks - self._ticks_at_epoch)
        if last is None or last.speed_m_s is None or epoch.speed_m_s is None or epoch.estimated:
            return
        if ticks and 0.0 < epoch.time - last.time <= _LONGEST_TICK_GAP_S:
            self._measured_m += 0.5 * (last.speed_m_s + epoch.speed_m_s) * (epoch.time - last.time)
            self._measured_ticks += ticks


def _epoch(message: Any) -> Observation | None:
    if not (message.validDate and message.validTime):
        return None
    # The two messages spell the same fields differently.
    if message.identity == "NAV-PVT":
        second, is_ok, course_deg = message.second, message.gnssFixOk, message.headMot
    else:
        second, is_ok, course_deg = message.sec, message.gnssFixOK, message.motHeading
    minute = datetime(message.year, message.month, message.day, message.hour, message.min, tzinfo=UTC)
    # The receiver's clock is up to a millisecond off the epoch, which NMEA gives in hundredths.
    epoch = Observation(round(minute.timestamp() + second + message.nano * 1e-9, 2), satellites=message.numSV)
    has_fix = message.fixType == _RECKONED or (is_ok and message.fixType in (_FIX_2D, _FIX_3D, _FIX_WITH_RECKONING))
    if has_fix and not getattr(message, "invalidLlh", 0) and abs(message.lat) <= 90.0 and abs(message.lon) <= 180.0:
        epoch.lat, epoch.lon = float(message.lat), float(message.lon)
        epoch.speed_m_s = abs(message.gSpeed) / 1000.0
        epoch.course_deg = course_deg % 360.0
        epoch.altitude_m = None if message.fixType == _FIX_2D else message.hMSL / 1000.0
        epoch.estimated = message.fixType == _RECKONED
        epoch.fix_quality = RECKONED_FIX if epoch.estimated else _quality(message)
        epoch.accuracy_m = message.hAcc / 1000.0 or None
    return epoch


def _quality(message: Any) -> int:
    return _CARRIER_QUALITIES.get(message.carrSoln, DIFFERENTIAL_FIX if message.diffSoln else PLAIN_FIX)


def _calibration(message: Any) -> ReceiverCalibration:
    """The state of the least calibrated sensor in use. An input that is not wired never calibrates, nor counts."""
    sensors = range(message.numSens)
    in_use = [n for n in sensors if _item(message, "used", n)] or [n for n in sensors if _item(message, "ready", n)]
    states = [_item(message, "calibStatus", n) for n in in_use]
    if message.fusionMode == _DISABLED or not any(states):
        return ReceiverCalibration.UNCALIBRATED
    if message.fusionMode == _INITIALISING or min(states) < _CALIBRATED:
        return ReceiverCalibration.CALIBRATING
    return ReceiverCalibration.CALIBRATED


def _item(message: Any, name: str, index: int) -> int:
    return int(getattr(message, f"{name}_{index + 1:02}"))


def _signed(field: int) -> int:
    return field - 2 * _SIGN_BIT if field & _SIGN_BIT else field


def encode(observation: Observation, wheel_speed_m_s: float | None = None) -> bytes:
    """What a dead-reckoning receiver sends for one epoch: ESF-MEAS and ESF-STATUS where they apply, then NAV-PVT."""
    measured = {}
    if observation.yaw_rate_deg_s is not None:
        measured[_GYRO_Z] = round(-observation.yaw_rate_deg_s / _GYRO_STEP_DEG_S)
    if wheel_speed_m_s is not None:
        measured[_SPEED] = round(wheel_speed_m_s * 1000.0)
    frames = [_measurements(observation.time, measured)] if measured else []
    if observation.receiver_calibration:
        frames.append(_status(observation.receiver_calibration))
    return b"".join(frame.serialize() for frame in [*frames, _solution(observation)])


def _measurements(time: float, measured: dict[int, int]) -> Any:
    words = [round(time * 1000.0) % 2**32, len(measured) << 11]
    words += [kind << 24 | value % (2 * _SIGN_BIT) for kind, value in measured.items()]
    return UBXMessage("ESF", "ESF-MEAS", GET, payload=b"".join(word.to_bytes(4, "little") for word in words))


def _status(calibration: ReceiverCalibration) -> Any:
    state = {ReceiverCalibration.CALIBRATING: _CALIBRATING, ReceiverCalibration.CALIBRATED: _CALIBRATED}
    is_fusing = calibration is ReceiverCalibration.CALIBRATED
    gyro = {"type_01": _GYRO_Z, "used_01": int(is_fusing), "ready_01": 1, "calibStatus_01": state.get(calibration, 0)}
    mode = _FUSING if is_fusing else _INITIALISING
    return UBXMessage("ESF", "ESF-STATUS", GET, version=2, fusionMode=mode, numSens=1, **gyro)


def _solution(observation: Observation) -> Any:
    moment = datetime.fromtimestamp(observation.time, UTC)
    fields: dict[str, float] = {name: getattr(moment, name) for name in ("year", "month", "day", "hour", "second")}
    fields |= {"min": moment.minute, "nano": moment.microsecond * 1000, "validDate": 1, "validTime": 1}
    if observation.lat is not None and observation.lon is not None:
        fields |= {
            "fixType": _RECKONED if observation.estimated else _FIX_3D,
            "gnssFixOk": 1,
            "numSV": observation.satellites or 0,
            "lat": observation.lat,
            "lon": observation.lon,
            "hMSL": round((observation.altitude_m or 0.0) * 1000.0),
            "gSpeed": round((observation.speed_m_s or 0.0) * 1000.0),
            "headMot": observation.course_deg or 0.0,
            "hAcc": round((observation.accuracy_m or 0.0) * 1000.0),
        }
    return UBXMessage("NAV", "NAV-PVT", GET, **fields)
