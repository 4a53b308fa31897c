"""The outputs that `replay` and `simulate` share."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.errors import RoadfixError

if TYPE_CHECKING:
    from roadfix.simulation.playback.player import Outlet, Player

# Faster than real time, a reader that is behind is waited for this long, rather than left to miss epochs.
_PATIENCE_S = 10.0

NmeaTcp = Annotated[int | None, typer.Option(metavar="PORT", min=0, max=65535, help="Be a receiver on this TCP port.")]
NmeaPty = Annotated[Path | None, typer.Option(metavar="PATH", help="Be a receiver on a pseudo-terminal at this path.")]
SensorsTcp = Annotated[
    int | None, typer.Option(metavar="PORT", min=0, max=65535, help="Send the sensors as JSON lines on this TCP port.")
]
SensorsPty = Annotated[Path | None, typer.Option(metavar="PATH", help="The same, on a pseudo-terminal at this path.")]
SensorsCan = Annotated[
    str | None, typer.Option(metavar="URL", help="Send odometer and doors as J1939 on a test bus, such as can://vcan0.")
]
Speed = Annotated[float, typer.Option(metavar="TIMES", help="Times real time; inf is as fast as the readers take it.")]


def check_speed(speed: float) -> None:
    if not speed > 0.0:
        raise RoadfixError(f"--speed must be above 0, not {speed:g}. 1 is real time, and inf is as fast as can be.")


@dataclass(frozen=True)
class Outputs:
    nmea_tcp: int | None
    nmea_pty: Path | None
    sensors_tcp: int | None
    sensors_pty: Path | None
    sensors_can: str | None

    @property
    def has_receiver(self) -> bool:
        return self.nmea_tcp is not None or self.nmea_pty is not None

    @property
    def has_sensors(self) -> bool:
        return self.sensors_tcp is not None or self.sensors_pty is not None or self.sensors_can is not None

    @contextmanager
    def playing(self, speed: float) -> Iterator["Player"]:
        """Opens the outputs. With none for the receiver, it speaks on standard output."""
        from roadfix.simulation.playback.pace import Pace
        from roadfix.simulation.playback.player import Player

        check_speed(speed)
        if self.nmea_pty and self.sensors_pty and self.nmea_pty.absolute() == self.sensors_pty.absolute():
            raise RoadfixError(f"{self.nmea_pty} is named twice. Give the sensors a path of their own.")
        patience_s = _PATIENCE_S if speed > 1.0 else 0.0
        with ExitStack() as stack:
            receivers = _outlets(stack, "the receiver", self.nmea_tcp, self.nmea_pty, patience_s)
            sensors = _outlets(stack, "the sensors", self.sensors_tcp, self.sensors_pty, patience_s)
            fms = None
            if self.sensors_can:
                from roadfix.simulation.playback.fms_output import FmsOutput

                fms = stack.enter_context(closing(FmsOutput(self.sensors_can)))
            yield Player(Pace(speed), receivers or [_StandardOutput()], sensors, fms)


class _StandardOutput:
    def has_reader(self) -> bool:
        return True

    def write(self, data: bytes) -> None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()


def _outlets(stack: ExitStack, what: str, port: int | None, path: Path | None, patience_s: float) -> list["Outlet"]:
    from roadfix.vehicle.config import LOOPBACK
    from roadfix.vehicle.outputs.pty import PtyOutput
    from roadfix.vehicle.outputs.tcp import TcpOutput

    outlets: dict[str, Outlet] = {}
    if port is not None:
        tcp = stack.enter_context(closing(TcpOutput(port, patience_s=patience_s)))
        outlets[f"tcp://{LOOPBACK}:{tcp.port}"] = tcp
    if path is not None:
        outlets[str(path)] = stack.enter_context(closing(PtyOutput(path, patience_s)))
    for address in outlets:
        typer.echo(f"Playing {what} on {address}, once it has a reader.", err=True)
    return list(outlets.values())
