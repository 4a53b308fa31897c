"""The default method: a few hypotheses on the road graph, among which the fixes decide."""

from typing import Final, final

from roadfix.matching.matcher import Matcher
from roadfix.matching.settings import Settings, Snap
from roadfix.matching.tracker.answers.live import coasted_answer, keep_fix, live_answer
from roadfix.matching.tracker.answers.route_lines import RouteLines
from roadfix.matching.tracker.answers.smoother import LONGEST_BRIDGED_S, Smoother
from roadfix.matching.tracker.belief import Belief
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis, ancestor_at, ancestor_before, common_ancestor
from roadfix.matching.tracker.priors import Priors
from roadfix.matching.tracker.recovery import SECOND_THOUGHTS_S
from roadfix.matching.tracker.screening import Screening
from roadfix.matching.tracker.sensing import Sensing
from roadfix.model import Observation, Position, RoutePart, State, Status
from roadfix.network.network import Network
from roadfix.reckoning.calibration import Calibration

_SETTLE_EVERY_S: Final = 12.0
# A doubt that outlasts these is decided for the leader, so that memory stays flat and a power cut loses little.
_LONGEST_WAIT_EPOCHS: Final = 3_000
_LONGEST_WAIT_S: Final = 400.0
_SHORTEST_WAIT_EPOCHS: Final = 20
# Among reflections, it may take some corners or the end of the canyon to tell where the vehicle was.
_ROUGH_WAIT_S: Final = 120.0


@final
class Tracker(Matcher):
    def __init__(
        self, network: Network, settings: Settings, keep_route: bool, calibration: Calibration | None = None
    ) -> None:
        super().__init__(network, keep_route)
        self._coast_s: float = settings.coast_s
        self._always_snaps = settings.snap is Snap.ALWAYS
        self._epoch = Epoch(settings.gps_error_m, settings.search_radius_m)
        self._priors = Priors(settings.mode)
        self._screening = Screening(self._epoch)
        self._sensing = Sensing(self._epoch, calibration)
        self._belief: Belief | None = None
        self._smoother = Smoother()
        self._way = RouteLines(self._route, keep_route)
        self._settled_s = 0.0
        self._oldest_s = 0.0  # of the positions that wait
        self._due: Hypothesis | None = None  # to settle up to

    @property
    def calibration(self) -> Calibration | None:
        return self._sensing.calibration

    def update(self, observation: Observation) -> Position:
        self._settle_due()
        if self._belief is not None and self._belief.network is not self.network:
            self.finish()
        self.network.trim()
        self._priors.planned_way = self.planned_way
        epoch = self._epoch
        belief = self._belief
        leader = None if belief is None else belief.hypotheses[0]
        self._sensing.read_sensors(observation, leader, belief is None or belief.epoch_number == epoch.number)
        self._screening.read(observation)
        self._sensing.read_fix(observation)
        position = self._answer(observation)
        self._smoother.wait_for(position, epoch, epoch.is_precise and not self._always_snaps)
        belief = self._belief
        if belief is None:
            self._settled += self._smoother.give_up()
        elif epoch.clock_s - self._settled_s >= _SETTLE_EVERY_S or len(self._smoother.waiting) > _LONGEST_WAIT_EPOCHS:
            self._settle(belief)
        return position

    def take_settled(self) -> list[Position]:
        self._settle_due()
        return super().take_settled()

    def take_route(self) -> list[RoutePart]:
        self._settle_due()
        return super().take_route()

    def finish(self) -> None:
        self._settle_due()
        if self._belief is not None:
            best = self._belief.hypotheses[0]
            self._settled += self._smoother.settle(best, best.epoch)
            self._way.draw_all(best)
            self._belief = None
        self._settled += self._smoother.give_up()

    def _answer(self, observation: Observation) -> Position:
        belief, epoch = self._belief, self._epoch
        if belief is None:
            if not epoch.has_place:
                return self._coast_off_road(observation, 1.0)
            epoch.first_number, self._oldest_s = epoch.number, epoch.clock_s
            belief = self._belief = Belief(self.network, epoch, self._priors)
            belief.begin()
        elif epoch.has_place or epoch.has_distance:
            belief.advance()
        best = belief.hypotheses[0]
        if best.epoch == epoch.number and (best.motion != OFF_ROAD or best.pose is not None or epoch.has_place):
            position = live_answer(observation, belief.hypotheses, epoch)
            if epoch.is_precise and (best.motion == OFF_ROAD or not self._always_snaps):
                keep_fix(position, epoch)
            return position
        if best.motion == OFF_ROAD:
            return self._coast_off_road(observation, best.weight)
        if epoch.has_fix or epoch.has_distance or epoch.clock_s - best.clock_s <= self._coast_s:
            return coasted_answer(observation, belief.hypotheses, epoch, self.network)
        return Position(observation)

    def _coast_off_road(self, observation: Observation, confidence: float) -> Position:
        epoch = self._epoch
        if not epoch.has_fix and epoch.since_fix_s > self._coast_s:
            return Position(observation)
        lat, lon = self._screening.forecast()
        status, state = (Status.OFF_ROAD, State.DIRJUMP) if epoch.has_fix else (Status.ESTIMATED, State.POINT)
        return Position(
            observation, lat, lon, status, state, confidence=confidence, error_m=self._screening.forecast_error_m()
        )

    def _settle(self, belief: Belief) -> None:
        epoch, best = self._epoch, belief.hypotheses[0]
        self._settled_s = epoch.clock_s
        waiting = len(self._smoother.waiting)
        stale = epoch.clock_s - self._oldest_s > _LONGEST_WAIT_S and not belief.recovery.before_outage
        overdue = waiting > _LONGEST_WAIT_EPOCHS or (stale and waiting > _SHORTEST_WAIT_EPOCHS)
        if epoch.clock_s - belief.clock_s > LONGEST_BRIDGED_S or (overdue and belief.epoch_number < epoch.number):
            self._settle_silence(belief)
        elif overdue:
            halfway = epoch.number - waiting // 2
            belief.decide(halfway)
            self._settle_up_to(belief, ancestor_at(best, halfway))
        elif not belief.recovery.before_outage:  # the fixes after an outage will have their say
            wait_s = _ROUGH_WAIT_S if epoch.is_rough else SECOND_THOUGHTS_S
            self._due = ancestor_before(best, best.clock_s - wait_s)

    def _settle_due(self) -> None:
        """It takes a hundred times as long as an epoch, so the live answer does not wait for it."""
        due, self._due = self._due, None
        if due is not None and self._belief is not None:
            self._settle_up_to(self._belief, due)

    def _settle_up_to(self, belief: Belief, ancestor: Hypothesis) -> None:
        for h in belief.hypotheses:
            ancestor = common_ancestor(ancestor, h)
        self._oldest_s = ancestor.clock_s
        if ancestor.parent is not None:
            self._settled += self._smoother.settle(belief.hypotheses[0], ancestor.epoch)
            self._way.draw_shared(belief.hypotheses, ancestor)
            ancestor.parent = None

    def _settle_silence(self, belief: Belief) -> None:
        """Nothing has been measured for long. The leader alone waits for the next fix."""
        best = belief.hypotheses[0]
        self._settled += self._smoother.settle(best, best.epoch)
        self._settled += self._smoother.give_up()
        belief.decide(best.epoch)
        best.parent, self._oldest_s = None, self._epoch.clock_s
