import numpy as np
import pytest

from cabinpulse.model.mount import SEATS, Mount
from cabinpulse.sensing.cabin_seats import cabin_seats
from cabinpulse.sensing.seating import Position, Seating
from cabinpulse.simulate.geometry import SALOON, chest_place_m, viewpoint_in
from cabinpulse.simulate.radars import random_car


def seats_after(*seconds, measured=True):
    seating = Seating(())
    for ranges_m in seconds:
        seats = dict(seating.step({id: Position(range_m, None) for id, range_m in ranges_m.items()}))
        for id in seats if measured else ():
            seating.confirm(id)
    return seats


def test_nobody_becomes_the_driver_because_the_driver_has_left():
    assert seats_after({1: 0.7, 2: 1.3}, {2: 1.3}, {2: 1.25}) == {2: "passenger-1"}


def test_a_track_that_moves_into_the_free_drivers_seat_takes_its_name():
    assert seats_after({1: 1.3, 2: 0.8}, {1: 1.1}, {1: 0.85}, {1: 0.85, 3: 1.3}) == {1: "driver", 3: "passenger-1"}


def test_places_on_the_way_in_are_no_seats():
    assert seats_after({1: 0.7}, {1: 0.7, 2: 1.6}, {2: 1.6}, measured=False) == {2: "driver"}


def test_a_child_who_was_strapped_in_first_gives_up_the_drivers_seat():
    assert seats_after({1: 1.5}, {1: 1.5, 2: 0.7}, {1: 1.5, 2: 0.7}, {1: 1.5}) == {1: "passenger-1"}
    assert seats_after({1: 1.5}, {1: 1.5, 2: 0.7}, {1: 1.5, 2: 0.7}) == {1: "passenger-1", 2: "driver"}


def test_a_nearer_track_without_rates_takes_nobodys_seat():
    assert seats_after({1: 0.9}, {1: 0.9, 2: 0.4}, {1: 0.9, 2: 0.4}, measured=False)[1] == "driver"


def test_with_a_mount_somebody_in_the_rear_is_never_the_driver():
    assert Seating((), Mount((0.3, -0.85, 1.08), 25)).step({1: Position(1.5, None)}) == {1: "passenger-1"}


@pytest.mark.parametrize("mount", ["mirror", "roof", "windshield"])
@pytest.mark.parametrize("seed", range(5))
def test_each_seat_and_footwell_of_any_car_gets_its_name(mount, seed):
    car = random_car(np.random.default_rng(seed))
    view = viewpoint_in(car, mount)
    for posture, size in (("seated", 1), ("seated", 0.55), ("rear_facing", 0.35), ("footwell", 0.35)):
        found = {
            n: Position(*view.position_of(chest_place_m(car, seat, posture, size))) for n, seat in enumerate(SEATS)
        }
        assert cabin_seats(view.mount, found, {}) == dict(enumerate(SEATS))


def test_a_line_of_antennas_at_the_mirror_names_the_seats_too():
    view = viewpoint_in(SALOON, "mirror")
    places = [view.position_of(chest_place_m(SALOON, seat, "seated", 1)) for seat in SEATS]
    assert cabin_seats(view.mount, {n: Position(*place[:2]) for n, place in enumerate(places)}, {}) == dict(
        enumerate(SEATS)
    )


def test_a_child_on_a_lap_is_counted_but_is_not_the_driver():
    view = viewpoint_in(SALOON, "roof")
    lap = Position(*view.position_of(chest_place_m(SALOON, "front-passenger", "seated", 1)))
    seats = cabin_seats(view.mount, {1: lap, 2: lap}, {2: "front-passenger"})
    assert seats[2] == "front-passenger"
    assert seats[1] != "driver"
