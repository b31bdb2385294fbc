"""What a recording leaves open must not change who is found, or what is measured."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from cabinpulse.simulate.radars import mounted
from cabinpulse.simulate.scenarios import random_drive
from scenes import assert_alike, rendered, reports_of

SEEDS = st.integers(0, 5)
PHASES, EXPONENTS = st.floats(-np.pi, np.pi), st.floats(-12, 12)


@functools.cache
def drive(seed, mount):
    radar, frames = rendered(replace(mounted(random_drive(seed), mount), fps=20, duration_s=20))
    reports = reports_of(radar, frames)
    assert reports[-1].occupants
    return radar, frames, reports


def assert_alike_but_for_faint_pulses(reports, wanted):
    """In a faint pulse, rounding can tip the search to other beats."""

    def without_doubt(report, other):
        people = [
            structs.replace(who, heart_bpm=who.heart_bpm if is_clear else None, intervals=[])
            for who, same in zip(report.occupants, other.occupants, strict=True)
            for is_clear in [min(who.heart_quality, same.heart_quality) > 0.95]
        ]
        return structs.replace(report, occupants=people)

    assert_alike(list(map(without_doubt, reports, wanted)), list(map(without_doubt, wanted, reports)))


@pytest.mark.parametrize("mount", ["windshield", "mirror", "roof"])
@settings(max_examples=10)
@given(SEEDS, PHASES, EXPONENTS)
def test_a_constant_phase_and_the_scale_change_nothing(mount, seed, phase_rad, exponent):
    radar, frames, plain = drive(seed, mount)
    assert_alike_but_for_faint_pulses(
        reports_of(radar, frames * np.complex64(10**exponent * np.exp(1j * phase_rad))), plain
    )


@settings(max_examples=10)
@given(SEEDS, PHASES)
def test_with_one_antenna_the_sign_of_q_changes_nothing(seed, phase_rad):
    radar, frames, plain = drive(seed, "windshield")
    assert_alike_but_for_faint_pulses(reports_of(radar, frames.conj() * np.complex64(np.exp(1j * phase_rad))), plain)
