import random

import pytest

from roadfix.batch.coverage import Coverage, CoverageMeter
from roadfix.matching.settings import Settings
from tests.support.drawing import draw

TOWN = draw("A---------B   C---------D", metres_per_character=100)


def measured(fixes, town=TOWN, **settings):
    positions, _ = town.match(fixes, **settings)
    meter, coverage = CoverageMeter(), Coverage()
    coverage.add(meter.measure(positions[:7], ends_track=False))
    coverage.add(meter.measure(positions[7:], ends_track=True))
    return coverage


def later(fixes, seconds):
    for fix in fixes:
        fix.time += seconds
    return fixes


@pytest.mark.parametrize("method", ["tracker", "automaton", "nearest"])
def test_a_whole_route_gives_no_warning(method):
    coverage = measured(TOWN.drive("AB", noise_m=3), method=method)
    assert (coverage.per_cent(), coverage.doubt(Settings())) == (100, None)
    assert coverage.routed_m == pytest.approx(1000, abs=15)


@pytest.mark.parametrize(
    ("resumed_s", "remedy"), [(140, "--join METRES"), (5000, "report more often"), (105, "--column time=none")]
)
def test_a_gap_between_answers_that_are_all_on_roads_is_counted_and_explained(resumed_s, remedy):
    coverage = measured(TOWN.drive("AB", interval_s=10) + later(TOWN.drive("CD", interval_s=10), resumed_s))
    assert coverage.per_cent() == 83
    assert remedy in coverage.doubt(Settings())


def test_a_road_that_the_map_lacks():
    coverage = measured(TOWN.drive(["A", "B", (1000, 1000)], noise_m=2))
    assert coverage.per_cent() == pytest.approx(50, abs=2)
    assert "off the map's roads" in coverage.doubt(Settings())


def test_standing_in_a_depot_loses_no_distance():
    fixes = TOWN.drive(["A", "B", (1000, 100), (1000, 101)], noise_m=3, waits={(1000, 100): 900})
    assert measured(fixes).total_m == pytest.approx(1100, abs=30)


def test_for_fixes_that_stray_the_warning_names_settings_that_help():
    town, chance = draw("A---------B", metres_per_character=600), random.Random(1)
    fixes = [town.fix(10 * step, (100 * step, chance.gauss(0, 40))) for step in range(60)]
    doubt = measured(fixes, town, method="nearest").doubt(Settings())
    advice = dict(word.rstrip(".").split("=") for word in doubt.split() if "=" in word)
    assert set(advice) == {"gps_error_m", "search_radius_m"}
    assert measured(fixes, town, method="nearest", **advice).per_cent() > 90
