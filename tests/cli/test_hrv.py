import csv
import json

import numpy as np
import pytest

import cabinpulse
from cabinpulse.cli import execute
from scenes import quick, rendered, watched


@pytest.fixture
def saved_list(tmp_path):
    path = tmp_path / "rr.txt"
    lengths_ms = np.round(800 + 30 * np.sin(np.arange(200)) + np.arange(200))
    lengths_ms[100] *= 2
    np.savetxt(path, lengths_ms)
    return str(path)


def test_the_table_counts_corrections_and_says_why_an_index_is_missing(saved_list, capsys):
    assert execute(["hrv", saved_list]) == 0
    text = capsys.readouterr().out
    assert "1 missed, 0 extra" in text
    assert "needs 3600 s of intervals" in text
    assert max(map(len, text.splitlines())) <= 100


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ([], {}),
        (["--no-clean"], {"clean": False}),
        (["--detrend"], {"detrend": 500}),
        (["--lambda=50"], {"detrend": 50}),
    ],
)
def test_the_flags_match_the_function(saved_list, capsys, flags, keywords):
    assert execute(["hrv", saved_list, "--format", "csv", *flags]) == 0
    [row] = csv.DictReader(capsys.readouterr().out.splitlines())
    assert float(row["sdnn_ms"]) == cabinpulse.hrv(saved_list, **keywords).sdnn_ms
    assert row["ulf_ms2"] == ""


def test_a_recording_gives_the_indices_of_its_beats(tmp_path, capsys):
    scene, path = quick("parked", 60), str(tmp_path / "parked.npz")
    radar, frames = rendered(scene)
    facts = {name: getattr(radar, name) for name in ("fps", "carrier_hz", "range_start_m", "bin_m")}
    np.savez(path, frames=frames, **facts)
    assert execute(["hrv", path, "--format", "json"]) == 0
    found, true_ms = json.loads(capsys.readouterr().out), 1000 * np.diff(watched(scene)[1]["occupants"][0]["beats_s"])
    assert found["mean_ibi_ms"] == pytest.approx(true_ms.mean(), 0.01)
    assert found["sdnn_ms"] == pytest.approx(true_ms.std(), 0.15)
    assert execute(["hrv", path, "--seat", "rear"]) == 2
    assert "choose from driver" in capsys.readouterr().err


def test_a_file_that_is_neither_is_refused_in_one_line(tmp_path, capsys):
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\x01\x02" * 50)
    assert [execute(["hrv", str(tmp_path / name)]) for name in ("picture.png", "absent.txt")] == [2, 2]
    assert [line[:6] for line in capsys.readouterr().err.splitlines()] == ["error:"] * 2
