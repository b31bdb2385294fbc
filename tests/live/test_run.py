"""Live runs against the emulated devices, in real time."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import can
import cantools
import numpy as np
import pytest

from cabinpulse.cli import execute
from cabinpulse.outputs import pins
from cabinpulse.sources.formats.files import open_recording
from receivers import Receiver

pytestmark = pytest.mark.slow

BOARD = Path(__file__).resolve().parents[2] / "board"
EMULATED = (BOARD / "emulated.toml").read_text()
RECORDED = EMULATED + '[recording]\nfolder = "kept"\n'
BUZZER, BUTTON, HOLD = 22, 26, 27


@pytest.fixture
def board(monkeypatch):
    """The mock pins that a run in this process uses."""
    factory = pins.pin_factory(None, mock=True)
    made = {number: factory.pin(number) for number in (BUZZER, BUTTON, HOLD)}
    monkeypatch.setattr(pins, "pin_factory", lambda *_, **__: factory)
    return made


def arguments(folder, text):
    (folder / "car.toml").write_text(text)
    return ["run", "--config", str(folder / "car.toml"), "--format", "jsonl"]


def replayed(folder, capsys):
    capsys.readouterr()
    assert execute(["analyze", *map(str, (folder / "kept").iterdir()), "--format", "jsonl"]) == 0
    return capsys.readouterr().out.splitlines()


def test_an_apnoea_sounds_the_buzzer_arrives_on_can_and_replays(tmp_path, board, capsys):
    database, seconds, buzzed_at = cantools.database.load_file(BOARD / "cabinpulse.dbc"), [], []
    stopped = threading.Event()

    def watch(frame):
        if frame.arbitration_id == 0x500:
            seconds.append({})
        seconds[-1] |= database.decode_message(frame.arbitration_id, frame.data)
        if not buzzed_at and any(change.state for change in board[BUZZER].states):
            buzzed_at.append(len(seconds))
            board[BUTTON].drive_low()
        is_silenced = (seconds[-1]["Apnoea"], seconds[-1]["SoundLevel"]) == ("urgent", "none")
        # A second signal could come after the run has given its handler back.
        if is_silenced and not stopped.is_set() and callable(signal.getsignal(signal.SIGTERM)):
            stopped.set()
            os.kill(os.getpid(), signal.SIGTERM)

    # The last breath is 15 s in. The changed setting must come back from the recording.
    text = RECORDED.replace('"apnoea"', '"apnoea"\nstart_s = 25') + "[alerts.apnoea]\nafter_s = 1\n"
    with can.Bus("cabinpulse", "virtual") as bus:
        notifier = can.Notifier(bus, [watch], timeout=0.1)
        status = execute([*arguments(tmp_path, text), "--duration", "50"])
        notifier.stop()
    lines = capsys.readouterr().out.splitlines()
    assert status == 0 and len(lines) < 50
    assert seconds[14]["BreathingRate"] == pytest.approx(15, abs=2)
    assert seconds[14]["HeartRate"] == pytest.approx(68, abs=5)
    alarmed = next(second for second in seconds if second["Apnoea"] == "urgent")
    assert 15 < alarmed["Uptime"] <= 15 + 16 and alarmed["BreathingRate"] == "not_available"
    assert buzzed_at[0] - alarmed["Uptime"] in (0, 1, 2)
    assert json.loads(lines[-1])["alert_details"][0]["acknowledged"]
    assert (board[BUZZER].state, board[BUZZER].function) == (False, "input")
    assert replayed(tmp_path, capsys) == lines


def test_an_empty_parked_car_shuts_down_silently_and_lets_go_of_the_power(tmp_path, board, capsys):
    text = EMULATED.replace('"apnoea"', '"parked"').replace("send = true", "")
    text = text.replace("[radar]", "[radar]\nfrom_m = 3.0\nto_m = 4.0") + f"[parked]\nwatch_s = 3\nhold_pin = {HOLD}\n"
    with can.Bus("cabinpulse", "virtual") as bus:
        assert execute([*arguments(tmp_path, text), "--duration", "20"]) == 3
        assert bus.recv(0) is None
    assert [change.state for change in board[HOLD].states] == [False, True, False]
    assert "parked mode" in capsys.readouterr().err


def test_a_bgt60_recovers_from_an_overflow_slows_down_when_parked_and_replays(tmp_path, capsys):
    text = (BOARD / "emulated-bgt60.toml").read_text().replace("[20]", "[3]").replace('"front-pair"', '"child"')
    text += '[parked]\nfps = 25\n[recording]\nfolder = "kept"\n'
    assert execute([*arguments(tmp_path, text), "--duration", "5"]) == 0
    out, err = capsys.readouterr()
    assert "FIFO overflowed" in err and not any(json.loads(line)["faults"] for line in out.splitlines())
    assert float(re.search(r"frames at (\S+) a second", err)[1]) == pytest.approx(25, abs=2)
    [recording] = (tmp_path / "kept").iterdir()
    frames = np.concatenate([block.frames for block in open_recording(recording).blocks])
    is_lost = np.isnan(frames).all(axis=(1, 2))
    assert frames.shape == (250, 3, 48) and is_lost[150:].any() and is_lost.mean() < 0.3
    assert replayed(tmp_path, capsys) == out.splitlines()


def test_the_emulated_bgt60_measures_both_people_within_30_s_across_an_overflow(tmp_path):
    text = (BOARD / "emulated-bgt60.toml").read_text().replace("[20]", "[3]")
    command = [sys.executable, "-m", "cabinpulse", *arguments(tmp_path, text), "--duration", "30"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        seen = (json.loads(line)["occupants"] for line in run.stdout)
        people = next(
            (found for found in seen if sum(bool(w["heart_bpm"] and w["breathing_bpm"]) for w in found) > 1), []
        )
        run.terminate()
        assert "FIFO overflowed" in run.stderr.read()
    people.sort(key=lambda who: who["azimuth_deg"])
    assert [(who["is_driver"], who["azimuth_deg"] > 0) for who in people] == [(False, False), (True, True)]
    assert [who["heart_bpm"] for who in people] == pytest.approx([82, 68], abs=4)
    assert [who["breathing_bpm"] for who in people] == pytest.approx([19, 15], abs=2)


def test_an_x4_can_be_shown_a_scene_that_was_made_for_several_antennas(tmp_path):
    assert execute([*arguments(tmp_path, '[radar]\n[emulation]\nscenario = "front-pair"'), "--duration", "0.5"]) == 0


def test_pins_are_safe_after_a_crash(tmp_path, board, monkeypatch):
    monkeypatch.setattr("cabinpulse.monitor.Pipeline.run", lambda *_: 1 / 0)
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        execute(arguments(tmp_path, EMULATED + f"[parked]\nhold_pin = {HOLD}\n"))
    assert [change.state for change in board[HOLD].states] == [False, True, False]
    assert threading.active_count() <= before


def test_an_absent_radar_is_a_sensor_fault(tmp_path, capsys):
    text = f'[radar]\nlink = "serial"\ndevice = "{tmp_path}/absent"\n[alerts.sensor_fault]\nafter_s = 0\n'
    started = datetime.now(UTC)
    assert execute([*arguments(tmp_path, text), "--duration", "2"]) == 0
    out, err = capsys.readouterr()
    assert "warning: occupant_left_behind cannot be raised" in err
    last = json.loads(out.splitlines()[-1])
    assert (last["t"], last["alerts"]) == (2, ["sensor_fault"]) and "absent" in last["faults"][0]
    assert started < datetime.fromisoformat(last["time"]) < datetime.now(UTC)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_while_recording_loses_at_most_a_second(tmp_path, capsys, number):
    command = [sys.executable, "-m", "cabinpulse", *arguments(tmp_path, RECORDED), "--duration", "30"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        lines = [run.stdout.readline().rstrip() for _ in range(3)]
        time.sleep(0.2)
        run.send_signal(number)
        lines += run.stdout.read().splitlines()
        assert "Traceback" not in run.stderr.read()
    [path] = (tmp_path / "kept").iterdir()
    is_closed = path.read_bytes().endswith(b"MCAP0\r\n")
    assert (run.returncode, is_closed) == ((0, True) if number == signal.SIGTERM else (-9, False))
    kept = replayed(tmp_path, capsys)
    assert kept[: len(lines)] == lines[: len(kept)] and len(kept) >= len(lines) - (not is_closed)


@pytest.mark.parametrize(("text", "status"), [(EMULATED, 141), (RECORDED, 0)], ids=["alone", "recording"])
def test_a_closed_pipe_ends_a_run_that_has_no_other_output(tmp_path, text, status):
    command = [sys.executable, "-m", "cabinpulse", *arguments(tmp_path, text), "--duration", "9" if status else "4"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        run.stdout.readline()
        run.stdout.close()
        said = run.stderr.read()
    assert run.returncode == status and ("the other outputs go on" in said) == (status == 0)
    assert "broken" not in said.lower()


def test_a_live_alert_reaches_a_webhook_and_its_secrets_stay_out_of_the_recording(tmp_path, capsys):
    with closing(Receiver()) as receiver:
        text = f'[radar]\nlink = "serial"\ndevice = "{tmp_path}/absent"\n[alerts.sensor_fault]\nafter_s = 0\n'
        text += f'[recording]\nfolder = "kept"\n[webhook]\nurl = "{receiver.url}/s3cret"\ntoken = "s3cret"\n'
        assert execute([*arguments(tmp_path, text), "--duration", "1"]) == 0
    out, err = capsys.readouterr()
    [event], [recording] = receiver.events, (tmp_path / "kept").iterdir()
    assert (event["name"], event["simulated"], event["time"][:19]) == (
        "sensor_fault",
        False,
        json.loads(out)["time"][:19],
    )
    assert "s3cret" not in out + err and b"s3cret" not in recording.read_bytes()
    assert replayed(tmp_path, capsys) == out.splitlines()


def test_no_sensor_is_an_error(tmp_path, capsys):
    assert execute(arguments(tmp_path, "")) == 2
    assert "--config" in capsys.readouterr().err
