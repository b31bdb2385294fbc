"""Stories of a car that stands, each with the seconds in which the alert is on."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

from cabinpulse.model.memory import Carer, Escalation, LeftAboard, Memory, Phase, Trip
from cabinpulse.model.reports import Level, Reading, Reason, State
from cabinpulse.model.samples import Vehicle
from stories import (
    CHILD,
    ENGINE,
    IDLING,
    LOCKED,
    MOTORWAY,
    MOVING,
    OFF,
    RESTART,
    ROAD,
    SILENT,
    UNSEEN,
    WELL,
    Run,
    Second,
    part,
    person,
    reported,
    told,
    unread,
)

LEFT = "occupant_left_behind"
ARRIVAL = part(10, WELL, CHILD) + part(10, CHILD, vehicle=OFF)
HEATED, HEATED_ON_WIRES = Vehicle(True, True, 0), Vehicle(True, True)
LIFTED, CHILD_UNSEEN = (changed(who, id=2, seat="passenger-1") for who in (MOVING, UNSEEN))


def levels(*parts, **options):
    """The stretches of this alert alone."""
    return [stretch[1:] for stretch in told(*parts, **options) if stretch[0] == LEFT]


def first_s(*parts, **options):
    return next((start_s for _, start_s, _ in levels(*parts, **options)), None)


def test_a_child_in_a_locked_car_warns_escalates_and_asks_for_help_until_the_car_is_driven():
    story = ARRIVAL, part(1500, CHILD, vehicle=LOCKED), part(10, WELL, CHILD, vehicle=IDLING)
    assert levels(*story) == [("warning", 21, 80), ("urgent", 81, 320), ("urgent and intervene", 321, 1522)]


def test_the_first_warning_can_be_delayed_once_and_the_button_never_delays_the_intervention():
    assert levels(ARRIVAL, part(880, CHILD, vehicle=LOCKED), pressed=[30, 500, 700, 860]) == [
        *[("warning", 21, 29), ("quiet warning", 30, 629), ("urgent", 630, 699), ("quiet urgent", 700, 744)],
        *[("urgent", 745, 859), ("quiet urgent", 860, 869), ("quiet urgent and intervene", 870, 900)],
    ]


def test_the_alert_names_each_seat_and_its_timer_outlasts_a_change_of_seats():
    other = person("passenger-2")
    *_, last = reported(ARRIVAL, part(30, CHILD, vehicle=LOCKED), part(31, person(id=2), other, vehicle=LOCKED))
    assert [(alert.seat, alert.level, alert.since_s) for alert in last.alert_details] == [
        ("driver", "urgent", 21),
        ("passenger-2", "urgent", 21),
    ]
    assert last.alerts == [LEFT]


def test_somebody_outside_the_zones_is_aboard():
    *_, last = reported(part(5, person(""), person("", id=4), vehicle=LOCKED))
    assert (last.occupants, last.aboard, [alert.seat for alert in last.alert_details]) == ([], 2, [None])


@pytest.mark.parametrize(("locked", "start_s"), [(True, 45), (False, 340)])
def test_a_bus_that_falls_silent_in_a_standing_car_has_parked(locked, start_s):
    story = part(20, WELL, CHILD), part(10, WELL, CHILD, vehicle=Vehicle(True, locked, 0))
    story += part(10, WELL, CHILD, vehicle=SILENT), part(400, CHILD, vehicle=SILENT)
    assert (first_s(*story), {report.car for report in reported(*story)[30:]}) == (start_s, {"parked"})
    assert not any(report.faults for report in reported(*story))


def test_a_bus_that_is_never_heard_has_parked_but_a_desk_has_no_car():
    story = part(400, CHILD, vehicle=SILENT)
    assert told(story, has_bus=True)[0] == (LEFT, "warning", 300, 359)
    assert (told(story), reported(story)[-1].car) == ([], None)


@pytest.mark.parametrize("heard", [SILENT, Vehicle(True, True)], ids=["all", "the speed"])
def test_signals_that_fall_silent_at_speed_are_a_fault(heard):
    story = part(20, WELL, CHILD, vehicle=Vehicle(True, True, 30)), part(400, CHILD, vehicle=heard)
    assert told(*story, part(9, WELL, CHILD)) == [("sensor_fault", "warning", 23, 422)]
    last = reported(*story)[-1]
    assert (last.car, last.faults) == ("unknown", ["the car's signals are silent while it moves"])
    assert told(story[0], story[1][:9], RESTART, story[1])[-1] == ("sensor_fault", "warning", 32, 429)


def test_the_accelerometer_sees_a_car_come_to_rest_only_if_it_has_felt_the_road():
    def story(driving):
        on_the_road = part(20, WELL, CHILD, vehicle=Vehicle(True, True, 30), accel=driving)
        return (
            on_the_road,
            part(20, WELL, CHILD, vehicle=SILENT, accel=driving),
            part(60, CHILD, vehicle=SILENT, accel=ENGINE),
        )

    assert told(*story(ROAD)) == [("sensor_fault", "warning", 23, 61), (LEFT, "warning", 64, 100)]
    assert told(*story(ENGINE)) == told(*story(ROAD * np.nan)) == [("sensor_fault", "warning", 23, 100)]


def test_a_car_that_is_driven_off_on_a_dead_bus_is_a_fault_and_a_few_bumps_are_none():
    bumps = (part(5, vehicle=SILENT, accel=ROAD) + part(5, vehicle=SILENT, accel=ENGINE)) * 5
    assert told(bumps, part(30, WELL, vehicle=SILENT, accel=ROAD), has_bus=True) == [
        ("sensor_fault", "warning", 62, 80)
    ]


def test_the_speed_outranks_the_accelerometer_which_then_starts_from_it():
    story = part(20, WELL, accel=ROAD), part(5, WELL, vehicle=IDLING, accel=ROAD), part(9, vehicle=SILENT, accel=ROAD)
    assert [report.car for report in reported(*story)[19:]] == ["in_use"] * 6 + ["parked"] * 9


@pytest.mark.parametrize("heated", [HEATED, HEATED_ON_WIRES])
@pytest.mark.parametrize("restart", [[], RESTART])
def test_a_remote_start_makes_nobody_the_driver(heated, restart):
    story = part(20, WELL, vehicle=LOCKED), restart, part(30, WELL, vehicle=heated), part(20, WELL, vehicle=LOCKED)
    assert all(LEFT in report.alerts for report in reported(*story)[4:])


def test_a_car_that_is_first_heard_running_locked_and_standing_has_not_been_driven():
    assert first_s(part(30, WELL, vehicle=HEATED)) == 5


@pytest.mark.parametrize(("running_s", "start_s"), [(12, 332), (13, None)])
def test_a_short_start_of_an_open_car_makes_no_lasting_driver(running_s, start_s):
    story = part(20, vehicle=OFF), part(running_s, WELL, vehicle=IDLING), part(400, WELL, vehicle=OFF)
    assert first_s(*story) == start_s
    assert first_s(*story[1:]) == (start_s and start_s - 20)


def test_a_child_who_takes_the_seat_does_not_inherit_the_time_at_the_wheel():
    climbed = person(id=2)
    story = part(12, WELL, vehicle=IDLING), part(1, climbed, vehicle=IDLING), part(9, climbed, vehicle=LOCKED)
    assert first_s(*story) == 18


def test_drivers_can_change_places_with_the_engine_running():
    other = person(id=4)
    story = part(20, WELL, CHILD), part(13, other, CHILD, vehicle=IDLING), part(400, other, CHILD, vehicle=LOCKED)
    assert told(*story) == []


@pytest.mark.parametrize("child", [CHILD, person(is_child=True)], ids=["behind", "at the wheel"])
def test_a_child_alone_in_an_open_car_that_runs(child):
    assert first_s(part(400, child, vehicle=IDLING)) == 300


@pytest.mark.parametrize("speed", [0, None])
def test_a_driver_who_gets_out_and_locks_with_the_engine_running(speed):
    running, locked = Vehicle(True, False, speed), Vehicle(True, True, speed)
    story = part(30, WELL, CHILD, vehicle=running), part(3, CHILD, vehicle=running), part(10, CHILD, vehicle=locked)
    assert first_s(*story) == 35
    climbed = part(100, person(id=2), vehicle=locked)
    assert levels(*story, climbed)[-1][2] == levels(*story, RESTART, climbed)[-1][2] == 143


def test_a_car_that_is_off_stands_whatever_its_last_speed():
    assert (
        first_s(part(20, WELL, CHILD, vehicle=Vehicle(True, False, 1)), part(9, CHILD, vehicle=Vehicle(False, True, 1)))
        == 25
    )


@pytest.mark.parametrize("vehicle", [Vehicle(None, True, 0), Vehicle(None, True)])
def test_a_car_without_an_ignition_signal_alerts_too(vehicle):
    assert first_s(part(9, CHILD, vehicle=vehicle)) == 5
    assert (
        first_s(part(9, WELL, CHILD, vehicle=Vehicle(None, True, 9)), part(400, WELL, CHILD, vehicle=vehicle)) is None
    )


def test_three_wires_are_enough():
    def wires(ignition, locked, door_open=False):
        return {"vehicle": Vehicle(ignition, locked, None, door_open)}

    drive = part(20, **wires(False, False)) + part(5, MOVING, CHILD, **wires(False, False, True))
    drive += part(3, WELL, CHILD, **wires(True, False)) + part(900, WELL, CHILD, **wires(True, True))
    assert told(drive) == []
    out = part(4, MOVING, CHILD, **wires(False, False, True)) + part(9, CHILD, **wires(False, True))
    assert first_s(drive, out) == len(drive) + 5


def test_the_accelerometer_makes_a_driver_where_there_is_no_speed():
    drive = part(20, vehicle=LOCKED), part(40, WELL, vehicle=HEATED_ON_WIRES, accel=ROAD)
    assert levels(*drive, part(400, WELL, vehicle=Vehicle(False, True))) == [("warning", 25, 51)]


def test_a_monitor_that_starts_on_the_road_waits_for_its_driver():
    start = part(14, CHILD, vehicle=HEATED_ON_WIRES)
    assert first_s(start[:13], part(400, WELL, CHILD, vehicle=HEATED_ON_WIRES)) is None
    assert first_s(start, part(400, CHILD, vehicle=HEATED_ON_WIRES)) == 19
    assert first_s(start, part(90, WELL, CHILD, vehicle=HEATED_ON_WIRES)) == 19
    # Nothing has shown that this is its driver.
    assert first_s(part(90, WELL, vehicle=HEATED_ON_WIRES), part(9, WELL, vehicle=LOCKED)) == 95


@pytest.mark.parametrize("restart", [[], RESTART])
@pytest.mark.parametrize("standing", [HEATED, LOCKED, OFF, SILENT])
def test_a_driver_who_stays_looks_after_the_others(standing, restart):
    stay = part(700, WELL, CHILD, vehicle=standing)
    found_late = part(8, CHILD, vehicle=standing) if restart else []
    assert told(part(1, WELL, CHILD), part(1, WELL, CHILD, vehicle=IDLING), restart, found_late, stay) == []


def test_a_driver_who_moves_to_the_back_still_counts():
    assert told(part(5, WELL, CHILD), part(400, person("passenger-2", id=1), CHILD, vehicle=HEATED)) == []


def test_a_driver_who_is_not_found_again_after_a_restart_has_gone():
    parked = part(20, WELL, CHILD), part(5, WELL, CHILD, vehicle=LOCKED)
    assert first_s(*parked, RESTART, part(30, CHILD, vehicle=LOCKED), part(9, WELL, vehicle=LOCKED)) == 44


@pytest.mark.parametrize(
    "meanwhile",
    [part(3, WELL, vehicle=LOCKED), part(30, vehicle=LOCKED, faulty=True), part(3, vehicle=LOCKED) + RESTART],
    ids=["the driver is found and leaves", "the radar is blind", "another restart"],
)
def test_a_child_who_climbs_to_the_wheel_after_a_restart_is_not_taken_for_the_driver(meanwhile):
    parked = part(20, WELL, CHILD), part(5, WELL, CHILD, vehicle=LOCKED)
    assert reported(*parked, RESTART, meanwhile, part(5, person(id=2), vehicle=LOCKED))[-1].alerts == [LEFT]


@pytest.mark.parametrize("restart", [[], RESTART])
@pytest.mark.parametrize("exit", [LOCKED, IDLING, replace(HEATED, door_open=True)], ids=["off", "unlocked", "door"])
def test_a_driver_whom_the_sensors_do_not_find_counts_until_they_can_get_out(exit, restart):
    lights = part(20, CHILD, vehicle=Vehicle(True, True, 9)), restart, part(100, CHILD, vehicle=HEATED)
    assert first_s(*lights, part(1, CHILD, vehicle=exit), part(9, CHILD, vehicle=HEATED)) == 125


def test_somebody_who_is_surely_a_child_is_no_driver():
    child = person(is_child=True)
    assert first_s(part(20, child), part(9, child, vehicle=LOCKED)) == 25
    assert first_s(part(20, WELL), part(9, child, vehicle=LOCKED)) == 25


def test_an_adult_who_gets_in_and_locks_the_doors_raises_nothing_while_awake():
    adult, getting_in = person(is_child=False), part(4, MOVING, CHILD, vehicle=OFF)
    assert first_s(getting_in, part(400, adult, CHILD, vehicle=LOCKED)) == 308
    assert first_s(getting_in, part(400, WELL, CHILD, vehicle=LOCKED)) == 5
    assert first_s(part(400, adult, CHILD, vehicle=LOCKED)) == 5
    assert first_s(getting_in, part(9, changed(UNSEEN, is_child=False), vehicle=LOCKED, faulty=True)) == 5


@pytest.mark.parametrize(
    ("locked", "temperature_c", "expected"),
    [
        (True, 35.5, ("urgent and intervene", 5, 50)),
        (False, 35.5, ("urgent and intervene", 30, 50)),
        (True, 35, ("warning", 5, 50)),
    ],
)
def test_a_hot_cabin_is_urgent_at_once(locked, temperature_c, expected):
    assert levels(part(50, CHILD, vehicle=Vehicle(False, locked, 0, None, temperature_c))) == [expected]


def test_a_cabin_that_grows_hot_ends_the_delay_and_its_temperature_lapses_with_the_bus():
    story = part(20, CHILD, vehicle=LOCKED), part(1, CHILD, vehicle=replace(LOCKED, temperature_c=36))
    story += (part(700, CHILD, vehicle=SILENT),)
    assert levels(*story, pressed=[10])[1:] == [("quiet warning", 10, 20), ("urgent and intervene", 21, 721)]
    assert [report.vehicle for report in reported(*story)[620:622]] == [
        Vehicle(False, True, temperature_c=36),
        Vehicle(False, True),
    ]


def test_only_what_was_heard_with_the_ignition_off_is_reported_as_true_in_the_silence():
    def last(*heard):
        return reported(*(part(2, vehicle=each) for each in heard))[-1].vehicle

    assert last(HEATED, SILENT) == SILENT
    assert last(LOCKED, Vehicle(speed_m_per_s=9)) == Vehicle(speed_m_per_s=9)
    assert last(LOCKED, Vehicle(locked=False)) == Vehicle(False, False)
    assert last(LOCKED, Vehicle(True)) == Vehicle(True)
    assert last(LOCKED, Vehicle(door_open=True)) == Vehicle(False, door_open=True)


def test_a_door_that_opens_shows_that_the_last_lock_state_is_old():
    story = part(9, vehicle=LOCKED), part(3, CHILD, vehicle=Vehicle(door_open=True)), part(400, CHILD, vehicle=SILENT)
    assert first_s(*story) == 309


@pytest.mark.parametrize("faulty", [False, True])
@pytest.mark.parametrize("last_seen", [CHILD, LIFTED])
def test_a_child_whom_the_radar_loses_is_still_in_the_locked_car(last_seen, faulty):
    story = ARRIVAL, part(20, last_seen, vehicle=LOCKED), part(100, vehicle=LOCKED, faulty=faulty)
    story += (part(100, vehicle=OFF, faulty=faulty),)
    assert levels(*story)[-1] == ("urgent", 81, 240)
    assert reported(*story)[-1].aboard == 1
    assert levels(*story, pressed=[100])[-1][2] == (240 if faulty else 99)


def test_a_phantom_in_a_locked_car_takes_its_alert_with_it():
    assert levels(part(15, CHILD, vehicle=LOCKED), part(900, vehicle=LOCKED)) == [("warning", 5, 17)]


@pytest.mark.parametrize(
    ("vehicle", "lag_s", "last_s"), [(OFF, 0, 37), (replace(LOCKED, door_open=True), 13, 50), (OFF, 14, 70)]
)
def test_a_child_who_is_lifted_out_ends_the_alert_even_if_the_car_is_locked_again(vehicle, lag_s, last_s):
    story = ARRIVAL, part(10, CHILD, vehicle=LOCKED), part(5, LIFTED, vehicle=vehicle)
    story += part(lag_s, LIFTED, vehicle=LOCKED), part(35 - lag_s, vehicle=LOCKED)
    assert levels(*story) == [("warning", 21, last_s)]
    assert {alert.seat for report in reported(*story) for alert in report.alert_details} == {"passenger-1"}


def test_a_child_who_is_lifted_out_while_still_settling_ends_the_alert():
    settling = unread(State.SETTLING, Reason.SETTLING, "passenger-1")
    story = part(30, CHILD, vehicle=LOCKED), part(5, settling, vehicle=OFF), part(30, vehicle=OFF)
    assert levels(*story) == [("warning", 5, 37)]


def test_the_alert_comes_again_for_the_next_child():
    first = part(30, CHILD, vehicle=LOCKED), part(5, LIFTED, vehicle=OFF), part(65, vehicle=OFF)
    assert levels(*first, part(20, person("passenger-2"), vehicle=LOCKED)) == [
        ("warning", 5, 37),
        ("warning", 105, 120),
    ]


def test_a_radar_that_fails_in_a_car_that_has_been_emptied_is_only_a_fault():
    emptied = part(30, CHILD, vehicle=LOCKED), part(30, vehicle=LOCKED)
    assert levels(*emptied, part(90, vehicle=LOCKED, faulty=True), pressed=[50]) == [("warning", 5, 49)]


def test_a_blind_radar_has_not_seen_anybody_get_out():
    opened = part(30, CHILD, vehicle=LOCKED), part(5, LIFTED, vehicle=OFF)
    assert levels(*opened, part(20, vehicle=OFF, faulty=True)) == [("warning", 5, 55)]
    held = part(5, CHILD_UNSEEN, vehicle=OFF, faulty=True)
    assert levels(*opened, held, part(15, vehicle=OFF)) == [("warning", 5, 55)]


def test_a_fault_that_leaves_the_radar_its_sight_neither_holds_the_alert_back_nor_keeps_it_on():
    story = part(70, CHILD, vehicle=LOCKED) + part(5, LIFTED, vehicle=OFF) + part(30, vehicle=OFF)
    impaired = [each._replace(reading=changed(each.reading, faults=["an antenna is lost"])) for each in story]
    assert levels(impaired) == [("warning", 5, 64), ("urgent", 65, 77)]


def test_a_car_that_is_towed_off_keeps_its_alert():
    story = part(20, CHILD, vehicle=LOCKED), part(60, CHILD, vehicle=SILENT, accel=ROAD)
    assert levels(*story) == [("warning", 5, 64), ("urgent", 65, 80)]


def test_doors_that_lock_themselves_on_a_dead_bus_start_no_alert():
    story = part(20, WELL, vehicle=SILENT, accel=ROAD), part(90, WELL, vehicle=Vehicle(locked=True), accel=ROAD)
    assert told(*story, has_bus=True) == [("sensor_fault", "warning", 12, 110)]


def test_a_parent_who_is_back_at_the_last_moment_hears_no_urgent_alert():
    assert levels(part(64, CHILD, vehicle=LOCKED), part(9, WELL, CHILD, vehicle=IDLING)) == [("warning", 5, 66)]


def test_one_who_leaves_does_not_speak_for_one_who_vanishes():
    both = part(30, CHILD, person("passenger-2"), vehicle=LOCKED), part(3, LIFTED, person("passenger-2"), vehicle=OFF)
    assert levels(*both, part(20, vehicle=OFF)) == [("warning", 5, 53)]


def test_a_disappearance_does_not_put_the_alert_off():
    story = part(200, CHILD, vehicle=OFF), part(400, vehicle=OFF), part(150, CHILD, vehicle=OFF)
    assert first_s(*story) == 300
    assert reported(*story)[250].aboard == 1


def test_whoever_was_aboard_before_the_radar_went_blind_is_still_aboard():
    blind = part(30, UNSEEN, CHILD_UNSEEN, vehicle=LOCKED, faulty=True)
    *_, last = reported(part(20, WELL, CHILD), blind)
    assert {(alert.name, alert.seat) for alert in last.alert_details} == {("sensor_fault", None), (LEFT, "passenger-1")}
    assert first_s(part(20, WELL), part(400, UNSEEN, vehicle=LOCKED, faulty=True)) is None
    assert first_s(part(20, WELL, CHILD), part(400, UNSEEN, CHILD_UNSEEN, vehicle=HEATED, faulty=True)) is None
    assert first_s(part(2, CHILD, vehicle=LOCKED), RESTART, part(9, vehicle=LOCKED, faulty=True)) == 3


@pytest.mark.parametrize("vehicle", [Vehicle(True, True, 30), IDLING], ids=["on the road", "at a stop"])
def test_a_driver_is_still_the_driver_after_the_radar_was_blind(vehicle):
    blind = part(30, UNSEEN, CHILD_UNSEEN, vehicle=vehicle, faulty=True)
    assert levels(part(20, WELL, CHILD), blind, part(400, WELL, CHILD, vehicle=LOCKED)) == []


def test_a_car_with_a_blind_radar_can_be_driven_off_in_peace():
    story = part(20, CHILD, vehicle=LOCKED), part(5, CHILD_UNSEEN, vehicle=Vehicle(True, False), faulty=True)
    assert levels(*story, part(90, CHILD_UNSEEN, vehicle=HEATED_ON_WIRES, faulty=True)) == [("warning", 5, 22)]
    assert first_s(part(9, CHILD_UNSEEN, vehicle=HEATED_ON_WIRES, faulty=True)) == 5


@pytest.mark.parametrize(
    ("lasted_s", "expected"),
    [
        (40, [("warning", 5, 69), ("urgent", 70, 309), ("urgent and intervene", 310, 440)]),
        (100, [("warning", 5, 64), ("urgent", 65, 309), ("urgent and intervene", 310, 500)]),
        (400, [("warning", 5, 64), ("urgent", 65, 304), ("urgent and intervene", 305, 800)]),
    ],
)
def test_a_restart_on_a_sleeping_bus_brings_the_alert_back_at_its_level(lasted_s, expected):
    story = part(lasted_s, CHILD, vehicle=LOCKED), RESTART, part(400, vehicle=SILENT)
    assert levels(*story) == expected
    first = reported(*story)[lasted_s]
    assert (first.aboard, [(alert.seat, alert.since_s) for alert in first.alert_details]) == (1, [("passenger-1", 1)])


def test_a_restart_keeps_the_locks_and_the_wait_but_not_the_silence():
    assert first_s(part(9, vehicle=LOCKED), RESTART, part(9, CHILD, vehicle=SILENT)) == 14
    assert first_s(part(200, CHILD, vehicle=OFF), RESTART, part(200, CHILD, vehicle=SILENT)) == 290
    story = part(20, CHILD, vehicle=LOCKED), RESTART, part(5, vehicle=SILENT)
    assert levels(*story, pressed=[10, 23])[2:] == [("warning", 21, 22), ("quiet warning", 23, 25)]


def test_a_drive_and_a_long_alert_change_the_memory_seldom():
    run, memories = Run(), []
    drive = (part(40, WELL, CHILD) + part(20, WELL, CHILD, vehicle=IDLING)) * 60
    for second in drive + part(10, CHILD, vehicle=OFF) + part(7200, CHILD, vehicle=LOCKED):
        run.step(second)
        if not memories or memories[-1] != run.memory():
            memories.append(run.memory())
    assert len(memories) == 13
    assert memories[0] == Memory(has_signals=True, trip=Trip(Phase.RUNNING, Carer.DRIVER))
    assert memories[-1].left == LeftAboard(("passenger-1",), Escalation(Level.URGENT, 0, True))


def test_the_car_is_empty_only_after_a_long_enough_look():
    def counts(*parts):
        return [report.aboard for report in reported(*parts)]

    assert counts(part(3, faulty=True), part(16), part(1, faulty=True)) == [None] * 17 + [0, 0, None]
    assert counts(part(1, WELL)) == [1]
    assert counts([Second(Reading([], [], is_partial=True), MOTORWAY)] * 20) == [None] * 20


def test_the_most_pressing_alert_comes_first_and_then_the_oldest():
    stopped, slow = unread(State.NOT_BREATHING, Reason.NOT_BREATHING, "passenger-1"), person(breathing=8, heart=40)
    story = (
        part(15, slow),
        part(10, changed(slow, id=5), vehicle=LOCKED),
        part(1, changed(slow, id=5), stopped, vehicle=LOCKED),
    )
    assert reported(*story)[-1].alerts == ["apnoea", "heart_low", LEFT, "breathing_low"]
