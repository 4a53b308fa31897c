"""One A* search from all hypotheses to the pieces near the new fix.

Costs are negative logarithms of odds. A way costs its turns and its excess over the straight line.
"""

import math
from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import FASTEST_M_S, Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.joining import at_fix
from roadfix.matching.tracker.likelihoods import course_fit, distance_fit
from roadfix.matching.tracker.priors import WRONG_WAY_COST_PER_M, Priors
from roadfix.matching.tracker.trail import Trail
from roadfix.network.network import Network

# The usual excess of a way over the straight line grows with the time between fixes.
_EXCESS_M: Final = 5.3
_EXCESS_M_PER_S: Final = 2.1
# Beyond this many usual excesses, more of it costs ever less: loops and hairpins are real.
_EXCESS_TAIL: Final = 1.4
_TURN_WEIGHT: Final = 1.6
# If the vehicle must have been faster than this to reach the fix, even a slight turn is unlikely.
_TURNING_M_S: Final = 10.0
_HASTE_WEIGHT: Final = 0.04
_U_TURN_COST: Final = 4.5
# A fix this close behind is no U-turn.
_JITTER_M: Final = 18.0
_WRONG_WAY_WEIGHT: Final = 0.26
# The search ends this far above the cheapest arrival.
_SEARCH_MARGIN: Final = 7.0
_SLACK_M: Final = 60.0
_LONGEST_SEARCH_M: Final = 12_000.0
_DETOUR_FACTOR: Final = 1.5
_LONGEST_DETOUR_M: Final = 1_000.0
# How much the mean speed changes from one gap to the next.
_SPEED_CHANGE_M_S: Final = 13.0
_ODOMETER_SLACK_M: Final = 15.0
_ODOMETER_ERROR: Final = 0.05
# The part of the bias that is the map's or the lane's lasts from fix to fix; half of it for this long.
_CARRIED_S: Final = 9.6
_FIX_SPREAD: Final = 2.0
_SPEED_M2_S2: Final = 16.0


@final
class _Start:
    def __init__(self, source: Hypothesis, cost: float, longest_m: float, speed_m_s: float) -> None:
        self.source = source
        self.cost = cost  # the source's own, less the credit for its straight line to the fix
        self.longest_m = longest_m
        excess_m_s = max(speed_m_s - _TURNING_M_S, 0.0)
        self.haste = _HASTE_WEIGHT * excess_m_s * excess_m_s


@final
class _Label:
    """A way from a hypothesis onto the piece of `trail`."""

    def __init__(self, start: _Start, trail: Trail, turn_cost: float, cost: float) -> None:
        self.start = start
        self.trail = trail
        self.turn_cost = turn_cost
        self.cost = cost  # of the whole way, if it ran straight from here to the fix


