import json

import numpy as np
import pytest

from cabinpulse.model.errors import InputError
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.saving import save
from cabinpulse.simulate.truth import truth_of
from cabinpulse.train.references import reference_beside
from scenes import quick

TABLE = "t_s,heart_bpm,breathing_bpm\n" + "".join(f"{t}.0,{60 + t / 2},12.5\n" for t in range(41))


def read(tmp_path, content, ending="reference.csv"):
    (tmp_path / f"a.{ending}").write_bytes(content if isinstance(content, bytes) else content.encode())
    return reference_beside(tmp_path / "a.npz")


@pytest.mark.parametrize(
    "content",
    [TABLE, TABLE.encode("utf-16"), "Strap 7\n\n" + TABLE.upper(), TABLE.replace(",", ";").replace(".", ",")],
    ids=["clean", "utf-16", "title", "semicolons"],
)
def test_rates_are_averaged_over_the_span_that_the_monitor_reports(tmp_path, content):
    assert read(tmp_path, content).rates_bpm(40) == pytest.approx((75, 12.5))


def test_a_ppg_alone_is_enough_and_has_its_gaps(tmp_path):
    rows = "".join(f"{n / 50},{n % 50}\n" for n in range(500) if not 200 < n < 300)
    reference = read(tmp_path, f"t_s,ppg\n{rows}")
    assert reference.ppg(np.array([1.5, 5.0, 11.0])) == pytest.approx([25, np.nan, np.nan], nan_ok=True)
    assert np.isnan(reference.rates_bpm(8)).all()


def test_beats_on_another_clock_are_lined_up_as_evaluate_does_it(tmp_path):
    cabin = Cabin(quick("exercise", duration_s=70))
    save(cabin, cabin.blocks(), tmp_path / "a.npz")
    beats = "".join(f"{beat_s + 30:.3f}\n" for beat_s in cabin.bodies[0].beats_s)
    reference, truth = read(tmp_path, f"beat_s\n{beats}", "reference.txt"), truth_of(cabin)
    assert reference.rates_bpm(60)[0] == pytest.approx(
        truth["occupants"][0]["heart_bpm"][truth["t"].index(60)], abs=0.5
    )


def test_nothing_is_made_up_across_a_gap_or_past_the_end(tmp_path):
    reference = read(tmp_path, "t_s,heart_bpm\n" + "".join(f"{t},{0 if 30 < t < 40 else 70}\n" for t in range(70)))
    assert [reference.rates_bpm(end_s)[0] for end_s in (25, 45, 65, 80)] == pytest.approx(
        [70, np.nan, 70, np.nan], nan_ok=True
    )
    assert np.isnan(reference.rates_bpm(25)[1])
    assert np.isnan(reference.ppg(np.arange(5.0))).all()


def test_a_truth_file_gives_a_rate_for_each_second_or_one_for_all(tmp_path):
    truth = {"t": [20, 21], "occupants": [{"mean_heart_bpm": 77, "breathing_bpm": [None, 14]}]}
    assert read(tmp_path, json.dumps(truth), "truth.json").rates_bpm(20.95) == (77, 14)


@pytest.mark.parametrize(
    ("content", "ending", "cause"),
    [
        (TABLE.replace("61.0", "fast"), "reference.csv", "line 4"),
        ("t_s,heart_bpm\n1,850\n2,851\n3,849\n", "reference.csv", "25 to 250"),
        ('{"t": [1], "occupants": []}', "truth.json", "nobody is there"),
        ("", "notes.txt", "has no reference"),
    ],
)
def test_a_bad_reference_is_refused_with_its_cause(tmp_path, content, ending, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, ending)
