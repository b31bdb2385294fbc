"""The public Monitor, arrays in memory, and rows."""

import csv
import functools
import io
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cabinpulse
from cabinpulse.cli import execute
from cabinpulse.model.samples import Vehicle
from cabinpulse.simulate.cabin import Cabin
from scenes import quick

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SECONDS = 24
RADAR = {"fps": 20, "carrier_hz": 7.29e9, "range_start_m": 0.2, "bin_m": 0.05}
FRAMES = np.ones((30, 8), complex)


@functools.cache
def recording(kind):
    """The monitor's keywords, the arrays, and the reports of `analyze`."""
    cabin = Cabin(quick("front-pair", SECONDS, fps=50) if kind == "antennas" else quick("drive", SECONDS, fps=33.3))
    blocks, radar = list(cabin.blocks()), cabin.radar
    facts = {name: getattr(radar, name) for name in RADAR} | {"accel_hz": cabin.layout.accel_hz}
    arrays = {name: np.concatenate([getattr(block, name) for block in blocks]) for name in ("frames", "accel")}
    arrays["vehicle"] = np.array([(second < 20, second > 21, max(18.0 - second, 0)) for second in range(SECONDS)])
    if kind == "antennas":
        facts["antennas_m"] = np.array(radar.antennas_m)
    if kind == "one bin":
        arrays["frames"] = arrays["frames"][:, round((0.72 - facts.pop("range_start_m")) / facts.pop("bin_m"))]
    reports = list(cabinpulse.analyze(facts | arrays))
    assert len(reports) == SECONDS and any(who.breathing_bpm for who in reports[-1].occupants)
    return facts, arrays, reports


def pushed(kind, cuts, accel_lag=0):
    """Pieces also end where the car's state changes, and come in buffers that are spoilt afterwards."""
    facts, arrays, _ = recording(kind)
    monitor, reports, count = cabinpulse.Monitor(**facts), [], len(arrays["frames"])
    seconds = (np.arange(count + 1) / facts["fps"] + 1e-9).astype(int).clip(max=SECONDS - 1)
    changes = np.flatnonzero(np.diff(arrays["vehicle"][seconds], axis=0).any(axis=1)) + 1
    ends = sorted([*(cut % count for cut in cuts), *changes, count])
    accel_ends = [max(int(end / facts["fps"] * facts["accel_hz"]) - accel_lag, 0) for end in ends[:-1]]
    pieces = zip([0, *ends[:-1]], np.split(arrays["frames"].copy(), ends[:-1]), strict=True)
    for (start, frames), accel in zip(pieces, np.split(arrays["accel"].copy(), accel_ends), strict=True):
        ignition, locked, speed = arrays["vehicle"][seconds[start]]
        reports += monitor.push(frames, accel=accel, ignition=ignition, locked=locked, speed_m_per_s=speed)
        frames[:] = accel[:] = 0
    return reports


@pytest.mark.parametrize("kind", ["one antenna", "antennas", "one bin"])
@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 1200), max_size=40), accel_lag=st.integers(-300, 90))
def test_pieces_of_any_size_give_the_reports_of_analyze(kind, cuts, accel_lag):
    assert pushed(kind, cuts, accel_lag) == recording(kind)[2]


def test_a_file_a_dictionary_one_push_and_single_frames_agree(tmp_path):
    facts, arrays, reports = recording("one antenna")
    np.savez(tmp_path / "drive.npz", **facts, **arrays)
    assert list(cabinpulse.analyze(tmp_path / "drive.npz")) == reports
    assert list(cabinpulse.analyze(np.load(tmp_path / "drive.npz"))) == reports
    assert pushed("one antenna", range(len(arrays["frames"]))) == reports
    samples = {"frames": arrays["frames"], "accel": arrays["accel"]}
    assert cabinpulse.Monitor(**facts).push(**samples) == list(cabinpulse.analyze(facts | samples))


