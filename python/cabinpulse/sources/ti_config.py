"""The chirp settings in a TI mmWave .cfg file."""

import codecs
import math
import re
from dataclasses import dataclass
from pathlib import Path

from cabinpulse.errors import InputError
from cabinpulse.samples import check_range

MAX_CONFIG_BYTES = 1 << 20


@dataclass(frozen=True, kw_only=True, slots=True)
class Chirps:
    """How an FMCW radar sweeps and samples."""

    start_hz: float
    """The frequency at the first sample."""
    slope_hz_per_s: float
    sample_rate_hz: float
    samples: int
    receivers: int
    loops: int
    """How often the pattern of chirps repeats in a frame."""
    fps: float
    chirps_per_loop: int = 1

    def __post_init__(self) -> None:
        check_range("the start frequency", self.start_hz, 1e9, 3e11, "Hz")
        check_range("the chirp's slope", self.slope_hz_per_s, 1e9, 1e16, "Hz/s")
        check_range("the sample rate", self.sample_rate_hz, 1e4, 1e9, "Hz")
        check_range("the number of samples in a chirp", self.samples, 8, 4096)
        check_range("the number of receivers", self.receivers, 1, 4)
        check_range("the number of chirps in a loop", self.chirps_per_loop, 1, 512)
        check_range("the number of chirps in a frame", self.loops * self.chirps_per_loop, 1, 1024)
        if self.samples % 2:
            raise InputError("the DCA1000 stores samples in pairs, so their number must be even")


def read_chirps(path: Path) -> Chirps:
    if path.stat().st_size > MAX_CONFIG_BYTES:
        raise InputError(f"{path.name} is too large for a TI .cfg file; the limit is 1 MiB")
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    lines = [re.split("[%#]", line)[0].split() for line in data.decode(encoding, errors="replace").splitlines()]
    commands = {words[0].lower(): words[1:] for words in lines if words}

    def numbers(command: str, count: int) -> list[float]:
        try:
            values = [float(word) for word in commands[command.lower()][:count]]
        except KeyError:
            raise InputError(f"{path.name} has no {command} line") from None
        except ValueError:
            values = []
        if len(values) < count or not all(abs(value) < 1e9 for value in values):
            raise InputError(f"{path.name}: {command} needs {count} numbers")
        return values

    if "adccfg" in commands and numbers("adcCfg", 2)[1] == 0:
        raise InputError(f"{path.name}: adcCfg asks for real samples; only complex ones can be read")
    _, start_ghz, _, first_sample_us, _, _, _, slope_mhz_per_us, _, samples, rate_khz = numbers("profileCfg", 11)
    first_chirp, last_chirp, loops, _, period_ms = numbers("frameCfg", 5)
    return Chirps(
        start_hz=1e9 * start_ghz + 1e6 * slope_mhz_per_us * first_sample_us,
        slope_hz_per_s=1e12 * slope_mhz_per_us,
        sample_rate_hz=1e3 * rate_khz,
        samples=int(samples),
        receivers=int(numbers("channelCfg", 1)[0]).bit_count(),
        loops=int(loops),
        chirps_per_loop=int(last_chirp - first_chirp) + 1,
        fps=1000 / period_ms if period_ms else math.inf,
    )
