"""Whatever a receiver sends: NMEA, u-blox UBX, or both on one line."""

import re
from datetime import date
from typing import TYPE_CHECKING

from roadfix.formats.nmea.parser import NmeaDecoder
from roadfix.model import Observation

if TYPE_CHECKING:
    from roadfix.formats.sensors.ubx import UbxDecoder

UBX_SYNC = b"\xb5\x62"
# The two protocols round the same instant differently.
_SAME_INSTANT_S = 0.02


class ReceiverDecoder(NmeaDecoder):
    """Where both protocols report an epoch, the first to do so answers it."""

    _frame_start = re.compile(rb"[$!\xb5]")

    def __init__(self, day: date | None = None, *, waits_for_date: bool = True) -> None:
        super().__init__(day, waits_for_date=waits_for_date)
        self._ubx: UbxDecoder | None = None
        self._ubx_frames = 0
        self._latest = 0.0
        self._latest_is_ubx = False

    @property
    def intact(self) -> int:
        """Sentences and UBX frames."""
        return super().intact + self._ubx_frames

    def _read_frame(self, buffer: bytes, start: int, epochs: list[Observation]) -> int | None:
        if buffer[start] != UBX_SYNC[0]:
            return super()._read_frame(buffer, start, epochs)
        if not buffer.startswith(UBX_SYNC, start):
            return start + 1 if start + 1 < len(buffer) else None
        from roadfix.formats.sensors import ubx

        length = ubx.frame_length(buffer, start)
        if length is None:
            return None
        if length == 0:
            return start + 1
        self._ubx_frames += 1
        self._ubx = self._ubx or ubx.UbxDecoder()
        if epoch := self._ubx.feed(buffer[start : start + length]):
            self.calendar.hear_time(epoch.time)
            epochs += self._handed_out([epoch], from_ubx=True)
        return start + length

    def _handed_out(self, epochs: list[Observation], from_ubx: bool = False) -> list[Observation]:
        heard = [epoch for epoch in epochs if self._is_heard(epoch, from_ubx)]
        if self._ubx:
            for epoch in heard:
                self._ubx.add_sensors(epoch)
        return heard

    def _is_heard(self, epoch: Observation, from_ubx: bool) -> bool:
        if from_ubx != self._latest_is_ubx and epoch.time <= self._latest + _SAME_INSTANT_S:
            return False
        self._latest, self._latest_is_ubx = epoch.time, from_ubx
        return True
