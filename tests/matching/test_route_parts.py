from itertools import groupby, pairwise

import pytest

from roadfix import Positioner, Settings
from tests.support.drawing import START_TIME, draw

TOWN = draw("""
    A-----B-C-----D
            |
            |
            |
            E
""", metres_per_character=50)  # fmt: skip
for road in TOWN.roads:
    road.source_id = f"way {road.name}"


def matched(fixes, **settings):
    positioner, parts = Positioner(TOWN.network(), Settings(**settings), keep_route=True), []
    for fix in fixes:
        positioner.update(fix)
        parts += positioner.take_route()
    positions = positioner.finish()
    return positions, [step for part in parts + positioner.take_route() for step in part.steps]


def legs(steps):
    """Each road with its direction, the second at which it was left, and its metres."""
    runs = [list(run) for _, run in groupby(steps, lambda step: (step.road.id, step.forward))]
    return [
        (run[0].road.name, run[0].forward, run[-1].left - START_TIME, sum(step.length_m for step in run))
        for run in runs
    ]


def about(value, tolerance):
    return pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("method", ["tracker", "automaton", "nearest"])
@pytest.mark.parametrize("interval_s", [1, 25])
def test_each_road_is_timed_also_between_fixes(method, interval_s):
    _, steps = matched(TOWN.drive([(650, 0), (149, 0)], interval_s=interval_s), method=method)
    assert legs(steps) == [
        ("CD", False, about(25, 1), about(250, 8)),
        ("BC", False, about(35, 1), about(100, 1)),
        ("AB", False, about(50, 1), about(150, 11)),
    ]
    assert steps[0].entered == START_TIME
    assert all(a.left == b.entered and a.end == b.start for a, b in pairwise(steps))


def test_a_wait_counts_on_the_road_where_it_happened():
    TOWN.nodes["w"] = (350, 0)
    _, steps = matched(TOWN.drive("AwCE", noise_m=2, waits={"w": 100}))
    assert [(name, left) for name, _, left, _ in legs(steps)] == [
        ("AB", about(30, 1.5)), ("BC", about(140, 1.5)), ("CE", about(160, 1.5)),
    ]  # fmt: skip


@pytest.mark.parametrize("method", ["tracker", "automaton", "nearest"])
def test_answers_carry_the_maps_own_ids(method):
    positions, _ = matched(TOWN.drive("ABCE", noise_m=2), method=method)
    source_ids = {road.id: road.source_id for road in TOWN.roads}
    assert [(each.source_id, each.final_source_id) for each in positions] == [
        (source_ids[each.road_id], source_ids[each.final_road_id]) for each in positions
    ]
