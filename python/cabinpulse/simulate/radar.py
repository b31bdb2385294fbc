"""The frames that a radar makes of moving points."""

import itertools
import math
from functools import partial

import numpy as np

from cabinpulse.core.echoes import EchoRenderer, Paths
from cabinpulse.model.arrays import Complexes, Floats
from cabinpulse.model.samples import LIGHT_M_PER_S, RadarFormat, samples_before
from cabinpulse.simulate.processes import ShapedNoise
from cabinpulse.simulate.propagation import Space
from cabinpulse.simulate.scatterers import Pose, Scatterers
from cabinpulse.simulate.scene import Receiver, Scene

# Against the echo of an adult's chest at 0.7 m. A slower radar averages more pulses for each frame.
_NOISE_AT_400_FPS = 0.02
_LEAKAGE = 8.0
_PHASE_PER_GAIN_ERROR = 1.7
# The main lobe of a Hann window's transform is like a bell with this standard deviation, in its own bins.
_HANN_SPREAD = 0.85


class SimulatedRadar:
    def __init__(self, scene: Scene, groups: list[Scatterers]) -> None:
        self._scene, self._groups, receiver = scene, groups, scene.receiver
        wavelength_m, viewpoint, random = LIGHT_M_PER_S / scene.carrier_hz, scene.viewpoint, scene.random("channels")
        self.format = RadarFormat(
            fps=scene.fps,
            carrier_hz=scene.carrier_hz,
            bins=receiver.bins,
            range_start_m=receiver.range_start_m if receiver.bins > 1 else None,
            bin_m=receiver.bin_m if receiver.bins > 1 else None,
            antennas_m=tuple((x * wavelength_m, y * wavelength_m) for x, y in receiver.antennas_wavelengths),
            mount=viewpoint.mount if scene.body and scene.tells_mount and not viewpoint.yaw_deg else None,
        )
        errors = random.normal(0, receiver.mismatch, (self.format.antennas, 2)) @ [1, _PHASE_PER_GAIN_ERROR * 1j]
        self._space = Space(scene, np.exp(errors - errors[0]))
        response = partial(_range_response, receiver)
        taps = round((18 if receiver.has_sidelobes else 7.5) * receiver.spread_m / receiver.bin_m)
        self._renderer = EchoRenderer(wavelength_m, receiver.range_start_m, receiver.bin_m, max(taps, 8), response)
        # The direct path between the antennas.
        leak_m = (0.08 if receiver.has_sidelobes else 0.17) + scene.variety * random.uniform(-0.1, 0.1)
        turns = np.exp(2j * np.pi * random.uniform(0, 1, (self.format.antennas, 1)))
        self._leakage = (
            _LEAKAGE * turns * response(np.arange(receiver.bins) + (receiver.range_start_m - leak_m) / receiver.bin_m)
        )
        slope = 0.9 + scene.variety * scene.random("slope").uniform(-0.2, 1)
        self._drift = ShapedNoise(scene, ("drift",), partial(_flicker, slope), top_hz=3, segment_s=128)
        self._traced: dict[int, tuple[tuple[Pose, object], Paths]] = {}

    def frames(self, start_s: int, seconds: int) -> list[Complexes]:
        """Time x antennas x bins for each of some seconds. Many at once render faster."""
        scene, receiver = self._scene, self._scene.receiver
        edges = np.array([samples_before(second, scene.fps) for second in range(start_s, start_s + seconds + 1)])
        times_s = np.arange(edges[0], edges[-1]) / scene.fps
        frames = np.empty((len(times_s), *self._leakage.shape), np.complex64)
        frames[:] = self._leakage
        for number in range(len(self._groups)):
            self._add_echoes(number, range(start_s, start_s + seconds + 1), times_s, frames)
        if receiver.drift_rad:
            frames *= np.exp(receiver.drift_rad * np.array([0.3, 1j]) @ self._drift.at(times_s))[:, None, None]
        parts = zip(np.split(times_s, edges[1:-1] - edges[0]), np.split(frames, edges[1:-1] - edges[0]), strict=True)
        return [self._received(second, *part) for second, part in enumerate(parts, start_s)]

    def breathing_snr(self, group: Scatterers, time_s: float) -> Floats:
        """The motion that a breath gives each bin at all antennas together, over the noise of one in 1 Hz."""
        assert group.breath_m is not None
        pose, shares = group.pose_at(time_s), 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 7))
        frames = np.zeros((len(shares), *self._leakage.shape), np.complex64)
        paths = self._space.paths(group, pose, self._space.shading(time_s))
        self._renderer.add(paths, pose.places_m + shares[:, None, None] * group.breath_m, np.ones(len(shares)), frames)
        noise = _NOISE_AT_400_FPS**2 / 400 * 10 ** (self._scene.receiver.noise_db / 10)
        return frames.var(axis=0).sum(axis=0) / noise + 1e-9

    def _add_echoes(self, number: int, seconds: range, times_s: Floats, frames: Complexes) -> None:
        """The paths are traced for the pose at each whole second, and fade from one to the next. Their lengths follow
        the points exactly."""
        group, places_m = self._groups[number], None
        keys = [(group.pose_at(second), self._space.shading(second) if group.gloss else None) for second in seconds]
        for _, run in itertools.groupby(zip(seconds, keys, strict=True), lambda each: (id(each[1][0]), each[1][1])):
            (first_s, (pose, shading)), *later = run
            last_s = later[-1][0] if later else first_s
            part = slice(*times_s.searchsorted([first_s - 1, last_s + 1]))
            if not pose.share or part.start == part.stop:
                continue
            known = self._traced.get(number)
            if not (known and known[0][0] is pose and known[0][1] == shading):
                self._traced[number] = known = (pose, shading), self._space.paths(group, pose, shading)
            places_m = group.places_m(times_s) if places_m is None else places_m
            weights = np.interp(times_s[part], [first_s - 1, first_s, last_s, last_s + 1], [0, 1, 1, 0])
            self._renderer.add(known[1], places_m[part], weights, frames[part])

    def _received(self, second: int, times_s: Floats, frames: Complexes) -> Complexes:
        scene, receiver, random = self._scene, self._scene.receiver, self._scene.random("noise", second)
        noise = random.standard_normal((*frames.shape[:2], 2 * receiver.bins), np.float32).view(np.complex64)
        level = _NOISE_AT_400_FPS * math.sqrt(scene.fps / 800) * 10 ** (receiver.noise_db / 20)
        if receiver.jitter_rad or receiver.glitches_per_s:
            glitched = random.uniform(0, scene.fps, len(frames)) < receiver.glitches_per_s
            errors = 1j * receiver.jitter_rad * random.laplace(0, 0.7, len(frames))
            errors += glitched * random.normal(0, 0.3, 2 * len(frames)).view(complex)
            frames *= np.exp(errors).astype(np.complex64)[:, None, None]
        frames += np.float32(level) * noise
        for from_s, to_s in receiver.jumps_s:
            jump = scene.random("jump").normal(0, 2, 2 * frames[0].size).view(complex).reshape(frames.shape[1:])
            frames[(from_s <= times_s) & (times_s < to_s)] += jump
        for from_s, to_s in scene.outages_s:
            frames[(from_s <= times_s) & (times_s < to_s)] = np.nan
        return frames


def _range_response(receiver: Receiver, offsets_bins: Floats) -> Floats:
    spreads = offsets_bins * receiver.bin_m / receiver.spread_m
    if not receiver.has_sidelobes:
        # The bound keeps denormal numbers, which are slow, out of the sums.
        return np.exp(-0.5 * np.minimum(spreads**2, 50))
    lobes = _HANN_SPREAD * spreads
    return np.sinc(lobes) + 0.5 * (np.sinc(lobes - 1) + np.sinc(lobes + 1))


def _flicker(slope: float, hz: Floats) -> Floats:
    """Two processes of RMS 1 whose power falls with frequency, as that of warming electronics does."""
    shape = 1 / (hz + 0.03) ** slope
    return np.eye(2)[:, :, None] * shape / np.sqrt(np.sum(shape**2) * hz[1])
