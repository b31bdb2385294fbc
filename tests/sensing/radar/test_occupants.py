"""Who is in the car, told as stories."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from cabinpulse.settings import Seat, Settings
from cabinpulse.simulate.scenarios import CHILD, DRIVER, PASSENGER
from scenes import assert_follows, errors, quick, watched


def seats(report):
    return {who.seat: who.id for who in report.occupants}


def at(range_m, person=PASSENGER, **changes):
    """Straight ahead of the radar, in no seat."""
    return replace(person, seat=None, range_m=range_m, **changes)


def in_a_row(duration_s, *people, seed=1, **changes):
    """One antenna tells people apart by their ranges alone, and a car's seats give too few of those."""
    return quick("drive", duration_s, seed=seed, people=people, body=None, **changes)


def family(third):
    return in_a_row(50, at(0.72, DRIVER), at(1.2), third, at(2.2, DRIVER, breathing_bpm=12))


def test_a_child_under_a_passengers_echo_gets_its_own_rate():
    assert_follows(*watched(family(at(1.75, CHILD, breathing_bpm=26))), "breathing_bpm", 2, given=0.6, person=2)


def test_a_family_keeps_its_ids_and_seats():
    reports, truth = watched(family(at(1.7, DRIVER, breathing_bpm=25)))
    assert len(seats(reports[29])) == 4
    assert all(seats(report) == seats(reports[29]) for report in reports[30:])
    assert min(reports[-1].occupants, key=lambda who: who.range_m).seat == "driver"
    for person in range(4):
        assert_follows(reports, truth, "breathing_bpm", 1, person=person, from_s=30)


def test_five_occupants_are_followed():
    rates = [15, 21, 11, 26, 18]
    people = tuple(at(0.55 + 0.43 * n, DRIVER, breathing_bpm=bpm) for n, bpm in enumerate(rates))
    reports, _ = watched(in_a_row(50, *people, seed=0, road="parked", steering=False))
    assert len(reports[-1].occupants) == 5


@pytest.mark.parametrize("road", ["parked", "smooth", "rough"])
def test_a_coat_in_an_empty_car_is_nobody(road):
    reports, _ = watched(quick("empty", 120, road=road))
    assert not any(report.occupants for report in reports)


@pytest.mark.parametrize(
    ("mount", "road", "driver"),
    [
        ("windshield", "rough", replace(DRIVER, breathing_bpm=13, heart_bpm=80, breath_mm=2.7, clothing_db=7.3)),
        ("dashboard", "smooth", replace(DRIVER, breathing_bpm=14, heart_bpm=53, size=0.8, clothing_db=8.5)),
    ],
)
def test_hands_that_steer_before_a_faint_chest_do_not_take_the_track(mount, road, driver):
    reports, truth = watched(quick("parked", 40, mount=mount, road=road, people=(driver,)))
    assert all(len(report.occupants) == 1 for report in reports[24:])
    assert_follows(reports, truth, "breathing_bpm", 1)


def test_an_apnoea_is_seen_within_15_s_and_the_heart_goes_on():
    reports, truth = watched(quick("apnoea", 100))
    stopped = [report.t for report in reports if report.occupants and report.occupants[0].state == "not_breathing"]
    assert set(range(55, 76)) <= set(stopped) <= set(range(41, 84))
    assert all(report.occupants[0].breathing_bpm is None for report in reports[54:75])
    assert reports[-1].occupants[0].breathing_bpm
    assert_follows(reports, truth, "heart_bpm", 1, given=0.85)


def test_a_driver_who_leaves_is_gone_and_the_child_does_not_take_the_seat():
    reports, truth = watched(quick("child", 75))
    assert not any(who.state == "not_breathing" for report in reports for who in report.occupants)
    for report in reports[47:]:
        assert not any(who.heart_bpm or who.breathing_bpm for who in report.occupants if who.seat == "driver")
    assert all(list(seats(report)) == ["passenger-1"] for report in reports[55:])
    assert_follows(reports, truth, "breathing_bpm", 1, person=1, from_s=60)


def test_rates_stop_in_a_movement_and_are_back_within_10_s():
    reports, truth = watched(quick("restless", 55))
    assert (reports[36].occupants[0].state, reports[36].occupants[0].heart_bpm) == ("moving", None)
    assert_follows(reports, truth, "heart_bpm", 2, given=1, from_s=48)
    assert_follows(reports, truth, "breathing_bpm", 2, from_s=50)


