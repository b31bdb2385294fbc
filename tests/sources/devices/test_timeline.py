import numpy as np
import pytest

from cabinpulse.sources.devices.timeline import Timeline


def played(timeline, true_hz, seconds, *, missing=(), start_s=0):
    """Each sample holds its own time, and comes in a batch that is 0 to 30 ms late."""
    random, given, rows = np.random.default_rng(0), 0, []
    for step in range(20 * start_s + 1, 20 * (start_s + seconds) + 5):
        numbers = np.arange(given, int((step / 20 - start_s) * true_hz) + 1)
        given += len(numbers)
        numbers = np.setdiff1d(numbers, missing)
        times_s = start_s + numbers / true_hz
        timeline.put(numbers, times_s[:, None].astype(np.float32), 1000 + step / 20 + 0.03 * random.random() ** 3)
        if step % 10 == 4 and step > 20 * start_s + 4:
            rows.append(timeline.take(1000, (step - 4) / 20))
    return np.concatenate(rows)[:, 0]


@pytest.mark.parametrize("error", [-0.012, 0, 0.012])
def test_a_clock_that_is_off_is_measured_and_undone(error):
    timeline = Timeline(500, 1)
    rows = played(timeline, 500 * (1 + error), 40)
    assert len(rows) == 20_000 and not np.isnan(rows[20:]).any()
    assert np.abs(rows - np.arange(20_000) / 500)[5000:].max() < 0.005
    assert timeline.measured_hz == pytest.approx(500 * (1 + error), rel=2e-4)


def test_whole_frames_pass_untouched_and_lost_ones_keep_their_place():
    numbers = np.round(played(Timeline(400, 1, whole=True), 400, 10, missing=[1000, 1001, 2500]) * 400, 2)
    expected = numbers[100] - 100 + np.arange(4000)
    expected[np.isin(expected, [1000, 1001, 2500]) | (expected < 0)] = np.nan
    np.testing.assert_array_equal(numbers, expected)


def test_whole_frames_at_an_unexpected_rate_stay_on_time():
    rows = played(Timeline(400, 1, whole=True), 403, 40)
    assert np.abs(rows - np.arange(16_000) / 400)[4000:].max() < 0.025


def test_a_slower_device_fills_the_same_grid():
    timeline = Timeline(400, 1, whole=True)
    played(timeline, 400, 3)
    timeline.restart(40)
    rows = played(timeline, 40, 6, start_s=3)
    assert np.abs(rows - 3 - np.arange(2400) / 400)[400:].max() < 0.02


def test_a_silent_device_gives_lost_rows_and_no_rate():
    rows = (timeline := Timeline(399.4, 2)).take(0, 1)
    assert timeline.measured_hz == 0
    assert rows.shape == (400, 2) and np.isnan(rows).all()
