"""`run` and `doctor` with the radars on USB. Every port here is an emulator's."""

import json
import re
import select
import subprocess
import sys
import tomllib
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

import cabinpulse
from cabinpulse.cli import doctor, execute
from cabinpulse.live import checks
from cabinpulse.model.errors import SettingsError
from cabinpulse.settings import load_settings
from cabinpulse.simulate.emulators.serial_board import Terminal
from cabinpulse.sources.devices import a121, usb_search
from cabinpulse.sources.formats.files import open_recording
from usb_boards import a121_board, mr60_board, side_by_side, ti_board, x4_board

BOARD = Path(__file__).resolve().parents[2] / "board"
CP2105 = (0x10C4, 0xEA70)


@pytest.fixture
def plug(tmp_path, monkeypatch):
    """Lists an emulator's ports as those of one USB device."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports[::-1])
    monkeypatch.setattr(usb_search, "_LASTING_NAMES", tmp_path / "by-id")
    monkeypatch.setattr(doctor, "BOARD_SETTINGS", tmp_path / "absent.toml")
    monkeypatch.setattr(checks, "_TRIAL_S", 0.5)
    monkeypatch.setattr(a121, "_AFTER_BREAK_S", 0.05)
    with ExitStack() as opened:

        def plugged(make, ids, product=None, names=("port",)):
            (folder := tmp_path / (place := f"1-{len(ports):02}")).mkdir()
            board = opened.enter_context(closing(make(folder)[0]))
            for number, name in enumerate(names):
                facts = {"vid": ids[0], "pid": ids[1], "product": product, "serial_number": None}
                ports.append(SimpleNamespace(device=str(folder / name), location=f"{place}:1.{number}", **facts))
            return board

        yield plugged


def silent(folder):
    return Terminal(folder / "port"), None


def has_heard(terminal):
    return bool(select.select([terminal], [], [], 0)[0])


@pytest.mark.slow
def test_every_kind_is_found_and_no_other_port_is_written_to(plug, tmp_path):
    plug(partial(ti_board, board="awr1843aop"), (0x0451, 0xBEF3), names=("commands", "data"))
    plug(ti_board, CP2105, names=("commands", "data"))
    plug(a121_board, CP2105, "Acconeer XE125", ("port", "unused"))
    module = plug(mr60_board, (0x303A, 0x1001))
    plug(x4_board, (0x03EB, 0x6124))
    stranger, other_esp32 = plug(silent, (0x2341, 0x0043)), plug(silent, (0x303A, 0x1001), "USB JTAG")
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id/usb-XE125").symlink_to(tmp_path / "1-04/port")
    *radars, doubt = usb_search.radars_on_usb()
    first, second, acconeer, mr60, x4 = (load_settings(tomllib.loads(radar.settings)) for radar in radars)
    assert (first.ti.board, second.ti.board, Path(second.ti.data_device).name) == ("awr1843aop", "iwr6843", "data")
    assert (Path(acconeer.acconeer.device).name, mr60.mr60.baud, x4.radar.link) == ("usb-XE125", 115_200, "serial")
    assert re.match("USB JTAG on .* may be a radar, but nothing comes", doubt.what) and not doubt.settings
    assert module.period_s and not has_heard(stranger) and not has_heard(other_esp32)


@pytest.mark.slow
def test_run_and_doctor_need_no_settings(plug, tmp_path, capsys):
    assert execute(["run"]) == 2 and "no radar was found on USB" in capsys.readouterr().err
    plug(partial(ti_board, board="iwr6843aop"), CP2105, names=("commands", "data"))
    assert execute(["run", "--duration", "1", "--format", "jsonl"]) == 0
    out, err = capsys.readouterr()
    assert not json.loads(out)["faults"] and "Found a TI radar (xWR68xx_AOP)" in err
    assert tomllib.loads(table := err.split("\n\n")[1])["ti"]["board"] == "iwr6843aop"
    assert execute(["doctor"]) == 0
    out, err = capsys.readouterr()
    assert re.search(r"ok +chirps +20 frames a second, with directions", out) and table in err
    (tmp_path / "a.toml").write_text(f'[mr60]\ndevice = "{tmp_path}/absent"')
    assert execute(["doctor", "--config", str(tmp_path / "a.toml")]) == 1
    out, err = capsys.readouterr()
    assert (
        re.search(r"WARN +radar .* never show that a car is empty", out) and "set mr60.device" in out and table in err
    )


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"mr60": {"device": "a"}, "bgt60": {}}, r"one radar: keep \[bgt60\] or \[mr60\]"),
        ({"ti": {"command_device": "a", "data_device": "a", "board": "awr1843"}}, "both use a"),
        ({"acconeer": {}}, "missing required field `device`"),
        ({"bgt60": {}, "emulation": {"line_faults": [{"kind": "cut", "at_s": 1}]}}, "serial port"),
    ],
)
def test_settings_that_cannot_work_are_refused(tables, cause):
    with pytest.raises(SettingsError, match=cause):
        load_settings(tables)


@pytest.mark.slow
def test_each_emulated_board_gives_rates_within_30_s_and_replays(tmp_path):
    def story(example, board, people, folder):
        text = (BOARD / f"emulated-{example}.toml").read_text().replace('"iwr6843isk"', f'"{board}"')
        (folder / "a.toml").write_text(f'{text}[recording]\nfolder = "kept"\n')
        command = [sys.executable, "-m", "cabinpulse", "run", "--config", folder / "a.toml", "--format", "jsonl"]
        with subprocess.Popen([*command, "--duration", "30"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
            reports = []
            for line in run.stdout:
                reports.append(json.loads(line))
                rates = [(who["breathing_bpm"], who["heart_bpm"]) for who in reports[-1]["occupants"]]
                if sum(map(all, rates)) == len(people):
                    break
            run.terminate()
            said = run.communicate()[1].decode()
        found = sorted(reports[-1]["occupants"], key=lambda who: not who["is_driver"])
        assert [who["breathing_bpm"] for who in found] == pytest.approx([bpm for bpm, _ in people], abs=2), board
        assert [who["heart_bpm"] for who in found] == pytest.approx([bpm for _, bpm in people], abs=4), board
        [recording] = (folder / "kept").iterdir()
        replayed = [[who.heart_bpm for who in report.occupants] for report in cabinpulse.analyze(recording)]
        assert replayed[len(reports) - 1] == pytest.approx([heart_bpm for _, heart_bpm in rates], abs=0.06)
        picks_one_person = open_recording(recording).layout.radar.picks_one_person
        assert picks_one_person == ("never show that a car is empty" in said) == (example == "mr60")

    pair = [(15, 68), (19, 82)]
    boards = ("iwr6843isk", "iwr6843isk-ods", "iwr6843aop", "awr1843", "awr1843aop")
    alone = (partial(story, example, example, pair[:1]) for example in ("acconeer", "mr60"))
    side_by_side(tmp_path, *(partial(story, "ti", board, pair) for board in boards), *alone)


@pytest.mark.slow
def test_an_iwr6843aop_on_the_roof_reports_a_baby_in_a_rear_facing_seat_as_left_behind():
    command = [sys.executable, "-m", "cabinpulse", "run", "--config", BOARD / "emulated-roof.toml", "--format", "jsonl"]
    with subprocess.Popen([*command, "--duration", "35"], stdout=subprocess.PIPE) as run:
        reports = []
        for line in run.stdout:
            reports.append(json.loads(line))
            if "occupant_left_behind" in reports[-1]["alerts"]:
                break
        run.terminate()
    locked = [report for report in reports if report["vehicle"]["locked"]]
    left = [alert["seat"] for alert in reports[-1]["alert_details"] if alert["name"] == "occupant_left_behind"]
    assert left == ["rear-passenger-side"] and 1 <= len(locked) <= 15
