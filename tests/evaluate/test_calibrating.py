import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cabinpulse
from cabinpulse.cli import execute
from cabinpulse.evaluate.calibrating import Seconds, fit_scale
from cabinpulse.sensing.learned.model import WAVEFORM, shipped
from cabinpulse.sensing.radar.calibration import LEAST_JUDGED, UNCHANGED, Calibration, Scale, read_calibration
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.saving import save
from scenes import quick

STORED = Path(__file__).with_name("calibration-version-1.json")


def person(random, slope, offset, count=3000):
    """Their rates are right as often as this line says."""
    qualities = random.uniform(0.1, 0.99, count).round(2)
    is_right = random.uniform(size=count) < 1 / (1 + ((1 - qualities) / qualities) ** slope * math.exp(-offset))
    return Seconds(count, qualities, np.where(is_right, 1.0, 20.0))


def test_overconfidence_is_found_and_fewer_wrong_numbers_are_given():
    random = np.random.default_rng(0)
    fit = fit_scale([person(random, 0.7, -1.2) for _ in range(8)], 5, 0.7)
    assert (fit.scale.slope, fit.scale.offset) == pytest.approx((0.7, -1.2), abs=0.06)
    assert fit.after.wrong_percent < 30 < fit.before.wrong_percent


def test_qualities_that_are_true_already_are_hardly_ever_changed():
    random = np.random.default_rng(0)
    fits = [fit_scale([person(random, 1, 0, 100) for _ in range(5)], 5, 0.7) for _ in range(40)]
    assert sum(fit.scale != UNCHANGED for fit in fits) <= 2


def test_one_odd_person_is_no_gain_however_long_their_recording():
    random = np.random.default_rng(0)
    fit = fit_scale([person(random, 1, -4, 30_000), *(person(random, 1, 0) for _ in range(4))], 5, 0.7)
    assert fit.scale == UNCHANGED
    assert fit.after.brier_score > fit.before.brier_score


@given(st.floats(0.1, 10), st.floats(-20, 20), st.floats(0.01, 0.99), st.floats(LEAST_JUDGED, 0.99))
def test_the_threshold_before_the_scale_lets_through_what_the_one_after_it_would(slope, offset, least, quality):
    scale = Scale(slope, offset)
    assert scale.of(0) == 0 < scale.least_before(least)
    assert (quality >= scale.least_before(least)) == (scale.of(quality) >= least) or (
        scale.of(quality) == pytest.approx(least)
    )


def test_the_stored_format_opens_also_as_windows_saves_it(tmp_path):
    (tmp_path / "own").write_bytes(STORED.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert read_calibration(STORED) == read_calibration(tmp_path / "own") == Calibration(UNCHANGED, Scale(0.5, -2))
    assert read_calibration(STORED).encoded() == STORED.read_bytes()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Every true heart rate is 20 higher than what the radar sees."""
    folder = tmp_path_factory.mktemp("study")
    for seed in range(4):
        cabin = Cabin(quick("parked", duration_s=60, seed=seed))
        save(cabin, cabin.blocks(), folder / f"p{seed}.npz")
        truth = json.loads((path := folder / f"p{seed}.truth.json").read_text())
        truth["occupants"][0]["heart_bpm"] = [bpm + 20 for bpm in truth["occupants"][0]["heart_bpm"]]
        path.write_text(json.dumps(truth))
    return folder


def last(study, method):
    return list(cabinpulse.analyze(study / "p0.npz", method=method))[-1].occupants[0]


def test_a_radar_whose_heart_rates_are_wrong_learns_to_withhold_them(study, tmp_path, capsys):
    out = tmp_path / "mine"
    assert execute(["calibrate", str(out), str(study), "--jobs", "1"]) == 0
    breathing, heart, _ = capsys.readouterr().out.split("\n\n")
    assert "No gain" in breathing
    assert "A gain" in heart
    before, after = last(study, "default"), last(study, f"default:{out}")
    assert before.heart_bpm
    assert (after.heart_bpm, after.heart_reason, after.intervals) == (None, "no_clear_rhythm", [])
    assert after.heart_quality < 0.5
    assert after.breathing_bpm == before.breathing_bpm


def test_with_nothing_to_gain_it_says_so_and_changes_nothing(study, tmp_path, capsys):
    for seed in range(3):
        (tmp_path / f"{seed}.npz").symlink_to(study / f"p{seed}.npz")
        (tmp_path / f"{seed}.truth.json").write_text('{"t": [], "occupants": [{"mean_heart_bpm": 68}]}')
    out = tmp_path / "mine.json"
    assert execute(["calibrate", str(out), str(tmp_path), "--jobs", "1"]) == 0
    assert "Nothing was gained" in capsys.readouterr().out
    assert last(study, f"default:{out}") == last(study, "default")


def test_a_calibration_goes_with_a_waveform_model_of_any_name(study, tmp_path):
    (tmp_path / "wave").write_bytes(shipped(WAVEFORM).read_bytes())
    assert last(study, f"default:{tmp_path}/wave").heart_bpm == last(study, "default").heart_bpm
    both, alone = last(study, f"default:{STORED},{shipped(WAVEFORM)}"), last(study, f"default:{STORED}")
    assert both.heart_quality == alone.heart_quality < 0.7


@pytest.mark.parametrize(
    ("method", "change", "cause"),
    [
        ("default", ('"version": 1', '"version": 2'), "later cabinpulse"),
        ("default", ("0.5", "-0.5"), "heart.slope"),
        ("default", ("}\n}", ""), "not a file from"),
        ("v2ifi", ("", ""), "only the method default"),
    ],
)
def test_a_calibration_that_cannot_be_used_is_refused(study, tmp_path, method, change, cause):
    (tmp_path / "mine.json").write_text(STORED.read_text().replace(*change))
    with pytest.raises(cabinpulse.CabinpulseError, match=cause):
        last(study, f"{method}:{tmp_path}/mine.json")


def test_too_few_people_are_refused_before_any_work(study, tmp_path, capsys):
    assert execute(["calibrate", str(tmp_path / "mine"), str(study), "--person", "p"]) == 2
    assert "has 1" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_batch_is_done_again_after_a_new_calibration(study, tmp_path):
    mine, results = tmp_path / "mine.json", []
    for offset in ("-2.0", "-1"):
        mine.write_text(STORED.read_text().replace("-2.0", offset))
        flags = ["--method", f"default:{mine}", "-o", str(tmp_path / "out"), "--jobs", "1"]
        assert execute(["analyze", str(study / "p0.npz"), *flags]) == 0
        results.append((tmp_path / "out/p0.npz.csv").read_text())
    assert results[0] != results[1]
