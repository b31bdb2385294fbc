"""A radar that fails says so, and raises no medical alert."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from cabinpulse.model.faults import Fault
from cabinpulse.model.samples import Block, Layout
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.scenarios import DRIVER
from radar_faults import spoiled
from scenes import assert_follows, quick, rendered, reports_of, watched

ONE, PAIR = quick("parked", 60), quick("front-pair", 60)
BLINDING = {
    "covered": Fault.COVERED,
    "muffled": Fault.COVERED,
    "dead": Fault.DEAD,
    "two frames": Fault.FROZEN,
    "noisy": Fault.JAMMED,
}


def with_fault(scene, kind, *span_s):
    radar, frames = rendered(scene)
    return radar, spoiled(frames.reshape(len(frames), radar.antennas, -1), radar.fps, kind, *span_s)


def alerts_in(reports):
    return {alert for report in reports for alert in report.alerts}


@pytest.mark.parametrize("scene", [ONE, PAIR], ids=["one antenna", "three"])
@pytest.mark.parametrize("kind", BLINDING)
def test_a_blind_radar_names_its_cause_keeps_its_people_and_recovers(scene, kind):
    reports = reports_of(*with_fault(scene, kind, 20.3, 36.6))
    before = [who.id for who in reports[19].occupants]
    assert len(before) == len(scene.people) and alerts_in(reports) == {"sensor_fault"}
    for report in reports[24:36]:
        assert (report.faults, report.alerts, report.aboard) == ([BLINDING[kind]], ["sensor_fault"], len(before))
        assert {(who.breathing_bpm, who.heart_bpm) for who in report.occupants} == {(None, None)}
    assert not any(report.faults for report in reports[:20] + reports[38:])
    assert [who.id for who in reports[-1].occupants if who.breathing_bpm] == before


@pytest.mark.parametrize("kind", BLINDING)
def test_a_blind_radar_never_calls_the_car_empty(kind):
    reports = reports_of(*with_fault(quick("empty", 30, things=()), kind, 20))
    assert (reports[19].aboard, reports[-1].aboard, reports[-1].faults) == (0, None, [BLINDING[kind]])


@pytest.mark.parametrize("from_s", [0, 25.3])
@pytest.mark.parametrize("kind", ["antenna of zeros", "antenna of noise", "antenna of loud noise"])
def test_the_other_antennas_go_on(kind, from_s):
    reports = reports_of(*with_fault(PAIR, kind, from_s))
    assert alerts_in(reports) == {"sensor_fault"}
    assert all(report.faults == [Fault.ANTENNA_LOST] for report in reports[int(from_s) + 4 :])
    assert sorted(who.breathing_bpm for who in reports[-1].occupants) == pytest.approx([15, 19], abs=2)


@pytest.mark.parametrize("scene", [ONE, PAIR], ids=["one antenna", "three"])
@pytest.mark.parametrize("kind", ["a tenth of the gain", "twice the gain"])
def test_a_jump_of_gain_is_named_and_undone(scene, kind):
    reports = reports_of(*with_fault(scene, kind, 25.3))
    assert (reports[30].faults, reports[-1].faults, alerts_in(reports)) == ([Fault.GAIN_JUMP], [], {"sensor_fault"})
    rates = sorted(who.breathing_bpm for who in reports[-1].occupants)
    assert rates == pytest.approx([each.breathing_bpm for each in scene.people], abs=2)


@pytest.mark.parametrize("fps", [20.0, 400.0])
def test_short_bursts_are_cut_out_so_that_an_apnoea_still_shows(fps):
    scene = quick("parked", 55, fps=fps, people=(replace(DRIVER, holds_s=((35, 60),), clothing_db=10),))
    reports = reports_of(*with_fault(scene, "bursts", 5.3))
    assert not any(report.faults for report in reports)
    assert_follows(reports[:35], watched(scene)[1], "breathing_bpm", 1)
    assert "apnoea" in reports[50].alerts


@pytest.mark.parametrize("seed", range(4))
def test_a_drifting_phase_is_nobody(seed):
    reports = reports_of(*with_fault(quick("parked", 60, seed, people=()), "drift", 0))
    assert not any(report.faults or report.occupants for report in reports)


def test_a_drifting_phase_costs_no_rate():
    reports = reports_of(*with_fault(ONE, "drift", 0))
    assert_follows(reports, watched(ONE)[1], "heart_bpm", 1.5)
    assert {len(report.occupants) for report in reports[15:]} == {1}


@pytest.mark.parametrize("name", ["child", "apnoea"])
def test_a_recording_without_its_still_echoes_is_no_fault(name):
    radar, frames = rendered(quick(name, 70))
    assert not any(report.faults for report in reports_of(radar, frames - frames.mean(axis=0)))


def started(radar, frames, **block):
    monitor = Pipeline(Layout(radar=radar), Settings())
    return list(monitor.run([Block(end_s=10, frames=frames[: int(10 * radar.fps)], **block)])), monitor.memory()


def test_only_a_live_radar_is_dead_without_any_echo():
    radar, noise = with_fault(ONE, "dead", 0)
    assert started(radar, noise)[0][-1].faults == []
    assert started(radar, noise, time=datetime.now(UTC))[0][-1].faults == [Fault.DEAD]


@pytest.mark.parametrize("kind", ["covered", "dead", "noisy"])
def test_a_radar_that_starts_blind_is_judged_by_the_cabin_as_it_was_last_seen(kind):
    _, memory = started(*rendered(ONE))
    reports, kept = started(*with_fault(ONE, kind, 0), memory=memory)
    assert (reports[-1].faults, kept.echoes) == ([BLINDING[kind]], memory.echoes)


def test_another_scale_other_people_or_another_radar_are_no_fault_at_the_start():
    (radar, frames), (_, memory) = rendered(ONE), started(*rendered(ONE))
    others = (radar, 1e-3 * frames), rendered(quick("family", 10)), (replace(radar, bins=30), frames[:, :30])
    for other in others:
        assert not any(report.faults for report in started(*other, memory=memory)[0])


def test_a_slow_cover_is_found_too():
    radar, frames = rendered(ONE)
    share = np.interp(np.arange(len(frames)) / radar.fps, [10, 40], [1, 0])[:, None]
    reports = reports_of(radar, (share * frames + (1 - share) * with_fault(ONE, "covered", 0)[1][:, 0]))
    assert reports[-1].faults == [Fault.COVERED] and "apnoea" not in reports[-1].alerts
