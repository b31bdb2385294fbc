"""The reference recordings, scored by their own tool against their own targets."""

import json
import sys
from collections import defaultdict

import msgspec
import numpy as np
import pytest

import cabinpulse
from cabinpulse.model.faults import Fault


@pytest.fixture(scope="module")
def score(recordings):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(recordings.parent / "tools")
        patch.setattr(sys, "dont_write_bytecode", True)
        return pytest.importorskip("score")


FOLDERS = ["cabin", "x4", "mmwave", "csi", "seat", "field", "noise", "life", "child", "rhythm", "seats", "rooms"]
FOLDERS += ["trips-x4", "trips-bgt60", "trips-roof"]
# The targets that are missed, each with the limit that holds instead. docs/accuracy.md lists them too.
MISSED = {
    ("field/glitches", "breathing wrong"): 23,
    ("life/driver", "breathing wrong"): 11,
    ("life/talking", "heart given"): 52,
    ("mmwave/phase", "heart given"): 57,
    ("rhythm/dropped", "heart wrong"): 11,
    ("rhythm/dropped", "ibi wrong"): 4,
    ("rhythm/ectopic", "heart given"): 62,
    ("rhythm/ectopic", "ibi given"): 55,
    ("rhythm/sinus", "heart given"): 80,
    ("trips-bgt60/alone", "heart given"): 75,
    ("trips-bgt60/family", "found"): 80,
    ("trips-bgt60/family", "heart given"): 45,
    ("trips-bgt60/family", "others breathing given"): 60,
    ("trips-bgt60/pause", "alerted"): 33,
    ("trips-bgt60/town", "heart given"): 50,
    ("trips-roof/family", "breathing given"): 40,
    ("trips-roof/family", "phantom"): 25,
    ("trips-roof/pause", "alerted"): 33,
    ("trips-x4/alone", "heart given"): 41,
    ("trips-x4/climbs", "size given"): 30,
    ("trips-x4/outside", "false alerts"): 2,
    ("trips-x4/town", "heart given"): 44,
}


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS)
def test_the_accuracy_targets_hold(recordings, score, folder):
    tallies = defaultdict(lambda: defaultdict(list))
    for truth_file in sorted((recordings / folder).glob("*.truth.json")):
        truth, stem = json.loads(truth_file.read_text()), truth_file.name.removesuffix(".truth.json")
        reports = list(cabinpulse.analyze(truth_file.with_name(truth.get("file", f"{stem}.npz"))))
        assert not set(Fault) & {fault for report in reports for fault in report.faults}, stem
        score.score(
            tallies[f"{folder}/{stem.rsplit('-', 1)[0]}"], truth, {r.t: msgspec.to_builtins(r) for r in reports}
        )
    assert tallies
    rows = {group: score.summarise(tally) for group, tally in tallies.items()}
    for group, column, value, target in score.shortfalls(rows):
        limit = MISSED.get((group, column))
        assert limit and (value >= limit if ">=" in target else value <= limit), (group, column, value, target)


@pytest.mark.parametrize(
    ("name", "bpm"),
    [
        ("dca1000/person.bin", 15.3),
        ("acconeer/breathing-1.h5", 20.7),
        ("acconeer/breathing-2.h5", 18.7),
    ],
)
def test_other_radars_breathe_as_their_vendors_say(recordings, name, bpm):
    reports = cabinpulse.analyze(recordings / "formats" / name)
    rates = [who.breathing_bpm for report in reports for who in report.occupants if who.breathing_bpm]
    # Their one figure needs a full window, so it is set beside our last rates.
    assert np.median(rates[-5:]) == pytest.approx(bpm, abs=1)


def test_a_xethru_folder_takes_its_rate_from_the_meta_file(recordings):
    reports = list(cabinpulse.analyze(recordings / "formats/xethru/vendor"))
    assert (len(reports), len(reports[-1].occupants)) == (30, 1)


def test_lost_frames_keep_their_time_and_add_nobody(recordings):
    reports = list(cabinpulse.analyze(recordings / "formats/xethru/lost-frames", fps=80))
    assert len(reports) == (4000 + 177) // 80
    assert max(len(report.occupants) for report in reports) == 1


def test_two_people_are_two(recordings):
    *_, last = cabinpulse.analyze(recordings / "x4/unlabelled/two-people.mat", fps=17, range_start_m=0)
    assert [who.range_m / 0.0514 for who in last.occupants] == pytest.approx([40, 53], abs=4)


@pytest.mark.parametrize("pattern", ["breath-hold-*", "walking*"])
def test_real_people_who_hold_their_breath_or_walk_are_found(recordings, pattern):
    paths = sorted((recordings / "x4/unlabelled").glob(pattern))
    assert paths
    for path in paths:
        reports = list(cabinpulse.analyze(path))
        assert np.mean([bool(report.occupants) for report in reports[15:]]) > 0.8


def test_a_chest_far_over_the_noise_is_somebody(recordings):
    reports = list(cabinpulse.analyze(recordings.parent / "faults/more/clear-breather.bin"))
    assert all(len(report.occupants) == 1 for report in reports[10:])