def test_an_accelerometer_that_pauses_holds_no_report_back_for_long_and_keeps_its_time():
    facts, arrays, _ = recording("antennas")
    frames, accel = arrays["frames"].reshape(2 * SECONDS, 25, 3, -1), arrays["accel"].reshape(2 * SECONDS, 50, 3).copy()
    monitor = cabinpulse.Monitor(**facts)
    given = [monitor.push(frames[half], accel=None if 9 <= half < 15 else accel[half]) for half in range(2 * SECONDS)]
    assert [[report.t for report in reports] for reports in given[8:14]] == [[], [], [5], [6], [], [7]]
    accel[9:15] = np.nan
    wanted = cabinpulse.analyze(facts | {"frames": arrays["frames"], "accel": accel.reshape(-1, 3)})
    assert [report for reports in given for report in reports] == list(wanted)


def test_each_part_of_the_cars_state_holds_until_it_is_given_again():
    monitor, second = cabinpulse.Monitor(**RADAR), FRAMES[:20]
    assert monitor.push([], ignition=True, speed_m_per_s=14) == []
    assert monitor.push(second)[0].vehicle == Vehicle(True, None, 14)
    assert monitor.push(second, locked=np.True_)[0].vehicle == Vehicle(True, True, 14)
    assert monitor.push(second, ignition=0, speed_m_per_s=np.nan)[0].vehicle == Vehicle(False, True, None)


def test_one_thread_may_push_the_cars_signals_while_another_pushes_frames():
    facts, arrays, _ = recording("one antenna")
    monitor, done = cabinpulse.Monitor(**facts), threading.Event()

    def push_signals():
        while not done.wait(0.0002):
            assert monitor.push(ignition=True, door_open=False, temperature_c=21) == []

    with ThreadPoolExecutor(1) as pool:
        pushing = pool.submit(push_signals)
        monitor.push(ignition=True, door_open=False, temperature_c=21)
        reports = [report for frames in np.array_split(arrays["frames"], 200) for report in monitor.push(frames)]
        done.set()
        pushing.result()
    assert reports == cabinpulse.Monitor(**facts).push(arrays["frames"], ignition=1, door_open=0, temperature_c=21)
    assert reports[-1].vehicle == Vehicle(True, door_open=False, temperature_c=21)


def test_settings_come_from_a_file_or_a_dictionary(tmp_path):
    facts, arrays, _ = recording("one antenna")
    (tmp_path / "car.toml").write_text('[[seats]]\nname = "wheel"\nfrom_m = 0.5\nto_m = 0.9')
    for config in (tmp_path / "car.toml", {"seats": [{"name": "wheel", "from_m": np.float32(0.5), "to_m": 0.9}]}):
        assert [
            who.seat for who in cabinpulse.Monitor(**facts, config=config).push(arrays["frames"])[-1].occupants
        ] == ["wheel"]
    *_, last = cabinpulse.analyze(facts | arrays, config=config)
    assert [who.seat for who in last.occupants] == ["wheel"]


