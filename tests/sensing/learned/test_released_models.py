"""Models of earlier releases still give what those releases gave.

`released/` holds each release's shipped models, with their weights rounded so that they pack small, and a simulated
recording. Each `-gave.npz` was written by that release itself, from these very files. Never make them anew.
"""

import csv
import lzma
from pathlib import Path

import numpy as np
import pytest

import cabinpulse
from cabinpulse.cli import execute
from cabinpulse.core.radar import Samples
from cabinpulse.sensing.learned.chest import Chest
from cabinpulse.sensing.learned.first_models import chest_rows, folded_rows
from cabinpulse.sensing.published import deepvs, ved

FOLDER = Path(__file__).with_name("released")
RECORDING = FOLDER / "parked.npz"
RELEASES = ["ce24002", "e811d8d"]


def unpacked(release, kind, folder):
    path = folder / f"{kind}.onnx"
    path.write_bytes(lzma.decompress((FOLDER / f"{release}-{kind}.onnx.xz").read_bytes()))
    return path


def gave(release, name):
    with np.load(FOLDER / f"{release}-gave.npz") as arrays:
        return arrays[name].astype(float)


@pytest.fixture
def frames():
    with np.load(RECORDING) as arrays:
        chest = arrays["frames"][:1200, [4, 5, 3]]
    return Samples(0, 40, chest - chest.mean(axis=0))


def test_the_first_releases_inputs_are_unchanged(frames):
    times_s, clean = np.arange(1200) / 40, np.ones(1200, np.float32)
    clean[300:340] = 0
    rows = chest_rows(Chest(), frames, clean, times_s)
    assert np.abs(rows - gave("ce24002", "chest_rows")).max() < 0.02
    folded = folded_rows(rows[2:6], times_s, np.arange(0.4, 30, 0.87))
    assert np.abs(folded - gave("ce24002", "folded_rows")).max() < 0.02


def test_the_second_releases_inputs_are_unchanged(frames):
    newest = deepvs.with_spectra(deepvs.PhaseWindows().add(frames))[-1]
    assert np.abs(newest - gave("e811d8d", "phase_and_spectrum")).max() < 0.02
    assert np.abs(ved.turning_iq(Chest(), frames) - gave("e811d8d", "iq")).max() < 0.02


@pytest.mark.parametrize(("release", "within_bpm"), [("ce24002", 1.5), ("e811d8d", 0.5)])
def test_a_rate_model_gives_the_same_rates(tmp_path, release, within_bpm):
    """The first one also hears the default method, which has changed since."""
    reports = list(cabinpulse.analyze(RECORDING, method=f"learned:{unpacked(release, 'rates', tmp_path)}"))
    found = np.array([(each.occupants[0].heart_bpm, each.occupants[0].breathing_bpm) for each in reports[24:]], float)
    assert found == pytest.approx(gave(release, "rates_bpm"), abs=within_bpm)


@pytest.mark.parametrize("release", RELEASES)
def test_a_waveform_model_draws_the_same_wave(tmp_path, release):
    method, out = f"default:{unpacked(release, 'waveform', tmp_path)}", tmp_path / "wave.csv"
    assert execute(["analyze", str(RECORDING), "--method", method, "--waveform", str(out)]) == 0
    times_s, values = np.array([(row["t_s"], row["pulse"]) for row in csv.DictReader(out.read_text().split())], float).T
    then_s, then = gave(release, "wave")
    shared = (times_s >= then_s[0]) & (times_s <= then_s[-1])
    assert shared.sum() > 0.8 * len(then)
    assert np.corrcoef(values[shared], np.interp(times_s[shared], then_s, then))[0, 1] > 0.97


def test_ved_says_how_to_run_a_first_waveform_model(tmp_path):
    with pytest.raises(cabinpulse.CabinpulseError, match="use default:"):
        cabinpulse.analyze(RECORDING, method=f"ved:{unpacked('ce24002', 'waveform', tmp_path)}")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rates", "waveform"])
def test_a_model_of_the_second_release_can_be_trained_further(tmp_path, kind):
    pytest.importorskip("torch")
    flags = [f"--start={unpacked('e811d8d', kind, tmp_path)}", "--people=2", "--steps=1"]
    assert execute(["train", kind, str(tmp_path / "new.onnx"), *flags]) == 0
