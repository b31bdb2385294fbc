import numpy as np
import pytest

from cabinpulse.model.samples import Block, Layout, SeatFormat
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from tools.accuracy import sensor_cases
from tools.accuracy.sensor_scores import recorded, scores, simulated

RATE_HZ = 500


def heart_sounds(seconds=40):
    """Two bursts for each beat, like the sounds that the authors played against their seat."""
    beats_s = np.cumsum(0.85 + 0.05 * np.sin(np.arange(60)))
    ages_s = np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ - beats_s
    bursts = [np.exp(-np.minimum((ages_s - at_s) ** 2 / 0.002, 50)) * np.sin(150 * ages_s) for at_s in (0.05, 0.35)]
    return (bursts[0] + 0.5 * bursts[1]).sum(axis=1), beats_s


def intervals(seat, beats_s):
    """The intervals' starts and ends, and their errors in ms."""
    monitor = Pipeline(Layout(seat=SeatFormat(rate_hz=RATE_HZ, sensors=seat.shape[1])), Settings().with_method("vvrrm"))
    reports = monitor.run([Block(end_s=len(seat) / RATE_HZ, seat=seat)])
    ends_s, lengths_ms = np.array([pair for report in reports for who in report.occupants for pair in who.intervals]).T
    true_ms = 1000 * np.diff(beats_s)[np.searchsorted(beats_s, ends_s - lengths_ms / 2000) - 1]
    return ends_s - lengths_ms / 1000, ends_s, np.abs(lengths_ms - true_ms)


def test_the_best_sensor_is_chosen_and_a_fifth_of_the_noise_sensor_is_taken_from_it():
    heart, beats_s = heart_sounds()
    engine = np.random.default_rng(0).normal(0, 3, len(heart))
    *_, errors_ms = intervals(np.column_stack([0.2 * engine, heart + 0.2 * engine, engine]), beats_s)
    assert len(errors_ms) > 25
    assert np.median(errors_ms) < 3


def test_no_interval_spans_a_movement():
    heart, beats_s = heart_sounds()
    heart[30 * RATE_HZ : 31 * RATE_HZ] += np.random.default_rng(0).normal(0, 5, RATE_HZ)
    starts_s, ends_s, errors_ms = intervals(heart[:, None], beats_s)
    assert not np.any((starts_s < 31) & (ends_s > 30))
    assert ends_s.max() > 38
    assert errors_ms.max() < 100


def test_real_chests(recordings):
    row = scores(recorded("seat/chest-*"), ["vvrrm"])["vvrrm"]
    assert row["heart given"] >= 90
    assert row["heart wrong"] <= 6
    assert row["ibi mean"] <= 54


def test_the_simulated_idling_car_is_about_as_hard_as_the_papers(recordings):
    """The paper has 54 ms, and 16% of the intervals off by more than 100 ms."""
    row = scores(simulated(sensor_cases.SEAT_TALKING), ["vvrrm"])["vvrrm"]
    assert row["ibi mean"] == pytest.approx(54, rel=0.5)
    assert row["ibi wrong"] == pytest.approx(16, abs=6)
