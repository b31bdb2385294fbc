import numpy as np
import pytest

from cabinpulse.core.binding import lib, owned, pointer
from cabinpulse.core.wifi import CsiRows, SubcarrierCombiner, kalman_filter, kalman_smooth
from cabinpulse.model.errors import InputError


def test_the_kalman_filter_is_the_smoother_that_least_squares_gives():
    values, process_noise = np.random.default_rng(0).standard_normal(60), 0.3
    # Unknowns: the first value, the first rate, and the acceleration of each step.
    ages = np.arange(60)[:, None] - np.arange(59)
    model = np.column_stack([np.ones(60), np.arange(60), np.where(ages > 0, ages - 0.5, 0)])
    prior = np.diag([0.01, 0.01, *[process_noise**-2] * 59])
    wanted = model @ np.linalg.solve(model.T @ model + prior, model.T @ (values - values[0])) + values[0]
    assert kalman_smooth(values, process_noise, huber=False) == pytest.approx(wanted, abs=2e-3)


def test_huber_ignores_outliers_but_follows_a_lasting_step():
    clean = np.sin(np.arange(300) / 6) + 4 * (np.arange(300) > 200)
    noisy = clean + np.random.default_rng(1).normal(0, 0.05, 300) + 8 * (np.arange(300) % 37 == 20)
    plain, huber = (np.abs(kalman_smooth(noisy, 0.2, huber=huber) - clean) for huber in (False, True))
    assert huber[:190].max() < 0.3 * plain[:190].max()
    assert huber[220:].max() < 0.4


def test_the_causal_filter_is_the_textbooks():
    values, process_noise, threshold = np.random.default_rng(4).standard_t(2, 80), 0.3, 1.5
    transition, noise_input = np.array([[1.0, 1.0], [0.0, 1.0]]), process_noise * np.array([0.5, 1.0])
    state, covariance, wanted = np.array([values[0], 0.0]), 100 * np.eye(2), []
    for value in values:
        innovation = value - state[0]
        gain = covariance[:, 0] / (covariance[0, 0] + max(1, abs(innovation) / threshold))
        state, covariance = state + gain * innovation, covariance - np.outer(gain, covariance[0])
        wanted.append((state[0], innovation))
        state, covariance = (
            transition @ state,
            transition @ covariance @ transition.T + np.outer(noise_input, noise_input),
        )
    assert np.transpose(kalman_filter(values, process_noise, threshold)) == pytest.approx(np.array(wanted), abs=1e-3)


def test_the_phase_between_antennas_is_unwrapped_at_an_even_rate():
    random, front, rows = np.random.default_rng(2), CsiRows((2, 1, 4)), []
    for second in range(8):
        times_s = np.sort(random.uniform(0, 1, 60))
        phases = np.column_stack([2 * (second + times_s), np.zeros(60)]) + random.uniform(0, 7, (60, 1))
        rows.append(front.run(np.exp(1j * phases)[:, :, None, None] * np.ones(4), times_s)[0])
    phases = np.concatenate(rows)[10:, -1]
    assert phases - phases[0] == pytest.approx(2 * np.arange(70) / 10, abs=0.02)


@pytest.mark.parametrize(("create", "levels"), [("cp_csi_create", 0), ("cp_csi_create_with_levels", 3)])
def test_a_c_program_finds_the_columns_where_the_header_says(create, levels):
    gains, phases_rad, ripple = np.array([0.5, 1, 1.5]), np.array([0, 0.2, 0.7]), 1 + 0.1 * np.cos(np.arange(30))
    times_s, rows = np.arange(0.05, 1, 0.1, np.float32), np.empty((10, 180 + levels), np.float32)
    csi = owned(getattr(lib, create)(3, 1, 30), lib.cp_csi_destroy, "rows")
    assert (lib.cp_csi_columns(csi), lib.cp_csi_phase_columns(csi)) == (180 + levels, 90)
    # The phases count from the first packet's.
    for turns in (np.ones(3), np.exp(1j * phases_rad)):
        packets = np.tile(np.outer(gains * turns, ripple), (10, 1, 1)).astype(np.complex64)
        assert lib.cp_csi_run(csi, pointer(packets), pointer(times_s), 10, pointer(rows)) == 10
    amplitudes = np.tile(ripple / np.sqrt(np.mean(ripple**2)), 3)
    assert rows[-1] == pytest.approx([*amplitudes, *gains[:levels], *np.repeat([-0.2, -0.5, 0.7], 30)], abs=0.01)


def test_the_search_cancels_a_stronger_irregular_motion():
    random, chest = np.random.default_rng(3), np.sin(2 * np.pi * 0.03 * np.arange(300))
    hands = np.convolve(random.standard_normal(304), np.ones(5), "valid")
    rows = np.column_stack([chest, hands]) @ random.standard_normal((2, 40)) + random.normal(0, 0.1, (300, 40))
    found = SubcarrierCombiner(40).search(rows)
    assert found.rate_hz == pytest.approx(0.3, abs=0.021)
    assert abs(np.corrcoef(rows @ found.weights, chest)[0, 1]) > 0.97


@pytest.mark.parametrize("count", [300, 799, 1200])
def test_refined_weights_follow_a_rate_that_halves_and_not_its_harmonic(count):
    random, rates_hz = np.random.default_rng(5), np.where(np.arange(count) < count / 2, 0.3, 0.15)
    chest = np.sin(2 * np.pi * np.cumsum(rates_hz) / 10)
    sources = np.column_stack([chest, 0.5 * chest**2, 2 * random.standard_normal(count)])
    rows = sources @ random.standard_normal((3, 40)) + random.normal(0, 0.1, (count, 40))
    assert abs(np.corrcoef(rows @ SubcarrierCombiner(40).refine(rows, rates_hz), chest)[0, 1]) > 0.99


def test_bad_arguments_are_refused():
    with pytest.raises(InputError):
        CsiRows((1, 1, 4)).run(np.ones((2, 1, 1, 4)), np.array([0.5, 0.2]))
    with pytest.raises(InputError):
        SubcarrierCombiner(4).search(np.full((100, 4), np.nan))
    with pytest.raises(InputError):
        SubcarrierCombiner(4).refine(np.ones((100, 4)), np.zeros(100))
    with pytest.raises(InputError):
        kalman_filter(np.ones(10), 0.3, threshold=0)
