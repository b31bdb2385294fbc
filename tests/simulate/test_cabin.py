from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import DRIVER
from scenes import quick, rendered


def test_a_seed_fixes_the_samples_in_any_order():
    scene = quick("family", 12)
    late_first = Cabin(scene).second(11).frames
    np.testing.assert_allclose(rendered(scene)[1][-40:], late_first, rtol=1e-6)
    assert not np.allclose(Cabin(replace(scene, seed=1)).second(11).frames, late_first)


@pytest.mark.parametrize(("road", "rms"), [("smooth", 0.3), ("medium", 0.6), ("rough", 0.9)])
def test_roads_shake_as_real_ones_do(road, rms):
    car = Cabin(quick("empty", 600, road=road)).car
    vertical = car.felt(np.arange(60_000) / 100)[:, 2]
    assert (vertical.mean(), vertical.std()) == pytest.approx((9.81, rms), rel=0.15)
    hz, density = signal.welch(vertical, 100, nperseg=512)
    assert 1 < hz[density.argmax()] < 2
    assert 12 < hz[(hz > 8) & (hz < 25)][density[(hz > 8) & (hz < 25)].argmax()] < 17


def test_a_resting_heart_varies_like_a_real_one():
    intervals_ms = 1000 * np.diff(Cabin(quick("parked", 600)).bodies[0].beats_s)
    assert intervals_ms.mean() == pytest.approx(60_000 / DRIVER.heart_bpm, rel=0.02)
    assert 25 < intervals_ms.std() < 70
    assert 15 < np.diff(intervals_ms).std() < 60


def test_the_chest_moves_at_its_range_and_rate():
    radar, frames = rendered(scene := quick("parked", 60))
    chest = frames.var(axis=0).argmax()
    assert radar.range_start_m + chest * radar.bin_m == pytest.approx(Cabin(scene).position_of(0)[0], abs=0.08)
    hz, density = signal.periodogram(frames[:, chest], radar.fps, return_onesided=False)
    assert 60 * abs(hz[density.argmax()]) == pytest.approx(DRIVER.breathing_bpm, abs=1.5)


def intervals_s(name):
    return np.diff(Cabin(quick(name, 600)).bodies[0].beats_s)


def test_fibrillation_scatters_its_intervals_without_memory():
    lengths_s = intervals_s("fibrillation")
    assert 0.14 < lengths_s.std() / lengths_s.mean() < 0.3
    assert abs(np.corrcoef(lengths_s[1:], lengths_s[:-1])[0, 1]) < 0.1


def test_an_extra_beat_is_early_and_the_next_keeps_its_time():
    lengths_s, usual_s = intervals_s("extra-beats")[:-1], 60 / DRIVER.heart_bpm
    early = np.flatnonzero(lengths_s[:-1] < 0.8 * usual_s)
    assert len(early) > 20
    assert np.median(lengths_s[early] + lengths_s[early + 1]) == pytest.approx(2 * usual_s, rel=0.05)


def test_a_heart_that_stops_has_no_later_beat():
    assert 44 < Cabin(quick("cardiac-arrest", 90)).bodies[0].beats_s[-1] < 45


def test_an_array_sees_a_person_at_their_azimuth():
    scene = quick("front-pair", 20, people=(replace(DRIVER, seat=None, azimuth_deg=30),))
    radar, frames = rendered(replace(scene, receiver=replace(scene.receiver, mismatch=0)))
    moving = frames - frames.mean(axis=0)
    turn_rad = np.angle(np.vdot(moving[:, 0], moving[:, 1]))
    sine = turn_rad * radar.wavelength_m / (2 * np.pi * radar.antennas_m[1][0])
    assert np.degrees(np.arcsin(sine)) == pytest.approx(30, abs=6)
