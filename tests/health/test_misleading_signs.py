"""Stories in which a track, a wire or the accelerometer misleads."""

import numpy as np
import pytest
from msgspec.structs import replace as changed

from cabinpulse.model.reports import Reason, State
from cabinpulse.model.samples import Vehicle
from cabinpulse.sensing.seating import Position, Seating
from stories import CHILD, LOCKED, OFF, RESTART, ROAD, WELL, part, person, reported, told, unread

LEFT = "occupant_left_behind"
STILL = np.tile([0, 0, 9.81], (100, 1))
RESTLESS = unread(State.MOVING, Reason.MOVING, "passenger-1")


def wires(ignition, locked, door=False):
    return Vehicle(ignition, locked, None, door)


def alerts_at_end(*story):
    return reported(*story)[-1].alerts


def test_the_child_is_strapped_in_first_and_takes_the_name_driver():
    seating, run = Seating(()), []

    def seconds(count, vehicle, **ranges_m):
        for _ in range(count):
            seats = seating.step({len(name): Position(m, None) for name, m in ranges_m.items()})
            for id in seats:
                seating.confirm(id)
            run.extend(part(1, *(person(seat, id=id) for id, seat in seats.items()), vehicle=vehicle))

    seconds(30, OFF, child=1.5)
    seconds(600, Vehicle(True, False, 15), child=1.5, parent=0.7)
    seconds(10, OFF, child=1.5)
    seconds(3600, LOCKED, child=1.5)
    assert LEFT in alerts_at_end(run)


def test_the_driver_hops_out_of_the_running_car_within_20_s_of_stopping():
    story = part(60, WELL, CHILD, vehicle=wires(True, False), accel=ROAD)
    story += part(5, WELL, CHILD, vehicle=wires(True, False, True), accel=STILL)
    story += part(3600, CHILD, vehicle=wires(True, True), accel=STILL)
    assert alerts_at_end(story)


def test_a_child_rocks_the_car_while_the_heater_runs():
    story = part(100, WELL, vehicle=wires(False, True), accel=STILL) + part(
        12, WELL, vehicle=wires(True, True), accel=ROAD
    )
    assert alerts_at_end(story, part(3600, WELL, vehicle=wires(False, True), accel=STILL))


def test_a_lost_child_shows_again_for_a_moment_under_a_new_id():
    story = part(100, CHILD, vehicle=LOCKED), part(30, vehicle=LOCKED), part(5, changed(CHILD, id=9), vehicle=LOCKED)
    assert LEFT in alerts_at_end(*story, part(60, vehicle=LOCKED))


def test_a_child_shows_for_a_moment_after_a_restart():
    assert LEFT in alerts_at_end(
        part(100, CHILD, vehicle=LOCKED), RESTART, part(15, CHILD, vehicle=LOCKED), part(60, vehicle=LOCKED)
    )


def test_the_baby_vanishes_and_its_sister_gets_out_later():
    story = part(100, CHILD, person("passenger-2"), vehicle=LOCKED), part(30, CHILD, vehicle=LOCKED)
    assert LEFT in alerts_at_end(*story, part(5, RESTLESS, vehicle=OFF), part(60, vehicle=LOCKED))


def test_a_child_crawls_into_the_footwell_of_an_unlocked_car_whose_doors_stay_shut():
    shut = wires(False, False)
    assert LEFT in alerts_at_end(
        part(400, CHILD, vehicle=shut), part(5, RESTLESS, vehicle=shut), part(60, vehicle=shut)
    )


def test_the_drivers_track_is_renewed_at_a_red_light():
    story = (
        part(60, WELL, vehicle=Vehicle(True, True, 15, False)),
        part(10, WELL, vehicle=Vehicle(True, True, 0, False)),
    )
    assert told(*story, part(50, person(id=9), vehicle=Vehicle(True, True, 0, False))) == []


def test_the_drivers_track_is_renewed_on_three_wires_on_the_motorway():
    story = part(30, WELL, vehicle=wires(True, False)), part(60, WELL, vehicle=wires(True, True))
    assert told(*story, part(3600, person(id=9), vehicle=wires(True, True))) == []


def test_a_broken_ignition_wire_on_the_motorway():
    story = part(20, WELL, vehicle=OFF), part(900, WELL, vehicle=Vehicle(False, True, 30), accel=ROAD)
    assert {name for name, *_ in told(*story)} == {"sensor_fault"}


def test_the_driver_leaves_the_running_car_while_the_monitor_is_down_and_was_never_found():
    story = part(60, CHILD, vehicle=Vehicle(True, True, 15)), RESTART
    assert alerts_at_end(*story, part(3600, CHILD, vehicle=Vehicle(True, True, 0)))


def test_a_child_vanishes_before_the_first_warning_and_the_car_is_then_locked():
    story = part(200, CHILD, vehicle=wires(False, False)), part(3600, vehicle=wires(False, True))
    assert reported(*story)[-1].aboard != 0


