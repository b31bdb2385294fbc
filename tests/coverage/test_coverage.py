"""`cabinpulse coverage`, on a few of its cases."""

import csv
import io
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from cabinpulse.cli import coverage, execute
from cabinpulse.coverage import page, text
from cabinpulse.coverage.cases import PLACES, Case, Place, Story, cases
from cabinpulse.coverage.installation import Installation
from cabinpulse.coverage.radars import NAMED_RADARS, radar_model
from cabinpulse.coverage.sheet import Outcome, Sheet, Tally, outcome_of
from cabinpulse.model.mount import SEATS, Mount
from cabinpulse.settings import load_settings

ROOF = "[mount]\nplace_m = [0, 0.05, 1.17]\ntilt_deg = 90\n"
TI = '[ti]\ncommand_device = "a"\ndata_device = "b"\nboard = "{}"\n'
BABY = Case(Story.LEFT, 10**6, Place("rear-driver-side"), 0)
HIDDEN = Place("rear-driver-side", in_footwell=True)


def installed(radar="iwr6843aop", mount="roof", **tables):
    return Installation(radar_model(NAMED_RADARS[radar]), mount, "medium", load_settings(tables))


def made_up(case, installation=None):
    """Nobody is seen in one footwell, and no newborn under a blanket in the driver's seat."""
    is_missed = case.place in (None, HIDDEN) or (case.place, case.age_years, case.has_blanket) == (PLACES[0], 0, True)
    margin_db = case.place and (-3.0 if is_missed else 30.0)
    return Outcome(case, margin_db, None, ()) if is_missed else Outcome(case, margin_db, 4, ("=seat",))


def test_every_age_is_in_every_place_and_no_seed_was_fitted_on_or_serves_two_runs():
    first, second = cases(0, 100), cases(1, 1)
    left = {(case.place, case.age_years, case.has_blanket) for case in second if case.story == Story.LEFT}
    assert len(left) == 9 * 4 * 2 and {place.seat for place, *_ in left} == set(SEATS)
    assert min(case.seed for case in first) == 10**6 and max(c.seed for c in first) < min(c.seed for c in second)


def test_the_empty_car_differs_by_the_dummy_alone():
    (driver, dummy), empty = BABY.scene().people, Case(Story.NOBODY, BABY.seed).scene()
    assert empty == replace(BABY.scene(), people=(driver,))
    assert (dummy.posture, dummy.breathing_bpm, dummy.pulse_mm, dummy.kicks_s) == ("rear_facing", 30, 0, ())


def test_a_baby_passes_from_the_roof_and_a_blanket_costs_its_6_db():
    bare, covered = (outcome_of(replace(BABY, has_blanket=cover), installed()) for cover in (False, True))
    assert bare.has_passed and covered.has_passed and bare.alert_seats == ("rear-driver-side",)
    assert bare.margin_db - covered.margin_db == pytest.approx(6, abs=0.15)
    assert outcome_of(Case(Story.NOBODY, BABY.seed), installed()).has_passed


def test_a_child_beyond_the_radars_reach_fails():
    near = radar_model(load_settings({"radar": {"to_m": 0.6}}))
    outcome = outcome_of(BABY, Installation(near, "windshield", "medium", load_settings(None)))
    assert not outcome.has_passed and outcome.margin_db < 0


def test_a_narrow_beam_that_looks_away_has_a_smaller_margin():
    towards, away = (outcome_of(BABY, installed("bgt60", Mount((0.38, 0.3, 1.17), tilt))) for tilt in (90, 0))
    assert towards.margin_db > away.margin_db + 10


def test_the_settings_own_delay_can_fail_a_child_who_is_seen():
    outcome = outcome_of(BABY, installed(alerts={"occupant_left_behind": {"after_s": 60}}))
    assert not outcome.has_passed and outcome.margin_db > 20


@pytest.mark.slow
def test_a_child_who_climbs_in_is_timed_from_the_shutting_of_the_door():
    case = Case(Story.CLIMBS_IN, 10**6, Place("driver"), 3)
    outcome = outcome_of(case, installed(alerts={"occupant_left_behind": {"unlocked_after_s": 60}}))
    doors = [case.scene().vehicle_at(case.from_s + later_s).door_open for later_s in (-1, 0)]
    assert doors == [True, False] and outcome.has_passed and outcome.alert_s == pytest.approx(60, abs=12)


