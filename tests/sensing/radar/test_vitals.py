from dataclasses import replace

import numpy as np
import pytest

from cabinpulse.core.breathing import find_breaths
from cabinpulse.sensing.intervals import IntervalLedger
from cabinpulse.settings import Settings
from cabinpulse.simulate.scenarios import CHILD, DRIVER
from scenes import assert_follows, errors, quick, watched


@pytest.mark.parametrize(("heart_bpm", "breathing_bpm"), [(42, 8), (60, 15), (95, 13), (130, 30), (177, 45)])
def test_the_whole_range_of_rates(heart_bpm, breathing_bpm):
    person = replace(DRIVER, heart_bpm=heart_bpm, breathing_bpm=breathing_bpm, breath_mm=4)
    reports, truth = watched(quick("parked", 42, people=(person,)))
    assert_follows(reports, truth, "breathing_bpm", 0.8, from_s=30)
    assert_follows(reports, truth, "heart_bpm", 1.5, from_s=30)


def test_rates_start_by_15_s():
    driver = watched(quick("parked", 30))[0][14].occupants[0]
    assert (driver.breathing_bpm, driver.heart_bpm) == pytest.approx((15, 68), abs=3)


def test_a_heart_that_settles_after_exercise_is_followed():
    assert_follows(*watched(quick("exercise", 70)), "heart_bpm", 1.5)


@pytest.mark.parametrize("accelerometer", [True, False])
def test_a_rough_road(accelerometer):
    assert_follows(*watched(quick("rough", 50, accelerometer=accelerometer)), "heart_bpm", 1.5, given=0.8)


@pytest.mark.parametrize("breathing_bpm", [18, 36, 45])
def test_breathing_without_a_pulse_gives_no_heart_rate(breathing_bpm):
    person = replace(CHILD, seat=None, range_m=0.8, pulse_mm=0, breathing_bpm=breathing_bpm)
    reports, _ = watched(quick("parked", 60, people=(person,)))
    assert reports[-1].occupants[0].breathing_bpm
    assert not any(who.heart_bpm for report in reports for who in report.occupants)


@pytest.mark.parametrize("seed", [0, 1])
def test_noise_on_a_chest_without_a_pulse_is_no_weak_pulse(seed):
    reports, _ = watched(quick("parked", 80, seed=seed, people=(replace(DRIVER, pulse_mm=0),)))
    assert not any(who.heart_bpm for report in reports for who in report.occupants)


def test_intervals_come_once_and_match_the_true_beats():
    reports, truth = watched(quick("drive", 50))
    ends_s, lengths_ms = np.array([pair for r in reports for who in r.occupants[:1] for pair in who.intervals]).T
    beats_s = np.array(truth["occupants"][0]["beats_s"])
    closing = np.searchsorted(beats_s, ends_s) - 1
    assert len(set(closing)) == len(closing) > 0.9 * len(beats_s)
    errors_ms = np.abs(lengths_ms - 1000 * np.diff(beats_s)[closing - 1])
    assert np.median(errors_ms) < 8 and errors_ms.max() < 100


@pytest.mark.parametrize("method", ["v2ifi", "v2ifi-phase", "v2ifi-single", "bandpass"])
def test_the_published_methods_measure_breathing(method):
    reports, truth = watched(quick("parked", 40), Settings().with_method(method))
    assert np.median(errors(reports, truth, "breathing_bpm")) < 0.5


@pytest.mark.parametrize("bpm", [6, 14.3, 33, 60])
def test_breaths_of_a_sine_on_a_drift(bpm):
    times_s = np.arange(300) / 10
    breaths = find_breaths(np.sin(2 * np.pi * bpm / 60 * times_s) + 0.2 * times_s, 10, 20)
    assert breaths.rate_bpm == pytest.approx(bpm, rel=0.02)


def test_the_ledger_is_not_fooled_when_a_window_marks_another_part_of_the_pulse():
    beats_s, ledger = np.cumsum(np.random.default_rng(0).uniform(0.8, 0.9, 30)), IntervalLedger()
    first = ledger.confirm(beats_s[:20].tolist(), [True] * 20, beats_s[17])
    second = ledger.confirm((beats_s[3:] + 0.3).tolist(), [True] * 27, 100)
    assert [ms for _, ms in first + second] == pytest.approx(1000 * np.diff(beats_s), abs=0.06)
