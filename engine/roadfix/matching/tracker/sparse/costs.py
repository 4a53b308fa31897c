"""What a way between distant fixes costs, as negative logarithms of odds.

Drivers take the quick way. So a way's effort is its length, stretched on slow roads, and its turns at junctions; bends
within a road cost nothing. Effort only ranks ways. What rules one out is the time that it had, or the rules it breaks.
"""

import math
from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import STANDING, Hypothesis
from roadfix.matching.tracker.likelihoods import course_fit, distance_fit
from roadfix.matching.tracker.priors import WRONG_WAY_COST_PER_M, Priors
from roadfix.matching.tracker.sparse.parking import leaving_odds
from roadfix.matching.tracker.sparse.timing import Timing
from roadfix.matching.tracker.sparse.way import Arrival, Way
from roadfix.network.graph import Piece, Turn
from roadfix.network.speeds import ANY_SPEED_M_S

# By how much a driver's way usually exceeds the best one. It grows with the gap, up to a point.
_EXCESS_M_PER_S: Final = 1.8
_MOST_EXCESS_M: Final = 400.0
# A road is slow if it is below the speed that the driver would like: at least this, and more than the mean so far.
_LIKED_M_S: Final = 18.0
_LIKED_FACTOR: Final = 1.2
# Over a short gap a vehicle is where its errand takes it. At this gap, slow roads count half.
_CHOICE_S: Final = 30.0
# Slowness chooses among the ways to one place. Among places it counts this little, since errands lead onto slow roads.
_ERRAND_SHARE: Final = 0.15
_AVOIDED_STRETCH: Final = 1.2

# A right angle divides the odds by (1 + sharpness) to this power, and any turn but the straightest costs a little.
_TURN_WEIGHT: Final = 1.6
_SHARPNESS: Final = 3.0
_BRANCH_COST: Final = 0.2
# If the vehicle must have been faster than this to reach the fix, even a slight turn is unlikely.
_TURNING_M_S: Final = 10.0
_HASTE_WEIGHT: Final = 0.04
# The only lawful turn, as into a roundabout, counts as a bend of 45° at most.
_FORCED_BEND: Final = 0.3
# Angles mostly show that a way leaves the main road. Where the map says that it does not, they count this much.
_MAIN_ROAD_SHARE: Final = 0.2

# A U-turn is the likelier, the more time there was to spare.
_U_TURN_COST: Final = 4.5
_TURNING_BACK_S: Final = 30.0
_DEAD_END_COST: Final = 1.5
# The priors are fitted to close fixes, which can contradict a rule more firmly.
_RULE_WEIGHT: Final = 1.6
_WRONG_WAY_WEIGHT: Final = 0.26

# A way may be as long as a brisk vehicle drives in the gap, or else exceed the straight line by this much.
_BRISK_M_S: Final = 33.0
_DETOUR_FACTOR: Final = 1.5
_LONGEST_DETOUR_M: Final = 1_000.0
# The part of the bias that is the map's or the lane's lasts from fix to fix; half of it for this long.
_CARRIED_S: Final = 12.0
# A lone fix is judged more widely than by the dense filter, which knows the bias.
_LONE_SPREAD: Final = 2.0


