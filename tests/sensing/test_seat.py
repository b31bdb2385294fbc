import functools
import json
from dataclasses import replace

import numpy as np
import pytest

import cabinpulse
from cabinpulse.model.samples import Block, Layout, SeatFormat
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import DRIVER
from cabinpulse.simulate.scene import Scene

IDLE = Scene(people=(DRIVER,), road="idle", sensors=("seat",), duration_s=36, seat_hz=500.0)


@functools.cache
def rendered(scene):
    cabin = Cabin(scene)
    return np.concatenate([block.seat for block in cabin.blocks()]), cabin.bodies[0].beats_s if scene.people else None


def watch(rows, rate_hz=500.0, cuts=()):
    ends = [*cuts, len(rows)]
    blocks = (Block(end_s=end / rate_hz, seat=part) for end, part in zip(ends, np.split(rows, ends[:-1]), strict=True))
    layout = Layout(seat=SeatFormat(rate_hz=rate_hz, sensors=rows.shape[1]))
    return list(Pipeline(layout, Settings()).run(blocks))


def errors_ms(reports, beats_s):
    ends_s, lengths_ms = np.array([pair for report in reports for who in report.occupants for pair in who.intervals]).T
    return np.abs(lengths_ms - 1000 * np.diff(beats_s)[np.searchsorted(beats_s, ends_s - lengths_ms / 2000) - 1])


def true_bpm(reports, beats_s):
    ends_s, counts = np.array([report.t for report in reports]), np.arange(len(beats_s))
    return 3 * (np.interp(ends_s, beats_s, counts) - np.interp(ends_s - 20, beats_s, counts))


@pytest.mark.parametrize(
    ("rate_hz", "columns"), [(100.0, [0, 1, 2, 3, 4]), (500.0, [1]), (4000.0, [0, 1, 2, 3, 4, 4, 4, 4])]
)
def test_intervals_are_exact_at_any_rate_and_number_of_sensors(rate_hz, columns):
    rows, beats_s = rendered(replace(IDLE, seat_hz=rate_hz))
    reports = watch(rows[:, columns], rate_hz)
    errors = errors_ms(reports, beats_s)
    assert len(errors) > 33
    assert errors.mean() < 3
    assert reports[14].occupants[0].heart_sources == ["seat"]


def test_a_clipped_jolt_and_a_gap_cost_only_their_own_beats():
    rows, beats_s = rendered(IDLE)
    rows = rows.copy()
    rows[7000:7400], rows[12_000:12_300] = 20, np.nan
    errors = errors_ms(watch(rows), beats_s)
    assert len(errors) > 26
    assert errors.max() < 10


def test_a_dead_sensor_is_left_out_and_reported():
    rows, beats_s = rendered(IDLE)
    rows = rows.copy()
    rows[10_000:, 0] = 0
    reports = watch(rows)
    assert reports[-1].faults == ["seat sensor 1 is silent"]
    assert errors_ms(reports[25:], beats_s).max() < 10


def test_cuts_change_nothing_and_neither_do_scale_and_gravity():
    rows, beats_s = rendered(IDLE)
    assert watch(rows, cuts=sorted(np.random.default_rng(0).integers(1, len(rows), 40))) == watch(rows)
    assert errors_ms(watch(1e-25 * (rows.astype(float) + 9.81)), beats_s).mean() < 3


@pytest.mark.parametrize(("road", "seed"), [("smooth", 1), ("medium", 2), ("rough", 3)])
def test_the_road_is_cancelled(road, seed):
    rows, beats_s = rendered(replace(IDLE, road=road, seed=seed))
    reports = watch(rows)
    errors = errors_ms(reports, beats_s)
    assert [r.occupants[0].heart_bpm for r in reports[20:]] == pytest.approx(true_bpm(reports[20:], beats_s), abs=1)
    assert len(errors) > 0.85 * np.count_nonzero(beats_s < IDLE.duration_s)
    assert errors.mean() < 3


@pytest.mark.parametrize("from_s", [0, 15])
def test_a_partly_seen_fibrillation_gives_no_wrong_rate(from_s):
    for seed in range(3):
        driver = replace(DRIVER, rhythm="fibrillation", rhythm_from_s=from_s)
        rows, beats_s = rendered(replace(IDLE, people=(driver,), seed=seed))
        reports = watch(rows)
        assert not from_s or reports[from_s - 1].occupants[0].heart_bpm
        reports = reports[20:]
        for report, wanted_bpm in zip(reports, true_bpm(reports, beats_s), strict=True):
            assert all(abs(who.heart_bpm - wanted_bpm) < 5 for who in report.occupants if who.heart_bpm)


def test_no_rate_outlasts_the_pulse():
    reports = watch(rendered(replace(IDLE, people=(replace(DRIVER, pulse_stops_s=20),)))[0])
    assert reports[18].occupants[0].heart_bpm
    assert not any(who.heart_bpm for report in reports[28:] for who in report.occupants)


def test_nobody_is_there_before_they_sit_down():
    rows, beats_s = rendered(replace(IDLE, people=(replace(DRIVER, enters_s=14),)))
    reports = watch(rows)
    assert not any(report.occupants for report in reports[:16])
    assert reports[-1].occupants[0].heart_bpm == pytest.approx(true_bpm(reports, beats_s)[-1], abs=3)


@pytest.mark.parametrize("road", ["idle", "medium"])
@pytest.mark.parametrize("columns", [[0], [0, 1, 2, 3, 4]])
def test_engine_and_road_are_nobody(road, columns):
    rows, _ = rendered(replace(IDLE, people=(), road=road))
    assert not any(report.occupants for report in watch(rows[:, columns]))


def test_a_sudden_slowing_does_not_hop_to_the_second_burst(recordings):
    beats_s = np.array(json.loads((recordings / "seat/steady-1.truth.json").read_text())["occupants"][0]["beats_s"])
    assert errors_ms(list(cabinpulse.analyze(recordings / "seat/steady-1.npz"))[20:], beats_s).max() < 30
