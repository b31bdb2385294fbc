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
    np.testing.assert_array_equal(rendered(scene)[1][-40:], late_first)
    assert not np.allclose(Cabin(replace(scene, seed=1)).second(11).frames, late_first)


@pytest.mark.parametrize(("road", "rms"), [("smooth", 0.3), ("medium", 0.6), ("rough", 0.9)])
def test_roads_shake_as_real_ones_do(road, rms):
    car = Cabin(quick("empty", 600, road=road)).car
    vertical = car.accelerometer(np.arange(60_000) / 100, np.random.default_rng(0))[:, 2]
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
    radar, frames = rendered(quick("parked", 60))
    chest = frames.var(axis=0).argmax()
    assert radar.range_start_m + chest * radar.bin_m == pytest.approx(DRIVER.range_m, abs=0.08)
    hz, density = signal.periodogram(frames[:, chest], radar.fps, return_onesided=False)
    assert 60 * abs(hz[density.argmax()]) == pytest.approx(DRIVER.breathing_bpm, abs=1.5)
