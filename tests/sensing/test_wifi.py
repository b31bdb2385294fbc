import functools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import cabinpulse
from cabinpulse.model.errors import SettingsError
from cabinpulse.model.reports import State
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import DRIVER
from cabinpulse.simulate.scene import Scene
from cabinpulse.simulate.truth import truth_of
from scenes import with_plain_bodies
from tools.accuracy import sensor_cases, sensor_scores
from tools.accuracy.breath_timing import compare_waveforms

DRIVE = Scene(people=(DRIVER,), sensors=("wifi",), duration_s=45, bumps_s=(28,), turns_s=((33, 35),))


@functools.cache
def rendered(scene):
    cabin = Cabin(scene)
    return cabin.layout, list(cabin.blocks()), truth_of(cabin)


def watch(scene, change=lambda block: block, method="default"):
    layout, blocks, _ = rendered(scene)
    return list(Pipeline(layout, Settings().with_method(method)).run(map(change, blocks)))


def assert_follows(reports, scene=DRIVE):
    found = [report.occupants[0].breathing_bpm for report in reports[24:]]
    assert found == pytest.approx(rendered(scene)[2]["occupants"][0]["breathing_bpm"][5:], abs=0.5)


@pytest.mark.parametrize("method", ["default", "kalman", "bandpass"])
def test_each_filter_follows_a_drive(method):
    reports = watch(DRIVE, method=method)
    assert_follows(reports)
    assert reports[14].occupants[0].breathing_sources == ["wifi"]


@pytest.mark.parametrize("changes", [{"wifi_antennas": 1}, {"wifi_strangers": 0.3}])
def test_one_antenna_and_other_senders(changes):
    scene = replace(DRIVE, **changes)
    assert_follows(watch(scene), scene)


def test_swapped_antennas_quarter_turns_scale_and_bad_packets_change_nothing():
    random = np.random.default_rng(0)

    def spoil(block):
        csi = 1e12 * block.csi * 1j ** random.integers(0, 4, (len(block.csi), 3, 1, 1))
        csi[::3], csi[4], csi[5] = csi[::3, ::-1].copy(), np.nan, 0
        return replace(block, csi=csi)

    assert_follows(watch(DRIVE, spoil))


@pytest.mark.filterwarnings("error")
def test_a_packet_too_large_for_float32_is_skipped_quietly():
    def spoil(block):
        csi = block.csi.astype(np.complex128)
        csi[4] = 1e200
        return replace(block, csi=csi)

    assert_follows(watch(DRIVE, spoil))


def test_an_empty_car_has_nobody():
    assert not any(report.occupants for report in watch(replace(DRIVE, people=(), duration_s=60)))


def test_an_apnoea_is_found_and_ends():
    reports = watch(replace(DRIVE, people=(replace(DRIVER, holds_s=((35, 62),)),), duration_s=85))
    assert {report.occupants[0].state for report in reports[49:62]} == {State.NOT_BREATHING}
    assert reports[-1].occupants[0].breathing_bpm == pytest.approx(15, abs=2)


@pytest.mark.parametrize(("seed", "breathing_bpm"), [(0, 10.0), (1, 15.0), (2, 24.0)])
@pytest.mark.parametrize("hold_s", [6, 8, 15])
def test_only_a_pause_of_ten_seconds_is_an_apnoea_and_it_is_found_within_fifteen(seed, breathing_bpm, hold_s):
    driver = replace(DRIVER, breathing_bpm=breathing_bpm, holds_s=((35, 35 + hold_s),))
    scene = Scene(people=(driver,), sensors=("wifi",), duration_s=55, seed=seed)
    delays_s = [report.t - 35 for report in watch(scene)[30:] if report.occupants[0].state == State.NOT_BREATHING]
    # The chest's rests before and after a hold lengthen the pause.
    times_s = np.arange(25, 55, 0.1)
    pause_s = np.diff(times_s[Cabin(scene).bodies[0].breathing_mm(times_s) > 0.4 * driver.breath_mm]).max()
    assert pause_s >= 10 or not delays_s
    assert hold_s < 10 or 10 <= delays_s[0] <= 15


@pytest.mark.parametrize(
    ("scenes", "mean_ms"),
    [(sensor_cases.WIFI_DRIVES[:3], 45), (sensor_cases.WIFI_SLOW + sensor_cases.WIFI_MORE_SLOW, 65)],
)
def test_breaths_are_timed_closely_even_across_a_change_to_slow_breathing(scenes, mean_ms):
    tally = defaultdict(list)
    for sample in sensor_scores.simulated([with_plain_bodies(scene) for scene in scenes]):
        compare_waveforms(tally, sensor_scores.watch(sample.layout, sample.blocks)[1], sample.chest_mm)
    assert len(tally["rise"]) >= 40
    assert np.mean(tally["rise"]) < mean_ms
    assert np.mean(tally["correlation"]) > 0.95


def test_antennas_with_gain_controls_of_their_own():
    random = np.random.default_rng(1)

    def spoil(block):
        return replace(block, csi=block.csi * 2.0 ** random.integers(-1, 2, (len(block.csi), 3, 1, 1)))

    assert_follows(watch(DRIVE, spoil))


def test_leaving_is_no_apnoea():
    reports = watch(replace(DRIVE, people=(replace(DRIVER, leaves_s=35),), road="parked", duration_s=70))
    assert all(who.state != State.NOT_BREATHING for report in reports for who in report.occupants)
    assert all(who.breathing_bpm is None for report in reports[42:] for who in report.occupants)
    assert not reports[-1].occupants


def test_silence_is_a_fault_and_gives_no_number():
    last = watch(DRIVE, lambda block: block if block.end_s < 40 else replace(block, csi=None))[-1]
    assert last.faults == ["Wi-Fi packets are missing"]
    assert last.occupants[0].breathing_bpm is None


def test_a_method_of_another_sensor_is_refused():
    with pytest.raises(SettingsError, match="Wi-Fi has no method 'v2ifi'"):
        watch(DRIVE, method="v2ifi")


# The first person breathes unevenly, and 15 is only the clip's mean.
@pytest.mark.parametrize(
    ("name", "bpm", "within_bpm"), [("intel5300-1.dat", 15, 3.5), ("machine-01.npz", 7, 0.5), ("esp32-1.csv", 15, 1)]
)
def test_real_breathing_is_followed_and_never_taken_for_apnoea(recordings, name, bpm, within_bpm):
    occupants = [who for report in cabinpulse.analyze(recordings / "csi" / name) for who in report.occupants]
    errors = np.array([abs(who.breathing_bpm - bpm) for who in occupants if who.breathing_bpm])
    assert len(errors) >= 0.6 * len(occupants) >= 15
    assert np.median(errors) <= 1.6
    assert np.mean(errors <= within_bpm) >= 0.9
    assert all(who.state != State.NOT_BREATHING for who in occupants)
