import pytest

from roadfix.batch.cut_seconds import CutSeconds
from roadfix.batch.stretches import settled_stretches
from roadfix.model import Observation, Status
from roadfix.positioner import Positioner
from tests.support.drawing import draw


@pytest.mark.parametrize(
    ("times", "spread"),
    [
        ([0, 0, 0, 60, 60, 120, 120], [0, 20, 40, 60, 90, 120, 150]),
        ([0, 0, 60, 60, 60, 60, 120, 120], [30, 45, 60, 75, 90, 105, 120, 135]),
        ([0, 60, 120], [0, 60, 120]),
        ([59, 60, 60, 61], [59, 60, 60, 61]),
        ([0, 0, 0, 3600, 3600], [0, 0, 0, 3600, 3600]),
        ([], []),
    ],
    ids=["whole minutes", "parts at the ends", "one a minute", "a row twice", "hours", "none"],
)
def test_only_the_rows_of_successive_whole_minutes_are_spread(times, spread):
    assert [row.time for row in CutSeconds().spread(map(Observation, times))] == spread


def test_such_a_track_gets_its_route_and_keeps_its_own_times():
    town = draw("A---------B\n          |\n          C", metres_per_character=150)
    fixes = town.drive("ABC", noise_m=3, interval_s=10)
    for fix in fixes:
        fix.time -= fix.time % 60
    [(positions, route)] = settled_stretches(Positioner(town.network(), keep_route=True), fixes)
    assert ([p.observation for p in positions], {p.status for p in positions}) == (fixes, {Status.ON_ROAD})
    assert sum(step.length_m for part in route for step in part.steps) == pytest.approx(1800, abs=15)
