"""Stories: what the sensors see, second by second, and when each alert is on."""

import tomllib
from pathlib import Path

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cabinpulse.model.errors import SettingsError
from cabinpulse.model.reports import Indicator, Reason, Rhythm, State
from cabinpulse.model.samples import Vehicle
from cabinpulse.settings import Settings, load_settings
from stories import (
    CHILD,
    LOCKED,
    MOTORWAY,
    MOVING,
    OFF,
    SILENT,
    STOPPED,
    UNSEEN,
    WELL,
    Run,
    part,
    person,
    reported,
    told,
    unread,
)

TOWN = Vehicle(True, False, 10)


def test_apnoea_is_urgent_at_once_and_ends_with_breathing():
    assert told(part(10, WELL), part(20, STOPPED), part(10, WELL)) == [("apnoea", "urgent", 11, 32)]


def test_apnoea_is_watched_in_every_seat():
    assert told(part(5, WELL, unread(State.NOT_BREATHING, None, "passenger-1"))) == [("apnoea", "urgent", 1, 5)]


@pytest.mark.parametrize("loss", [part(600, UNSEEN, faulty=True), part(600, faulty=True), part(600), part(600, MOVING)])
def test_losing_the_signal_never_clears_an_urgent_alert(loss):
    assert told(part(20, WELL), part(5, STOPPED), loss)[0] == ("apnoea", "urgent", 21, 625)


@pytest.mark.parametrize(("measured_s", "stopped_s", "last_s"), [(19, 5, 26), (20, 5, 925), (0, 59, 61), (0, 60, 960)])
def test_the_alert_of_somebody_who_was_never_confirmed_ends_when_they_vanish(measured_s, stopped_s, last_s):
    phantom = part(measured_s, WELL, CHILD) + part(stopped_s, WELL, unread(State.NOT_BREATHING, None, "passenger-1"))
    assert told(phantom, part(900, WELL)) == [("apnoea", "urgent", measured_s + 1, last_s)]


@pytest.mark.parametrize("rate", ["breathing", "heart"])
def test_either_rate_confirms_a_person(rate):
    assert told(part(20, person(**{rate: None})), part(5, STOPPED), part(60, vehicle=OFF))[0][2:] == (21, 85)


@pytest.mark.parametrize(
    "doubtful",
    [
        *(person(breathing=None, breathing_reason=Reason(why)) for why in ("no_signal", "not_measured", "settling")),
        person(breathing=None, breathing_reason=Reason.MOVING),
        person(state=State.MOVING),
    ],
)
def test_a_pulse_or_a_movement_is_no_sign_of_breathing(doubtful):
    assert told(part(5, STOPPED), part(60, doubtful)) == [("apnoea", "urgent", 1, 65)]


def test_single_gasps_do_not_add_up_to_the_end_of_an_apnoea():
    assert told((part(10, STOPPED) + part(2, WELL)) * 5) == [("apnoea", "urgent", 1, 60)]


def test_alerts_that_start_together_keep_the_order_of_their_seats():
    restless, stopped = (unread(state, None, "passenger-1") for state in (State.MOVING, State.NOT_BREATHING))
    *_, last = reported(part(5, person(breathing=8), restless), part(1, STOPPED, stopped))
    assert [alert.seat for alert in last.alert_details] == ["driver", "passenger-1"]


def test_an_urgent_alert_sounds_again_after_it_is_acknowledged():
    levels = [stretch[1:] for stretch in told(part(100, STOPPED), pressed=[10])]
    assert levels == [("urgent", 1, 9), ("quiet urgent", 10, 54), ("urgent", 55, 100)]


def test_the_button_ends_an_alert_for_an_empty_seat_only_if_the_sensors_work():
    assert told(part(60, STOPPED), part(50), pressed=[80]) == [("apnoea", "urgent", 1, 79)]
    assert ("apnoea", "quiet urgent", 80, 110) in told(part(60, STOPPED), part(50, faulty=True), pressed=[80])


def test_someone_who_gets_up_and_leaves_has_no_apnoea():
    assert told(part(60, STOPPED), part(5, MOVING), part(50, vehicle=OFF)) == [("apnoea", "urgent", 1, 67)]


