"""The simulator's echoes, against geometry and against real rooms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cabinpulse.model.mount import SEATS, Mount
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.geometry import SALOON
from cabinpulse.simulate.people import random_adult
from cabinpulse.simulate.radars import WIDE_ARRAY, random_car
from cabinpulse.simulate.scenarios import BABY, DRIVER, FRONT_PASSENGER
from cabinpulse.simulate.scene import Person, Receiver, Scene

STILL = Scene(
    road="parked", steering=False, accelerometer=False, fps=10, duration_s=12, receiver=Receiver(noise_db=-40)
)
ARRAY = replace(STILL, receiver=replace(WIDE_ARRAY, mismatch=0, noise_db=-40), carrier_hz=60e9)
NO_WALLS = replace(SALOON, wall_share=0, roof_share=0, floor_share=0)
PLATE = Person(is_plate=True, pulse_mm=0, irregularity=0)


def frames_and_ranges_m(cabin):
    radar = cabin.radar
    frames = np.concatenate([block.frames for block in cabin.blocks()])
    return frames, radar.range_start_m + radar.bin_m * np.arange(radar.bins)


def tail_db(seed, from_m, to_m, in_a_car):
    """The mean power of the motion this far behind a chest, against that of its own bin."""
    random = np.random.default_rng(seed)
    person = replace(random_adult(random, "driver" if in_a_car else None), gestures_per_min=0)
    cabin = Cabin(
        replace(STILL, people=(person,), body=random_car(random) if in_a_car else None, seed=seed, variety=0.6)
    )
    frames, ranges_m = frames_and_ranges_m(cabin)
    powers, behind_m = frames.var(axis=0), ranges_m - cabin.position_of(0)[0]
    return 10 * np.log10(powers[(from_m <= behind_m) & (behind_m < to_m)].mean() / powers[abs(behind_m) < 0.15].max())


# The 10th and 90th percentiles of real X4 clips, made in rooms. A simulated room's far tail lies under them.
@pytest.mark.parametrize(
    ("in_a_car", "behind_m", "real_db"),
    [(True, (0.4, 0.9), (-29, -12)), (True, (0.9, 1.5), (-37, -19)), (False, (0.4, 0.9), (-29, -12))],
)
def test_the_echo_tail_behind_a_person_is_that_of_real_rooms(in_a_car, behind_m, real_db):
    assert real_db[0] < np.median([tail_db(seed, *behind_m, in_a_car) for seed in range(24)]) < real_db[1]


@settings(max_examples=15)
@given(st.floats(0.5, 1), st.floats(-35, 35), st.floats(-30, 30), st.sampled_from([0, 25, 90]))
def test_the_direct_path_has_the_phase_that_the_arrays_format_states(range_m, azimuth_deg, elevation_deg, tilt_deg):
    azimuth, elevation, tilt = np.radians([azimuth_deg, elevation_deg, tilt_deg])
    side, up, ahead = np.sin(azimuth) * np.cos(elevation), np.sin(elevation), np.cos(azimuth) * np.cos(elevation)
    rear, higher = ahead * np.cos(tilt) + up * np.sin(tilt), up * np.cos(tilt) - ahead * np.sin(tilt)
    mount, plate = Mount((0, 0.1, 1.1), tilt_deg), replace(PLATE, seat="rear-middle", breath_mm=0.5)
    shift_m = mount.place_m + range_m * np.array([side, rear, higher]) - ARRAY.chest_m(plate)
    cabin = Cabin(replace(ARRAY, mount=mount, body=NO_WALLS, people=(replace(plate, shift_m=tuple(shift_m)),)))
    assert cabin.position_of(0) == pytest.approx((range_m, azimuth_deg, elevation_deg), abs=1e-6)

    frames, ranges_m = frames_and_ranges_m(cabin)
    radar, nearer_m = cabin.radar, 1e-3 * cabin.bodies[0].breathing_mm(np.arange(len(frames)) / STILL.fps)
    turns = (np.array(radar.antennas_m) @ [side, up] - 2 * (range_m - nearer_m[:, None])) / radar.wavelength_m
    wanted, found = np.exp(2j * np.pi * turns), frames[:, :, abs(ranges_m - range_m).argmin()]
    # The still echoes go with the mean, and the plate's own phase is arbitrary.
    wanted, found = wanted - wanted.mean(axis=0), found - found.mean(axis=0)
    assert abs(np.vdot(wanted, found)) / np.linalg.norm(wanted) / np.linalg.norm(found) > 0.98


def level_db(*people, **changes):
    """Of the first person's breathing."""
    scenes = (replace(ARRAY, people=people, seed=seed, **changes) for seed in range(5))
    return np.median([Cabin(scene).breathing_snr_db(0, 1) for scene in scenes])


BEHIND_THE_DRIVER = replace(PLATE, seat="rear-driver-side")


def test_an_echo_falls_with_the_fourth_power_of_range():
    near_db, far_db = (level_db(replace(PLATE, range_m=range_m), body=None) for range_m in (1, 2))
    assert near_db - far_db == pytest.approx(40 * np.log10(2), abs=1.5)


def test_a_seats_back_shades_on_the_way_out_and_on_the_way_back():
    clear_db, shaded_db = (
        level_db(BEHIND_THE_DRIVER, mount="dashboard", body=replace(NO_WALLS, seat_share=share)) for share in (1, 0.5)
    )
    assert clear_db - shaded_db == pytest.approx(40 * np.log10(2), abs=1.5)


def test_a_body_shades_only_what_lies_behind_it():
    behind = replace(DRIVER, seat="rear-driver-side")
    alone_db, beside_db, shaded_db = (
        level_db(behind, *others, mount="dashboard", body=NO_WALLS) for others in ((), (FRONT_PASSENGER,), (DRIVER,))
    )
    assert beside_db == pytest.approx(alone_db, abs=1) and shaded_db < alone_db - 10


def test_from_the_roof_nobody_shades_anybody_and_both_sides_are_alike():
    people = [replace(DRIVER, seat=seat) for seat in SEATS]
    for person in people[2:]:
        assert level_db(person, *people[:2], mount="roof") == pytest.approx(level_db(person, mount="roof"), abs=1)
    left_db, right_db = (level_db(replace(PLATE, seat=seat), mount="roof", body=NO_WALLS) for seat in SEATS[:2])
    assert left_db == pytest.approx(right_db, abs=1)


@pytest.mark.parametrize("posture", ["rear_facing", "footwell"])
def test_the_roof_sees_a_baby_who_is_hidden_from_the_windshield(posture):
    people = replace(BABY, posture=posture), DRIVER, FRONT_PASSENGER
    assert level_db(*people, mount="roof") > level_db(*people, mount="windshield") + 15
