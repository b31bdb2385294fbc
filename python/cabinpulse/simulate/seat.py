"""Accelerometers in the driver's seat: three up the backrest, one on the lap belt, and one low down for noise."""

import numpy as np

from cabinpulse.model.arrays import Array, Floats
from cabinpulse.model.samples import SeatFormat
from cabinpulse.simulate.car import Car
from cabinpulse.simulate.events import LEANING_S
from cabinpulse.simulate.physiology import Physiology
from cabinpulse.simulate.processes import ShapedNoise, jolts, resonance, wander
from cabinpulse.simulate.scene import Scene, smooth_step, within

_HEIGHTS_M = np.array([0.25, 0.35, 0.45, np.inf, 0.02])
_BELT, _SENSORS = 3, 5
_HEART_M_PER_S2, _HEART_REACH_M, _BELT_SHARE = 0.04, 0.08, 0.5
# An ADXL355 in its 2 g range.
_NOISE_M_PER_S2_ROOT_HZ, _FULL_SCALE_M_PER_S2 = 2.5e-4, 20.0
_ENGINE_ORDERS = np.array([0.5, 1.5, 2, 3])
_ENGINE_M_PER_S2 = np.array([0.02, 0.01, 0.05, 0.02])
# Of the engine's vibration under load. VVRRM's chain then errs about as much as its authors measured in an idling car.
_IDLING_SHARE = 0.05
_BURST_S = 0.2


class SeatArray:
    def __init__(self, scene: Scene, car: Car, driver: Physiology | None) -> None:
        self._scene, self._car, self._driver = scene, car, driver
        self.format = SeatFormat(rate_hz=scene.seat_hz, sensors=_SENSORS)
        random = scene.random("seat")
        # The foam passes the floor's shaking to each sensor with a gain and a delay of its own.
        natural_hz, coupling = random.uniform(12, 25, (_SENSORS, 1, 1)), random.normal(0.5, 0.2, (_SENSORS, 3, 1))
        self._shaking = car.shaken(lambda hz: coupling * (2 * np.pi * natural_hz) ** 2 * resonance(hz, natural_hz, 0.5))
        self._overtones = _ENGINE_M_PER_S2 * random.normal(0, 0.7, (_SENSORS, 2 * len(_ENGINE_ORDERS))).view(complex)
        self._roughness = wander(scene, ("combustion",), len(_ENGINE_ORDERS), 0.1, 3)
        self._muscles = ShapedNoise(scene, ("muscles",), _muscle_response, top_hz=45, segment_s=8)
        self._syllables = wander(scene, ("syllables",), 2, 1, 4)
        self._voice_hz = random.uniform(100, 220)
        self._burst_hz, self._second_gain = random.uniform([14, 24], [26, 40]), random.uniform(0.4, 1.2)
        self._delays_s, self._turns = random.uniform(0.03, 0.06, (_SENSORS, 1)), random.uniform(0, 1, (2, _SENSORS, 1))

    def at(self, times_s: Floats, random: np.random.Generator) -> Floats:
        """Time x sensors, in m/s^2."""
        nyquist_hz = self.format.rate_hz / 2
        total, vehicle = self._shaking(times_s), self._scene.vehicle_at(times_s[0])
        if vehicle.ignition:
            heard = self._car.engine_hz * _ENGINE_ORDERS < nyquist_hz
            tones = np.exp(2j * np.pi * _ENGINE_ORDERS[:, None] * self._car.engine_turns(times_s))
            total += ((self._overtones * heard) @ (tones * (1 + 0.2 * self._roughness.at(times_s)))).real
        if not vehicle.speed_m_per_s:
            total *= _IDLING_SHARE
        total += random.normal(0, _NOISE_M_PER_S2_ROOT_HZ * nyquist_hz**0.5, total.shape)
        total += 3 * jolts(self._scene.bumps_s, times_s, 14, 0.15)
        if self._driver:
            total += self._body(self._driver, times_s)
        return total.T.clip(-_FULL_SCALE_M_PER_S2, _FULL_SCALE_M_PER_S2).astype(np.float32)

    def _body(self, driver: Physiology, times_s: Floats) -> Floats:
        person, leaning = driver.person, within(driver.person.leans_s, times_s, LEANING_S)
        contact = np.exp(-0.5 * ((_HEIGHTS_M - person.heart_height_m) / _HEART_REACH_M) ** 2)[:, None] * (1 - leaning)
        contact[_BELT] = _BELT_SHARE * (0.4 + 0.6 * leaning)
        heart = _HEART_M_PER_S2 * person.pulse_mm / 0.3 * person.size * self._heart(driver, times_s)
        syllables, pitch = self._syllables.at(times_s)
        talking = within(person.talks_s, times_s, 0.2) * np.exp(0.5 * syllables)
        voice = np.sin(2 * np.pi * self._voice_hz * times_s + 5 * pitch) * (2 * self._voice_hz < self.format.rate_hz)
        moving = within(person.moves_s, times_s, 0.3) + 4 * leaning * (1 - leaning)
        present = np.ones(len(times_s))
        for from_s, is_entering in ((person.enters_s, True), (person.leaves_s, False)):
            if from_s is not None:
                moving += within(((from_s, from_s + 2),), times_s, 0.3)
                progress = smooth_step((times_s - from_s) / 2)
                present *= progress if is_entering else 1 - progress
        unrest_m_per_s2 = (0.001 + 0.007 * talking + 1.5 * jolts(person.coughs_s, times_s, 0, 0.12)) * present
        muscles = (unrest_m_per_s2 + 0.5 * moving) * self._muscles.at(times_s)
        return present * contact * (heart + 0.1 * talking * voice) + muscles

    def _heart(self, driver: Physiology, times_s: Floats) -> Floats:
        """Two bursts for each beat, as the valves open and close. Breathing sways their strength and timing."""
        total, beats_s = np.zeros((_SENSORS, len(times_s))), driver.beats_s
        for k in range(*np.searchsorted(beats_s, [times_s[0] - 1, times_s[-1]])):
            breath = float(np.sin(2 * np.pi * driver.breaths(beats_s[k : k + 1])[0]))
            systole_s = 0.32 * (beats_s[k] - beats_s[k - 1] if k else 0.85) ** 0.5
            bursts = (0.001 * breath, 1 + 0.2 * breath), (systole_s + 0.008 * breath, self._second_gain)
            for (after_s, gain), hz, turns in zip(bursts, self._burst_hz, self._turns, strict=True):
                part = slice(*np.searchsorted(times_s, beats_s[k] + after_s + np.array([0, _BURST_S + 0.06])))
                age_s = np.maximum(times_s[part] - beats_s[k] - after_s - self._delays_s, 0)
                envelope = (age_s / 0.03) ** 2 * np.exp(2 - age_s / 0.015)
                total[:, part] += gain * envelope * np.sin(2 * np.pi * (hz * age_s + turns))
        return total


def _muscle_response(hz: Floats) -> Array:
    """Independent at each sensor, so that it cannot be cancelled; RMS 1."""
    shape = hz / (hz + 2) / (1 + (hz / 20) ** 2)
    return np.eye(_SENSORS)[:, :, None] * shape / np.sqrt(np.sum(shape**2) * hz[1])
