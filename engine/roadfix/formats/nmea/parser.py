"""NMEA 0183 to observations, for files and live receivers alike."""

import re
from datetime import date

from roadfix.formats.nmea.dates import Calendar
from roadfix.formats.nmea.epochs import EpochAssembler
from roadfix.formats.nmea.framing import START, SentenceFramer
from roadfix.formats.nmea.sentences import read_sentence
from roadfix.model import Observation


class NmeaDecoder:
    """Does no I/O and reads no clock: the same bytes give the same observations, however they are chunked.

    `day` dates a receiver that sends no date, and exposes one whose dates are 1,024 weeks early. Epochs that precede
    the first date wait a little for it, unless `waits_for_date` is off.
    """

    _frame_start: re.Pattern[bytes] = START

    def __init__(self, day: date | None = None, *, waits_for_date: bool = True) -> None:
        self.calendar = Calendar(day, waits_for_date)
        self.sentences: list[bytes] = []  # the intact ones of the last `feed`, without their line ends
        self._framer = SentenceFramer()
        self._assembler = EpochAssembler(self.calendar)
        self._rest = b""

    @property
    def intact(self) -> int:
        return self._framer.intact

    @property
    def damaged(self) -> int:
        return self._framer.damaged

    def feed(self, data: bytes) -> list[Observation]:
        """The epochs that these bytes complete."""
        self.sentences = []
        buffer = self._rest + data
        epochs: list[Observation] = []
        position: int | None = 0
        self._rest = b""
        while position is not None and (found := self._frame_start.search(buffer, position)):
            position = self._read_frame(buffer, found.start(), epochs)
            if position is None:
                self._rest = buffer[found.start() :]
        return epochs

    def flush(self) -> list[Observation]:
        """Answers the open epoch, as when the line has gone quiet. Feeding may go on."""
        return self._handed_out(self._assembler.flush())

    def finish(self) -> list[Observation]:
        """Ends the stream."""
        epochs = []
        while rest := self._rest:
            self._framer.drop(rest)
            self._rest = b""
            epochs += self.feed(rest[1:])
        return epochs + self.flush() + self._handed_out(self.calendar.finish())

    def _read_frame(self, buffer: bytes, start: int, epochs: list[Observation]) -> int | None:
        """Adds what the frame at `start` completes to `epochs`. Returns where to look next; None asks for more."""
        cut = self._framer.cut(buffer, start)
        if cut is None:
            return None
        sentence, end = cut
        if sentence:
            self.sentences.append(sentence)
            if report := read_sentence(sentence):
                epochs += self._handed_out(self._assembler.add(report))
        return end

    def _handed_out(self, epochs: list[Observation]) -> list[Observation]:
        return epochs