@pytest.mark.parametrize(
    ("name", "level", "after_s", "rate", "at_limit", "beyond"),
    [
        ("breathing_low", "advice", 20, "breathing", 11, 10.9),
        ("breathing_high", "advice", 20, "breathing", 25, 25.1),
        ("heart_low", "warning", 10, "heart", 50, 49.9),
        ("heart_high", "warning", 10, "heart", 120, 120.1),
    ],
)
def test_a_rate_must_stay_beyond_its_limit_and_come_well_back(name, level, after_s, rate, at_limit, beyond):
    edge, off = person(**{rate: at_limit}), person(**{rate: beyond})
    assert told(part(after_s - 1, off), part(60, edge), part(after_s - 1, off)) == []
    assert told(part(30, off), part(30, edge), part(30, WELL)) == [(name, level, after_s, 64)]


def test_a_short_loss_of_the_rate_neither_counts_nor_starts_the_count_again():
    fast = person(heart=130)
    assert told(part(6, fast), part(5, MOVING), part(6, fast)) == [("heart_high", "warning", 15, 17)]
    assert told(part(6, fast), part(40, MOVING), part(6, fast)) == []
    assert told(part(10, fast), part(60, MOVING)) == [("heart_high", "warning", 10, 40)]


@pytest.mark.parametrize("between", [person(heart=130), WELL])
def test_each_reading_gives_a_warning_another_30_s(between):
    story = part(10, person(heart=130)), part(20, MOVING), part(1, between), part(60, MOVING)
    assert told(*story) == [("heart_high", "warning", 10, 61)]


def test_a_heart_warning_does_not_become_urgent_without_a_reading():
    assert told(part(120, person(heart=42)), part(60, MOVING)) == [("heart_low", "warning", 10, 150)]


def test_an_alert_comes_again_with_its_cause():
    bout = part(20, person(heart=130)) + part(20, WELL)
    assert told(bout, bout) == [("heart_high", "warning", 10, 24), ("heart_high", "warning", 50, 64)]


def test_a_heart_warning_becomes_urgent_unless_it_is_acknowledged():
    slow = part(200, person(heart=42))
    assert told(slow) == [("heart_low", "warning", 10, 129), ("heart_low", "urgent", 130, 200)]
    assert told(slow, pressed=[50]) == [("heart_low", "warning", 10, 49), ("heart_low", "quiet warning", 50, 200)]


def test_breathing_alerts_stay_advice_and_a_press_beforehand_silences_nothing():
    assert told(part(2000, person(breathing=8)), pressed=[5, 20]) == [("breathing_low", "advice", 20, 2000)]


def test_other_seats_have_limits_only_when_given_them():
    story = part(30, WELL, CHILD)
    assert told(story) == told(story, child_seats=["passenger-1"]) == []
    assert [name for name, *_ in told(story, adult_seats=["passenger-1"])] == ["heart_high", "breathing_high"]
    assert told(story, child_seats=["passenger-1"], child={"heart_high_bpm": 125}) == [
        ("heart_high", "warning", 10, 30)
    ]


@pytest.mark.parametrize(
    ("alerts", "cause"),
    [
        ({"child_seats": ["raer"]}, "'raer'"),
        ({"child_seats": ["driver"]}, "both"),
        ({"adult": {"heart_low_bpm": 130}}, "low limit"),
        ({"heart": {"after_s": float("nan")}}, "after_s"),
    ],
)
def test_settings_that_would_leave_someone_unwatched_are_refused(alerts, cause):
    with pytest.raises((SettingsError, msgspec.ValidationError), match=cause):
        told(**alerts)


def watched(zones, named):
    """The seats in which a fast heart raises the alert. The first zone is the driver's."""
    seats = [{"name": name, "from_m": n + 0.2, "to_m": n + 1, "driver": not n} for n, name in enumerate(zones)]
    run = Run(load_settings({"seats": seats, "alerts": {"adult_seats": named}}))
    story = part(10, *(person(name, heart=130, id=n) for n, name in enumerate(zones)))
    return [alert.seat for alert in [run.step(second) for second in story][-1].alert_details]


def test_the_alerts_name_seats_as_the_zones_do_in_any_case_of_letters():
    assert watched(["Wheel", "Rear"], ["driver"]) == ["Wheel"]
    assert watched(["Wheel", "Rear"], ["REAR"]) == ["Rear"]
    assert watched(["Wheel", "Rear", "rear"], ["Rear"]) == ["Rear"]


@pytest.mark.parametrize(
    ("zones", "named", "known"),
    [(["Wheel", "Rear"], "passenger-1", "Wheel, Rear"), ([], "rear", "driver, passenger-1")],
)
def test_a_seat_that_does_not_exist_is_refused_with_those_that_do(zones, named, known):
    with pytest.raises(SettingsError, match=f"the seats are {known}"):
        watched(zones, [named])


