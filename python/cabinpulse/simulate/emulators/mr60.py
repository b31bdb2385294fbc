"""A Seeed MR60BHA2 on a pseudo-terminal. How a real one chooses its person and filters the phase is not known."""

import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cabinpulse.model.arrays import Complexes
from cabinpulse.simulate.emulators.serial_board import SerialBoard
from cabinpulse.simulate.emulators.view import View

VIEW = View(fps=15.6, carrier_hz=60e9, bins=27, bin_m=0.0574, spread_m=0.05, beam_deg=(80, 80))
_REMEMBERED_S = 5
# Of the chosen bin's motion: over that of the usual bin, and how far another must exceed it to be chosen.
_OVER_NOISE, _TO_SWITCH = 10, 3
_STILL_OVER_S = 30


def without_still_echoes(scene: Callable[[float], Complexes]) -> Callable[[float], Complexes]:
    """The module must do this to have a chest's phase, and not the steering wheel's. How it does is not published."""
    still, count = np.zeros(VIEW.bins, complex), 0

    def moving(time_s: float) -> Complexes:
        nonlocal still, count
        frame, count = np.nan_to_num(scene(time_s)), count + 1
        still += (frame - still) / min(count, _STILL_OVER_S * VIEW.fps)
        return frame - still

    return moving


class EmulatedMr60(SerialBoard):
    """`scene` gives the frames of `VIEW`, for a time on `time.monotonic`. Any byte from the host ends its work."""

    def __init__(
        self, link: Path, scene: Callable[[float], Complexes], *, baud: int = 115_200, fps: float = VIEW.fps
    ) -> None:
        self._scene, self._baud, self._fps = scene, baud, fps
        super().__init__(link)

    def power_up(self) -> None:
        self.ports[0].baud = self._baud
        self._number, self._chosen = 0xFFF0, 0
        self._previous: Complexes | None = None
        self._motion = np.zeros(VIEW.bins)
        self.run_every(1 / self._fps)

    def receive(self, data: bytes) -> None:
        self.run_every(None)

    def send_frame(self, time_s: float) -> None:
        frame = np.nan_to_num(self._scene(time_s))
        if self._previous is not None:
            self._motion += (np.abs(frame - self._previous) ** 2 - self._motion) / (_REMEMBERED_S * self._fps)
        self._previous = frame
        if self._motion.max() > _TO_SWITCH * self._motion[self._chosen]:
            self._chosen = int(self._motion.argmax())
        has_person = bool(self._motion[self._chosen] > _OVER_NOISE * np.median(self._motion))
        self._say(0x0F09, struct.pack("<H", has_person))
        self._say(0x0A13, struct.pack("<3f", -np.angle(frame[self._chosen]), 0, 0))
        self._say(0x0A16, struct.pack("<If", has_person, 100 * VIEW.bin_m * self._chosen))
        # Its own rates are wrong on purpose, so that no driver can come to use them.
        self._say(0x0A14, struct.pack("<f", 5))
        self._say(0x0A15, struct.pack("<f", 190))
        self.send(b"heart rate = 190.000000 \r\n")

    def _say(self, kind: int, data: bytes) -> None:
        self._number = (self._number + 1) % 2**16
        parts = (struct.pack(">BHHH", 1, self._number, len(data), kind), data)
        self.send(b"".join(part + bytes([~np.bitwise_xor.reduce(list(part)) & 0xFF]) for part in parts))
