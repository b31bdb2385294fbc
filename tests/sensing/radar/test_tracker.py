"""The tracker's parts, each on signals that are made here and not by the simulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cabinpulse.core.radar import RadarChain, StreamName
from cabinpulse.model.samples import LIGHT_M_PER_S, RadarFormat
from scenes import reports_of

FPS, BINS, BIN_M = 20, 32, 0.05
TIMES_S = np.arange(30 * FPS) / FPS


def sine_mm(bpm, size_mm=2.5):
    return size_mm * np.sin(2 * np.pi * bpm / 60 * TIMES_S)


def bench(targets, carrier_hz=60e9, antennas=1, noise=0.01, mismatch=0.0):
    """Point targets of (range, azimuth, motion in mm), among still echoes."""
    random, wavelength_m = np.random.default_rng(0), LIGHT_M_PER_S / carrier_hz
    frames = random.normal(0, noise, (len(TIMES_S), antennas, 2 * BINS)).view(complex) + random.normal(0, 2, BINS)
    for range_m, azimuth_deg, motion_mm in targets:
        echo = np.exp(-4j * np.pi * (range_m + 1e-3 * motion_mm) / wavelength_m)[:, None, None]
        steering = np.exp(1j * np.pi * np.arange(antennas) * np.sin(np.radians(azimuth_deg)))[:, None]
        frames += (
            echo
            * steering
            * np.exp(-0.5 * (np.arange(BINS) - (range_m + 1e-3 * motion_mm[:, None, None]) / BIN_M) ** 2)
        )
    frames *= np.exp(random.normal(0, mismatch, (antennas, 2)).view(complex))
    places_m = tuple((n * wavelength_m / 2, 0.0) for n in range(antennas))
    radar = RadarFormat(fps=FPS, carrier_hz=carrier_hz, bins=BINS, range_start_m=0, bin_m=BIN_M, antennas_m=places_m)
    return radar, frames.astype(np.complex64)


def chain_after(radar, frames, is_shut=False):
    """And those whom it finds in the last second."""
    chain = RadarChain(radar, None)
    for second in np.split(frames, len(frames) // FPS):
        reading = chain.run(second, None, is_shut=is_shut)
    return chain, list(reading.occupants[0 : reading.occupant_count])


def then_still(frames, duration_s, noise=0.01):
    """The last frame stays, in fresh noise."""
    shape = (duration_s * FPS, frames.shape[1], 2 * BINS)
    still = frames[-1] + np.random.default_rng(2).normal(0, noise, shape).view(complex)
    return np.concatenate([frames, still.astype(np.complex64)])


def test_clear_breathing_convinces_within_seconds():
    reports = reports_of(*bench([(0.8, 0, sine_mm(15))], 7.29e9))
    assert {len(report.occupants) for report in reports[7:]} == {1}


def test_silence_does_not_empty_a_seat():
    radar, frames = bench([(0.8, 0, sine_mm(15))], 7.29e9)
    assert [who.id for who in chain_after(radar, then_still(frames, 600))[1]] == [1]


def test_a_passing_sign_is_forgotten():
    nudge_mm = 5 * np.sin(np.pi * np.clip(TIMES_S - 12, 0, 3)) ** 2
    assert not chain_after(*bench([(0.8, 0, nudge_mm)], 7.29e9))[1]


@pytest.mark.parametrize("is_shut", [False, True])
def test_a_departure_empties_a_seat_unless_the_car_is_shut(is_shut):
    leaving = np.clip((TIMES_S - 24) / 4, 0, 1)
    radar, frames = bench([(0.8, 0, sine_mm(15) + 1500 * leaving**2)], 7.29e9)
    assert len(chain_after(radar, frames[: 24 * FPS], is_shut)[1]) == 1
    assert bool(chain_after(radar, then_still(frames, 10), is_shut)[1]) == is_shut


@settings(max_examples=12, deadline=None)
@given(st.sampled_from([7.29e9, 24e9, 60e9, 78e9]), st.floats(0.5, 1.3), st.floats(-45, 45), st.floats(8, 25))
def test_the_map_finds_a_plate_at_its_range_and_direction(carrier_hz, range_m, azimuth_deg, bpm):
    [who] = reports_of(*bench([(range_m, azimuth_deg, sine_mm(bpm))], carrier_hz, antennas=4))[-1].occupants
    assert who.range_m == pytest.approx(range_m, abs=BIN_M)
    assert who.azimuth_deg == pytest.approx(azimuth_deg, abs=4)
    assert who.breathing_bpm == pytest.approx(bpm, abs=0.5)


def test_a_beam_takes_a_neighbour_at_the_same_range_away_without_calibration():
    motions_mm = sine_mm(13), sine_mm(19)
    chain, people = chain_after(*bench([(0.8, 30, motions_mm[0]), (0.8, -25, motions_mm[1])], antennas=4, mismatch=0.1))
    assert len(people) == 2
    for own, who in enumerate(sorted(people, key=lambda who: -who.azimuth_deg)):
        body = chain.body(who.id, StreamName.PULSE, 20)
        times_s = body.start_s + np.arange(len(body.rows)) / body.rate_hz
        echoes = [
            np.exp(-4j * np.pi * 1e-3 * np.interp(times_s, TIMES_S, mm) * 60e9 / LIGHT_M_PER_S) for mm in motions_mm
        ]
        gains = np.linalg.lstsq(np.column_stack([*echoes, np.ones(len(times_s))]), body.rows[:, 3])[0]
        assert 20 * np.log10(abs(gains[own] / gains[1 - own])) > 20


@pytest.mark.parametrize("carrier_hz", [7.29e9, 24e9, 60e9, 78e9])
@pytest.mark.parametrize("antennas", [1, 3])
def test_noise_is_nobody(carrier_hz, antennas):
    assert not any(report.occupants for report in reports_of(*bench([], carrier_hz, antennas, noise=0.3)))


def test_the_gate_marks_a_movement_and_nothing_else():
    shift_mm = np.cumsum(np.random.default_rng(1).normal(0, 4, len(TIMES_S)) * (np.abs(TIMES_S - 20) < 1.5))
    chain, [who] = chain_after(*bench([(0.8, 0, sine_mm(15, 1.5) + shift_mm)], 7.29e9))
    clean = chain.clean(who.id, len(TIMES_S))
    assert not clean[np.abs(TIMES_S - 20) < 1.2].any()
    assert clean[(np.abs(TIMES_S - 20) > 3) & (TIMES_S > 2)].all()


def test_glitches_and_a_dead_bin_change_no_rate():
    radar, frames = bench([(0.8, 0, sine_mm(15))], 7.29e9)
    frames[50::97] *= 3j
    frames[:, :, 5] = np.nan
    for report in reports_of(radar, frames)[15:]:
        assert [(who.state, who.breathing_bpm) for who in report.occupants] == [
            ("measuring", pytest.approx(15, abs=0.3))
        ]