def test_the_manual_lists_every_setting_with_its_default():
    manual = (Path(__file__).resolve().parents[2] / "docs/health.md").read_text("utf-8")
    listed = tomllib.loads(manual.split("```toml")[1].split("```")[0])
    assert listed["alerts"] == msgspec.json.decode(msgspec.json.encode(Settings().alerts))


def test_drowsiness_is_advice_in_town_and_a_warning_at_speed():
    drowsy = person(drowsiness=Indicator(score=90))
    story = part(150, drowsy, vehicle=TOWN), part(50, drowsy), part(50, person(drowsiness=Indicator(score=30)))
    expected = [("drowsy", "advice", 120, 139), ("drowsy", "quiet advice", 140, 150), ("drowsy", "warning", 151, 229)]
    assert told(*story, pressed=[140]) == expected
    assert told(part(1, drowsy), part(300, drowsy, vehicle=OFF)) == []


def test_drowsiness_warns_only_above_the_set_speed_or_at_an_unknown_one():
    def level(vehicle):
        story = part(120, person(drowsiness=Indicator(score=90)), vehicle=vehicle)
        return [level for _, level, *_ in told(story, drowsy={"warning_above_km_per_h": 72})]

    assert [level(Vehicle(True, False, speed)) for speed in (20, 20.1)] == [["advice"], ["warning"]]
    assert level(SILENT) == ["warning"]


def test_stress_must_stay_high():
    high, easing, calm = (person(stress=Indicator(score=score)) for score in (90, 70, 40))
    assert told(part(100, high), part(10, easing), part(100, high)) == []
    assert told(part(130, high), part(70, easing), part(50, calm)) == [("stressed", "advice", 120, 229)]


def test_frames_that_stop_are_a_fault_but_a_blip_is_not():
    story = part(2, UNSEEN, faulty=True), part(8, WELL), part(10, UNSEEN, faulty=True), part(10, WELL)
    assert told(*story) == [("sensor_fault", "warning", 13, 22)]


@pytest.mark.parametrize("nothing", [part(150, MOVING), part(150)])
def test_a_driver_without_a_reading_for_long_is_a_fault(nothing):
    assert told(part(10, WELL), nothing, part(10, WELL)) == [("sensor_fault", "advice", 130, 162)]


@pytest.mark.parametrize("who", [person(heart=None), person(breathing=None), STOPPED])
def test_one_rate_or_an_apnoea_is_a_reading(who):
    assert "sensor_fault" not in reported(part(150, who))[-1].alerts


@pytest.mark.parametrize("held", [[], [UNSEEN]])
def test_a_fault_of_the_radar_is_not_told_again_as_a_missing_reading(held):
    assert told(part(10, WELL), part(150, *held, faulty=True)) == [("sensor_fault", "warning", 13, 160)]


def test_a_reading_ends_the_advice_even_while_another_sensor_is_faulty():
    assert told(part(130, MOVING), part(20, WELL, faulty=True))[0] == ("sensor_fault", "advice", 120, 132)


def test_a_driver_who_has_left_is_not_missed_because_of_an_old_speed():
    assert told(part(10, WELL), part(150, vehicle=Vehicle(False, True, 1))) == []


SECONDS = st.builds(
    lambda seconds, who, vehicle, faulty: part(seconds, *who, vehicle=vehicle, faulty=faulty),
    st.integers(1, 150),
    st.sampled_from([(), (WELL,), (STOPPED, CHILD), (MOVING,), (UNSEEN,), (CHILD,), (person(heart=40, breathing=30),)]),
    st.sampled_from([MOTORWAY, OFF, LOCKED, Vehicle()]),
    st.booleans(),
)


@given(st.lists(SECONDS, max_size=8), st.sets(st.integers(1, 600), max_size=5))
def test_whatever_happened_a_well_driver_ends_every_alert(parts, pressed):
    end_s = sum(map(len, parts))
    assert all(last_s < end_s + 30 for *_, last_s in told(*parts, part(60, WELL, CHILD), pressed=pressed))


FIBRILLATING, EXTRA = person(rhythm=Rhythm.IRREGULAR), person(rhythm=Rhythm.EXTRA_BEATS)
PULSELESS = person(heart=None, heart_reason=Reason.NO_PULSE)


def test_an_irregular_rhythm_is_advice_once_a_trip():
    bout = part(70, FIBRILLATING), part(70, person(rhythm=Rhythm.REGULAR))
    assert told(*bout, *bout) == [("irregular_rhythm", "advice", 60, 129)]
    assert [first_s for *_, first_s, _ in told(*bout, part(10, WELL, vehicle=OFF), *bout)] == [60, 210]


