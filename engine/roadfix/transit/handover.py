"""A trip that gave way to the next before its last stop, as when a driver signs on ahead of the terminus."""

from roadfix.model import Event
from roadfix.transit.journey import Journey
from roadfix.transit.route_filter.expectation import TERMINUS_M
from roadfix.transit.route_filter.sighting import Sighting
from roadfix.transit.route_filter.travel import Step
from roadfix.transit.stops import LONGEST_SILENCE_S


class Handover:
    """Follows the old trip on in silence. Its last visits are told only if the vehicle does arrive."""

    def __init__(self, journey: Journey) -> None:
        self._journey = journey
        self._deadline = journey.on_route_time + LONGEST_SILENCE_S
        self._held: list[Event] = []
        self.is_open = journey.belief is not None and not journey.has_arrived

    def update(self, step: Step, sighting: Sighting | None) -> list[Event]:
        journey = self._journey
        if step.time > self._deadline:
            self.is_open = False
            return []
        self._held += journey.update(step, sighting)
        to_go_m = journey.trip.pattern.stops[-1].along_m - journey.progress_m
        self.is_open = journey.belief is not None and not journey.has_arrived and to_go_m <= TERMINUS_M
        return self._held if journey.has_arrived else []
