import pytest

from roadfix.network.classes import LANE, MAIN_ROAD, MOTORWAY, STREET, class_rank


@pytest.mark.parametrize(
    ("rank", "classes"),
    [
        (MOTORWAY, ["motorway_link", "S1100", "1"]),
        (MAIN_ROAD, ["primary", "light_rail", "S1200", "Minor Arterial", "3"]),
        (STREET, ["residential", "S1400", "5", "Gemeindestraße", None]),
        (LANE, ["service", "track_grade2", "S1730"]),
    ],
)
def test_each_vendors_words_rank_alike(rank, classes):
    assert {class_rank(road_class) for road_class in classes} == {rank}
