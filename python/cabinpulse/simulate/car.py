"""The car's vibration, and what it does to the things in the cabin."""

from collections.abc import Callable

import numpy as np

from cabinpulse.model.arrays import Array, Floats
from cabinpulse.simulate.processes import ShapedNoise, jolts, wander
from cabinpulse.simulate.scene import ROAD_RMS_M_PER_S2, Scene

GRAVITY_M_PER_S2 = 9.81
_AXIS_SHARES = np.array([0.4, 0.45, 1.0])  # forward, left, up
_ENGINE_M_PER_S2 = 0.12
_TOP_HZ = 45
_SLAM_M_PER_S2, _SLAM_DECAY_S = np.array([0.15, 0.5, 0.2]), 0.4
# The RMS of braking and of turning in town. Other roads have a share of it.
_MANOEUVRES_M_PER_S2, _OPEN_ROAD_SHARE = np.array([[0.8], [0.7]]), 0.12
_WIND_SHARES = np.array([0.7, 1.0, 0.3])


class Car:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._road_rms = ROAD_RMS_M_PER_S2[scene.road]
        random = scene.random("car")
        self._bounce_hz, self._wheel_hz = random.uniform(1.3, 1.7), random.uniform(13, 16)
        self.engine_hz = random.uniform(24, 29) if scene.road == "idle" else random.uniform(36, 46)
        if scene.engine_rpm is not None:
            self.engine_hz = scene.engine_rpm / 30
        self._surface = wander(scene, ("surface",), 2, 0.02, 0.25)
        self._manoeuvres = wander(scene, ("manoeuvres",), 4, 0.02, 0.12)
        self.slams_s = (*scene.slams_s, *(to_s for *_, to_s in scene.door_openings()))
        self._state: tuple[tuple[int, int], Array] = (-1, -1), np.empty(0)
        self._mount = self.shaken(lambda hz: np.eye(3)[:, :, None] * np.ones_like(hz))

    def _road_spectrum(self, hz: Floats) -> Floats:
        """The body bounces on its springs, and the wheels hop; RMS 1."""
        power = 1 / (1 + ((hz - self._bounce_hz) / 0.45) ** 2) + 0.22 / (1 + ((hz - self._wheel_hz) / 3) ** 2) + 0.03
        power *= hz**4 / (hz**4 + 0.6**4) / (1 + (hz / 28) ** 4)
        return np.sqrt(power / (power.sum() * hz[1]))

    def shaken(self, response: Callable[[Floats], Array]) -> Callable[[Floats], Floats]:
        """The motion of things that answer the three axes' acceleration with `response` (outputs, 3, frequencies)."""
        noise = ShapedNoise(
            self._scene,
            ("road",),
            lambda hz: response(hz) * _AXIS_SHARES[:, None] * self._road_spectrum(hz),
            top_hz=_TOP_HZ,
            segment_s=8,
        )
        engine = (response(np.array([self.engine_hz]))[:, :, 0] @ _AXIS_SHARES)[:, None] * _ENGINE_M_PER_S2

        gusts = self._gusts(response)
        rocking = (response(np.array([self._bounce_hz]))[:, :, 0] @ _SLAM_M_PER_S2).real[:, None]

        def at(times_s: Floats) -> Floats:
            running, rolling = self.state(times_s)
            motion = rocking * jolts(self.slams_s, times_s, self._bounce_hz, _SLAM_DECAY_S)
            if running.any():
                patches, revs = self._surface.at(times_s)
                motion += running * (engine * np.exp(2j * np.pi * (self.engine_hz * times_s + 0.3 * revs))).real
                if self._road_rms and rolling.any():
                    # Roads come in patches and bumps; the mean square of this factor is 1.
                    motion += self._road_rms * rolling * np.exp(0.35 * patches - 0.35**2) * noise.at(times_s)
            return motion + gusts.at(times_s) if gusts else motion

        return at

    def _gusts(self, response: Callable[[Floats], Array]) -> ShapedNoise | None:
        def rocked(hz: Floats) -> Array:
            shape = hz / (1 + (hz / 0.5) ** 2) / (1 + (hz / 1.5) ** 2)
            shape *= self._scene.wind_m_per_s2 / np.sqrt(np.sum(shape**2) * hz[1])
            return response(hz) * _WIND_SHARES[:, None] * shape

        return (
            ShapedNoise(self._scene, ("wind",), rocked, top_hz=4, segment_s=64) if self._scene.wind_m_per_s2 else None
        )

    def state(self, times_s: Floats) -> tuple[Array, Array]:
        """For each time, whether the engine runs and whether the car moves."""
        seconds = times_s.astype(int)
        if (span := (seconds[0], seconds[-1])) != self._state[0]:
            states = (self._scene.vehicle_at(second) for second in range(span[0], span[1] + 1))
            self._state = span, np.array([(bool(state.ignition), bool(state.speed_m_per_s)) for state in states])
        known = self._state[1]
        return known[seconds - seconds[0], 0], known[seconds - seconds[0], 1]

    def manoeuvres(self, times_s: Floats, lag_s: float) -> Floats:
        """The slow acceleration forwards and to the left, as it was `lag_s` before. It comes in spells."""
        rolling = self.state(times_s)[1]
        if not rolling.any():
            return np.zeros((2, len(times_s)))
        sizes, spells = self._manoeuvres.at(times_s + 1 - lag_s).reshape(2, 2, -1)
        share = 1 if self._scene.road == "town" else _OPEN_ROAD_SHARE
        return share * _MANOEUVRES_M_PER_S2 * rolling * np.tanh(sizes) * (1.3 + 1.3 * np.tanh(1.5 * spells))

    def engine_turns(self, times_s: Floats) -> Floats:
        """The running count of firings."""
        return self.engine_hz * times_s + 0.3 * self._surface.at(times_s)[1]

    def felt(self, times_s: Floats) -> Floats:
        """Time x 3 on the radar's mount, in m/s^2 with gravity."""
        felt = self._mount(times_s)
        felt[:2] += self.manoeuvres(times_s, 0)
        return felt.T + np.array([0, 0, GRAVITY_M_PER_S2])
