"""A Wi-Fi link through the cabin, as a receiver with an imperfect clock and gain control reports it."""

import numpy as np

from cabinpulse.model.arrays import Array, Complexes, Floats
from cabinpulse.model.samples import LIGHT_M_PER_S, WifiFormat
from cabinpulse.simulate.scatterers import Scatterers, unit
from cabinpulse.simulate.scene import Person, Scene

_CARRIER_HZ = 5.32e9
_OFFSETS_HZ = 312.5e3 * np.arange(-26, 27)
_PACKETS_HZ = 50
_LOST_SHARE = 0.1
# Each reflector is reached over several paths, which a metal cabin spreads over about this time.
_PATHS, _DELAY_SPREAD_S = 4, 20e-9
# Against the echo of the driver's chest, and about 30 dB under the direct path.
_NOISE = 0.2
_FROM_DRIVER_M = np.array([0, -0.62, 0.3])


class WifiLink:
    def __init__(self, scene: Scene, groups: list[Scatterers]) -> None:
        self._scene, self._groups = scene, groups
        self.format = WifiFormat(receivers=scene.wifi_antennas, transmitters=1, subcarriers=len(_OFFSETS_HZ))
        self._antenna_m = scene.chest_m(scene.people[0] if scene.people else Person()) + _FROM_DRIVER_M
        gains, random = np.concatenate([self._seen(group) for group in groups]), scene.random("wifi")
        self._responses = gains[:, None] * self._paths(random, len(gains))
        self._stranger = np.abs(gains).max() * self._paths(random, 1)[0]

    def _seen(self, group: Scatterers) -> Array:
        """The link's antennas are near the driver, and see little of what faces away from them."""
        pose = group.pose_at(0)
        offsets_m = self._antenna_m - pose.places_m
        facing = (unit(offsets_m) * pose.normals).sum(axis=1).clip(0, 1) ** group.gloss
        return group.gains * facing * (0.7 / np.linalg.norm(offsets_m, axis=1).clip(0.7, None)) ** 1.5

    def _paths(self, random: np.random.Generator, count: int) -> Array:
        """Reflectors x (antennas and subcarriers), with a mean power of 1."""
        delays_s = random.exponential(_DELAY_SPREAD_S, (count, _PATHS, 1))
        weights = np.exp(2j * np.pi * random.uniform(0, 1, (count, self.format.receivers, _PATHS))) / _PATHS**0.5
        return (weights @ np.exp(-2j * np.pi * delays_s * _OFFSETS_HZ)).reshape(count, -1)

    def second(self, start_s: int) -> tuple[Complexes, Floats]:
        """The packets of one second, and their times."""
        random = self._scene.random("packets", start_s)
        times_s = start_s + (np.arange(_PACKETS_HZ) + random.uniform(0, 1, _PACKETS_HZ)) / _PACKETS_HZ
        times_s = times_s[random.uniform(0, 1, _PACKETS_HZ) > _LOST_SHARE]
        count = len(times_s)
        places_m = np.hstack([group.places_m(times_s) for group in self._groups])
        ranges_m = np.linalg.norm(places_m - self._antenna_m, axis=2)
        # Whoever has left the car is out of the link's reach.
        shares = [[group.pose_at(start_s + n).share for n in (0, 1)] for group in self._groups]
        before, after = np.repeat(shares, [len(group.gains) for group in self._groups], axis=0).T
        reach = before + (times_s[:, None] - start_s) * (after - before)
        channel = (reach * np.exp(-4j * np.pi * ranges_m * _CARRIER_HZ / LIGHT_M_PER_S)) @ self._responses
        channel[random.uniform(0, 1, count) < self._scene.wifi_strangers] = self._stranger
        channel += _NOISE / 2**0.5 * random.standard_normal((count, 2 * channel.shape[1])).view(complex)
        # The antennas share one clock and one gain control, so all get the same phase, slope and gain.
        turns = random.uniform(0, 1, (count, 1)) + random.normal(0, 50e-9, (count, 1)) * _OFFSETS_HZ
        errors = np.exp(2j * np.pi * turns + random.normal(0, 0.1, (count, 1)))
        return (channel.reshape(count, *self.format.shape) * errors[:, None, None]).astype(np.complex64), times_s
