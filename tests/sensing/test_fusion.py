import itertools

import pytest

import cabinpulse
from cabinpulse.model.reports import Occupant, Reading, Reason, State
from cabinpulse.monitor import Pipeline
from cabinpulse.sensing.fusion import Fusion
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.saving import save
from cabinpulse.simulate.scenarios import DRIVER
from cabinpulse.simulate.scene import Scene


def sees(bpm, quality=0.9, seat="driver", id=1, state=State.MEASURING, **rest):
    return Occupant(id=id, seat=seat, range_m=None, state=state, breathing_bpm=bpm, breathing_quality=quality, **rest)


def step(fusion, radar, wifi):
    return fusion.step({"radar": Reading(radar, []), "wifi": Reading(wifi, [])})


def test_rates_that_agree_are_weighted_by_quality():
    (driver,) = step(Fusion(), [sees(15, 0.95)], [sees(16, 0.6)]).occupants
    assert 15 < driver.breathing_bpm < 15.2
    assert driver.breathing_sources == ["radar", "wifi"]


def test_a_sensor_that_strays_is_left_out_and_reported():
    fusion = Fusion()
    step(fusion, [sees(15)], [sees(15)])
    readings = [step(fusion, [sees(22)], [sees(15.2)]) for _ in range(10)]
    assert {(r.occupants[0].breathing_bpm, *r.occupants[0].breathing_sources) for r in readings} == {(15.2, "wifi")}
    assert not readings[0].faults
    assert "left out: the radar" in readings[-1].faults[0]


def test_equals_that_disagree_give_no_number():
    (driver,) = step(Fusion(), [sees(22)], [sees(15)]).occupants
    assert (driver.breathing_bpm, driver.breathing_reason) == (None, Reason.TWO_RHYTHMS)


def test_wifi_cannot_talk_an_apnoea_away():
    still = sees(None, state=State.NOT_BREATHING, breathing_reason=Reason.NOT_BREATHING)
    assert step(Fusion(), [still], [sees(15)]).occupants[0].state == State.NOT_BREATHING


def test_a_passenger_heard_by_wifi_does_not_become_the_driver():
    occupants = step(Fusion(), [sees(19, seat="passenger-1", id=2)], [sees(19.2)]).occupants
    assert [who.seat for who in occupants] == ["passenger-1"]


def test_wifi_stays_the_drivers_when_its_rate_drifts_across_a_passengers():
    fusion, radar = Fusion(), [sees(None), sees(18, seat="passenger-1", id=2)]
    rates = [15 + 0.5 * n for n in range(8)]
    assert [step(fusion, radar, [sees(bpm)]).occupants[0].breathing_bpm for bpm in rates] == rates
    assert step(Fusion(), radar, [sees(18)]).occupants[0].breathing_bpm is None


@pytest.mark.slow
def test_the_others_carry_on_when_the_radar_dies_and_a_saved_scene_gives_the_same(tmp_path):
    sensors = ("radar", "wifi", "seat")
    cabin = Cabin(
        Scene(people=(DRIVER,), road="idle", sensors=sensors, duration_s=45, fps=40, seat_hz=500, outages_s=((30, 99),))
    )
    blocks = list(cabin.blocks())
    save(cabin, blocks, tmp_path / "all.npz")
    monitor = Pipeline(cabin.layout, Settings())
    reports = list(monitor.run(blocks))
    (before,), (after,) = reports[28].occupants, reports[-1].occupants
    assert (before.breathing_sources, before.heart_sources) == (["radar", "wifi"], ["radar", "seat"])
    assert (after.id, after.breathing_sources, after.heart_sources) == (before.id, ["wifi"], ["seat"])
    assert reports[-1].faults == ["radar frames are missing"]
    assert monitor.signals().occupants[after.id].heartbeat is not None
    ends_s = [end_s for report in reports for who in report.occupants for end_s, _ in who.intervals]
    assert min(b - a for a, b in itertools.pairwise(ends_s)) > 0.5
    assert list(cabinpulse.analyze(tmp_path / "all.npz")) == reports
