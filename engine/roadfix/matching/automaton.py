"""The classic state automaton for transit vehicles (Becker 2004).

Roads are undirected and need no topology, so it also serves maps whose lines do not meet.

    State    Knows          Corrects by                       Goes to
    NOPOINT  nothing        nearest road                      POINT on a valid fix
    POINT    one position   nearest road                      DIR once a course can be computed
    DIR      a course       best road by distance and course  DIRFIX when two successive courses agree
    DIRFIX   its road       the raw step, laid on that road   DIRJUMP when it departs from it; DIR at the road's end
    DIRJUMP  one fix left   as DIRFIX if this fix agrees      DIRFIX if it agrees; else DIR
             the road       again, else as DIR

In every state: a fix within `standstill_m` of the last repeats the last answer; a jump faster than `jump_m_s`, or a
correction of over `max_correction_m`, starts again from POINT; with no road in range the fix passes through.
"""

import math
from typing import final

from roadfix.geo import RADIANS_PER_DEGREE, course_of, moved, offset_m, wrapped
from roadfix.matching.settings import Settings
from roadfix.matching.snapper import Snapper, closest
from roadfix.model import Observation, Position, State
from roadfix.network.graph import Piece
from roadfix.network.network import Network


@final
class _Fix:
    """A raw fix, with the step that led to it from the last one that counted."""

    def __init__(self, time: float, lat: float, lon: float, last: "_Fix | None") -> None:
        self.time = time
        self.lat = lat
        self.lon = lon
        east_m, north_m = offset_m(last.lat, last.lon, lat, lon) if last else (0.0, 0.0)
        self.step_m = math.sqrt(east_m * east_m + north_m * north_m)
        self.course_deg = course_of(east_m, north_m)
        self.turn_deg = wrapped(self.course_deg - last.course_deg) if last else 0.0
        self.speed_m_s = self.step_m / (time - last.time) if last and time > last.time else 0.0


@final
class _Belief:
    """A corrected fix: a place on a piece that runs in the direction of travel, or on none."""

    def __init__(self, state: State, fix: _Fix, piece: Piece | None, lat: float, lon: float) -> None:
        self.state = state
        self.fix = fix
        self.piece = piece
        self.along_m = piece.foot_m(lat, lon) if piece else 0.0
        self.course_deg = piece.course_deg if piece else fix.course_deg

    def correction_m(self) -> float:
        return self.piece.distance_from_m(self.along_m, self.fix.lat, self.fix.lon) if self.piece else 0.0


@final
class Automaton(Snapper):
    def __init__(self, network: Network, settings: Settings, keep_route: bool) -> None:
        super().__init__(network, settings, keep_route)
        self._belief: _Belief | None = None  # None in NOPOINT
        self._belief_network = network
        self._last_time = 0.0
        self._fix_was_lost = False

    def lose_fix(self) -> None:
        self._fix_was_lost = True

    def correct(self, observation: Observation, lat: float, lon: float) -> Position:
        interval_s = observation.time - self._last_time
        outage = self._fix_was_lost and interval_s > self.settings.coast_s
        last = None if outage or self._belief_network is not self.network else self._belief
        fix = _Fix(observation.time, lat, lon, last.fix if last else None)
        belief = self._in_any_state(last, fix, interval_s) if last else self._nearest_road(fix)
        self._belief, self._belief_network = belief, self.network
        self._last_time, self._fix_was_lost = observation.time, False
        return self._position(observation, belief, fix)

    def _in_any_state(self, last: _Belief, fix: _Fix, interval_s: float) -> _Belief:
        if fix.step_m < self.settings.standstill_m or fix.step_m == 0.0:
            return last
        if fix.step_m > self.settings.jump_m_s * interval_s:
            return self._nearest_road(fix)
        belief = self._by_the_table(last, fix)
        return self._nearest_road(fix) if belief.correction_m() > self.settings.max_correction_m else belief

    def _by_the_table(self, last: _Belief, fix: _Fix) -> _Belief:
        if last.state is State.POINT:
            return self._best_road(fix, State.DIR)
        if last.state is State.DIR:
            return self._best_road(fix, State.DIRFIX if abs(fix.turn_deg) < self.settings.lock_deg else State.DIR)
        locked = self._locked_road(last, fix)
        if locked is None or (last.state is State.DIRJUMP and locked.state is State.DIRJUMP):
            return self._best_road(fix, State.DIR)
        return locked

    def _nearest_road(self, fix: _Fix) -> _Belief:
        return _Belief(State.POINT, fix, closest(self.candidates(fix.lat, fix.lon), fix.lat, fix.lon), fix.lat, fix.lon)

    def _best_road(self, fix: _Fix, state: State) -> _Belief:
        best: Piece | None = None
        best_cost_m = math.inf
        for drawn in self.candidates(fix.lat, fix.lon):
            piece = drawn if _apart_deg(fix.course_deg, drawn) <= 90.0 else drawn.opposite
            course_cost_m = self.settings.course_cost_m_per_deg * _apart_deg(fix.course_deg, piece)
            cost_m = piece.distance_m(fix.lat, fix.lon) + course_cost_m
            if cost_m < best_cost_m:
                best, best_cost_m = piece, cost_m
        return _Belief(state if best else State.DIR, fix, best, fix.lat, fix.lon)

    def _locked_road(self, last: _Belief, fix: _Fix) -> _Belief | None:
        """The step laid from the last corrected point and snapped to its road; None beyond the road's end.

        Only the *change* of the raw course is used, so an error that GPS has all along cancels out.
        """
        piece = last.piece
        assert piece is not None, "only a road can be locked"
        course_deg = (last.course_deg + fix.turn_deg) % 360.0
        east_m = fix.step_m * math.sin(course_deg * RADIANS_PER_DEGREE)
        north_m = fix.step_m * math.cos(course_deg * RADIANS_PER_DEGREE)
        lat, lon = moved(piece.lat_at(last.along_m), piece.lon_at(last.along_m), east_m, north_m)
        while piece.along_m(lat, lon) > piece.length_m:
            if piece.to_junction_m == 0.0:
                return None
            piece = self.network.turns(piece)[0].onto
        if _apart_deg(course_deg, piece) <= self.settings.departure_deg:
            return _Belief(State.DIRFIX, fix, piece, lat, lon)
        departed = _Belief(State.DIRJUMP, fix, piece, lat, lon)
        departed.course_deg = course_deg  # so that the next fix agrees only if it turns back
        return departed

    def _position(self, observation: Observation, belief: _Belief, fix: _Fix) -> Position:
        if belief.piece is None:
            position = self.off_road(observation, belief.fix.lat, belief.fix.lon, belief.state)
        else:
            position = self.on_road(observation, belief.piece, belief.along_m, belief.state)
        if belief.state is not State.POINT:
            position.heading_deg = belief.piece.course_deg if belief.piece else belief.course_deg
            position.speed_m_s = fix.speed_m_s if observation.speed_m_s is None else observation.speed_m_s
        return position


def _apart_deg(course_deg: float, piece: Piece) -> float:
    return abs(wrapped(course_deg - piece.course_deg))
