import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
from msgspec.structs import replace

from cabinpulse.cli import execute
from cabinpulse.model.reports import CarState
from cabinpulse.model.samples import Block
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import load_settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.sources.formats.files import open_recording
from cabinpulse.storage import trip_file as storage
from cabinpulse.storage.trip_file import TripFile
from cabinpulse.trips.keeping import TripKeeper, trip_file
from made_trips import START, reports, store
from scenes import quick
from waiting import until

ROOT = Path(__file__).resolve().parents[2]


def settings_in(folder, **state):
    return load_settings({"state": {"folder": folder / "state", "trips": True} | state})


def keep(settings, given):
    with closing(TripKeeper(settings)) as keeper:
        for report in given:
            keeper.write(report)
    return trip_file(settings)


def first_baseline(settings):
    with closing(TripKeeper(settings)) as keeper:
        return next(keeper.passing([Block(end_s=1)])).baseline


def test_a_trip_is_stored_whole_and_for_its_owner_only(tmp_path):
    file = keep(settings_in(tmp_path, profile="Zoë"), reports((150, {})))
    (trip,) = file.trips()
    assert (trip.profile, trip.start, trip.duration_s, trip.recording) == ("Zoë", START, 150, None)
    assert [minute.driven_s for minute in dict(file.minutes([trip.id]))[trip.id]] == [60, 60, 30]
    assert [path.stat().st_mode & 0o777 for path in (file.path.parent, file.path)] == [0o700, 0o600]


def test_the_baseline_gives_the_next_trip_scores_within_two_minutes(tmp_path):
    def drowsiness_at_110_s():
        with closing(TripKeeper(settings)) as keeper:
            seen = list(Pipeline(cabin.layout, settings).run(keeper.passing(blocks)))
            for report in seen:
                keeper.write(replace(report, time=START + timedelta(seconds=report.t)))
        return next(who.drowsiness for who in seen[109].occupants if who.is_driver)

    settings, cabin = settings_in(tmp_path), Cabin(quick("drive", 130))
    blocks = list(cabin.blocks())
    assert drowsiness_at_110_s() is None
    assert 5 < drowsiness_at_110_s().score < 50


def test_the_baseline_is_the_median_of_the_profiles_own_last_trips(tmp_path):
    file = trip_file(settings := settings_in(tmp_path))
    assert first_baseline(settings) is None
    for day, heart_bpm in enumerate([90.0] * 12 + [60.0] * 5 + [62.0] * 4 + [120.0]):
        store(file, day, heart_bpm=heart_bpm)
    store(file, 30, "ben", heart_bpm=80.0)
    assert first_baseline(settings) == {"heart_rate": 61, "breathing_rate": 15}
    assert first_baseline(settings_in(tmp_path, profile="ben"))["heart_rate"] == 80
    assert first_baseline(settings_in(tmp_path, carry_baseline=False)) is None
    assert first_baseline(settings.with_method("v2ifi")) is None


def test_a_monitor_that_stays_on_gets_the_baseline_once_when_the_car_stops(tmp_path):
    with closing(TripKeeper(settings_in(tmp_path))) as keeper:
        blocks = keeper.passing(iter(lambda: Block(end_s=1), None))
        for report in reports((150, {}), (1, {"car": CarState.PARKED})):
            assert next(blocks).baseline is None
            keeper.write(report)
        until(lambda: next(blocks).baseline == {"heart_rate": 60, "breathing_rate": 15})
        assert next(blocks).baseline is None


@pytest.mark.slow
@pytest.mark.parametrize("is_on", [True, False])
def test_a_live_run_records_the_baseline_only_if_trips_are_on(tmp_path, capsys, is_on):
    tables = f'[recording]\nfolder = "kept"\n[state]\nfolder = "state"\ntrips = {str(is_on).lower()}\n'
    (config := tmp_path / "car.toml").write_text((ROOT / "board/emulated.toml").read_text() + tables)
    store(file := trip_file(load_settings(config)))
    assert file.path.name == "simulated-trips.sqlite"
    assert execute(["run", "--config", str(config), "--duration", "1", "--format", "jsonl"]) == 0
    first, *_ = open_recording(next((tmp_path / "kept").iterdir())).blocks
    assert first.baseline == ({"heart_rate": 60, "breathing_rate": 15} if is_on else None)
    assert not any("heart" in path.read_text() for path in (tmp_path / "state").glob("*.json"))


@pytest.mark.parametrize("is_erased", [True, False])
def test_a_trip_that_is_erased_or_moved_while_it_goes_on_stays_so(tmp_path, is_erased):
    file = trip_file(settings := settings_in(tmp_path))
    with closing(TripKeeper(settings)) as keeper:
        for report in reports((130, {})):
            keeper.write(report)
            if report.t == 60:
                until(file.trips)
                file.erase(None) if is_erased else file.move([1], "ben")
    assert [(trip.profile, trip.duration_s) for trip in file.trips()] == ([] if is_erased else [("ben", 130)])
    assert len(dict(file.minutes([1]))[1]) == (0 if is_erased else 3)


