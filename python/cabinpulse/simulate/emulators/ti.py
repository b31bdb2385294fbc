"""A TI board with the out-of-box demo of SDK 3.5, on two pseudo-terminals. What halts a real one halts this one."""

import math
import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cabinpulse.model.arrays import Complexes
from cabinpulse.model.samples import LIGHT_M_PER_S
from cabinpulse.simulate.emulators.serial_board import SerialBoard
from cabinpulse.simulate.emulators.view import View
from cabinpulse.simulate.radars import WIDE_ARRAY

ECHO_STEPS = 500.0
"""Of the heat map's 16-bit values, for an echo of 1."""
_PROCESSING_S = 5e-3
_LEFT_TO_RIGHT = ((0, 0), (1, 0), (2, 0), (3, 0))


class _Model(NamedTuple):
    """Places are in half wavelengths, to the right and downwards."""

    platform: str
    transmitters: tuple[tuple[int, int], ...]
    receivers: tuple[tuple[int, int], ...] = _LEFT_TO_RIGHT
    polarities: tuple[int, ...] = (1, 1, 1, 1)
    beam_deg: tuple[float, float] = WIDE_ARRAY.beam_deg
    """An estimate."""

    @property
    def is_packaged(self) -> bool:
        return self.platform.endswith("AOP")


_ISK = _Model("xWR68xx", ((0, 1), (2, 0), (4, 1)), beam_deg=(80, 30))
_MODELS = {
    "IWR6843": _ISK,
    "IWR6843ISK": _ISK,
    "IWR6843ISK-ODS": _Model("xWR68xx", ((0, 0), (2, 0), (2, 2)), ((0, 0), (0, 1), (1, 1), (1, 0)), (1, -1, -1, 1)),
    "IWR6843AOP": _Model("xWR68xx_AOP", ((0, 0), (2, 2), (0, 2)), ((1, 1), (1, 0), (0, 1), (0, 0)), (1, -1, 1, -1)),
    "IWR1843": _ISK._replace(platform="xWR18xx"),
    "AWR1843AOP": _Model("xWR18xx_AOP", ((0, 2), (0, 1), (0, 0)), _LEFT_TO_RIGHT[::-1]),
}
# Each setting that sensorStart needs, with the count of its numbers.
# fmt: off
_SETTINGS = {
    "dfeDataOutputMode": 1, "channelCfg": 3, "adcCfg": 2, "adcbufCfg": 5, "lowPower": 2, "profileCfg": 14,
    "chirpCfg": 8, "frameCfg": 7, "guiMonitor": 7, "cfarCfg": 9, "multiObjBeamForming": 3, "clutterRemoval": 2,
    "calibDcRangeSig": 5, "extendedMaxVelocity": 2, "bpmCfg": 4, "lvdsStreamCfg": 4, "compRangeBiasAndRxChanPhase": 25,
    "measureRangeBiasAndRxChanPhase": 3, "CQRxSatMonitor": 5, "CQSigImgMonitor": 3, "analogMonitor": 2,
    "aoaFovCfg": 5, "cfarFovCfg": 4, "calibData": 3,
}
# fmt: on
_FIXED_BY_THE_FIRST_START = ("channelCfg", "adcCfg", "lowPower")


def view_for(board: str, lines: Iterable[str], *, mirrored: bool = False) -> View:
    """For a board that will be given these lines. It has every pair of antennas, the first transmitter's first."""
    model, given = _MODELS[board], {name: numbers for name, *numbers in map(str.split, lines)}
    _, start_ghz, _, first_us, _, _, _, slope, _, samples, rate_khz = map(float, given["profileCfg"][:11])
    sampled_us, length = 1e3 * samples / rate_khz, 2 ** math.ceil(math.log2(samples))
    resolution_m = LIGHT_M_PER_S / (2e6 * slope * sampled_us)
    pairs = [(tx[0] + rx[0], tx[1] + rx[1]) for tx in model.transmitters for rx in model.receivers]
    return View(
        fps=1e3 / float(given["frameCfg"][4]),
        carrier_hz=1e9 * start_ghz + 1e6 * slope * (first_us + sampled_us / 2),
        bins=length,
        bin_m=resolution_m * samples / length,
        # As wide as the main lobe of the demo's Blackman window.
        spread_m=resolution_m,
        beam_deg=model.beam_deg,
        antennas_wavelengths=tuple((right / (2 if mirrored else -2), down / -2) for right, down in pairs),
    )


