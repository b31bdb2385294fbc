"""What each live driver recorded from its emulator, against the scene's true values.

`python -m tools.record_emulators` makes the files.
"""

import json
import statistics
from pathlib import Path

import pytest

import cabinpulse
from tools.record_emulators import DURATION_S, RECORDINGS

FOLDER = Path(__file__).parent / "emulated"
# The emulated receivers differ in phase, as real ones do, and no `azimuth_offset_deg` makes up for that.
WITHIN = {"range_m": 0.15, "azimuth_deg": 15, "breathing_bpm": 2, "heart_bpm": 5}
WITH_DIRECTIONS, WITHOUT_RANGE = ("bgt60", "ti"), ("mr60",)


@pytest.mark.parametrize("name", RECORDINGS)
def test_everyone_is_found_in_their_place_with_their_true_rates(name):
    reports = list(cabinpulse.analyze(FOLDER / f"{name}.mcap"))
    assert len(reports) == DURATION_S and not any(report.faults for report in reports)
    truths = json.loads((FOLDER / f"{name}.json").read_text())
    place = "azimuth_deg" if name in WITH_DIRECTIONS else "range_m"
    seconds = [sorted(report.occupants, key=lambda who: getattr(who, place) or 0) for report in reports[-5:]]
    assert [len(people) for people in seconds] == [len(truths)] * 5
    for number, truth in enumerate(sorted(truths, key=lambda truth: truth[place])):
        unknown = {"azimuth_deg": name not in WITH_DIRECTIONS, "range_m": name in WITHOUT_RANGE}
        for field in (field for field in WITHIN if not unknown.get(field)):
            given = [value for people in seconds if (value := getattr(people[number], field)) is not None]
            if not given and field == "heart_bpm" and truth["range_m"] > 1.2:
                continue  # The pulse of somebody in the rear row may not show behind the driver's echo.
            assert given, f"no {field}"
            assert statistics.median(given) == pytest.approx(truth[field], abs=WITHIN[field]), field
