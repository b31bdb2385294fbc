import pytest

from tools.accuracy.papers.ved import RADARS, medians, sitters
from tools.accuracy.sensor_scores import recorded, scores

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("radar", RADARS)
def test_unseen_simulated_people_reach_the_papers_figures(radar):
    found = [who.method("ved") for who in sitters(radar, variety=0.5, count=6)]
    assert sum(map(bool, found)) >= 4
    middle = medians(found)
    assert middle.cosine > 0.92
    assert middle.centred_cosine > 0.85
    assert middle.heart_error_percent < 2.4
    assert middle.interval_error_percent < 3.6


def test_the_few_beats_that_it_finds_on_a_real_radar_agree_with_the_ecg(recordings):
    row = scores(recorded("mmwave/phase-1?"), ["ved"])["ved"]
    assert row["ibi given"] >= 15
    assert row["ibi mean"] < 45
    assert row["heart wrong"] <= 10
