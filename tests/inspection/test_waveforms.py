from dataclasses import replace

import numpy as np
import pytest

import cabinpulse
from cabinpulse.api.waveforms import waveforms_of
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import DRIVER
from scenes import quick
from tools.accuracy.displacement import compared, true_motion_mm


def plate_mm(times_s):
    return 2.0 * np.sin(2 * np.pi * 0.25 * times_s) + 0.1 * np.sin(2 * np.pi * 1.2 * times_s)


def bench(carrier_hz, fps, motion_mm=plate_mm, noise=0.003):
    """A plate at 0.8 m before a wall, from the radar equation alone."""
    random, ranges_m = np.random.default_rng(0), 0.3 + 0.05 * np.arange(24)
    plate_m = 0.8 - motion_mm(np.arange(40 * fps)[:, None] / fps) / 1000
    echo = np.exp(-0.5 * ((ranges_m - plate_m) / 0.05) ** 2 - 4j * np.pi * plate_m * carrier_hz / 299_792_458)
    frames = echo + 3 * random.normal(size=(24, 2)) @ [1, 1j] + noise * random.normal(size=(*echo.shape, 2)) @ [1, 1j]
    return {"frames": frames, "fps": fps, "carrier_hz": carrier_hz, "range_start_m": 0.3, "bin_m": 0.05}


def simulated(name, **changes):
    cabin = Cabin(quick(name, **changes))
    return cabin, waveforms_of(cabin.source(), Settings())


@pytest.mark.parametrize(("carrier_hz", "fps"), [(7.29e9, 17), (7.29e9, 400), (24e9, 50), (60e9, 130), (77e9, 30)])
def test_a_plate_is_measured_in_true_millimetres_and_on_time(carrier_hz, fps):
    waves = cabinpulse.waveforms(bench(carrier_hz, fps))["driver"]
    assert len(waves.t_s) == len(waves.displacement_mm) == len(waves.heartbeat) == 1600
    inside = (waves.t_s > 2) & (waves.t_s < 39)
    assert np.ptp((waves.displacement_mm - plate_mm(waves.t_s))[inside]) < 0.15


def test_a_motion_too_small_to_show_its_circle_has_no_size():
    waves = cabinpulse.waveforms(bench(7.29e9, 40, lambda times_s: plate_mm(times_s) / 15))["driver"]
    assert np.isnan(waves.displacement_mm).all()


def test_lost_frames_are_not_bridged():
    arrays = bench(60e9, 40)
    arrays["frames"][800:920] = np.nan
    waves = cabinpulse.waveforms(arrays)["driver"]
    assert np.isnan(waves.displacement_mm[(waves.t_s > 20) & (waves.t_s < 23)]).all()
    assert np.isfinite(waves.displacement_mm[(abs(waves.t_s - 10) < 7) | (abs(waves.t_s - 33) < 6)]).all()


def test_a_chest_is_followed_and_its_heartbeat_repeats_with_the_true_beats():
    cabin, found = simulated("parked", duration_s=50)
    sizes, correlations = compared(cabin, waves := found["driver"]).T
    assert len(sizes) == 3
    assert sizes == pytest.approx(1, abs=0.35)
    assert correlations.min() > 0.95
    beats_s = cabin.bodies[0].beats_s
    pulses = np.interp(beats_s[(beats_s > 5) & (beats_s < 47), None] + np.arange(32) / 40, waves.t_s, waves.heartbeat)
    assert pulses.mean(axis=0).var() > 0.4 * pulses.var()


def test_a_movement_is_unknown_and_a_held_breath_is_flat():
    driver = replace(DRIVER, moves_s=((20, 23),), holds_s=((45, 65),))
    cabin, found = simulated("parked", duration_s=80, people=(driver,))
    waves = found["driver"]
    moving, holding = abs(waves.t_s - 21.5) < 1, abs(waves.t_s - 57) < 7
    assert np.isnan([waves.displacement_mm[moving], waves.heartbeat[moving]]).all()
    assert np.std((waves.displacement_mm - true_motion_mm(cabin, waves.t_s))[holding]) < 0.15


def test_a_seat_sensor_gives_a_heartbeat_and_no_millimetres():
    waves = simulated("parked", duration_s=30, sensors=("seat",), seat_hz=250)[1]["driver"]
    assert np.isnan(waves.displacement_mm).all()
    assert np.isfinite(waves.heartbeat).mean() > 0.5


def test_nobody_has_no_waveforms():
    assert cabinpulse.waveforms(bench(60e9, 20, np.zeros_like)) == {}