@pytest.mark.parametrize("name", NAMED_RADARS)
def test_each_radar_has_its_drivers_antennas_and_reaches_the_rear_seats(name):
    antennas = {"iwr6843isk": 8, "awr1843": 8, "bgt60": 3, "a121": 1, "x4": 1}.get(name, 12)
    receiver = radar_model(NAMED_RADARS[name]).receiver
    assert len(receiver.antennas_wavelengths) == antennas
    assert receiver.range_start_m + receiver.bins * receiver.bin_m == pytest.approx(2.5, abs=0.15)
    assert installed(name).names_seats == (antennas in (3, 12))


def test_every_format_gives_the_same_failures_and_says_that_they_are_simulated(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(coverage, "outcome_of", made_up)
    (tmp_path / "a.toml").write_text(TI.format("IWR6843AOP") + ROOF)

    def printed(*more):
        assert execute(["coverage", "--config", str(tmp_path / "a.toml"), *more]) == 0
        out, err = capsys.readouterr()
        assert "these settings do not give both" in err
        return out

    table = printed("--report", str(tmp_path / "a.html"))
    assert table.startswith("SIMULATED") and max(map(len, table.splitlines())) <= 80
    assert re.search(r"\ndriver +pass, FAIL  pass, pass", table) and "69 of 79 simulated cases passed" in table
    assert re.search(r"PARTLY SEEN, 7 of 8 +SEEN, 8 of 8(.*\n)+.*NOT SEEN, 0 of 8 +SEEN", table)
    html = (tmp_path / "a.html").read_text()
    assert table.count("FAIL") == html.count(">FAIL<") == 10 and "All of this is simulated" in html
    rows, whole = list(csv.DictReader(io.StringIO(printed("--format", "csv")))), json.loads(printed("--format", "json"))
    assert [row["passed"] == "true" for row in rows] == [case["passed"] for case in whole["cases"]]
    assert {row["simulated"] for row in rows} == {"true"} and whole["simulated"] and rows[0]["alert_seats"] == "'=seat"
    assert [place["verdict"] for place in whole["places"]] == ["partly seen", *["seen"] * 6, "not seen", "seen"]
    assert "pass, FAIL 3/3" in printed("--rounds", "3")


def test_an_alert_in_an_empty_car_casts_doubt_and_the_picture_has_the_driver_on_the_left():
    outcomes = [replace(made_up(case), alert_s=2) for case in cases(0, 1)]
    sheet = Sheet(installed("x4", "windshield"), Tally(outcomes))
    assert re.fullmatch("75 of 79 simulated cases passed. An empty car raised the alert.*", text.conclusion(sheet))
    svg = ElementTree.fromstring(page.cabin_svg(sheet))
    seats = {group[1].text: group.get("transform") for group in svg.findall("{*}g")}
    assert seats["driver"].startswith("translate(-") and float(svg.find("{*}circle").get("cx")) < 0


@pytest.mark.parametrize(
    ("settings", "more", "cause"),
    [
        ("[bgt60]", [], "no mount is given"),
        (ROOF + '[mr60]\ndevice = "a"', [], "cannot watch for a child"),
        (ROOF + TI.format("iwr6843"), [], "does not tell the beam"),
        (ROOF + TI.format("mine"), [], "cannot be driven"),
        (ROOF.replace("1.17", "117"), [], "mount.place_m"),
        (ROOF.replace("1.17", "nan"), [], "mount.place_m"),
        (ROOF.replace("1.17", "2.1"), [], "outside the large car"),
        (ROOF.replace("1.17", "1.3"), ["--car", "small"], "outside the small car"),
        (ROOF, ["--rounds", "101"], "--rounds"),
        (ROOF, ["--report", "a.toml"], "would write over"),
        (ROOF, ["--report", "absent/a.html"], "there is no folder"),
    ],
)
def test_bad_input_is_refused_before_any_case_runs(settings, more, cause, monkeypatch, tmp_path, capsys):
    monkeypatch.delattr(coverage, "outcome_of")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(settings)
    assert execute(["coverage", "--config", "a.toml", *more]) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err.splitlines()[-1]
