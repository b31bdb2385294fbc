"""The mount, the doors, elevations and the seats' names, by every way in and out."""

import csv
import io
import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import cabinpulse
from cabinpulse.cli import execute
from cabinpulse.outputs.recorder import Recorder
from cabinpulse.settings import load_settings
from cabinpulse.settings.board import Recording
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.radars import mounted
from cabinpulse.simulate.saving import save
from cabinpulse.simulate.scenarios import DRIVER, FRONT_PASSENGER
from cabinpulse.simulate.scene import Scene
from cabinpulse.sources.formats.hints import Hints
from cabinpulse.sources.formats.npz import open_arrays

BEHIND = replace(DRIVER, seat="rear-passenger-side", breathing_bpm=12, heart_bpm=60)
PEOPLE = DRIVER, replace(FRONT_PASSENGER, leaves_s=20), BEHIND
SCENE = mounted(Scene(people=PEOPLE, road="idle", duration_s=28, accelerometer=False), "roof")
SEATED_S, FPS = 18, int(SCENE.fps)
MOUNT = {"place_m": [0, 0.05, 1.17], "tilt_deg": 90}
FACTS = ("fps", "carrier_hz", "range_start_m", "bin_m", "antennas_m", "mount_m", "tilt_deg")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    save(cabin := Cabin(SCENE), cabin.blocks(), path := tmp_path_factory.mktemp("roof") / "roof.npz")
    return path


@pytest.fixture(scope="module")
def reports(path):
    return list(cabinpulse.analyze(path))


@pytest.fixture
def arrays(path):
    return dict(np.load(path))


def without_mount(arrays):
    return {name: values for name, values in arrays.items() if name not in ("mount_m", "tilt_deg")}


def seats(report):
    return {who.seat: who for who in report.occupants}


def test_everyone_gets_their_seats_name_and_their_direction(path, reports):
    truths = json.loads(path.with_suffix(".truth.json").read_text())["occupants"]
    found = seats(reports[SEATED_S - 1])
    assert found.keys() == {"driver", "front-passenger", "rear-passenger-side"}
    for truth in truths:
        who = found[truth["seat"]]
        assert (who.azimuth_deg, who.elevation_deg) == pytest.approx(
            (truth["azimuth_deg"], truth["elevation_deg"]), abs=12
        )
    assert found["driver"].is_driver and found["driver"].elevation_deg < 0 < found[BEHIND.seat].elevation_deg


def test_the_door_is_open_while_somebody_gets_out(reports):
    open_s = [report.t for report in reports if report.vehicle.door_open]
    assert open_s == list(range(19, 27)) and reports[0].vehicle.door_open is False


def test_the_monitor_takes_the_mount_and_the_doors(arrays, reports):
    monitor, pushed = cabinpulse.Monitor(**{name: arrays[name] for name in FACTS}), []
    seconds = zip(np.split(arrays["frames"], len(reports)), arrays["vehicle"], arrays["door_open"], strict=True)
    for frames, (ignition, locked, speed), is_open in seconds:
        pushed += monitor.push(frames, ignition=ignition, locked=locked, speed_m_per_s=speed, door_open=is_open)
    assert pushed == reports


def test_the_settings_give_the_mount_only_to_a_file_that_has_none(arrays, reports):
    assert list(cabinpulse.analyze(without_mount(arrays), config={"mount": MOUNT})) == reports
    assert list(cabinpulse.analyze(arrays, config={"mount": {"place_m": [0, -0.85, 1.08], "tilt_deg": 22}})) == reports


def test_without_a_mount_the_seats_are_numbered_and_zones_keep_their_names(arrays):
    unmounted = list(cabinpulse.analyze(without_mount(arrays)))[SEATED_S - 1]
    assert {"driver", "passenger-1"} <= seats(unmounted).keys() <= {"driver", "passenger-1", "passenger-2"}
    zone = {"name": "left", "from_m": 0.3, "to_m": 1.2, "from_deg": 10, "to_deg": 80}
    assert seats(list(cabinpulse.analyze(arrays, config={"seats": [zone]}))[SEATED_S - 1]).keys() == {"left"}


def test_the_command_takes_the_mounts_table_and_writes_seats_and_elevations(arrays, reports, tmp_path, capsys):
    np.savez(bare := tmp_path / "bare.npz", **without_mount(arrays))
    (config := tmp_path / "car.toml").write_text("[mount]\nplace_m = [0, 0.05, 1.17]\ntilt_deg = 90\n")
    wanted = [(report.t, who.seat, who.elevation_deg) for report in reports for who in report.occupants]
    assert execute(["analyze", str(bare), "--config", str(config), "--format", "csv"]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [(int(row["t"]), row["seat"], float(row["elevation_deg"])) for row in rows if row["id"]] == wanted
    assert execute(["analyze", str(bare), "--config", str(config), "--format", "jsonl"]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    assert [(line["t"], who["seat"], who["elevation_deg"]) for line in lines for who in line["occupants"]] == wanted


@pytest.mark.parametrize("is_in_settings", [False, True])
def test_a_live_recording_replays_with_its_mount_and_doors(arrays, reports, tmp_path, is_in_settings):
    source = open_arrays(without_mount(arrays) if is_in_settings else arrays, Hints())
    settings = load_settings({"mount": MOUNT} if is_in_settings else None)
    with closing(Recorder(Recording(folder=str(tmp_path)), source.layout, settings)) as recorder:
        list(recorder.passing(source.blocks))
    assert list(cabinpulse.analyze(next(tmp_path.iterdir()))) == reports


@pytest.mark.parametrize(
    ("mount", "cause"),
    [
        ({"mount_m": [0, 0, 1]}, "need each other"),
        ({"tilt_deg": 20}, "need each other"),
        ({"mount_m": [0, 1], "tilt_deg": 20}, "x, y and z"),
        ({"mount_m": [0, -85, 108], "tilt_deg": 20}, "in metres"),
        ({"mount_m": [0, np.nan, 1], "tilt_deg": 20}, "place"),
        ({"mount_m": [0, 0, 1], "tilt_deg": 270}, "tilt"),
        ({"mount_m": [0, 0, 1], "tilt_deg": np.nan}, "tilt"),
    ],
)
def test_a_wrong_mount_is_refused_with_its_cause(arrays, mount, cause):
    with pytest.raises(cabinpulse.CabinpulseError, match=cause):
        list(cabinpulse.analyze(without_mount(arrays) | mount))
    facts = without_mount({name: arrays[name] for name in FACTS})
    with pytest.raises(cabinpulse.CabinpulseError, match=cause):
        cabinpulse.Monitor(**facts, **mount).push(arrays["frames"][:FPS])
