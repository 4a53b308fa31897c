from roadfix.fleet.learn.ballot import Ballot


def majority(*votes):
    ballot = Ballot()
    for time, (vehicle, seen) in enumerate(votes):
        ballot.add(vehicle, time, seen)
    return ballot.majority(lambda one, other: abs(one - other), 5)


def test_a_vehicle_has_one_voice_however_often_it_runs():
    assert sorted(majority(*[("bad", 50)] * 500, ("a", 1), ("b", 2))) == [1, 2]


def test_runs_decide_between_even_voices_and_a_tie_gives_nothing():
    assert majority(("a", 1), ("a", 1), ("b", 50)) == [1, 1]
    assert majority(("a", 1), ("b", 50)) == []


def test_the_sample_is_bounded_and_the_latest_runs_do_not_take_it_over():
    votes = [(f"bus-{run % 7}", 0 if run < 900 else 50) for run in range(1_000)]
    assert set(won := majority(*votes)) == {0}
    assert len(won) <= 12
