"""Plays observations and logs to the lines on which a vehicle's computer would hear them."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from roadfix.formats.sensors import json_lines
from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation
from roadfix.simulation.instruments.fms import SimulatedFms
from roadfix.simulation.instruments.signals import as_nmea
from roadfix.simulation.playback.pace import Pace

_GLANCE_S = 0.02
# A program that opens a serial port empties its buffer just afterwards.
_READER_SETTLES_S = 0.3


class Outlet(Protocol):
    def has_reader(self) -> bool: ...

    def write(self, data: bytes) -> None: ...


class FmsOutlet(Protocol):
    def send(self, reading: SensorReading) -> None: ...


class Player:
    """Sensors go to their own outlets where there are any, and otherwise into the receiver's NMEA."""

    def __init__(
        self, pace: Pace, receivers: Sequence[Outlet], sensors: Sequence[Outlet] = (), fms: FmsOutlet | None = None
    ) -> None:
        self._pace = pace
        self._receivers = receivers
        self._sensors = sensors
        self._fms = fms
        self._fms_timing = SimulatedFms()
        self._has_begun = False

    def play_observation(self, observation: Observation) -> None:
        if self._fms:
            for reading in self._fms_timing.readings(observation):
                self._wait_for(reading.time)
                self._fms.send(reading)
        self._wait_for(observation.time)
        _write(self._sensors, json_lines.encode(observation))
        if self._fms:
            observation = replace(observation, odometer_m=None)
        if self._sensors:
            observation = replace(observation, odometer_m=None, yaw_rate_deg_s=None)
        _write(self._receivers, as_nmea(observation))

    def play_bytes(self, recorded: float | None, data: bytes) -> None:
        self._wait_for(recorded)
        _write(self._receivers, data)

    def play_reading(self, reading: SensorReading) -> None:
        self._wait_for(reading.time)
        _write(self._sensors, json_lines.encode(reading))
        if self._fms:
            self._fms.send(reading)

    def _wait_for(self, recorded: float | None) -> None:
        if not self._has_begun:
            self._has_begun = True
            self._await_readers()
        if recorded is not None:
            self._pace.wait_for(recorded)

    def _await_readers(self) -> None:
        """So that the readers get the whole drive."""
        while not all(outlet.has_reader() for outlet in (*self._receivers, *self._sensors)):
            time.sleep(_GLANCE_S)
        time.sleep(_READER_SETTLES_S)


def _write(outlets: Sequence[Outlet], data: bytes) -> None:
    for outlet in outlets if data else ():
        outlet.write(data)
