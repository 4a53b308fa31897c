"""A positioner that answers every epoch, whatever happens to its map."""

from collections import deque

from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position, State, Status
from roadfix.positioner import Positioner
from roadfix.reckoning.calibration import Calibration
from roadfix.vehicle.faults import Fault, cause_of
from roadfix.vehicle.storage.maps import Maps


def uncorrected(observation: Observation) -> Position:
    """The receiver's own word, as a settled position."""
    lat, lon = observation.lat, observation.lon
    if lat is None or lon is None:
        return Position(observation)
    status = Status.ESTIMATED if observation.estimated else Status.OFF_ROAD
    motion = observation.course_deg, observation.speed_m_s
    return Position(observation, lat, lon, status, State.POINT, *motion, final_lat=lat, final_lon=lon)


class Corrector:
    """Where matching fails, as on an unreadable map, the fix passes through and matching starts afresh."""

    def __init__(self, maps: Maps, settings: Settings, calibration: Calibration | None) -> None:
        self.maps = maps
        self._settings = settings
        self._positioner = self._new_positioner(calibration)
        self._open: deque[Position] = deque()
        self._settled: list[Position] = []
        self._fault = Fault("matching")

    @property
    def calibration(self) -> Calibration | None:
        return self._positioner.calibration

    def take_up(self, maps: Maps) -> None:
        if maps.network is not self.maps.network:
            self._positioner.use_network(maps.network)
        if maps.timetable is not self.maps.timetable:
            self._positioner.use_timetable(maps.timetable)
        self.maps = maps

    def update(self, observation: Observation) -> Position:
        try:
            position = self._positioner.update(observation)
        except Exception as error:
            self._start_afresh(error)
            self._settled.append(uncorrected(observation))
            return self._settled[-1]
        if position.status is Status.ON_ROAD:
            self._fault.clear("works again")
        self._open.append(position)
        return position

    def take_settled(self) -> list[Position]:
        try:
            self._settle(self._positioner.take_settled())
        except Exception as error:
            self._start_afresh(error)
        settled, self._settled = self._settled, []
        return settled

    def finish(self) -> list[Position]:
        self._settle(self._positioner.finish())
        return self.take_settled()

    def _settle(self, positions: list[Position]) -> None:
        self._settled += [self._open.popleft() for _ in positions]

    def _start_afresh(self, error: Exception) -> None:
        self._fault.report("failed, so fixes pass through uncorrected", cause_of(error))
        self._positioner = self._new_positioner(self.calibration)
        self._settled += self._open
        self._open.clear()

    def _new_positioner(self, calibration: Calibration | None) -> Positioner:
        return Positioner(self.maps.network, self._settings, timetable=self.maps.timetable, calibration=calibration)
