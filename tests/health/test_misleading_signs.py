"""Stories in which a track, a wire or the accelerometer misleads."""

import numpy as np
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
