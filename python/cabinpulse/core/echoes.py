"""The simulator's inner loop: frames from moving points and the paths to them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cabinpulse.core.binding import ffi, floats, lib, pointer
from cabinpulse.model.arrays import Array, Complexes, Floats

MOST_TAPS = 64


class Paths(NamedTuple):
    """A leg leads from the radar to one point, or back. A path pairs two legs of one point."""

    leg_points: Array
    legs: Floats
    """Legs x 5: the place from which its last stretch seems to come, the length before that, and how often that
    stretch is travelled."""
    pairs: Array
    """Paths x 2: the numbers of its legs."""
    gains: Complexes
    """Paths x antennas."""


class EchoRenderer:
    def __init__(
        self, wavelength_m: float, range_start_m: float, bin_m: float, taps: int, response: Callable[[Floats], Floats]
    ) -> None:
        """`response` gives a point's echo at distances from it in bins, and is used for `taps` bins around it."""
        taps = min(-(-taps // 8) * 8, MOST_TAPS)
        steps = np.arange(lib.CP_ECHO_STEPS + 2)[:, None] / lib.CP_ECHO_STEPS
        self._response = floats(response(np.arange(taps) - taps // 2 + 1 - steps))
        self._axis = {"turns_per_m": 1 / wavelength_m, "range_start_m": range_start_m, "bins_per_m": 1 / bin_m}

    def add(self, paths: Paths, points_m: Floats, weights: Floats, frames: Complexes) -> None:
        """Adds to frames (time x antennas x bins) the echoes of points (time x points x 3), times a weight for each."""
        count, antennas, bins = frames.shape
        taps, leg_count = self._response.shape[1], len(paths.legs)
        assert frames.flags.c_contiguous and len(points_m) == len(weights) == count
        assert paths.gains.shape == (len(paths.pairs), antennas)
        arrays = {
            "leg_points": _pointer("int[]", paths.leg_points, np.intc),
            "pairs": _pointer("int[]", paths.pairs, np.intc),
            "legs": _pointer("double[]", paths.legs, float),
            "gains": pointer(floats(paths.gains)),
            "response": pointer(self._response),
        }
        sizes = {"point_count": points_m.shape[1], "leg_count": leg_count, "path_count": len(paths.pairs)}
        given = ffi.new(
            "cp_echo_paths *", arrays | sizes | self._axis | {"antennas": antennas, "bins": bins, "taps": taps}
        )
        work = np.empty(3 * leg_count + 2 * antennas * (bins + 2 * taps), np.float32)
        points = _pointer("double[]", points_m, float)
        lib.cp_add_echoes(given, points, pointer(floats(weights)), count, pointer(work), pointer(frames))


def _pointer(kind: str, values: Array, dtype: type) -> object:
    return ffi.from_buffer(kind, np.ascontiguousarray(values, dtype))
