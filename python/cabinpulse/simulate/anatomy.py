"""The points that stand for a human body, and how each takes part in its motions."""

from typing import NamedTuple

import numpy as np

from cabinpulse.model.arrays import Array, Floats
from cabinpulse.simulate.scatterers import unit

PARTS = ("trunk", "neck", "head", "arm", "hand", "leg")
_TRUNK, _NECK, _HEAD, _ARM, _HAND, _LEG = range(len(PARTS))
# For a seated adult, from the middle of the chest: forward, left and up. Those off the middle are there twice.
# fmt: off
_POINTS = np.array([
    # part   place (m)            normal           echo  breath belly thrust artery
    [_TRUNK,  0.00, 0.00,  0.00,  1.0, 0.0,  0.35, 1.00, 1.00,  0.0,  1.0,  0.1],  # breastbone
    [_TRUNK, -0.02, 0.09, -0.01,  0.9, 0.45, 0.25, 0.50, 0.85,  0.1,  0.5,  0.1],  # chest
    [_TRUNK, -0.01, 0.11, -0.13,  0.8, 0.6,  0.10, 0.35, 0.70,  0.5, -0.3,  0.1],  # lower ribs
    [_TRUNK,  0.05, 0.00, -0.22,  1.0, 0.0,  0.30, 0.60, 1.20,  1.0,  0.1,  0.5],  # belly
    [_TRUNK, -0.10, 0.17,  0.12,  0.3, 0.4,  0.85, 0.45, 0.30,  0.0,  0.1,  0.0],  # shoulder
    [_TRUNK, -0.23, 0.00,  0.03, -1.0, 0.0,  0.25, 0.80, 0.15,  0.0,  0.2,  0.0],  # back
    [_NECK,  -0.08, 0.04,  0.19,  0.7, 0.7,  0.15, 0.22, 0.15,  0.0,  0.0,  1.0],  # side of the neck
    [_HEAD,  -0.02, 0.00,  0.30,  1.0, 0.0,  0.10, 0.30, 0.08,  0.0,  0.05, 0.1],  # face
    [_HEAD,  -0.11, 0.05,  0.36,  0.0, 0.6,  0.80, 0.25, 0.08,  0.0,  0.05, 0.05], # side of the skull
    [_ARM,   -0.06, 0.21, -0.06,  0.5, 0.8,  0.35, 0.25, 0.12,  0.0,  0.0,  0.0],  # upper arm
    [_ARM,    0.10, 0.20, -0.22,  0.2, 0.3,  0.90, 0.20, 0.05,  0.5,  0.0,  0.0],  # forearm
    [_HAND,   0.24, 0.11, -0.26,  0.4, 0.2,  0.90, 0.13, 0.02,  0.5,  0.0,  0.05], # hand
    [_LEG,    0.24, 0.10, -0.35,  0.0, 0.1,  1.00, 0.45, 0.00,  0.0,  0.0,  0.03], # thigh
    [_LEG,    0.45, 0.11, -0.33,  0.8, 0.1,  0.60, 0.25, 0.00,  0.0,  0.0,  0.0],  # knee
])
# fmt: on
_MIRRORED = _POINTS[_POINTS[:, 2] > 0] * [1, 1, -1, 1, 1, -1, 1, 1, 1, 1, 0.5, 1]
_POINTS = np.vstack([_POINTS, _MIRRORED])
POINT_COUNT = len(_POINTS)
_HIP_M = -0.4
WHEEL_M = np.array([0.36, 0.16, 0.02])


class Anatomy(NamedTuple):
    """In the body's own axes."""

    parts: Array
    places_m: Floats
    normals: Floats
    echoes: Floats
    breaths: Floats
    """2 x points x 3: the motion for a breath of 1, with the chest, and with the belly, which may lag."""
    pulses: Floats
    """The same for the heart's thrust, and for the pressure in the arteries."""
    levers: Floats
    """How far each point moves when the chest leans by 1."""

    def of(self, *parts: str) -> Floats:
        """1 for the points of these parts."""
        return np.isin(self.parts, [PARTS.index(part) for part in parts]).astype(float)


def anatomy(random: np.random.Generator, size: float, variety: float, *, steers: bool, stands: bool) -> Anatomy:
    parts, places_m, normals = _POINTS[:, 0].astype(int), _POINTS[:, 1:4].copy(), _POINTS[:, 4:7].copy()
    echoes, breath, belly, thrust, artery = _POINTS[:, 7:].T
    sides, is_leg = np.sign(places_m[:, 1:2]), parts == _LEG
    levers = np.where(is_leg, 0.05, (1 - places_m[:, 2] / _HIP_M).clip(0.2, None))
    if stands:
        is_limb = parts >= _ARM
        places_m[is_limb] = places_m[is_limb] * [0, 1.2, 1] - [0.07, 0, 0] - places_m[is_limb, :1] * [0, 0, 1.1]
        normals[is_limb], levers = [1, 0, 0], (1 + 0.7 * places_m[:, 2]).clip(0.2, None)
    places_m *= size
    if steers:
        for part, share in ((_HAND, 1.0), (_ARM, 0.35)):
            is_part = parts == part
            wheel_m = WHEEL_M * np.hstack([sides * 0 + 1, sides, sides * 0 + 1])[is_part]
            places_m[is_part] += share * (wheel_m - places_m[is_part] + random.normal(0, 0.03, wheel_m.shape))
            levers[is_part] *= 1 - 0.9 * share
        normals[parts == _HAND] += [0.6, 0, -0.4]
    places_m += size * random.normal(0, 0.012 + 0.008 * variety, places_m.shape)
    normals = unit(unit(normals) + random.normal(0, 0.1 + 0.15 * variety, normals.shape))

    def scattered(values: Floats, spread: float) -> Floats:
        return values * np.exp(random.normal(0, spread, len(values)))

    # Small children breathe with their bellies. The chest rises as it widens.
    by_part = np.exp(variety * random.uniform([0, -0.7, -1.2, -1.2, -1, -1.2], [0, 0.7, 0.7, 0.7, 1.3, 0.4]))
    echoes = scattered(echoes, 0.2 + 0.4 * variety) * by_part[parts] * size ** (1 + variety * random.uniform(-0.3, 0.5))
    breath = scattered(breath, 0.05 + 0.25 * variety) * np.interp(size, [0.3, 0.7], [0.6, 1]) ** (1 - belly)
    outwards = unit(normals + np.outer(1 - belly, [0.3, 0, 0.25]))
    breaths = (breath * np.array([1 - belly, belly]))[..., None] * outwards
    pulses = np.array([scattered(each, 0.2 + 0.3 * variety) for each in (thrust, artery)])[..., None] * normals
    return Anatomy(parts, places_m, normals, echoes, breaths, pulses, levers)
