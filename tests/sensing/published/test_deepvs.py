from dataclasses import replace

import numpy as np
import pytest

from cabinpulse.settings import Settings
from scenes import assert_follows, errors, quick, watched
from tools.accuracy.learned_people import EVEN
from tools.accuracy.sensor_scores import recorded, scores

pytestmark = pytest.mark.slow
DEEPVS = Settings().with_method("deepvs")


def parked(carrier_hz, seed=0, **changes):
    scene = quick("parked", seed=seed, carrier_hz=carrier_hz)
    return replace(scene, people=(replace(scene.people[0], **changes),))


@pytest.mark.parametrize(("carrier_hz", "heart_bpm", "breathing_bpm"), [(7.29e9, 56, 11), (60e9, 94, 21)])
def test_it_follows_both_rates(carrier_hz, heart_bpm, breathing_bpm):
    """Some chests leave it in doubt between a rate and its half, and it must then give none."""
    runs = [
        watched(parked(carrier_hz, seed, heart_bpm=heart_bpm, breathing_bpm=breathing_bpm), DEEPVS) for seed in range(4)
    ]
    heart_errors = np.array([errors(reports, truth, "heart_bpm", from_s=30) for reports, truth in runs])
    assert np.isfinite(heart_errors).mean() >= 0.7
    assert np.nanmax(heart_errors) < 5
    for reports, truth in runs:
        assert_follows(reports, truth, "breathing_bpm", 2, from_s=30)


def test_a_chest_without_a_heartbeat_gets_only_a_breathing_rate():
    reports, truth = watched(parked(7.29e9, pulse_mm=0.0), DEEPVS)
    assert_follows(reports, truth, "breathing_bpm", 2, from_s=30)
    assert {who.heart_bpm for report in reports for who in report.occupants} == {None}


def test_on_real_people_that_it_never_met_it_beats_the_paper_and_a_guess(recordings):
    samples = list(recorded(f"mmwave/rate-{EVEN}"))
    rates_bpm = np.array([sample.truth["occupants"][0]["mean_heart_bpm"] for sample in samples])
    row = scores(samples, ["deepvs"])["deepvs"]
    assert row["heart given"] >= 50
    assert row["heart mean"] < min(3.5, 0.5 * np.abs(rates_bpm - rates_bpm.mean()).mean())
