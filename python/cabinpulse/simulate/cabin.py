"""A scene acted out: its bodies and car, and the sensors that see them."""

import math
from collections.abc import Iterator

import numpy as np

from cabinpulse.model.arrays import Complexes, Floats
from cabinpulse.model.mount import Place
from cabinpulse.model.samples import Block, Layout, Source, samples_before
from cabinpulse.simulate import things, trim
from cabinpulse.simulate.body import body
from cabinpulse.simulate.car import Car
from cabinpulse.simulate.physiology import Physiology
from cabinpulse.simulate.radar import SimulatedRadar
from cabinpulse.simulate.scene import Scene
from cabinpulse.simulate.seat import SeatArray
from cabinpulse.simulate.wifi import WifiLink

ACCEL_HZ, _ACCEL_NOISE_M_PER_S2 = 100, 0.004
# As many seconds are rendered at once as hold about this many frames.
_BATCH_FRAMES = 2400


class Cabin:
    """Any second can be rendered, in any order, and gives the same samples but for rounding."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.car = Car(scene)
        self.bodies = [Physiology(scene, index) for index in range(len(scene.people))]
        outside = [Physiology(scene, len(self.bodies) + index) for index in range(len(scene.bystanders))]
        self._groups = [body(scene, index, each, self.car) for index, each in enumerate(self.bodies + outside)]
        self._groups += [trim.furniture(scene, self.car), *trim.doors(scene)]
        self._groups += [things.thing(scene, n, which, self.car) for n, which in enumerate(scene.things)]
        self._radar = SimulatedRadar(scene, self._groups)
        self.radar = self._radar.format
        self._wifi = WifiLink(scene, self._groups) if "wifi" in scene.sensors else None
        self._seat = SeatArray(scene, self.car, next(iter(self.bodies), None)) if "seat" in scene.sensors else None
        has_radar = "radar" in scene.sensors
        self.layout = Layout(
            radar=self.radar if has_radar else None,
            accel_hz=ACCEL_HZ if has_radar and scene.accelerometer else None,
            wifi=self._wifi.format if self._wifi else None,
            seat=self._seat.format if self._seat else None,
        )

    def position_of(self, index: int) -> Place:
        """The range, azimuth and elevation of a person's chest."""
        return self.scene.viewpoint.position_of(self.scene.chest_m(self.scene.people[index]))

    def chest_m(self, index: int, times_s: Floats) -> Floats:
        """Times x 3, for somebody who may walk about."""
        return self._groups[index].places_m(times_s)[:, 0]

    def breathing_snr(self, index: int, time_s: float) -> Floats:
        """For each bin, the power of a person's breathing over that of the noise in 1 Hz."""
        return self._radar.breathing_snr(self._groups[index], time_s)

    def breathing_snr_db(self, index: int, time_s: float) -> float:
        """In the bin in which it is strongest."""
        return 10 * math.log10(self.breathing_snr(index, time_s).max())

    def source(self) -> Source:
        return Source(self.layout, self.blocks(), self.scene.duration_s)

    def blocks(self) -> Iterator[Block]:
        end_s, batch_s = math.floor(self.scene.duration_s), math.ceil(_BATCH_FRAMES / self.scene.fps)
        for start_s in range(0, end_s, batch_s):
            yield from self._seconds(start_s, min(batch_s, end_s - start_s))

    def second(self, start_s: int) -> Block:
        return next(self._seconds(start_s, 1))

    def _seconds(self, first_s: int, count: int) -> Iterator[Block]:
        frames = self._radar.frames(first_s, count) if self.layout.radar else [None] * count
        accel: list[Floats | None] = [None] * count
        if self.layout.accel_hz:
            randoms = [self.scene.random("mount", first_s + n) for n in range(count)]
            felt = self.car.felt(np.arange(first_s * ACCEL_HZ, (first_s + count) * ACCEL_HZ) / ACCEL_HZ)
            accel = [
                (rows + random.normal(0, _ACCEL_NOISE_M_PER_S2, rows.shape)).astype(np.float32)
                for rows, random in zip(np.split(felt, count), randoms, strict=True)
            ]
        for start_s, second in enumerate(zip(frames, accel, strict=True), first_s):
            yield self._block(start_s, *second)

    def _block(self, start_s: int, frames: Complexes | None, accel: Floats | None) -> Block:
        scene = self.scene
        csi, csi_times_s = self._wifi.second(start_s) if self._wifi else (None, None)
        seat = (
            self._seat.at(sample_times_s(start_s, scene.seat_hz), scene.random("hiss", start_s)) if self._seat else None
        )
        return Block(
            end_s=start_s + 1,
            frames=frames[:, 0] if frames is not None and self.radar.antennas == 1 else frames,
            accel=accel,
            csi=csi,
            csi_times_s=csi_times_s,
            seat=seat,
            vehicle=((float(start_s), scene.vehicle_at(start_s)),),
        )


def sample_times_s(start_s: int, rate_hz: float) -> Floats:
    """The instants of a sensor's samples within one second."""
    return np.arange(samples_before(start_s, rate_hz), samples_before(start_s + 1, rate_hz)) / rate_hz
