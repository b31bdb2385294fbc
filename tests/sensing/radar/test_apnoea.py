"""Whether somebody breathes, in both directions."""

from dataclasses import replace

import pytest

from cabinpulse.simulate.radars import mounted
from cabinpulse.simulate.scenarios import DRIVER
from scenes import quick, watched

_BESIDE = replace(DRIVER, seat="front-passenger", breathing_bpm=19, heart_bpm=83)


def _idling(mount, *people):
    return watched(replace(mounted(quick("parked", 60, road="idle", people=people), mount), fps=25.0))[0]


def _apnoeas(reports):
    return {(alert.seat, alert.since_s) for r in reports for alert in r.alert_details if alert.name == "apnoea"}


@pytest.mark.parametrize("mount", ["windshield", "mirror"])
def test_somebody_who_is_not_breathing_when_first_seen_has_an_apnoea_and_no_rate(mount):
    reports = _idling(mount, replace(DRIVER, holds_s=((-9, 99),)))
    assert [(seat, since_s <= 30) for seat, since_s in _apnoeas(reports)] == [("driver", True)]
    assert not any(who.breathing_bpm for report in reports[15:] for who in report.occupants)
    assert reports[-1].occupants[0].heart_bpm == pytest.approx(DRIVER.heart_bpm, abs=4)


def test_a_passenger_who_stops_breathing_stays_and_is_named():
    reports = _idling("mirror", DRIVER, replace(_BESIDE, holds_s=((35, 99),)))
    assert [(seat, 43 <= since_s <= 55) for seat, since_s in _apnoeas(reports)] == [("front-passenger", True)]
    assert all(len(report.occupants) == 2 for report in reports[15:])


@pytest.mark.parametrize("mount", ["windshield", "mirror", "roof"])
def test_shallow_breathing_is_no_apnoea(mount):
    assert not _apnoeas(_idling(mount, replace(DRIVER, breath_share=((28, 1), (32, 0.4)))))


def test_speech_is_flagged_and_raises_nothing():
    reports, _ = watched(quick("talking", 100))
    slow = [who for report in reports for who in report.occupants if (who.breathing_bpm or 99) < 11]
    assert sum(who.may_be_talking for who in slow) > len(slow) / 2
    assert not any(report.alerts for report in reports)


def test_even_slow_breathing_is_not_taken_for_speech():
    reports, _ = watched(quick("slow-breathing", 80))
    assert "breathing_low" in reports[-1].alerts
    assert not reports[-1].occupants[0].may_be_talking
