import numpy as np
import pytest

from cabinpulse.evaluate.agreement import Pairs, agreement


def test_the_figures_match_a_sum_done_by_hand():
    pairs = Pairs(np.arange(5.0), np.array([44.5, 109, 88, np.nan, 50]), np.array([40.0, 100, 100, 70, 50]))
    found = agreement(pairs, "bpm")
    errors = found.errors
    assert (found.coverage_percent, errors.median, errors.mean, errors.p80) == (80, 6.75, 6.375, 10.2)
    assert (errors.mape_percent, errors.within_percent, errors.bias) == (pytest.approx(8.06), 75, 0.375)
    assert errors.limits == pytest.approx((0.375 - 1.96 * 9.031, 0.375 + 1.96 * 9.031), abs=0.01)
    assert (found.constant, found.constant_errors.mean) == (75, 27.5)


def test_without_numbers_there_are_no_errors():
    found = agreement(Pairs(np.arange(2.0), np.full(2, np.nan), np.array([60.0, 61])), "bpm")
    assert (found.coverage_percent, found.errors, found.constant_errors) == (0, None, None)
