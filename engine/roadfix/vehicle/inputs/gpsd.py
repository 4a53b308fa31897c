"""One receiver behind gpsd, which would otherwise mix all its devices, our own output among them."""

import json
import os
import re
import time
from collections.abc import Callable

from roadfix.vehicle.faults import log
from roadfix.vehicle.inputs.links import TcpLink, address_of

_USUAL_PORT = 2947
# gpsd's own clients write HOST:PORT:DEVICE or HOST::DEVICE. A device may itself be a URL.
_URL = re.compile(r"(?P<server>gpsd://(\[[^]]*]|[^/:]*)(:\d*)?)(/|:(?=/|\w+://)|$)(?P<device>.*)")
_DEVICES = re.compile(rb'\{"class":"DEVICES".*\n')
_ANSWER_S = 2.0
_LONGEST_ANSWER_BYTES = 1_000_000
_UBX_NAVIGATION = b"\xb5\x62\x01"
_POSITION = re.compile(rb"\$\w\w(RMC|GGA|GLL|GNS),|" + _UBX_NAVIGATION)
# A device that reports no position for this long, not even a void one, is dead or is no receiver.
_TRIAL_S = 5.0
# Where there was no other, one may have been plugged in since.
_LONE_TRIAL_S = 30.0
# So much binary data without a UBX solution is another maker's.
_FOREIGN_BYTES = 4096


class GpsdLink:
    """Reads the device that the URL names, or else the first that reports positions and is not `is_own_output`.

    It asks for the receiver's own bytes beside gpsd's NMEA, which calls a u-blox's reckoned fixes plain ones and
    lacks its gyro and wheels.
    """

    def __init__(self, url: str, is_own_output: Callable[[str], bool]) -> None:
        parts = _URL.fullmatch(url)
        self._server = TcpLink(address_of(parts["server"] if parts else url, _USUAL_PORT))
        named = parts["device"] if parts else ""
        self._named = named if not named or "://" in named else "/" + named.lstrip("/")
        self._url = url
        self._is_own_output = is_own_output
        self._device = ""
        self._told_device = ""
        self._has_choice = self._is_given_up = False
        self._position_at = 0.0
        self._foreign_bytes: int | None = 0  # None once it is known whether the device speaks UBX

    def open(self) -> None:
        self._server.open()
        receivers = self._receivers(self._devices())
        place = receivers.index(self._device) + self._is_given_up if self._device in receivers else 0
        self._device = receivers[place % len(receivers)]
        self._has_choice = len(receivers) > 1
        self._is_given_up, self._position_at, self._foreign_bytes = False, time.monotonic(), 0
        self._watch(raw=2)

    def read(self, timeout_s: float) -> bytes:
        data = self._server.read(timeout_s)
        self._judge_protocol(data)
        if _POSITION.search(data):
            self._position_at = time.monotonic()
            if self._has_choice and self._device != self._told_device:
                self._told_device = self._device
                log.info("%s: reading %s; to choose another of gpsd's devices, add its path", self._url, self._device)
        elif time.monotonic() - self._position_at > (_TRIAL_S if self._has_choice else _LONE_TRIAL_S):
            self._is_given_up = True
            self.close()
            self.open()
        return data

    def try_next_speed(self) -> None:
        """gpsd finds it."""

    def close(self) -> None:
        self._server.close()

    def _devices(self) -> list[str]:
        self._server.send(b"?DEVICES;\n")
        answer, deadline = b"", time.monotonic() + _ANSWER_S
        while not (found := _DEVICES.search(answer)):
            if time.monotonic() > deadline or len(answer) > _LONGEST_ANSWER_BYTES:
                raise OSError("it does not answer as gpsd does")
            answer += self._server.read(_ANSWER_S)
        return [str(device["path"]) for device in json.loads(found[0])["devices"] if "path" in device]

    def _receivers(self, devices: list[str]) -> list[str]:
        named = [path for path in devices if not self._named or os.path.realpath(path) == os.path.realpath(self._named)]
        if receivers := [path for path in named if not self._is_own_output(path)]:
            return receivers
        if named:
            raise OSError(f"{named[0]} is our own output, and no receiver")
        raise OSError(f"gpsd's devices are {', '.join(devices)}" if devices else "gpsd has no device")

    def _watch(self, raw: int) -> None:
        # gpsd compares the path byte for byte.
        choices = json.dumps({"enable": True, "nmea": True, "raw": raw, "device": self._device}, ensure_ascii=False)
        self._server.send(f"?WATCH={choices}\n".encode())

    def _judge_protocol(self, data: bytes) -> None:
        """Another maker's binary packets would now and then look like the start of a long UBX frame."""
        if _UBX_NAVIGATION in data:
            self._foreign_bytes = None
        elif self._foreign_bytes is not None and not data.isascii():
            self._foreign_bytes += len(data)
            if self._foreign_bytes > _FOREIGN_BYTES:
                self._foreign_bytes = None
                self._watch(raw=0)