@pytest.mark.parametrize(
    ("keywords", "samples", "expected"),
    [
        ({"fps": None}, {}, "needs fps"),
        ({"fps": "20"}, {}, "'fps' must hold numbers, not str"),
        ({"fps": 2}, {}, "from 10 to 1000"),
        ({"carrier_hz": 7.29}, {}, "carrier"),
        ({"signal": "iq"}, {}, "'rf' or 'baseband'"),
        ({"config": {"sensing": {"metod": "x"}}}, {}, "unknown key `metod`"),
        ({"config": {"seats": object()}}, {}, "not object"),
        ({"config": 3}, {}, "a path or a dictionary"),
        ({"method": 3}, {}, "method's name"),
        ({"method": "best"}, {}, "choose from"),
        ({}, {"frames": None}, "must hold numbers"),
        ({}, {"frames": "drive.npz"}, "must hold numbers, not str"),
        ({}, {"frames": [[1j, 2j], [1j]]}, "rows of one length"),
        ({}, {"frames": 1j}, "time x bins"),
        ({}, {"frames": FRAMES[0]}, r"frame\[None\]"),
        ({}, {"frames": np.ones((5, 2, 8), complex)}, "needs 'antennas_m'"),
        ({"antennas_m": [[0, 0], [0.002, 0]]}, {}, "1 x 2"),
        ({"antennas_m": np.zeros((16, 2))}, {"frames": np.ones((1, 16, 2000), complex)}, "at most 16384"),
        ({}, {"accel": np.ones((5, 3))}, "accel_hz"),
        ({"accel_hz": 100}, {"accel": np.ones((3, 5))}, "time x 3"),
        ({}, {"locked": "yes"}, "'locked' must hold numbers"),
        ({}, {"speed_m_per_s": [1, 2]}, "one real number"),
    ],
)
def test_wrong_arguments_say_what_was_expected(keywords, samples, expected):
    with pytest.raises(cabinpulse.CabinpulseError, match=expected):
        cabinpulse.Monitor(**RADAR | keywords).push(**{"frames": FRAMES} | samples)


@pytest.mark.parametrize("frames", [FRAMES[:, :7], FRAMES.real, FRAMES.T, FRAMES[0], FRAMES.reshape(30, 2, 4)])
def test_frames_that_change_their_kind_are_refused_and_cost_no_time(frames):
    monitor = cabinpulse.Monitor(**RADAR)
    monitor.push(FRAMES)
    with pytest.raises(cabinpulse.CabinpulseError, match="must stay complex and time x 8"):
        monitor.push(frames)
    assert [report.t for report in monitor.push(FRAMES[:, None])] == [2, 3]


def test_analyze_and_rows_say_what_they_take():
    with pytest.raises(cabinpulse.CabinpulseError, match="a path, or a dictionary"):
        cabinpulse.analyze(FRAMES)
    for wrong in (cabinpulse.Report(t=1), ["drive.npz"]):
        with pytest.raises(cabinpulse.CabinpulseError, match="reports"):
            cabinpulse.rows(wrong)


def test_rows_hold_what_the_csv_holds(tmp_path, capsys):
    facts, arrays, reports = recording("antennas")
    np.savez(tmp_path / "pair.npz", **facts, **arrays)
    assert execute(["analyze", str(tmp_path / "pair.npz"), "--format", "csv"]) == 0
    written, rows = list(csv.reader(io.StringIO(capsys.readouterr().out))), cabinpulse.rows(reports)
    assert written == [list(rows[0]), *(["" if cell is None else str(cell) for cell in row.values()] for row in rows)]
    table = pd.DataFrame(rows)
    assert list(table.columns[17:]) == ["drowsiness", "stress", "azimuth_deg", "rhythm", "elevation_deg", "is_child"]
    last = table[table.t == SECONDS][["seat", "azimuth_deg", "heart_bpm"]].to_numpy().tolist()
    assert last == [[who.seat, who.azimuth_deg, who.heart_bpm] for who in reports[-1].occupants] and len(last) == 2
    assert table.id.isna()[0]


def example(name, *arguments):
    return subprocess.run([sys.executable, EXAMPLES / name, *arguments], capture_output=True, text=True).stdout


def test_the_example_with_ones_own_radar():
    t, seat, *numbers = example("own_radar.py").splitlines()[-1].split()
    assert (t, seat, [float(number) for number in numbers]) == ("30", "driver", pytest.approx([0.8, 15, 72], rel=0.02))


def test_the_example_of_a_study(tmp_path):
    assert execute(["simulate", str(tmp_path / "drive.npz"), "--duration", "40", "--fps", "40"]) == 0
    people = pd.read_csv(io.StringIO(example("study.py", tmp_path / "drive.npz")), index_col="seat")
    assert people.heart_bpm.to_dict() == pytest.approx({"driver": 68, "passenger-1": 82}, abs=3)
