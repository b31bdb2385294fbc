"""V2iFi's claim: MS-VMD over several bins finds the heart better than one bin does."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cabinpulse.simulate.radars import with_radar
from tools.accuracy.sensor_cases import alone
from tools.accuracy.sensor_scores import Sample, recorded, scores, simulated
from tools.accuracy.tables import table

_METHODS = {
    "bandpass": "one bin, with fixed filters",
    "v2ifi-single": "one bin",
    "v2ifi-sum": "the paper's sum of bins",
    "v2ifi-amplitude": "that sum, of amplitudes",
    "v2ifi-phase": "that sum, of phases",
    "v2ifi": "the sum and our contrasts",
    "default": "",
}
# Of the motion in the bin that moves most.
_ADDED_NOISE = 0.15
_OTHER_DRIVES = [
    replace(with_radar(replace(alone(seed, ("radar",), "smooth", 50), mount="windshield"), "x4"), fps=40.0)
    for seed in range(500, 512)
]


def _noisy(sample: Sample) -> Sample:
    """With white noise that differs in every bin, which is what a sum of bins can average away."""
    random, parts = np.random.default_rng(0), [block.frames for block in sample.blocks if block.frames is not None]
    level = _ADDED_NOISE * np.concatenate(parts).std(axis=0).max() / 2**0.5
    noises = (level * random.standard_normal((*part.shape, 2)).view(complex)[..., 0] for part in parts)
    blocks = (
        replace(block, frames=part + noise) for block, part, noise in zip(sample.blocks, parts, noises, strict=True)
    )
    return replace(sample, blocks=list(blocks))


def _rows() -> Iterator[list[str]]:
    parked = list(recorded("cabin/parked-*"))
    sets = parked, map(_noisy, parked), recorded("cabin/smooth-*"), simulated(_OTHER_DRIVES)
    columns = [scores(samples, _METHODS) for samples in sets]
    for method, meaning in _METHODS.items():
        rows = [column[method] for column in columns]
        cells = [f"{row.get('heart wrong', 0):.0f}% ({row['heart given']:.0f}%)" for row in rows]
        yield [f"`{method}`" + (meaning and f": {meaning}"), *cells, f"{rows[2]['heart median']:.1f}"]


def comparison() -> str:
    headers = ["Method", "Parked", "Parked, with noise", "Smooth road", "Other drives", "Smooth road: median error"]
    return table(headers, _rows())