class EmulatedTi(SerialBoard):
    """`scene` gives the frames of `view_for`, for a time on `time.monotonic`."""

    def __init__(self, command_link: Path, data_link: Path, board: str, scene: Callable[[float], Complexes]) -> None:
        self._model, self._scene = _MODELS[board], scene
        self._known = {name for name in _SETTINGS if name != "bpmCfg" or self._model.platform == "xWR68xx"}
        super().__init__(command_link, data_link)

    def power_up(self) -> None:
        self.ports[0].baud, self.ports[1].baud = 115_200, 921_600
        self._settings: dict[str, list[float]] = {}
        self._masks: dict[int, int] = {}
        self._first_start: list[list[float]] | None = None
        self._number, self.is_halted = 0, False
        # Stray bytes often spoil the first command.
        self._typed = b"\xfe"

    def receive(self, data: bytes) -> None:
        *lines, self._typed = (self._typed + data).split(b"\n")
        for line in lines:
            if not self.is_halted:
                answer = self._answer(line.decode("latin-1").split()) if len(line) < 255 else "Error -1\n"
                self.ports[0].write(line + b"\n" + (b"" if self.is_halted else f"{answer}mmwDemo:/>".encode()))

    def send_frame(self, time_s: float) -> None:
        self._number += 1
        records = {self._map_type: self._heat_map(time_s)} if self._settings["guiMonitor"][4] else {}
        # The range profile and the noise profile.
        records |= {kind: bytes(2 * self._length) for kind in (2, 3) if self._settings["guiMonitor"][kind]}
        body = b"".join(struct.pack("<II", kind, len(data)) + data for kind, data in records.items())
        length, platform = (40 + len(body) + 31) // 32 * 32, 0xA1843 if "18" in self._model.platform else 0xA6843
        header = struct.pack("<8I", 0x03050004, length, platform, self._number, 0, 0, len(records), 0)
        self.send((bytes([2, 1, 4, 3, 6, 5, 8, 7]) + header + body).ljust(length, b"\x0f"))
        if self._chirping_s + _PROCESSING_S + 10 * length / (self.ports[1].baud or 1) > (self.period_s or 0):
            self._halt()

    def _halt(self) -> None:
        self.is_halted = True
        self.run_every(None)

    def _answer(self, words: list[str]) -> str:
        match words:
            case []:
                return ""
            case ["version"]:
                return (
                    f"Platform                : {self._model.platform}\nmmWave SDK Version      : 03.05.00.04\nDone\n"
                )
            case ["sensorStop"]:
                was_running = self.period_s
                self.run_every(None)
                return "Done\n" if was_running else "Ignored: Sensor is already stopped\nDone\n"
            case [name, *_] if self.period_s and name in {*self._known, "flushCfg", "sensorStart", "configDataPort"}:
                return "Ignored: This command is not allowed after sensor has started\nDone\n"
            case ["flushCfg"]:
                self._settings, self._masks = {}, {}
                return "Done\n"
            case ["configDataPort", baud, _] if baud.isdecimal() and int(baud) <= 3_125_000:
                self.ports[1].baud = int(baud)
                return "Done\n"
            case ["sensorStart"]:
                return self._start()
            case [name, *numbers] if name in self._known:
                return self._set(name, numbers)
        return f"'{words[0]}' is not recognized as a CLI command\n"

    def _set(self, name: str, words: list[str]) -> str:
        try:
            numbers = [float(word) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) != _SETTINGS[name]:
            return "Error: Invalid usage of the CLI command\nError -1\n"
        self._settings[name] = numbers
        if name == "chirpCfg":
            self._masks |= dict.fromkeys(range(int(numbers[0]), int(numbers[1]) + 1), int(numbers[7]))
        return "Done\n"

    def _start(self) -> str:
        if self._known - set(self._settings):
            return "Error: Full configuration must be provided before sensor can be started\nError -1\n"
        fixed = [self._settings[name] for name in _FIXED_BY_THE_FIRST_START]
        if fixed != (self._first_start or fixed):
            self._halt()
            return ""
        _, start_ghz, idle_us, first_us, ramp_us, _, _, slope, _, samples, rate_khz = self._settings["profileCfg"][:11]
        first, last, loops, _, period_ms, _, _ = self._settings["frameCfg"]
        receivers, transmitters, _ = map(int, self._settings["channelCfg"])
        masks = [self._masks.get(index, 0) for index in range(int(first), int(last) + 1)]
        lowest_ghz, highest_ghz = (76, 81) if "18" in self._model.platform else (60, 64)
        if (
            not lowest_ghz <= start_ghz <= highest_ghz - slope * ramp_us / 1e3
            or samples < 64
            or rate_khz < 2000
            or first_us + 1e3 * samples / rate_khz > ramp_us
            or loops % 4
            or not all(mask in (1, 2, 4) and mask & transmitters for mask in masks)
        ):
            return "Error -1\n"
        self._first_start, self._map_type = fixed, 8 if self._model.is_packaged else 4
        self._samples, self._length = samples, 2 ** math.ceil(math.log2(samples))
        self._chirping_s = 1e-6 * (idle_us + ramp_us) * loops * len(masks)
        turns = [mask.bit_length() - 1 for mask in masks if mask != 2 or self._model.is_packaged or len(masks) == 1]
        self._pairs = [4 * tx + rx for tx in turns for rx in range(4) if receivers >> rx & 1]
        self.run_every(period_ms / 1e3)
        return "Debug: Init Calibration Status = 0x1ffe\nDone\n"

    def _heat_map(self, time_s: float) -> bytes:
        weights = np.array(self._settings["compRangeBiasAndRxChanPhase"][1:]).view(complex)[: len(self._pairs)]
        gains = ECHO_STEPS * weights * np.take(self._model.polarities, self._pairs, mode="wrap")
        # Phase grows with range, and the FFT counts time from the chirp's first sample.
        delays = np.exp(-1j * np.pi * (self._samples - 1) * np.arange(self._length) / self._length)
        values = np.nan_to_num(self._scene(time_s))[self._pairs].conj().T * gains * delays[:, None]
        values *= not self._settings["clutterRemoval"][1]
        return np.stack([values.imag, values.real], axis=-1).round().clip(-32768, 32767).astype("<i2").tobytes()