@final
class Costs:
    def __init__(self, epoch: Epoch, priors: Priors, timing: Timing) -> None:
        self.per_m = 0.0  # the effort of a metre on a quick road
        self.longest_m = 0.0
        self.avoided: set[int] = set()  # roads, by id, that count as a little longer than they are
        self._epoch = epoch
        self._priors = priors
        self._timing = timing
        self._liked_m_s = _LIKED_M_S
        self._choice = 0.0
        self._sharpness = _SHARPNESS
        self._u_turn_cost = _U_TURN_COST
        self._carried = 0.0

    def span(self, newest: Hypothesis) -> None:
        """Sets the scales for the gap since a hypothesis."""
        epoch, gap_s = self._epoch, self._timing.gap_s(newest)
        straight_m = newest.trail.piece.distance_from_m(newest.along_m, epoch.lat, epoch.lon)
        excess_m_s, spare_s = max(straight_m / gap_s - _TURNING_M_S, 0.0), max(gap_s - straight_m / _TURNING_M_S, 0.0)
        self.per_m = 1.0 / (min(_EXCESS_M_PER_S * gap_s, _MOST_EXCESS_M) + math.sqrt(epoch.bias_m2))
        detour_m = _DETOUR_FACTOR * straight_m + _LONGEST_DETOUR_M
        self.longest_m = min(max(_BRISK_M_S * gap_s, detour_m), self._timing.farthest_m(newest))
        self._liked_m_s = max(_LIKED_M_S, _LIKED_FACTOR * straight_m / gap_s)
        self._choice = gap_s / (gap_s + _CHOICE_S)
        self._sharpness = _SHARPNESS + _HASTE_WEIGHT * excess_m_s * excess_m_s
        self._u_turn_cost = max(_U_TURN_COST - math.log(1.0 + spare_s / _TURNING_BACK_S), _DEAD_END_COST)
        self._carried = _CARRIED_S / (_CARRIED_S + gap_s)

    def setting_out(self, source: Hypothesis) -> float:
        odds = leaving_odds(source, self._timing.gap_s(source)) if source.motion == STANDING else 1.0
        return -math.log(source.weight * odds)

    def slowness(self, piece: Piece, length_m: float) -> float:
        """The effort beyond that of the same length of quick road."""
        stretch = 1.0 + self._choice * max(self._liked_m_s / piece.usual_m_s - 1.0, 0.0)
        if self.avoided and piece.road.id in self.avoided:
            stretch *= _AVOIDED_STRETCH
        return self.per_m * (stretch - 1.0) * length_m

    def turning(self, origin: Piece, turn: Turn, choices: list[Turn]) -> float:
        if len(choices) == 1:
            return 0.0
        bend = 1.0 - turn.cosine if turn.has_rival else min(1.0 - turn.cosine, _FORCED_BEND)
        effort = _TURN_WEIGHT * math.log(1.0 + self._sharpness * bend) + (0.0 if turn.is_straightest else _BRANCH_COST)
        return _MAIN_ROAD_SHARE * effort if origin.usual_m_s <= turn.onto.usual_m_s < ANY_SPEED_M_S else effort

    def breaking_rules(self, way: Way, origin: Piece, turn: Turn) -> float:
        odds = self._priors.rule_odds(origin, turn)
        if turn.bans:
            odds *= self._priors.ban_odds(way.trail_over(origin), turn)
        return 0.0 if odds == 1.0 else -_RULE_WEIGHT * math.log(odds)

    def u_turn(self, piece: Piece, is_dead_end: bool) -> float:
        return (_DEAD_END_COST if is_dead_end else self._u_turn_cost) - math.log(self._priors.turning_back_odds(piece))

    def wrong_way(self, piece: Piece, length_m: float) -> float:
        return _WRONG_WAY_WEIGHT * WRONG_WAY_COST_PER_M * length_m if piece.wrong_way else 0.0

    def arrival(self, way: Way, piece: Piece) -> Arrival | None:
        """At the place on a piece of the way's last road that is nearest to the fix."""
        epoch, source = self._epoch, way.source
        foot_m = piece.along_m(epoch.lat, epoch.lon)
        if foot_m <= 0.0 and (way.before is not None or piece is not way.piece):
            return None  # the end of the piece before stands for this place
        start_m = way.piece.since_junction_m + way.along_m - piece.since_junction_m
        # A fix behind the source is the error of one of the two.
        along_m = clamped(foot_m if foot_m >= start_m else 0.5 * (foot_m + start_m), 0.0, piece.length_m)
        if piece.distance_from_m(along_m, epoch.lat, epoch.lon) > epoch.radius_m:
            return None
        last_m = max(0.0, along_m - start_m)
        arrival = Arrival(way, piece, along_m, way.driven_m + last_m)
        straight_m = source.trail.piece.distance_from_m(source.along_m, piece.lat_at(along_m), piece.lon_at(along_m))
        arrival.slowness = way.slowness + self.slowness(piece, last_m)
        excess = self.per_m * abs(arrival.driven_m - straight_m)
        arrival.effort = excess + way.turning + _ERRAND_SHARE * arrival.slowness
        arrival.rule_cost = way.rule_cost + self.wrong_way(piece, last_m)
        misfit = self._timing.way_cost(source, arrival.driven_m, way.least_s + last_m / piece.top_m_s)
        misfit -= math.log(self._fix_fit(source, piece, foot_m - along_m))
        arrival.cost = way.own_cost + arrival.rule_cost + misfit
        return arrival

    def _fix_fit(self, source: Hypothesis, piece: Piece, ahead_m: float) -> float:
        epoch = self._epoch
        carried_m = self._carried * (source.bias_east_m * piece.north - source.bias_north_m * piece.east)
        across_m = piece.across_m(epoch.lat, epoch.lon) - carried_m
        distance_m = math.sqrt(across_m * across_m + ahead_m * ahead_m)
        variance_m2 = _LONE_SPREAD * (epoch.bias_m2 + epoch.white_m2)
        # A fix beyond a piece's end fits only the last of its length, and the further beyond, the less of it.
        share = 1.0 / (1.0 + max(ahead_m, 0.0) / math.sqrt(variance_m2))
        return share * distance_fit(distance_m, variance_m2) * course_fit(piece, epoch)
