import numpy as np
import pytest

import cabinpulse
from cabinpulse.sensing.published.v2ifi import contrasts, detect, filter_noise, is_fast_movement
from tools.accuracy.sensor_scores import recorded, scores

RATE_HZ = 40
TIMES_S = np.arange(20 * RATE_HZ) / RATE_HZ


def breathing_bins():
    return 1j * np.outer(np.sin(2 * np.pi * 0.3 * TIMES_S), [0.1, 0.5, 1, 0.3])


def test_the_noise_filter_keeps_the_heart_in_time_and_stops_the_engine():
    heart, engine = np.exp(2j * np.pi * 1.2 * TIMES_S), np.exp(2j * np.pi * 13 * TIMES_S)
    filtered = filter_noise((heart + 10 * engine)[:, None], RATE_HZ)[:, 0]
    assert np.abs(filtered - np.sinc(1.2 / 8) * heart)[20:-20].max() < 0.02


def test_the_motion_test_finds_a_swing_but_not_breathing_or_a_jolt():
    noise = np.random.default_rng(0).normal(0, 1, (len(TIMES_S), 8)).view(complex)
    frames = breathing_bins() + 0.1 * noise
    assert not is_fast_movement(frames, RATE_HZ)
    assert is_fast_movement(frames + (20 * (TIMES_S >= 15) * np.exp(2j * np.pi * 3 * TIMES_S))[:, None], RATE_HZ)
    # This is why the monitor's own motion gate stays on.
    assert not is_fast_movement(frames + 20 * (TIMES_S >= 19)[:, None] * noise, RATE_HZ)


def test_the_detector_ranks_the_bins_that_breathe_and_finds_nobody_in_a_flat_spectrum():
    assert detect(breathing_bins(), RATE_HZ) == [2, 1, 3, 0]
    assert detect((TIMES_S == 10)[:, None] * np.ones(4, complex), RATE_HZ) == []


def seen_by(method, still_echo=2):
    times_s = np.arange(40 * RATE_HZ) / RATE_HZ
    breath, beat = 2 * np.pi * 0.28 * times_s, 2 * np.pi * 1.45 * times_s
    chest_mm = 3 * np.sin(breath) + 0.14 * np.sin(4 * breath) + 0.1 * np.sin(beat) + 0.04 * np.sin(2 * beat)
    echo = np.outer(np.exp(0.306j * chest_mm), np.exp(-0.3 * (np.arange(24) - 10) ** 2))
    frames = still_echo + echo + np.random.default_rng(0).normal(0, 0.003, (len(times_s), 48)).view(complex)
    arrays = {"frames": frames, "fps": RATE_HZ, "carrier_hz": 7.29e9, "range_start_m": 0.2, "bin_m": 0.05144}
    return [report.occupants[0] for report in cabinpulse.analyze(arrays, method=method) if report.t > 25]


@pytest.mark.parametrize(("still_echo", "breathing_bpm"), [(2j, 16.8), (2, 33.6)])
def test_the_amplitude_doubles_the_breathing_in_its_blind_spot(still_echo, breathing_bpm):
    assert seen_by("v2ifi-amplitude", still_echo)[-1].breathing_bpm == pytest.approx(breathing_bpm, abs=0.3)


@pytest.mark.parametrize("method", ["v2ifi", "v2ifi-sum", "v2ifi-phase", "v2ifi-single"])
def test_the_heart_is_told_from_a_stronger_harmonic_of_the_breathing(method):
    drivers = seen_by(method)
    assert [who.breathing_bpm for who in drivers] == pytest.approx([16.8] * 15, abs=0.3)
    assert [who.heart_bpm for who in drivers] == pytest.approx([87] * 15, abs=0.3)
    assert np.median([abs(ms - 1000 / 1.45) for who in drivers for _, ms in who.intervals]) < 15


def test_the_contrasts_lose_a_vibration_that_all_bins_share_and_keep_the_pulse():
    pulse, road = np.sin(2 * np.pi * 1.2 * TIMES_S), np.random.default_rng(0).normal(0, 10, len(TIMES_S))
    bins = np.outer([1, 0.8, -0.6], road) + np.outer([1, 0.2, 0], pulse)
    assert abs(np.corrcoef(next(contrasts(bins))[0], pulse)[0, 1]) > 0.99
    assert list(contrasts(bins[:1])) == []


def test_a_smooth_road(recordings):
    row = scores(recorded("cabin/smooth-*"), ["v2ifi"])["v2ifi"]
    assert row["heart given"] >= 90
    assert row["heart wrong"] < 25


def test_parked_cabins(recordings):
    row = scores(recorded("cabin/parked-*"), ["v2ifi"])["v2ifi"]
    assert row["heart given"] >= 95
    assert row["heart wrong"] <= 10
    assert row["breathing given"] >= 95
    assert row["breathing wrong"] <= 2
    assert row["ibi given"] >= 80
    assert row["ibi median"] <= 50  # the paper's


def test_real_people_who_sit_still(recordings):
    samples = [one for one in recorded("x4/people-*") if one.truth["occupants"][0].get("mean_heart_bpm")]
    for method, row in scores(samples, ["v2ifi", "v2ifi-phase", "v2ifi-single", "bandpass"]).items():
        assert row["heart given"] >= 80, method
        assert row["heart wrong"] <= 10, method
        assert row["heart median"] <= 1.5, method
