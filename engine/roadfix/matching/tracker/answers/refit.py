"""Among reflections, a second fit of the distance along the way, once that way is known.

The filter could not know which fixes were reflections. Now their distance from the way tells, and they count for
little. The state is the distance (s) and its rate (v), as in a hypothesis but with no bias. It is filtered, smoothed
after Rauch, Tung and Striebel, and reweighted a few times.
"""

from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.tracker.answers.waiting import Waiting
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.trail import Trail

_ROUNDS: Final = 3
# A fix errs along the way by this, and by so much of its squared misses.
_CALM_M2: Final = 16.0
_ACROSS_WEIGHT: Final = 4.0
_ALONG_WEIGHT: Final = 1.0
# Wheels carry a fix's error a long way, so with them only one fix in so many seconds counts as news.
_COUNTED_LASTING_S: Final = 8.0
_ACCELERATION_M2_S3: Final = 1.0
_SPEED_M2_S2: Final = 25.0
# Lanes and corners make the driven way longer or shorter than the drawn one.
_LENGTH_M2_PER_M: Final = 0.3
_SCALE_VARIANCE: Final = 4e-4
# With reflections of this variance, the second fit counts as much as the first.
_EQUAL_M2: Final = 30.0
# With wheels it never counts for more, since only the first knows what corners say of the bias.
_MOST_COUNTED_SHARE: Final = 0.5


@final
class _State:
    def __init__(self, s: float, v: float, ss: float, sv: float, vv: float) -> None:
        self.s = s
        self.v = v
        self.ss = ss
        self.sv = sv
        self.vv = vv

    def rolled(self, step: float, along_added: float, rate_added: float) -> "_State":
        ss = self.ss + step * (2.0 * self.sv + step * (self.vv + rate_added / 3.0)) + along_added
        sv = self.sv + step * (self.vv + 0.5 * rate_added)
        return _State(self.s + step * self.v, self.v, ss, sv, self.vv + rate_added)

    def corrected(self, measured_m: float, noise_m2: float) -> "_State":
        to_s, to_v, miss_m = self.ss / (self.ss + noise_m2), self.sv / (self.ss + noise_m2), measured_m - self.s
        kept = 1.0 - to_s
        s, v = self.s + to_s * miss_m, self.v + to_v * miss_m
        return _State(s, v, kept * self.ss, kept * self.sv, self.vv - to_v * self.sv)


def refit(best: Hypothesis, waiting: list[Waiting], first_epoch: int) -> None:
    """Fills in the waiting epochs of each run of the history that keeps to one line and one kind of step."""
    for each in waiting:
        each.refit_share = 0.0
    newest: Hypothesis | None = best
    while newest is not None and newest.epoch >= first_epoch:
        oldest = newest
        if _is_filtered(newest):
            waiting[newest.epoch - first_epoch].refit_m = newest.way_m()
            while (h := oldest.parent) is not None and h.epoch >= first_epoch and _runs_on(h, oldest):
                _guess(waiting[h.epoch - first_epoch : oldest.epoch - first_epoch], h, oldest)
                oldest = h
        if oldest is not newest:
            _fit(waiting[oldest.epoch - first_epoch : newest.epoch - first_epoch + 1], oldest, _trails(newest.trail))
        newest = oldest.parent


def _is_filtered(h: Hypothesis) -> bool:
    return h.motion != OFF_ROAD and h.pose is None


def _runs_on(h: Hypothesis, later: Hypothesis) -> bool:
    return _is_filtered(h) and h.trail.line == later.trail.line and h.by_wheels == later.by_wheels


def _guess(epochs: list[Waiting], h: Hypothesis, later: Hypothesis) -> None:
    speed_m_s = (later.way_m() - h.way_m()) / max(later.clock_s - h.clock_s, 0.01)
    for each in epochs:
        each.refit_m = h.way_m() + speed_m_s * (each.clock_s - h.clock_s)


def _trails(newest: Trail) -> list[Trail]:
    trails = [newest]
    while (previous := trails[-1].previous) is not None and previous.line == newest.line:
        trails.append(previous)
    trails.reverse()
    return trails


def _fit(run: list[Waiting], first: Hypothesis, trails: list[Trail]) -> None:
    steps = [
        run[index].counted_m if first.by_wheels else run[index].clock_s - run[index - 1].clock_s
        for index in range(1, len(run))
    ]
    for _ in range(_ROUNDS):
        forecasts, states = _filtered(run, steps, first, trails)
        _smooth(run, steps, forecasts, states)
    most_share = _MOST_COUNTED_SHARE if first.by_wheels else 1.0
    for each in run:
        each.refit_share = most_share * each.rough_m2 / (each.rough_m2 + _EQUAL_M2)


def _filtered(
    run: list[Waiting], steps: list[float], first: Hypothesis, trails: list[Trail]
) -> tuple[list[_State], list[_State]]:
    """The forecast of each step, and the state of each epoch."""
    rate_variance = _SCALE_VARIANCE if first.by_wheels else _SPEED_M2_S2
    states = [_State(first.way_m(), first.rate(), first.p_ss + _CALM_M2, 0.0, rate_variance)]
    forecasts: list[_State] = []
    place = 0
    for index in range(len(steps)):
        epoch, step = run[index + 1], steps[index]
        if first.by_wheels:
            state = states[-1].rolled(step, _LENGTH_M2_PER_M * abs(step), 0.0)
        else:
            state = states[-1].rolled(step, 0.0, _ACCELERATION_M2_S3 * step)
        forecasts.append(state)
        if epoch.has_true_fix:
            while place + 1 < len(trails) and epoch.refit_m >= trails[place + 1].origin_m + trails[place + 1].entry_m:
                place += 1
            piece = trails[place].piece
            fix_m = trails[place].origin_m + piece.along_m(epoch.lat, epoch.lon)
            across_m, along_m = piece.across_m(epoch.lat, epoch.lon), fix_m - epoch.refit_m
            noise_m2 = _CALM_M2 + _ACROSS_WEIGHT * across_m * across_m + _ALONG_WEIGHT * along_m * along_m
            seconds = max(epoch.clock_s - run[index].clock_s, 0.01)
            share = clamped(seconds / (_COUNTED_LASTING_S if first.by_wheels else 1.0), 0.0, 1.0)
            state = state.corrected(fix_m, noise_m2 / share)
        states.append(state)
    return forecasts, states


def _smooth(run: list[Waiting], steps: list[float], forecasts: list[_State], states: list[_State]) -> None:
    s, v = states[-1].s, states[-1].v
    run[-1].refit_m = s
    for index in range(len(steps) - 1, -1, -1):
        state, forecast = states[index], forecasts[index]
        miss_s, miss_v = s - forecast.s, v - forecast.v
        determinant = max(forecast.ss * forecast.vv - forecast.sv * forecast.sv, 1e-12)
        by_s = (forecast.vv * miss_s - forecast.sv * miss_v) / determinant
        by_v = (forecast.ss * miss_v - forecast.sv * miss_s) / determinant + steps[index] * by_s
        s, v = state.s + state.ss * by_s + state.sv * by_v, state.v + state.sv * by_s + state.vv * by_v
        run[index].refit_m = min(s, run[index + 1].refit_m) if steps[index] >= 0.0 else s
