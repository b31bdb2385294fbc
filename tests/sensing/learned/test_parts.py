"""The parts around the networks, which need no ONNX Runtime."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cabinpulse.core.radar import Samples
from cabinpulse.model.signals import Trace
from cabinpulse.sensing.learned.chest import Chest
from cabinpulse.sensing.learned.landmarks import with_landmarks
from cabinpulse.sensing.learned.pulse_wave import heartbeat_rows
from cabinpulse.sensing.published.deepvs import CELL_BPM, SAMPLES, PhaseWindows, with_spectra
from cabinpulse.sensing.published.ved import turning_iq


def chest(end_s=30, rate_hz=20):
    """The last 30 s of 14 breaths and 76 beats a minute, in two bins."""
    times_s = np.arange(max(end_s - 30, 0) * rate_hz, end_s * rate_hz) / rate_hz
    phase_rad = 2 * np.sin(2 * np.pi * 14 / 60 * times_s) + 0.05 * np.sin(2 * np.pi * 76 / 60 * times_s)
    return Samples(times_s[0], rate_hz, np.exp(1j * phase_rad)[:, None] * [1, 0.5j] + 0.4)


@given(st.floats(-3, 3), st.floats(0, 6.28))
def test_the_input_does_not_depend_on_the_radars_gain_or_phase(decades, angle_rad):
    frames = chest()
    changed = Samples(0, frames.rate_hz, frames.rows * 10**decades * np.exp(1j * angle_rad))
    np.testing.assert_allclose(PhaseWindows().add(changed), PhaseWindows().add(frames), atol=0.03)


@pytest.mark.parametrize("rate_hz", [10, 20, 59])
def test_a_pulse_a_fortieth_of_the_breath_stands_as_high_in_the_spectrum(rate_hz):
    spectrum = with_spectra(PhaseWindows().add(chest(rate_hz=rate_hz)))[-1, SAMPLES:]
    second, first = np.argsort(spectrum)[-2:]
    assert {CELL_BPM * first, CELL_BPM * second} == {14, 76}
    assert spectrum[second] > 0.8 * spectrum[first]


def test_the_next_window_stands_in_for_a_missing_one():
    windows = PhaseWindows()
    *_, latest = (windows.add(chest(end_s)) for end_s in (20, 21, 25))
    first, second, third = (PhaseWindows().add(chest(end_s))[-1] for end_s in (20, 21, 25))
    np.testing.assert_array_equal(latest, [first] * 25 + [second] + [third] * 4)


def test_frames_that_never_change_give_finite_input():
    frames = Samples(0, 20, np.ones((600, 3), np.complex64))
    assert np.isfinite(with_spectra(PhaseWindows().add(frames))).all()
    assert np.isfinite(turning_iq(Chest(), frames)).all()


def test_the_mean_beat_lifts_a_pulse_out_of_noise():
    random, times_s = np.random.default_rng(0), np.arange(1200) / 40
    beats_s = np.cumsum(random.uniform(0.7, 0.9, 38))
    pulse = 3 * np.exp(-np.minimum(((times_s[:, None] - beats_s) / 0.06) ** 2, 50)).sum(axis=1)
    repeated, noisy = heartbeat_rows(Trace(0, 40, pulse + random.normal(0, 1, 1200)), beats_s, times_s)
    assert np.corrcoef(noisy, pulse)[0, 1] < 0.7
    assert np.corrcoef(repeated, pulse)[0, 1] > 0.95


@given(st.floats(-0.35, 0.35), st.sampled_from([0.0, 0.4]))
def test_landmarks_are_found_wherever_in_the_cycle_the_beats_are_marked(offset_s, rebound):
    times_s, peaks_s = 100 + np.arange(400) / 40, 100.513 + 0.9 * np.arange(10)
    ages_s = times_s[:, None] - peaks_s
    bumps = np.exp(-np.minimum((ages_s / 0.1) ** 2, 50)) + rebound * np.exp(-np.minimum((ages_s / 0.1 - 3) ** 2, 50))
    wave = with_landmarks(100, 40, bumps.sum(axis=1), peaks_s + offset_s)
    assert wave.beats_s == pytest.approx(peaks_s, abs=0.003)
    assert wave.diastolic_peaks_s == pytest.approx(peaks_s[:-1] + 0.3 if rebound else [], abs=0.003)
    assert wave.notches_s == pytest.approx(peaks_s[:-1] + 0.17 if rebound else [], abs=0.01)


def test_a_shoulder_in_the_fall_counts_as_a_notch():
    times_s = np.arange(400) / 40
    wave = with_landmarks(
        0, 40, np.interp(times_s % 1, [0, 0.2, 0.4, 0.5, 0.7], [0, 1, 0.5, 0.45, 0]), np.arange(10) + 0.1
    )
    assert np.array(wave.notches_s) % 1 == pytest.approx([0.4] * 9, abs=0.02)
    assert np.array(wave.diastolic_peaks_s) % 1 == pytest.approx([0.5] * 9, abs=0.02)
