import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import cabinpulse
from cabinpulse.health.driver_state import BASELINE_SCORE, load_models
from cabinpulse.health.stage import Health
from cabinpulse.model.reports import Occupant, Reading, State
from cabinpulse.model.samples import Vehicle
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.radars import mounted
from cabinpulse.simulate.scenarios import SCENARIOS
from scenes import quick, watched
from tools.accuracy import false_alerts, fit_driver_state

REST = {"heart": 70, "breathing": 15, "swing_ms": 30}


def lived(*parts, spoil=lambda end_s, length_ms: length_ms, seat="driver", **more):
    """Parts of (seconds, vital signs), where None is an empty seat. Gives each second's occupant, and the beats."""
    health, seen, beats, end_s, t = Health(Settings()), [], [], 0.0, 0
    for seconds, signs in parts:
        for _ in range(seconds):
            t += 1
            fresh = []
            while signs and end_s < t - 2:
                length_ms = 60_000 / signs["heart"] + signs["swing_ms"] * (np.sin(0.6 * end_s) + np.sin(1.6 * end_s))
                end_s += length_ms / 1000
                beats.append(length_ms)
                fresh += [(end_s, given_ms)] if (given_ms := spoil(end_s, length_ms)) else []
            end_s = end_s if signs else t
            rates = {"heart_bpm": signs["heart"], "breathing_bpm": signs["breathing"]} if signs else {}
            who = Occupant(id=1, seat=seat, range_m=0.7, state=State.MEASURING, intervals=fresh, **rates, **more)
            report = health.step(t, Reading([who] if signs else [], []), Vehicle(True, False, 20.0 if signs else 0.0))
            seen.append(report.occupants[0] if signs else None)
    return seen, beats


def test_live_variability_waits_for_enough_beats_and_then_matches_the_full_analysis():
    seen, beats = lived((300, REST))
    assert seen[19].variability is None
    assert [getattr(seen[39].variability, name) is None for name in ("rmssd_ms", "sdnn_ms")] == [False, True]
    assert seen[99].variability.lf_hf is None
    live, full = seen[-1].variability, cabinpulse.hrv(beats)
    assert [live.rmssd_ms, live.sdnn_ms, live.lf_hf] == pytest.approx([full.rmssd_ms, full.sdnn_ms, full.lf_hf], 0.03)


def test_bad_beats_and_gaps_do_not_inflate_it():
    def spoil(end_s, length_ms):
        return None if end_s % 60 > 52 else 0.6 * length_ms if int(end_s) % 23 == 0 else length_ms

    clean, spoilt = (lived((300, REST), **how)[0][-1].variability for how in ({}, {"spoil": spoil}))
    assert [spoilt.rmssd_ms, spoilt.sdnn_ms] == pytest.approx([clean.rmssd_ms, clean.sdnn_ms], 0.05)


def test_timing_noise_of_a_known_size_is_taken_out():
    errors_ms = iter(np.diff(np.random.default_rng(0).normal(0, 15, 999)))
    clean = lived((300, REST))[0][-1].variability
    noisy = lived((300, REST), spoil=lambda _, ms: ms + next(errors_ms), interval_error_ms=15 * 2**0.5)[0][
        -1
    ].variability
    assert [noisy.rmssd_ms, noisy.sdnn_ms] == pytest.approx([clean.rmssd_ms, clean.sdnn_ms], 0.1)


def test_nothing_is_judged_from_an_irregular_rhythm():
    random = np.random.default_rng(0)
    seen, _ = lived((560, REST), spoil=lambda end_s, ms: ms * random.lognormal(0, 0.22) if end_s > 400 else ms)
    assert (seen[399].rhythm, all((seen[399].variability, seen[399].drowsiness, seen[399].stress))) == ("regular", True)
    assert {(who.rhythm, who.variability, who.drowsiness, who.stress) for who in seen[470:]} == {
        ("irregular", None, None, None)
    }


def test_the_window_moves_on_and_numbers_end_when_the_beats_do():
    calm = REST | {"swing_ms": 10}
    seen, _ = lived((300, REST), (400, calm), spoil=lambda end_s, length_ms: length_ms if end_s < 640 else None)
    assert seen[639].variability.rmssd_ms == pytest.approx(seen[299].variability.rmssd_ms / 3, 0.05)
    assert seen[-1].variability is seen[-1].drowsiness is None


@pytest.mark.parametrize("usual", [REST, {"heart": 95, "breathing": 20, "swing_ms": 8}])
def test_scores_start_after_the_baseline_and_are_low_whatever_is_usual(usual):
    seen, _ = lived((400, usual))
    assert all(who.stress is who.drowsiness is None for who in seen[:300])
    assert [seen[-1].stress.score, seen[-1].drowsiness.score] == pytest.approx([BASELINE_SCORE] * 2, abs=3)
    assert seen[-1].stress.causes == []