def test_a_speed_that_changes_belies_the_ignition_and_one_that_has_stuck_does_not():
    rolling = [second for n in range(60) for second in part(1, WELL, vehicle=Vehicle(False, True, 20 + n // 10))]
    assert reported(rolling)[-1].car == "unknown"
    stuck = part(10, CHILD, vehicle=Vehicle(False, True, 25))
    assert [report.car for report in reported(rolling, stuck)[59:61]] == ["unknown", "parked"]
    assert reported(part(1, WELL, vehicle=Vehicle(True, True, 9)), stuck)[1].car == "parked"


def test_a_stale_track_does_not_shut_the_driver_in():
    stale = unread(State.MEASURING, Reason.NO_CLEAR_RHYTHM)
    story = part(60, WELL, CHILD, vehicle=wires(True, False)), part(40, stale, CHILD, vehicle=wires(True, True))
    assert LEFT in alerts_at_end(*story, part(10, CHILD, vehicle=wires(True, True)))


def test_an_unseen_driver_may_wait_at_a_red_light_after_a_restart():
    story = part(60, CHILD, vehicle=Vehicle(True, True, 15)), RESTART, part(130, CHILD, vehicle=Vehicle(True, True, 0))
    assert told(*story) == [(LEFT, "warning", 184, 190)]


def test_a_lost_child_who_is_found_and_lifted_out_ends_the_alert():
    story = part(100, CHILD, vehicle=LOCKED), part(30, vehicle=LOCKED), part(5, changed(RESTLESS, id=9), vehicle=OFF)
    assert not alerts_at_end(*story, part(20, vehicle=OFF))


def cars(*story):
    return [report.car for report in reported(*story)]


def test_a_speed_belies_the_ignition_for_10_s_after_its_last_change():
    story = part(1, WELL, vehicle=Vehicle(False, True, 20)), part(14, WELL, vehicle=Vehicle(False, True, 21))
    assert cars(*story) == ["parked"] + ["unknown"] * 10 + ["parked"] * 4


def test_a_speed_that_changes_as_the_ignition_goes_off_or_is_first_heard_belies_nothing():
    for before in (Vehicle(True, True, 20), Vehicle(None, True, 20)):
        assert cars(part(3, WELL, vehicle=before), part(2, WELL, vehicle=Vehicle(False, True, 21)))[-1] == "parked"


def test_a_speed_that_has_long_been_steady_does_not_count_as_a_change():
    rolling = part(1, WELL, vehicle=Vehicle(False, True, 20)), part(1, WELL, vehicle=Vehicle(False, True, 21))
    stopped = part(12, WELL, vehicle=Vehicle(True, True, 0)), part(2, WELL, vehicle=Vehicle(False, True, 21))
    assert cars(*rolling, *stopped)[-2:] == ["parked"] * 2


def test_a_road_that_is_no_longer_felt_belies_nothing():
    stuck = Vehicle(False, True, 30)
    states = cars(part(20, WELL, vehicle=stuck, accel=ROAD), part(3, WELL, vehicle=stuck, accel=STILL))
    assert (states[19], states[-1]) == ("unknown", "parked")


def test_a_driver_is_shut_in_by_driving_alone_and_stays_so():
    stale = unread(State.MEASURING, Reason.NO_CLEAR_RHYTHM)
    story = part(60, stale, vehicle=Vehicle(True, True, 15)), part(10, stale, vehicle=Vehicle(True, True, 0))
    assert LEFT not in {
        name for name, *_ in told(*story, part(60, changed(stale, id=9), vehicle=Vehicle(True, True, 0)))
    }


def test_a_driver_whose_door_has_just_been_open_is_not_shut_in():
    story = part(60, WELL, CHILD, vehicle=wires(True, False, True)), part(3, WELL, CHILD, vehicle=wires(True, True))
    assert LEFT in alerts_at_end(*story, part(20, CHILD, vehicle=wires(True, True)))


@pytest.mark.parametrize("ignition", [True, None])
def test_a_smooth_road_is_no_stop_while_the_speed_is_heard(ignition):
    moving = Vehicle(ignition, True, 15)
    story = part(20, WELL, vehicle=moving, accel=ROAD), part(30, WELL, vehicle=moving, accel=STILL)
    assert cars(*story, part(3, WELL, vehicle=Vehicle(), accel=STILL))[-1] == "unknown"


def test_a_speed_that_changed_with_the_ignition_on_belies_nothing():
    story = part(2, WELL, vehicle=OFF), part(1, WELL, vehicle=Vehicle(True, True, 20))
    assert cars(*story, part(1, WELL, vehicle=Vehicle(False, True, 20)))[-1] == "parked"


def test_an_alert_that_clears_right_after_a_restart_still_names_its_seat():
    story = part(30, CHILD, vehicle=LOCKED), RESTART, part(1, WELL, CHILD, vehicle=Vehicle(True, True, 15))
    assert [alert.seat for alert in reported(*story)[-1].alert_details] == [CHILD.seat]


def test_whoever_was_left_before_a_drive_is_not_missed_after_it():
    story = part(100, CHILD, vehicle=LOCKED), part(60, WELL, vehicle=Vehicle(True, True, 15))
    assert not alerts_at_end(*story, part(30, vehicle=LOCKED))


@pytest.mark.parametrize(("vehicle", "aboard"), [(LOCKED, 1), (OFF, 2)])
def test_somebody_in_another_seat_is_the_lost_child_only_if_nobody_could_get_in(vehicle, aboard):
    story = part(100, CHILD, vehicle=LOCKED), part(30, vehicle=LOCKED)
    assert reported(*story, part(5, person("passenger-2", id=9), vehicle=vehicle))[-1].aboard == aboard


def test_of_two_lost_children_the_one_whose_seat_is_taken_again_is_found():
    story = part(100, CHILD, person("passenger-2"), vehicle=LOCKED), part(30, vehicle=LOCKED)
    *_, last = reported(*story, part(5, person("passenger-2", id=9), vehicle=LOCKED))
    assert {alert.seat for alert in last.alert_details} == {CHILD.seat, "passenger-2"}
