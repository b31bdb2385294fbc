"""What a radar sees: points that reflect, each with a normal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cabinpulse.model.arrays import Array, Floats


@dataclass(frozen=True, slots=True)
class Pose:
    """Where points lie, but for their small motions. The paths to them are traced once for each pose."""

    places_m: Floats
    normals: Floats
    share: float = 1.0
    """Of the echo. It is 0 for somebody who is far away."""


@dataclass(frozen=True, slots=True)
class Scatterers:
    gains: Array
    """Complex, one for each point. A point of 1 that faces the radar from 0.7 m has an echo of 1."""
    pose_at: Callable[[float], Pose]
    places_m: Callable[[Floats], Floats]
    """Times x points x 3."""
    gloss: float = 0.0
    """How much a point favours mirror-like paths. At 0 it scatters alike to all sides, even through itself."""
    breath_m: Floats | None = None
    """How a whole breath moves the points, if they breathe."""


def resting(gains: Array, rest_m: Floats, motion_m: Callable[[Floats], Floats]) -> Scatterers:
    """Things that never get far from their place."""
    pose = Pose(rest_m, np.zeros_like(rest_m))
    return Scatterers(gains, lambda _: pose, lambda times_s: rest_m + motion_m(times_s))


def moved(shapes_m: Floats, signals: Floats) -> Floats:
    """Times x points x 3, from how each signal (signals x times) moves the points (signals x points x 3)."""
    return (signals.T @ shapes_m.reshape(len(shapes_m), -1)).reshape(signals.shape[1], -1, 3)


def unit(vectors: Floats) -> Floats:
    return vectors / (np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True)) + 1e-12)


def phases(random: np.random.Generator, count: int) -> Array:
    return np.exp(2j * np.pi * random.uniform(0, 1, count))


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))