@pytest.mark.parametrize(
    ("high", "low", "change", "causes"),
    [
        ("stress", "drowsiness", {"heart": 95, "breathing": 21}, ["heart_rate_up", "breathing_rate_up"]),
        ("drowsiness", "stress", {"heart": 60, "swing_ms": 60}, ["rmssd_up", "sdnn_up", "heart_rate_down"]),
    ],
)
def test_a_score_names_what_drove_it(high, low, change, causes):
    last = lived((300, REST), (150, REST | change))[0][-1]
    assert getattr(last, high).score > 80 > BASELINE_SCORE > getattr(last, low).score
    assert getattr(last, high).causes[: len(causes)] == causes


def test_a_new_driver_gets_a_new_baseline_and_passengers_get_no_scores():
    seen, _ = lived((320, REST), (20, None), (400, REST | {"heart": 95}))
    assert seen[319].stress is not None
    assert seen[600].stress is None
    assert seen[-1].stress.score == pytest.approx(BASELINE_SCORE, abs=3)
    passenger = lived((400, REST), seat="passenger-1")[0][-1]
    assert passenger.variability is not None
    assert passenger.stress is None


def test_a_press_of_the_button_shows_from_that_second_on():
    cabin = Cabin(quick("sensor-fault", 12, outages_s=((1, 12),)))
    blocks = (replace(block, acknowledged=block.end_s == 8) for block in cabin.blocks())
    reports = list(Pipeline(cabin.layout, Settings()).run(blocks))
    assert [report.alert_details[0].acknowledged for report in reports[5:9]] == [False, False, True, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "alert", "duration_s"),
    [
        ("apnoea", "apnoea", 55),
        ("slow-breathing", "breathing_low", 70),
        ("fast-breathing", "breathing_high", 70),
        ("slow-heart", "heart_low", 70),
        ("fast-heart", "heart_high", 60),
        ("drowsy", "drowsy", 540),
        ("stressed", "stressed", 540),
        ("child", "occupant_left_behind", 65),
        ("sensor-fault", "sensor_fault", 50),
        ("awake-child", "occupant_left_behind", 65),
        ("covered-baby", "occupant_left_behind", 53),
        ("footwell", "occupant_left_behind", 53),
        ("dropped-beats", "heart_low", 85),
        ("fibrillation", "irregular_rhythm", 150),
    ],
)
def test_each_alert_has_a_scenario_that_shows_it_alone(name, alert, duration_s):
    assert duration_s <= SCENARIOS[name].duration_s
    reports, _ = watched(quick(name, duration_s))
    assert {found for report in reports for found in report.alerts} == {alert}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "by_s"),
    [
        ("apnoea-1", {"apnoea": 65}),
        ("changing-1", {"breathing_low": 60, "breathing_high": 180, "heart_high": 50}),
        ("changing-2", {"heart_low": 150}),
        ("child-1", {"occupant_left_behind": 65}),
        *((name, {}) for name in ("leaves-1", "empty-1", "empty-2", "empty-3")),
    ],
)
def test_the_reference_scenes_raise_their_alerts_in_time(recordings, name, by_s):
    reports = list(cabinpulse.analyze(recordings / f"cabin/{name}.npz"))
    first_s = {alert: report.t for report in reversed(reports) for alert in report.alerts}
    assert first_s.keys() == by_s.keys()
    assert all(first_s[alert] <= by_s[alert] for alert in by_s)


@pytest.mark.slow
def test_seven_minutes_of_healthy_driving_raise_no_warning():
    scene = replace(mounted(false_alerts.healthy_drive(2, 420), "windshield"), fps=40.0, road="smooth")
    found = false_alerts.tally(false_alerts.drive(scene))
    assert found.warnings == []
    assert found.seconds["drowsiness"] > 60


@pytest.mark.slow
def test_the_shipped_models_are_the_fitted_ones_and_hold_on_unseen_people(recordings):
    drowsiness, stress = fit_driver_state.assess_both(recordings / "states")
    assert drowsiness.auc >= 0.70
    assert stress.auc >= 0.85
    assert load_models().drowsiness.weights == pytest.approx(drowsiness.model.weights, 0.03)
    assert load_models().stress.weights == pytest.approx(stress.model.weights, 0.03)


@pytest.mark.slow
def test_variability_needs_no_scipy():
    script = (
        "import sys, cabinpulse; cabinpulse.hrv([800, 830, 790] * 200, detrend=500); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.slow
def test_a_passenger_whose_breaths_look_fainter_after_a_shift_has_no_apnoea():
    reports = Pipeline((cabin := Cabin(false_alerts.healthy_drive(6))).layout, Settings()).run(cabin.blocks())
    assert not any(report.alerts for report in itertools.islice(reports, 190))
