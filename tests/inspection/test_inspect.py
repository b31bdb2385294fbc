import html
import re
from dataclasses import replace

import numpy as np
import pytest

from cabinpulse.cli import execute
from cabinpulse.inspection.stretch import gather
from cabinpulse.inspection.withheld import gaps
from cabinpulse.settings import Sensing, Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.saving import save
from cabinpulse.simulate.scenarios import DRIVER
from scenes import quick, watched

SCENE = quick("parked", duration_s=60, people=(replace(DRIVER, moves_s=((25, 28),)),), outages_s=((42, 45),))


def gathered(from_s, to_s, settings=Settings()):  # noqa: B008
    cabin = Cabin(SCENE)
    return gather(cabin.layout, settings, cabin.blocks(), from_s, to_s), cabin


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    cabin, path = Cabin(SCENE), tmp_path_factory.mktemp("inspected") / "<b>.npz"
    save(cabin, cabin.blocks(), path)
    return path


def test_each_second_without_a_rate_has_one_reason_and_no_other_second_has():
    stretch, _ = gathered(0, 50)
    assert stretch.reports == watched(SCENE)[0][:50]
    stretch.seats["driver"].occupants.pop(1, None)  # The tracker may have found them at once.
    found = list(gaps(stretch, stretch.seats["driver"]))
    for vital in ("breathing", "heart"):
        why = [(t, gap) for gap in found if gap.vital == vital for t in range(gap.first_s, gap.last_s + 1)]
        lacking = [
            each.t for each in stretch.reports if not any(getattr(who, f"{vital}_bpm") for who in each.occupants)
        ]
        assert [t for t, _ in why] == lacking
        assert [dict(why)[t].reason for t in (1, 27, 44)] == ["not_found", "moving", "no_signal"]
        assert "Fault: " in dict(why)[44].details


def test_a_withheld_rate_still_shows_its_guess_and_the_true_beats():
    strict = Settings(sensing=Sensing(least_heart_quality=1.0))
    stretch, cabin = gathered(5, 20, strict)
    seat, true_s = stretch.seats["driver"], cabin.bodies[0].beats_s
    assert seat.occupants[20].heart_bpm is None
    assert seat.choices[20].best.bpm == pytest.approx(68, abs=4)
    beats_s, _, log_odds = seat.best.rows[abs(seat.best.rows[:, 0] - 12) < 7].T
    following = np.searchsorted(true_s, beats_s)
    assert len(beats_s) >= 15
    assert set(np.diff(following)) == {1}
    assert np.median(log_odds) > 1
    assert "must pass 1.00" in list(gaps(stretch, seat))[-1].details


@pytest.mark.slow
def test_the_page_has_every_part_and_the_reference_beside_the_file(recording, tmp_path, capsys):
    assert execute(["inspect", str(recording), "--from", "20", "--to", "35", "--report", str(tmp_path / "a.html")]) == 0
    assert re.search(r"heart +2\d to 2\d s +moving", capsys.readouterr().out)
    page = (tmp_path / "a.html").read_text()
    titles = [html.unescape(title) for title in re.findall("<h3>(.*?)</h3>", page)]
    rates = ["Breathing rate", "Heart rate"]
    assert titles == ["Motion and tracks", *rates, "The chest's motion", "I/Q, 20 to 35 s", "Beats, 20 to 35 s"]
    assert "The reference is &lt;b&gt;.truth.json" in page
    assert page.count('data-column="Reference"') == 2 * 15


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--from", "70"], "ends after 60 s"),
        (["--from", "nan"], "--from"),
        (["--from", "30", "--to", "30"], "after --from"),
        (["--to", "121"], "120 s at most"),
        (["--to", "15", "--seat", "boot"], "choose from driver"),
        (["--to", "15", "--reference", "missing.csv"], "no such file"),
    ],
)
def test_a_bad_command_says_why_and_writes_nothing(recording, tmp_path, capsys, flags, cause):
    assert execute(["inspect", str(recording), "--report", str(tmp_path / "a.html"), *flags]) == 2
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
