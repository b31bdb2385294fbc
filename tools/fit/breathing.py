"""Fitting the network that judges each count of the breaths."""

import numpy as np

from cabinpulse.core.radar import Network
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import RATE_SPAN_S
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.physiology import Physiology
from tools.fit.cabins import peopled_scene
from tools.fit.examples import Examples, fitted, occupants_of, stacked

_RIGHT_BPM, _EXACT_BPM = 1.5, 0.2
_NOTICED_S = 6


def true_bpm(body: Physiology, end_s: float) -> float:
    """0 in a pause, and NaN where a pause lies within the rate's span."""
    start_s = max(end_s - RATE_SPAN_S, 0)
    for from_s, to_s in body.person.holds_s:
        if from_s < end_s and start_s < to_s:
            return 0.0 if from_s + _NOTICED_S < end_s < to_s else np.nan
    return 60 * float(np.ptp(body.breaths(np.array([start_s, end_s])))) / (end_s - start_s)


def examples_of(seed: int) -> Examples:
    rows, labels = [], []
    cabin = Cabin(peopled_scene(np.random.default_rng([seed, 5])))
    for chain, now_s, occupant, body in occupants_of(cabin, with_hearts=False):
        if now_s % 3 == 0 and occupant.breathing.quality and np.isfinite(bpm := true_bpm(body, now_s)):
            candidates = chain.breath_candidates(occupant.id)
            rows += list(candidates[:, 1:])
            labels += list(np.abs(candidates[:, :1] - bpm) < [_RIGHT_BPM, _EXACT_BPM])
    return stacked(Network.COUNT, rows, labels)


def fit(share: float) -> Floats:
    return fitted(Network.COUNT, examples_of, round(share * 2500), epochs=12, noise=0.08)
