"""Where corrected NMEA goes."""

from contextlib import ExitStack
from pathlib import Path

from roadfix.formats.nmea.output import CorrectedStream
from roadfix.model import Position
from roadfix.vehicle.config import Config
from roadfix.vehicle.faults import log
from roadfix.vehicle.outputs.line import Output
from roadfix.vehicle.outputs.pty import PtyOutput
from roadfix.vehicle.outputs.serial import SerialOutput
from roadfix.vehicle.outputs.tcp import TcpOutput


class NmeaOutputs:
    """The configured outputs, open until `stack` closes."""

    def __init__(self, config: Config, stack: ExitStack) -> None:
        self._stream = CorrectedStream()
        self._outputs: list[Output] = []
        if config.nmea_tcp is not None:
            server = TcpOutput(config.nmea_tcp, config.nmea_host)
            self._add(server, f"tcp://{config.nmea_host}:{server.port}", stack)
        if config.nmea_pty:
            self._add(PtyOutput(Path(config.nmea_pty)), config.nmea_pty, stack)
        if config.nmea_serial:
            self._add(SerialOutput(config.nmea_serial, config.nmea_baud), config.nmea_serial, stack)

    def answer(self, position: Position) -> None:
        if self._outputs:
            self._write(self._stream.answer(position))

    def pass_through(self, sentence: bytes) -> None:
        if self._outputs and (data := self._stream.passed_through(sentence)):
            self._write(data)

    def send_backlog(self) -> None:
        self._write(b"")

    def _add(self, output: Output, place: str, stack: ExitStack) -> None:
        stack.callback(output.close)
        self._outputs.append(output)
        log.info("corrected NMEA: %s", place)

    def _write(self, data: bytes) -> None:
        for output in self._outputs:
            output.write(data)
