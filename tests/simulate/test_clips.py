import numpy as np
import pytest
from scipy.signal import find_peaks

from cabinpulse.simulate.clips import random_clip
from cabinpulse.simulate.physiology import Physiology
from scenes import quick


def test_a_seed_gives_one_clip_and_seeds_give_many_kinds():
    clips = [random_clip(seed, 10) for seed in range(25)]
    np.testing.assert_array_equal(clips[3].frames, random_clip(3, 10).frames)
    assert all(np.isfinite(clip.frames).all() and len(clip.frames) == 10 * clip.scene.fps for clip in clips)
    assert len({(clip.scene.carrier_hz, clip.scene.fps, clip.frames.shape[1]) for clip in clips}) > 5


def test_the_ppg_peaks_once_after_each_beat_in_a_shape_of_the_persons_own():
    times_s, delays_s = np.arange(2, 20, 0.005), []
    for seed in range(6):
        body = Physiology(quick("parked", seed=seed), 0)
        ppg = body.ppg(times_s)
        peaks_s = times_s[find_peaks(ppg, prominence=0.5 * np.ptp(ppg))[0]]
        counts = np.searchsorted(body.beats_s, peaks_s)
        assert set(np.diff(counts)) == {1}
        delays_s.append(np.median(peaks_s - body.beats_s[counts - 1]))
    assert delays_s == pytest.approx([0.25] * 6, abs=0.1)
    assert np.ptp(delays_s) > 0.02