@pytest.mark.parametrize("seed", [0, 3])
def test_two_people_at_one_range_give_no_blend(seed):
    """One antenna may give either one's rates, but never a rate that is nobody's."""
    reports, truth = watched(quick("side-by-side", 50, seed=seed))
    for report, field in itertools.product(reports[24:], ("breathing_bpm", "heart_bpm")):
        true_bpm = np.array([person[field][truth["t"].index(report.t)] for person in truth["occupants"]])
        assert report.occupants
        assert all(np.abs(true_bpm - bpm).min() < 1.5 for who in report.occupants if (bpm := getattr(who, field)))


def test_only_the_seat_zones_are_searched():
    reports, truth = watched(quick("drive", 40), Settings(seats=(Seat(name="rear", from_m=1.3, to_m=1.8),)))
    assert list(seats(reports[-1])) == ["rear"]
    assert np.nanmax(errors(reports, truth, "breathing_bpm", person=1)) < 1


def test_a_strong_pulse_is_no_second_person():
    person = replace(DRIVER, breath_mm=2, pulse_mm=0.5, heart_bpm=77, breathing_bpm=17.5)
    reports, _ = watched(quick("parked", 40, people=(person,)))
    assert all(report.occupants[0].breathing_bpm for report in reports[15:])


def test_a_harmonic_in_the_first_few_breaths_is_no_second_person():
    reports, _ = watched(quick("drive", 16, fps=400.0))
    assert reports[-1].occupants[0].heart_bpm


def test_a_restless_driver_does_not_lose_the_seat_to_a_calm_passenger():
    reports, _ = watched(quick("drive", 40, people=(replace(DRIVER, moves_s=((8, 11),)), PASSENGER)))
    assert [who.range_m for who in reports[-1].occupants if who.seat == "driver"] == pytest.approx([0.72], abs=0.1)


def test_the_track_of_a_child_who_stops_breathing_does_not_move_to_an_echo():
    child = at(1.75, CHILD, breathing_bpm=26, holds_s=((45, 62),))
    reports, truth = watched(in_a_row(90, at(0.72, DRIVER), at(1.2), child))
    assert [who.state for who in reports[59].occupants if who.range_m > 1.5] == ["not_breathing"]
    assert_follows(reports, truth, "breathing_bpm", 1, person=2, from_s=70)


@pytest.mark.parametrize(("pause_s", "is_apnoea"), [(6, False), (8, False), (16, True)])
def test_an_apnoea_needs_a_pause_of_10_s(pause_s, is_apnoea):
    reports, _ = watched(quick("parked", 55, people=(replace(DRIVER, holds_s=((30, 30 + pause_s),)),)))
    assert any("apnoea" in report.alerts for report in reports[:45]) == is_apnoea


def test_a_long_movement_stays_moving():
    reports, _ = watched(quick("parked", 110, people=(replace(DRIVER, moves_s=((20, 105),)),)))
    states = [[who.state for who in report.occupants if who.is_driver] for report in reports[22:104]]
    assert states.count(["moving"]) > 0.9 * len(states)
    assert all(states) and not any(report.alerts for report in reports)


@pytest.mark.parametrize("breathing_bpm", [4.5, 78])
def test_the_slowest_and_the_fastest_breathing(breathing_bpm):
    person = replace(DRIVER, breathing_bpm=breathing_bpm, breath_mm=100 / (12 + breathing_bpm), heart_bpm=125)
    # Otherwise the fastest rate wanders past the 80 a minute that can be measured.
    person = replace(person, irregularity=person.irregularity * (breathing_bpm < 70))
    assert_follows(*watched(quick("parked", 70, people=(person,))), "breathing_bpm", 1.5, given=0.7, from_s=40)


@pytest.mark.parametrize("name", ["coat", "things"])
def test_things_in_a_locked_car_are_nobody(name):
    reports, _ = watched(quick(name, 90))
    assert not any(report.alerts for report in reports) and not reports[-1].occupants


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_one_antenna_at_60_ghz_gives_no_wrong_persons_heart_rate(seed):
    scene = quick("front-pair", 50, seed=seed)
    reports, _ = watched(replace(scene, receiver=replace(scene.receiver, antennas_wavelengths=((0, 0),))))
    assert all(report.occupants for report in reports[15:])
    assert not any(who.heart_bpm for report in reports[24:] for who in report.occupants if who.is_driver)
