"""Properties of the whole path from frames to reports."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cabinpulse.model.samples import X4_RF_BIN_M, X4_SAMPLE_RATE_HZ
from cabinpulse.simulate.scenarios import DRIVER
from scenes import assert_alike, assert_follows, quick, rendered, reports_of, watched

DRIVE = quick("drive", 36)


@pytest.fixture(scope="module")
def plain():
    reports = reports_of(*rendered(DRIVE))
    assert len(reports[-1].occupants) == 2
    assert reports[-1].occupants[0].heart_bpm
    return reports


@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 1440), max_size=60))
def test_block_size_changes_nothing(plain, cuts):
    assert reports_of(*rendered(DRIVE), cuts) == plain


def test_one_frame_at_a_time_changes_nothing(plain):
    assert reports_of(*rendered(DRIVE), range(1, 1440)) == plain


@settings(max_examples=5)
@given(exponent=st.floats(-60, 60))
def test_scale_changes_nothing(plain, exponent):
    radar, frames = rendered(DRIVE)
    assert_alike(reports_of(radar, frames.astype(complex) * 10.0**exponent), plain)


def test_sign_of_q_changes_nothing(plain):
    radar, frames = rendered(DRIVE)
    assert_alike(reports_of(radar, frames.conj()), plain)


@settings(max_examples=5)
@given(count=st.integers(400, 1439))
def test_cutting_short_leaves_earlier_lines_alone(plain, count):
    radar, frames = rendered(DRIVE)
    assert reports_of(radar, frames[:count]) == plain[: count // 40]


@pytest.mark.parametrize("fps", [10, 17.3, 59, 400, 1000])
def test_any_frame_rate_gives_both_rates(fps):
    reports, truth = watched(quick("parked", 30, fps=fps))
    assert_follows(reports, truth, "breathing_bpm", 0.5)
    assert_follows(reports, truth, "heart_bpm", 1.5)


@pytest.mark.parametrize("carrier_hz", [24e9, 60e9])
def test_other_carriers_give_both_rates(carrier_hz):
    reports, truth = watched(quick("parked", 32, fps=130, carrier_hz=carrier_hz))
    assert_follows(reports, truth, "breathing_bpm", 0.6)
    assert_follows(reports, truth, "heart_bpm", 1.5)


def test_rf_frames_give_what_baseband_frames_give():
    scene = quick("parked", 30)
    radar, frames = rendered(scene)
    fine = np.arange(8 * radar.bins)
    baseband = frames @ np.sinc(fine / 8 - np.arange(radar.bins)[:, None])
    rf = (baseband * np.exp(2j * np.pi * fine * radar.carrier_hz / X4_SAMPLE_RATE_HZ)).real
    reports = reports_of(replace(radar, rf=True, bins=len(fine), bin_m=X4_RF_BIN_M), rf)
    assert_follows(reports, watched(scene)[1], "breathing_bpm", 0.5)
    assert_follows(reports, watched(scene)[1], "heart_bpm", 1)


@pytest.mark.parametrize("fault", ["nan", "inf", "repeated", "saturated", "garbage"])
def test_scattered_bad_frames_cost_no_time_and_no_number(fault):
    scene = quick("parked", 32)
    radar, frames = rendered(scene)
    bad = np.append(0, np.random.default_rng(0).choice(len(frames), 40))
    clipped = np.clip(frames[bad].view(np.float32), -0.1, 0.1).view(np.complex64)
    values = {"nan": np.nan, "inf": np.inf, "repeated": frames[bad - 1], "saturated": clipped}
    frames[bad] = values.get(fault, 1e9 * frames[bad])
    reports = reports_of(radar, frames)
    assert [report.t for report in reports] == list(range(1, 33))
    assert_follows(reports, watched(scene)[1], "breathing_bpm", 0.5)
    assert_follows(reports, watched(scene)[1], "heart_bpm", 1)


def test_a_direct_path_that_always_clips_is_no_fault():
    radar, frames = rendered(quick("parked", 30))
    frames[:, :3] = 50 - 50j
    reports = reports_of(radar, frames)
    assert not any(report.faults for report in reports)
    assert reports[-1].occupants[0].breathing_bpm


@pytest.mark.parametrize("dead", [1, 12], ids=["near", "on the body"])
def test_a_bin_that_is_always_nan_costs_the_others_nothing(dead):
    scene = quick("parked", 30)
    radar, frames = rendered(scene)
    frames[:, dead] = np.nan
    reports = reports_of(radar, frames)
    assert not any(report.faults for report in reports)
    assert_follows(reports, watched(scene)[1], "heart_bpm", 1)


def test_a_long_movement_is_moving_to_its_end():
    reports, _ = watched(quick("parked", 52, people=(replace(DRIVER, moves_s=((20, 50),)),)))
    assert {report.occupants[0].state for report in reports[21:50]} == {"moving"}


@pytest.mark.parametrize(("hold_s", "alerts"), [(6, set()), (8, set()), (16, {"apnoea"})])
def test_only_a_long_pause_in_breathing_is_an_apnoea(hold_s, alerts):
    reports, _ = watched(quick("parked", 55, people=(replace(DRIVER, holds_s=((30, 30 + hold_s),)),)))
    assert {alert for report in reports for alert in report.alerts} == alerts


def test_an_outage_is_named_and_nothing_spans_it():
    reports, truth = watched(quick("parked", 55, outages_s=((30, 34),)))
    for report in reports[30:34]:
        assert report.faults == ["radar frames are missing"]
        assert [(who.id, who.heart_bpm, who.heart_reason) for who in report.occupants] == [(1, None, "no_signal")]
    intervals = [pair for report in reports for who in report.occupants for pair in who.intervals]
    assert not [end_s for end_s, ms in intervals if end_s > 30.1 and end_s - ms / 1000 < 33.9]
    assert_follows(reports, truth, "heart_bpm", 3, from_s=44)


@pytest.mark.parametrize(("bins", "carrier_hz"), [(44, 7.29e9), (1, 7.29e9), (1, 60e9), (12, 60e9)])
@pytest.mark.parametrize("kind", ["noise", "zeros", "constant"])
def test_nothing_alive_gives_nobody(bins, carrier_hz, kind):
    radar = replace(rendered(DRIVE)[0], bins=bins, carrier_hz=carrier_hz)
    noise = np.random.default_rng(0).standard_normal((40 * 90, 2 * bins)).view(complex)
    frames = {"noise": noise + 3, "zeros": 0 * noise, "constant": 0 * noise + noise[0]}[kind]
    assert not any(report.occupants for report in reports_of(radar, frames))


@pytest.mark.parametrize("factor", [1e9, 1e-9])
def test_a_gain_that_jumps_and_stays_is_a_gap_and_no_crash(factor):
    scene = quick("parked", 60)
    radar, frames = rendered(scene)
    frames[20 * 40 :] *= factor
    reports = reports_of(radar, frames)
    assert reports[20].faults
    assert_follows(reports, watched(scene)[1], "breathing_bpm", 1, from_s=45)
    assert_follows(reports, watched(scene)[1], "heart_bpm", 1.5, from_s=55)
