import numpy as np
import pytest

from cabinpulse.model.samples import Block, Layout, WifiFormat
from cabinpulse.simulate.scene import Scene
from scenes import with_plain_bodies
from tools.accuracy import sensor_cases
from tools.accuracy.sensor_scores import recorded, scores, simulated, watch

METHOD = "huber-kalman"


def rates_bpm(layout, blocks):
    records, _ = watch(layout, blocks, METHOD)
    return [who["breathing_bpm"] for t, record in records.items() if t >= 25 for who in record["occupants"]]


@pytest.mark.parametrize("bpm", [8, 16, 31])
def test_the_periodic_subcarrier_is_chosen_over_larger_ones_and_its_phase_may_wrap(bpm):
    random, times_s = np.random.default_rng(bpm), np.arange(1000) / 25
    phases = np.cumsum(random.normal(0, 0.05, (1000, 1)), axis=0) * np.ones(12) + random.normal(0, 0.05, (1000, 12))
    phases[:, 3:9] = np.pi + random.normal(0, 0.05, (1000, 6)) + 0.4 * np.sin(2 * np.pi * bpm / 60 * times_s)[:, None]
    clock = np.exp(2j * np.pi * random.uniform(0, 1, (1000, 1, 1, 1)))
    csi = clock * np.stack([np.exp(1j * phases), np.ones((1000, 12))], axis=1)[:, :, None]
    layout = Layout(wifi=WifiFormat(receivers=2, transmitters=1, subcarriers=12))
    errors = np.abs(np.array(rates_bpm(layout, [Block(end_s=40, csi=csi, csi_times_s=times_s)])) - bpm)
    assert len(errors) == 16
    assert errors.mean() <= 0.2
    assert errors.max() <= 0.5  # the paper's largest


def test_an_empty_car_has_no_rate():
    (sample,) = simulated([Scene(sensors=("wifi",), duration_s=40)])
    assert rates_bpm(sample.layout, sample.blocks) == []


def test_a_real_breathing_machine_from_7_to_29_a_minute(recordings):
    row = scores(recorded("csi/machine-*"), [METHOD])[METHOD]
    assert row["breathing given"] == 100
    assert row["breathing mean"] <= 0.3


def test_simulated_drives_reach_the_papers_rate_error_and_correlation(recordings):
    row = scores(simulated([with_plain_bodies(scene) for scene in sensor_cases.WIFI_DRIVES[:4]]), [METHOD])[METHOD]
    assert row["breathing given"] >= 95
    assert row["breathing mean"] <= 0.5
    assert row["correlation"] >= 0.88