@pytest.mark.parametrize("pause", [[OFF, OFF], [OFF, Vehicle(speed_m_per_s=9)], [SILENT, MOTORWAY]])
def test_only_switching_the_ignition_on_starts_a_new_trip(pause):
    bout = part(70, FIBRILLATING), part(70, person(rhythm=Rhythm.REGULAR))
    story = *bout, part(2, WELL, vehicle=pause[0]), part(70, FIBRILLATING, vehicle=pause[1])
    assert told(*story) == [("irregular_rhythm", "advice", 60, 129)]


def test_neither_a_short_bout_nor_a_gap_hides_an_irregular_rhythm():
    story = part(20, FIBRILLATING), part(10, EXTRA), part(50, FIBRILLATING), part(10, WELL), part(10, FIBRILLATING)
    assert told(*story) == [("irregular_rhythm", "advice", 100, 100)]


def test_extra_beats_a_short_bout_and_a_childs_rhythm_raise_nothing():
    assert told(part(200, EXTRA), part(50, FIBRILLATING), part(1, EXTRA), part(50, FIBRILLATING)) == []
    child = person("passenger-1", breathing=30, heart=110, rhythm=Rhythm.IRREGULAR)
    assert told(part(200, WELL, child), child_seats=["passenger-1"]) == []


def test_a_lost_pulse_warns_and_turns_urgent_even_if_the_signal_goes():
    expected = [("no_pulse", "warning", 6, 15), ("no_pulse", "urgent", 16, 67)]
    assert told(part(5, WELL), part(2, PULSELESS), part(60, MOVING)) == expected


def test_a_returning_pulse_or_the_button_cancels_the_warning_until_the_pulse_is_lost_again():
    assert told(part(5, PULSELESS), part(20, WELL)) == [("no_pulse", "warning", 1, 5)]
    story = part(60, PULSELESS), part(5, WELL), part(3, PULSELESS)
    assert told(*story, pressed=[4]) == [("no_pulse", "warning", 1, 3), ("no_pulse", "warning", 66, 68)]


def test_the_button_only_silences_a_lost_pulse_that_is_urgent():
    assert [level for _, level, *_ in told(part(70, PULSELESS), pressed=[15])] == [
        *("warning", "urgent", "quiet urgent", "urgent")
    ]


def test_a_slow_rate_counts_only_if_it_is_sure():
    assert told(part(60, person(breathing=8, breathing_quality=0.81))) == []
    assert told(part(20, person(breathing=8, breathing_quality=0.95))) == [("breathing_low", "advice", 20, 20)]
    assert told(part(20, person(breathing=8, breathing_quality=0.85))) == [("breathing_low", "advice", 20, 20)]


def test_any_other_rate_need_not_be_so_sure():
    assert told(part(20, person(breathing=30, breathing_quality=0.7))) == [("breathing_high", "advice", 20, 20)]
    story = part(20, person(breathing=8)), part(60, person(breathing=11, breathing_quality=0.7))
    assert told(*story) == [("breathing_low", "advice", 20, 80)]


def _names(who, **alerts):
    return {name for name, *_ in told(part(40, WELL, who), **alerts)}


@pytest.mark.parametrize(
    ("is_child", "heart", "wanted"),
    [
        (False, 135, {"heart_high"}),
        (True, 135, set()),
        (True, 52, {"heart_low"}),
        (False, 52, set()),
        (None, 35, set()),
    ],
)
def test_a_passengers_rates_are_judged_by_their_size(is_child, heart, wanted):
    passenger = person("rear-middle", breathing=20, heart=heart, is_child=is_child)
    assert _names(passenger) == wanted
    assert _names(passenger, use_is_child=False) == set()


def test_the_cabins_seats_can_be_named_and_are_listed_for_a_misspelt_one():
    assert _names(person("rear-middle", heart=135), adult_seats=["Rear-Middle"]) == {"heart_high"}
    with pytest.raises(SettingsError, match="with a mount front-passenger, rear-driver-side, rear-middle"):
        _names(CHILD, adult_seats=["rear-midle"])


def test_slow_breaths_that_may_be_speech_raise_nothing():
    slow = person("passenger-1", breathing=8, breathing_quality=0.99, is_child=False)
    assert _names(slow) == {"breathing_low"}
    assert _names(msgspec.structs.replace(slow, may_be_talking=True)) == set()
    assert _names(person("passenger-1", breathing=None, may_be_talking=True, is_child=False)) == set()
