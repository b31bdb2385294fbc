"""Short forms of the long checks in tools/accuracy, on scenes that the tracker was not fitted on."""

import pytest

from tools.accuracy import false_alerts, parked

SEEDS = range(14)


@pytest.mark.slow
def test_children_who_can_be_seen_are_alerted_and_never_called_adults():
    outcomes = [parked.outcome_of(seed, with_child=True) for seed in SEEDS if parked.can_be_seen(seed)]
    assert len(outcomes) > 10
    assert all(outcome.alert_s < 25 and False not in outcome.is_child for outcome in outcomes)
    # docs/accuracy.md has the share that is in time, which is under the aim of 99%.
    assert sum(not outcome.is_in_time for outcome in outcomes) <= 1


@pytest.mark.slow
def test_cars_that_everyone_has_left_seldom_raise_the_alert():
    """docs/accuracy.md has the rate, which is above the aim of 1%."""
    assert sum(parked.outcome_of(seed, with_child=False).alert_s < 99 for seed in SEEDS) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("mount", ["windshield", "mirror", "roof"])
def test_five_healthy_minutes_with_passengers_raise_no_warning(mount):
    drives = (false_alerts.healthy_drive(seed, 300) for seed in range(99))
    scene = next(each for each in drives if each.mount == mount and len(each.people) > 1)
    assert false_alerts.tally(false_alerts.drive(scene)).warnings == []
