import csv
import io
import json

import msgspec
import numpy as np
import pytest

import cabinpulse
from cabinpulse.cli import execute
from cabinpulse.simulate.cabin import Cabin
from scenes import quick


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    path = tmp_path_factory.mktemp("drive") / "drive.npz"
    assert execute(["simulate", str(path), "--duration", "30", "--fps", "40"]) == 0
    return path


def test_analyze_demo_and_python_agree_with_each_other_and_the_truth(drive, capsys):
    assert execute(["analyze", str(drive), "--format", "jsonl"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert lines == [json.loads(msgspec.json.encode(report)) for report in cabinpulse.analyze(drive)]
    assert execute(["demo", "--duration", "30", "--format", "jsonl"]) == 0
    true_bpm = json.loads(drive.with_suffix(".truth.json").read_text())["occupants"][0]["heart_bpm"][-1]
    for last in (lines[-1], json.loads(capsys.readouterr().out.splitlines()[-1])):
        assert (last["t"], last["occupants"][0]["heart_bpm"]) == (30, pytest.approx(true_bpm, abs=1))


def test_a_seats_name_stays_text(drive, tmp_path, capsys):
    (tmp_path / "a.toml").write_text('[[seats]]\nname = "=1+1,\\u001b[2J"\nfrom_m = 0.5\nto_m = 0.9')
    execute(["analyze", str(drive), "--format", "csv", "--config", str(tmp_path / "a.toml")])
    assert list(csv.DictReader(io.StringIO(capsys.readouterr().out)))[-1]["seat"] == "'=1+1,\x1b[2J"
    execute(["analyze", str(drive), "--config", str(tmp_path / "a.toml")])
    assert "=1+1,?[2J" in capsys.readouterr().out


def test_the_breathing_waveform_follows_the_chest(drive, tmp_path):
    assert execute(["analyze", str(drive), "--breathing-waveform", str(tmp_path / "b.csv")]) == 0
    rows = np.loadtxt(tmp_path / "b.csv", delimiter=",", skiprows=1)
    times_s, _, values = rows[rows[:, 1] == 1].T
    assert np.diff(times_s) == pytest.approx(0.1)
    assert abs(np.corrcoef(values, Cabin(quick("drive", 30)).bodies[0].breathing_mm(times_s))[0, 1]) > 0.9


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (None, [], "no such file"),
        (b"", [], "empty"),
        (b"\x89PNG" + bytes(range(256)), [], "not a recording"),
        (b"TimeStamp;FrameCounter;State;RPM\n", [], "no radar frames"),
        (b"PK\x03\x04 nonsense", [], "'frames'"),
        (b"", ["--fps", "fast"], "--fps"),
    ],
)
def test_bad_input_is_exit_2_and_one_line(tmp_path, capsys, content, flags, cause):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    assert execute(["analyze", str(tmp_path / "file"), *flags]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert cause in err.splitlines()[-1]


def test_simulate_does_not_replace_a_file_unasked(drive):
    before = drive.read_bytes()
    assert execute(["simulate", str(drive), "--duration", "2"]) == 2
    assert drive.read_bytes() == before