@final
class WaySearch:
    def __init__(self, network: Network, epoch: Epoch, priors: Priors, beam: Beam) -> None:
        self.network = network
        self._epoch = epoch
        self._priors = priors
        self._beam = beam
        self._frontier: list[_Label] = []
        self._cost_per_m = 0.0
        self._cheapest = math.inf
        self._visit = 0
        self._counted_m: float | None = None
        self._counted_from = 0
        self._odds = 1.0
        self._carried = 0.0

    def search(self, sources: list[Hypothesis], counted_m: float | None, odds: float) -> None:
        """Adds to the beam a hypothesis for each piece near the fix that one of the `sources` can reach.

        `counted_m` is the odometer's distance since the newest of them, if known.
        """
        newest = sources[0]
        for source in sources:
            newest = source if source.epoch > newest.epoch else newest
        self._counted_m, self._counted_from, self._odds = counted_m, newest.epoch, odds
        self._cost_per_m = 1.0 / (_EXCESS_M + _EXCESS_M_PER_S * (self._epoch.clock_s - newest.clock_s))
        self._carried = _CARRIED_S / (_CARRIED_S + self._epoch.clock_s - newest.clock_s)
        self._cheapest = math.inf
        self._visit = self.network.new_visit()
        for source in sources:
            if source.motion != OFF_ROAD:
                self._set_out(source)
        frontier = self._frontier
        while frontier and frontier[0].cost < self._cheapest + _SEARCH_MARGIN:
            label = _pop(frontier)
            if (
                label.trail.runs_on
                and label.trail is not label.start.source.trail
                and label.cost > label.trail.piece.best_cost
            ):
                continue
            self._arrive(label)
            self._go_on(label)
        frontier.clear()

    def _set_out(self, source: Hypothesis) -> None:
        epoch, trail = self._epoch, source.trail
        piece = trail.piece = self.network.current(trail.piece)
        along_m = clamped(source.along_m, 0.0, piece.length_m)
        own_cost = -math.log(source.weight)
        straight_m = piece.distance_from_m(along_m, epoch.lat, epoch.lon)
        if straight_m > _LONGEST_SEARCH_M:
            return
        longest_m = min(FASTEST_M_S * (epoch.clock_s - source.clock_s), _DETOUR_FACTOR * straight_m + _LONGEST_DETOUR_M)
        speed_m_s = straight_m / max(epoch.clock_s - source.clock_s, 1.0)
        start = _Start(source, own_cost - self._cost_per_m * straight_m, longest_m + _SLACK_M, speed_m_s)
        _push(self._frontier, _Label(start, trail, 0.0, own_cost))
        if straight_m > _JITTER_M:
            turn_cost = _U_TURN_COST - math.log(self._priors.turning_back_odds(piece))
            _push(self._frontier, _Label(start, trail.turned_back(along_m), turn_cost, own_cost + turn_cost))

    def _go_on(self, label: _Label) -> None:
        epoch, source, trail = self._epoch, label.start.source, label.trail
        piece = trail.piece
        driven_m = trail.origin_m + piece.length_m - source.way_m()
        least_m = driven_m + piece.distance_from_m(piece.length_m, epoch.lat, epoch.lon)
        if least_m > label.start.longest_m:
            return
        so_far = label.turn_cost + self._wrong_way_cost(label, piece.length_m)
        for turn in self.network.turns(piece):
            odds = self._priors.turn_odds(piece, turn)
            if turn.onto.index == 0:
                odds /= 1.0 + label.start.haste * (1.0 - turn.cosine)
            turn_cost = so_far if odds == 1.0 else so_far - _TURN_WEIGHT * math.log(odds)
            cost = label.start.cost + turn_cost + self._cost_per_m * least_m
            onto = turn.onto
            if cost < self._cheapest + _SEARCH_MARGIN and (onto.visit != self._visit or cost < onto.best_cost):
                onto.visit, onto.best_cost = self._visit, cost
                _push(self._frontier, _Label(label.start, trail.then(onto), turn_cost, cost))

    def _wrong_way_cost(self, label: _Label, to_m: float) -> float:
        trail = label.trail
        if not trail.piece.wrong_way:
            return 0.0
        from_m = max(0.0, label.start.source.way_m() - trail.origin_m)
        return _WRONG_WAY_WEIGHT * WRONG_WAY_COST_PER_M * max(0.0, to_m - from_m)

    def _arrive(self, label: _Label) -> None:
        epoch, source, trail = self._epoch, label.start.source, label.trail
        piece = trail.piece
        foot_m = piece.along_m(epoch.lat, epoch.lon)
        start_m = source.way_m() - trail.origin_m
        if foot_m <= 0.0 and start_m < 0.0 and trail is not source.trail:
            return  # the end of the piece before stands for this place
        # A fix behind the source is the error of one of the two.
        along_m = clamped(foot_m if foot_m >= start_m else 0.5 * (foot_m + start_m), 0.0, piece.length_m)
        distance_m = piece.distance_from_m(along_m, epoch.lat, epoch.lon)
        if distance_m > epoch.radius_m:
            return
        driven_m = max(0.0, along_m - start_m)
        straight_m = source.trail.piece.distance_from_m(source.along_m, piece.lat_at(along_m), piece.lon_at(along_m))
        excess = self._cost_per_m * abs(driven_m - straight_m)
        seconds = max(epoch.clock_s - source.clock_s, 1.0)
        carried_m = self._carried * (source.bias_east_m * piece.north - source.bias_north_m * piece.east)
        across_m = piece.across_m(epoch.lat, epoch.lon) - carried_m
        distance_m = math.sqrt(across_m * across_m + (foot_m - along_m) * (foot_m - along_m))
        fit = distance_fit(distance_m, _FIX_SPREAD * (epoch.bias_m2 + epoch.white_m2)) * course_fit(piece, epoch)
        fit *= self._pace_fit(source, driven_m, seconds)
        rule_cost = label.turn_cost + self._wrong_way_cost(label, along_m)
        self._cheapest = min(self._cheapest, rule_cost + excess - math.log(fit * source.weight))
        weight = source.weight * fit * math.exp(-rule_cost - _EXCESS_TAIL * math.log(1.0 + excess / _EXCESS_TAIL))
        if self._odds * weight > self._beam.floor:
            arrived = at_fix(source, trail, along_m, epoch, self._odds * weight)
            arrived.set_speed(driven_m / seconds, _SPEED_M2_S2)
            self._beam.add(arrived)

    def _pace_fit(self, source: Hypothesis, driven_m: float, seconds: float) -> float:
        if self._counted_m is not None and source.epoch == self._counted_from:
            spread_m = _ODOMETER_SLACK_M + _ODOMETER_ERROR * self._counted_m
            return distance_fit(driven_m - self._counted_m, spread_m * spread_m)
        change = driven_m / seconds - source.speed_m_s
        return 1.0 / (1.0 + change * change / (_SPEED_CHANGE_M_S * _SPEED_CHANGE_M_S + source.p_vv))


# A binary heap by cost. `heapq` would compare through the interpreter, which is most of a compiled search's time.
def _push(heap: list[_Label], label: _Label) -> None:
    index = len(heap)
    heap.append(label)
    while index > 0:
        above = (index - 1) >> 1
        if heap[above].cost <= label.cost:
            break
        heap[index] = heap[above]
        index = above
    heap[index] = label


def _pop(heap: list[_Label]) -> _Label:
    cheapest, last = heap[0], heap.pop()
    count, index = len(heap), 0
    while 2 * index + 1 < count:
        below = 2 * index + 1
        if below + 1 < count and heap[below + 1].cost < heap[below].cost:
            below += 1
        if last.cost <= heap[below].cost:
            break
        heap[index] = heap[below]
        index = below
    if count:
        heap[index] = last
    return cheapest
