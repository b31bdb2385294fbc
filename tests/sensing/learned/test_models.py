"""The shipped models, in the monitor."""

import csv
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cabinpulse.model.errors import CabinpulseError, MissingExtraError
from cabinpulse.model.samples import Block, Layout, RadarFormat
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.pulse_waveform import PulseWaveformCsv
from cabinpulse.sensing.learned.model import RATES, WAVEFORM, shipped
from cabinpulse.sensing.radar import sensor
from cabinpulse.sensing.radar.body import Body
from cabinpulse.settings import Sensing, Settings
from cabinpulse.simulate.cabin import Cabin
from scenes import quick, watched

pytestmark = pytest.mark.slow


def settings(method="default", pulse_wave=False):
    return Settings(sensing=Sensing(method=method, pulse_wave=pulse_wave))


def wave_rows(tmp_path, layout, blocks, method="default"):
    monitor, path = Pipeline(layout, settings(method, pulse_wave=True)), tmp_path / "wave.csv"
    with path.open("w") as file, closing(PulseWaveformCsv(file, monitor.signals)) as output:
        for report in monitor.run(blocks):
            output.write(report)
    return list(csv.DictReader(path.read_text().splitlines()))


def test_learned_is_another_name_for_deepvs():
    learned, deepvs, default = (
        watched(quick("parked"), settings(name))[0] for name in ("learned", "deepvs", "default")
    )
    assert learned == deepvs != default


@pytest.mark.parametrize("method", ["deepvs", "ved"])
def test_a_paper_takes_nothing_from_the_default_method_but_the_bodys_frames(monkeypatch, method):
    scene = quick("parked", duration_s=25)
    usual, _ = watched(scene, settings(method))
    monkeypatch.setattr(sensor, "Body", lambda *given: SimpleNamespace(frames=Body(*given).frames))
    cabin = Cabin(scene)
    assert list(Pipeline(cabin.layout, settings(method)).run(cabin.blocks())) == usual
    assert usual[-1].occupants[0].heart_bpm == pytest.approx(68, abs=4)


@pytest.mark.parametrize(
    ("method", "carrier_hz"), [("default", 77e9), ("learned", 7.29e9), ("ved", 7.29e9), ("v2ifi", 7.29e9)]
)
def test_the_written_wave_is_the_persons_ppg_with_each_beat_marked_once(tmp_path, method, carrier_hz):
    cabin = Cabin(quick("parked", carrier_hz=carrier_hz))
    rows, body = wave_rows(tmp_path, cabin.layout, cabin.blocks(), method), cabin.bodies[0]
    times_s, values = np.array([(row["t_s"], row["pulse"]) for row in rows], float).T
    assert np.ptp(times_s) > 20
    assert np.diff(times_s) == pytest.approx(0.025, abs=0.002)
    assert np.corrcoef(values, body.ppg(times_s))[0, 1] > 0.8
    marked_s = times_s[[row["mark"] == "beat" for row in rows]]
    counts = np.searchsorted(body.beats_s, marked_s)
    assert len(counts) > 20
    assert set(np.diff(counts)) == {1}


@pytest.mark.parametrize(("method", "carrier_hz"), [("default", 7.29e9), ("default", 60e9), ("ved", 60e9)])
def test_pure_noise_gives_no_wave(tmp_path, method, carrier_hz):
    noise = np.random.default_rng(0).standard_normal((60, 40, 2)).view(complex)
    blocks = (Block(end_s=second + 1, frames=frames) for second, frames in enumerate(noise))
    assert wave_rows(tmp_path, Layout(radar=RadarFormat(fps=40, carrier_hz=carrier_hz, bins=1)), blocks, method) == []


@pytest.mark.parametrize("method", ["default", "learned", "ved", "bandpass"])
def test_a_chest_that_breathes_without_a_heartbeat_gives_no_wave(tmp_path, method):
    scene = quick("parked")
    cabin = Cabin(replace(scene, people=(replace(scene.people[0], pulse_mm=0.0),)))
    assert wave_rows(tmp_path, cabin.layout, cabin.blocks(), method) == []


def test_the_shipped_files_are_small():
    assert all(shipped(kind).stat().st_size < 1e6 for kind in (RATES, WAVEFORM))


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("learned:{folder}/missing.onnx", "no model file"),
        ("learned:{folder}/words.onnx", "not a model"),
        ("default:{rates}", "only the method deepvs"),
        ("learned:{rates},{rates}", "at most"),
        ("learnt:{rates}", "no method"),
    ],
)
def test_a_bad_model_is_refused_before_the_first_frame(tmp_path, method, cause):
    (tmp_path / "words.onnx").write_text("not a network")
    layout = Layout(radar=RadarFormat(fps=40, carrier_hz=60e9, bins=1))
    with pytest.raises(CabinpulseError, match=cause):
        Pipeline(layout, settings(method.format(folder=tmp_path, rates=shipped(RATES))))


def test_without_onnx_runtime_learned_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(MissingExtraError, match=r"cabinpulse\[learned\]"):
        Pipeline(Cabin(quick("parked")).layout, settings("learned"))


@pytest.mark.parametrize(("method", "blocked"), [("default", "onnxruntime"), ("learned", "torch")])
def test_a_method_runs_without_what_it_does_not_need(method, blocked):
    arguments = ["demo", "--speed", "0", "--duration", "25", "--format", "jsonl", "--method", method]
    code = f"import sys; sys.modules[{blocked!r}] = None; from cabinpulse.cli import main; main()"
    run = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True)
    assert '"state":"measuring"' in run.stdout.splitlines()[-1]