def test_minutes_that_meet_a_locked_file_are_written_later(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(storage, "_WAIT_S", 0)
    store(file := trip_file(settings := settings_in(tmp_path)), day=-1)
    with closing(TripKeeper(settings)) as keeper, closing(sqlite3.connect(file.path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        for report in reports((150, {})):
            keeper.write(report)
        until(lambda: "another program has locked it" in caplog.text)
        other.rollback()
    assert len(dict(file.minutes([2]))[2]) == 3


def test_damaged_files_are_set_aside_and_the_first_is_never_lost(tmp_path, caplog):
    store(file := trip_file(settings := settings_in(tmp_path)))
    for filling in b"abc":
        file.path.write_bytes(bytes([filling]) * 5000)
        assert len(keep(settings, reports((70, {}))).trips()) == 1
    assert [path.read_bytes()[:1] for path in sorted(file.path.parent.glob("*.damaged*"))] == [b"a", b"c"]
    assert "is now trips.sqlite.damaged" in caplog.text


@pytest.mark.parametrize(
    ("pragma", "cause"), [("user_version = 2", "newer"), ("application_id = 7", "another program")]
)
def test_a_file_that_is_not_ours_to_change_is_left_alone(tmp_path, caplog, pragma, cause):
    store(file := trip_file(settings := settings_in(tmp_path)))
    with closing(sqlite3.connect(file.path)) as database:
        database.execute(f"PRAGMA {pragma}")
    before = file.path.read_bytes()
    keep(settings, reports((70, {})))
    assert file.path.read_bytes() == before and cause in caplog.text


def test_a_damaged_row_costs_only_itself(tmp_path, caplog):
    file = trip_file(settings_in(tmp_path))
    for day in range(4):
        store(file, day)
    with closing(sqlite3.connect(file.path, isolation_level=None)) as database:
        for trip_id, change in enumerate(["alerts = 5", "heart_bpm = 'x'", """baseline = '{"rmssd":0}'"""], 1):
            database.execute(f"UPDATE trips SET {change} WHERE id = {trip_id}")
    assert [trip.id for trip in file.trips()] == [4] and "3 damaged row(s)" in caplog.text


def test_the_oldest_trips_make_room(tmp_path):
    file = TripFile(tmp_path / "trips.sqlite", 40_000)
    store(file, seconds=3600)
    (trip,), minutes = file.trips(), dict(file.minutes([1]))[1]
    for _ in range(30):
        file.save(replace(trip, id=0), minutes)
        assert file.path.stat().st_size <= 40_000
    kept = [trip.id for trip in file.trips()]
    assert 3 < len(kept) < 20 and kept == list(range(32 - len(kept), 32))


@pytest.mark.slow
def test_a_writer_that_is_killed_in_the_middle_leaves_what_was_there(tmp_path):
    store(file := TripFile(tmp_path / "trips.sqlite", 10**8))
    before = file.trips(), dict(file.minutes([1]))
    script = """import os, pathlib, sys, msgspec
from cabinpulse.storage.trip_file import TripFile
file = TripFile(pathlib.Path(sys.argv[1]), 10**8)
[trip], [(_, minutes)] = file.trips(), file.minutes([1])
def many():
    yield from (msgspec.structs.replace(minutes[0], minute=n, heart_bpm=99.9) for n in range(70_000))
    os.kill(os.getpid(), 9)
file.save(msgspec.structs.replace(trip, duration_s=5), many())"""
    assert subprocess.run([sys.executable, "-c", script, file.path]).returncode == -signal.SIGKILL
    assert file.path.stat().st_size > 100_000, "the half-written pages must have reached the file"
    assert (file.trips(), dict(file.minutes([1]))) == before


def test_a_file_of_version_1_opens_whole(tmp_path, capsys):
    shutil.copy(Path(__file__).with_name("trips-version-1.sqlite"), tmp_path / "trips.sqlite")
    (config := tmp_path / "car.toml").write_text('[state]\nfolder = "."')
    assert execute(["trips", "--config", str(config), "--trip", "2", "--format", "json"]) == 0
    printed = capsys.readouterr()
    trip, minutes = json.loads(printed.out).values()
    assert printed.err == "" and [minute["heart_bpm"] for minute in minutes] == [130, 130, 130]
    assert (trip["profile"], trip["resting_heart_bpm"], trip["baseline"]["breathing_rate"]) == ("Zoë", 130, 15)
    assert trip["alerts"] == [{"name": "heart_high", "level": "warning", "seat": "driver", "from_s": 1, "to_s": 180}]
    assert store(TripFile(tmp_path / "trips.sqlite", 10**8), day=5) == 3
