import csv
import http.client
import io
import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import msgspec
import numpy as np
import pytest

import cabinpulse
from cabinpulse import replay
from cabinpulse.cli import execute, progress
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.sources.formats.files import open_recording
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


@pytest.mark.parametrize("flag", ["--report", "--can-log", "--waveform", "--breathing-waveform"])
def test_no_output_flag_writes_over_a_recording(drive, tmp_path, capsys, flag):
    (tmp_path / "other.npz").write_bytes(b"kept")
    assert execute(["analyze", flag, str(tmp_path / "other.npz"), str(drive)]) == 2
    assert (tmp_path / "other.npz").read_bytes() == b"kept"
    assert execute(["analyze", str(drive), str(drive), flag, str(tmp_path / "out")]) == 2
    assert "takes one recording" in capsys.readouterr().err


@pytest.mark.slow
def test_the_pulse_wave_and_the_can_log_cover_the_drive(drive, tmp_path):
    flags = ["--waveform", str(tmp_path / "a.csv"), "--can-log", str(tmp_path / "a.log")]
    assert execute(["analyze", str(drive), *flags]) == 0
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    beats_s = [float(row["t_s"]) for row in rows if (row["id"], row["mark"]) == ("1", "beat")]
    assert len(beats_s) > 10 and 60 / np.diff(beats_s) == pytest.approx(68, abs=10)
    stamps_s = [float(stamp) for stamp in re.findall(r"^\(([\d.]+)\)", (tmp_path / "a.log").read_text(), re.MULTILINE)]
    assert np.ptp(stamps_s) == pytest.approx(30, abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("is_wanted", [False, True])
def test_the_report_shows_the_drawn_wave_only_on_request(drive, tmp_path, monkeypatch, is_wanted):
    shown = []
    monkeypatch.setattr("cabinpulse.report.plots.waveforms", lambda signals, *_: shown.append(signals))
    (tmp_path / "a.toml").write_text("[sensing]\npulse_wave = true" * is_wanted)
    assert execute(["analyze", str(drive), f"--config={tmp_path}/a.toml", f"--report={tmp_path}/a.html"]) == 0
    assert shown[0].heartbeat is not None
    assert (shown[0].pulse_wave is not None) == is_wanted


def test_a_note_says_when_nobody_was_found(drive, tmp_path, capsys):
    (tmp_path / "a.toml").write_text('[[seats]]\nname = "rear"\nfrom_m = 5\nto_m = 6')
    assert execute(["analyze", str(drive)]) == 0
    assert "nobody" not in capsys.readouterr().err
    assert execute(["analyze", str(drive), "--config", str(tmp_path / "a.toml")]) == 0
    assert "nobody was found in the seat zones" in capsys.readouterr().err


def test_a_recordings_own_settings_hold_unless_others_are_given(drive, tmp_path, capsys, monkeypatch):
    stored = {"seats": [{"name": "stored", "from_m": 0.5, "to_m": 0.9}]}
    monkeypatch.setattr(replay, "open_recording", lambda *given: replace(open_recording(*given), settings=stored))
    (tmp_path / "a.toml").write_text("")
    for flags, seat in (([], "stored"), (["--config", str(tmp_path / "a.toml")], "driver")):
        assert execute(["analyze", str(drive), "--format", "jsonl", *flags]) == 0
        assert json.loads(capsys.readouterr().out.splitlines()[-1])["occupants"][0]["seat"] == seat


def test_on_a_terminal_the_lines_pass_above_a_progress_bar(drive, capsys, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    assert execute(["analyze", str(drive)]) == 0
    wanted, terminal = capsys.readouterr().out.splitlines(), Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_PROGRESS_AFTER_S", 0)
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    assert execute(["analyze", str(drive)]) == 0
    shown = [re.sub(r".*\x1b\[2K", "", line) for line in terminal.getvalue().split("\n")]
    assert "drive.npz" in terminal.getvalue()
    assert [line for line in shown if line in wanted] == wanted


@pytest.mark.slow
@pytest.mark.parametrize("command", ["demo", "analyze"])
def test_the_dashboard_shows_the_lines_that_are_printed(drive, command):
    arguments = [sys.executable, "-m", "cabinpulse", command, *[drive] * (command == "analyze"), "--format", "jsonl"]
    arguments += ["--dashboard", "--dashboard-address", "0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = re.search(r"http://127.0.0.1:(\d+)/", process.stderr.readline())[1]
            lines = [json.loads(process.stdout.readline())]
            connection = http.client.HTTPConnection("127.0.0.1", int(port))
            connection.request("GET", "/state")
            shown = json.load(connection.getresponse())["snapshot"]["report"]
            lines += [json.loads(process.stdout.readline()) for _ in range(shown["t"] - 1)]
            assert shown == lines[-1]
        finally:
            process.terminate()


def test_piped_results_are_utf_8_in_any_locale(drive, tmp_path):
    (config := tmp_path / "car.toml").write_text('[[seats]]\nname = "bébé"\nfrom_m = 0.3\nto_m = 1\n', "utf-8")
    arguments = [sys.executable, "-m", "cabinpulse", "analyze", drive, "--config", config, "--format", "jsonl"]
    printed = subprocess.check_output(arguments, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert json.loads(printed.splitlines()[-1])["occupants"][0]["seat"] == "bébé"
