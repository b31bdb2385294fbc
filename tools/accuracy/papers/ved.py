"""VED's claim: it recovers the person's own pulse wave, which filters cannot. EEMD needs the package EMD-signal."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import signal

import cabinpulse
from cabinpulse.core.breathing import Demodulator
from cabinpulse.model.arrays import Floats
from cabinpulse.model.samples import X4_CARRIER_HZ
from cabinpulse.model.signals import PulseWave
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.physiology import Physiology
from cabinpulse.simulate.radars import with_radar
from cabinpulse.simulate.scenarios import random_drive
from tools.accuracy.tables import table

# No training run reaches these seeds' people unless it is asked for a billion.
FIRST_SEED = 10**9
PEOPLE = 20
FPS, DURATION_S, WAVE_HZ = 80, 25, 40
_STRANGERS = 30
RADARS = {"impulse": X4_CARRIER_HZ, "FMCW": 77e9}


class Scores(NamedTuple):
    cosine: float
    centred_cosine: float
    """With the means removed."""
    shape: float
    """The same for the mean beat, at the best delay."""
    heart_error_percent: float = np.nan
    interval_error_percent: float = np.nan


def band(phase: Floats, low_hz: float, high_hz: float) -> Floats:
    return signal.sosfiltfilt(signal.butter(3, [low_hz, high_hz], "bandpass", fs=FPS, output="sos"), phase)


def heart_mode(modes: Floats) -> Floats:
    """The mode with most power from 0.8 to 3 Hz, among those that peak there."""
    hz, power = signal.periodogram(modes, WAVE_HZ, "hann")
    inside = (hz > 0.8) & (hz < 3)
    return modes[np.argmax(power[:, inside].sum(axis=1) * (inside[power.argmax(axis=1)] + 1e-9))]


def eemd(values: Floats) -> Floats:
    from PyEMD import EEMD

    ensemble = EEMD(trials=10, parallel=False, FIXE=8)
    ensemble.noise_seed(0)
    return ensemble.eemd(values, max_imf=5)


BASELINES: dict[str, Callable[[Floats], Floats]] = {
    "Band-pass, 0.8 to 4 Hz": lambda phase: band(phase, 0.8, 4)[::2],
    "VMD": lambda phase: heart_mode(cabinpulse.vmd(band(phase, 0.6, 10)[::2], modes=6).modes),
    "EEMD": lambda phase: heart_mode(eemd(band(phase, 0.6, 10)[::2])),
}


def shape_likeness(values: Floats, times_s: Floats, body: Physiology) -> float:
    beats_s = body.beats_s[(body.beats_s > times_s[0]) & (body.beats_s < times_s[-1])]
    moments_s = beats_s[:-1, None] + np.arange(0, np.median(np.diff(beats_s)), 0.01)
    ours, true = (np.interp(moments_s, times_s, wave).mean(axis=0) for wave in (values, body.ppg(times_s)))
    return max(float(np.corrcoef(np.roll(ours, delay), true)[0, 1]) for delay in range(-15, 16))


def scores(values: Floats, times_s: Floats, body: Physiology, peaks_s: Floats | None = None) -> Scores:
    ours, true = ((wave - wave.min()) / np.ptp(wave) for wave in (values, body.ppg(times_s)))
    cosine = ours @ true / np.linalg.norm(ours) / np.linalg.norm(true)
    likeness = cosine, np.corrcoef(ours, true)[0, 1], shape_likeness(values, times_s, body)
    if peaks_s is None:
        return Scores(*likeness)
    if len(peaks_s) < 3:
        return Scores(*likeness, 100, 100)
    found_s, true_s = np.diff(peaks_s), np.diff(body.beats_s)
    # A systolic peak comes about 0.2 s after its beat.
    k = np.searchsorted(body.beats_s, peaks_s[1:] - found_s / 2 - 0.2) - 1
    heart_error = abs(true_s[k[0] : k[-1] + 1].mean() / found_s.mean() - 1)
    return Scores(*likeness, 100 * heart_error, 100 * np.median(np.abs(found_s / true_s[k] - 1)))


@dataclass
class Sitter:
    """One simulated person in the driver's seat, judged by the last 20 s."""

    seed: int
    carrier_hz: float
    variety: float

    def __post_init__(self) -> None:
        drive = with_radar(replace(random_drive(self.seed), mount="windshield"), "x4")
        scene = replace(drive, people=drive.people[:1], things=(), road="parked", variety=self.variety)
        scene = replace(scene, steering=False, duration_s=DURATION_S)
        self._cabin = Cabin(replace(scene, fps=FPS, carrier_hz=self.carrier_hz))
        self._blocks, self._body = list(self._cabin.blocks()), self._cabin.bodies[0]
        self._times_s = DURATION_S - 20 + np.arange(20 * WAVE_HZ) / WAVE_HZ

    def wave(self, method: str) -> PulseWave | None:
        monitor = Pipeline(self._cabin.layout, Settings().with_method(method).with_pulse_wave())
        occupants = list(monitor.run(self._blocks))[-1].occupants
        return monitor.signals().occupants[occupants[0].id].pulse_wave if occupants else None

    def method(self, method: str) -> Scores | None:
        wave = self.wave(method)
        return scores(wave.values, wave.times_s, self._body, np.array(wave.beats_s)) if wave else None

    def template(self) -> Scores:
        """The mean PPG of strangers with the same heart rate, bent in time to fall on this person's true beats."""
        body, waves = self._body, []
        for n in range(1, _STRANGERS + 1):
            other = Physiology(replace(self._cabin.scene, seed=self.seed + n * FIRST_SEED), 0)
            shared = min(len(body.beats_s), len(other.beats_s))
            wave = other.ppg(np.interp(self._times_s, body.beats_s[:shared], other.beats_s[:shared]))
            waves.append(wave / wave.std())
        return scores(np.mean(waves, axis=0), self._times_s, body)

    def flat_line(self) -> Scores:
        true = self._body.ppg(self._times_s)
        true -= true.min()
        return Scores(true.mean() / np.sqrt(np.mean(true**2)), 0, 0)

    def baseline(self, name: str) -> Scores:
        """A filter knows neither sign nor delay, so it is given the best of each."""
        radar, times_s, true = self._cabin.radar, self._times_s, self._body.ppg(self._times_s)
        chest = round((self._cabin.position_of(0)[0] - (radar.range_start_m or 0)) / (radar.bin_m or 1))
        frames = np.concatenate([block.frames for block in self._blocks if block.frames is not None])
        whole = BASELINES[name](Demodulator(len(frames)).run(frames[:, chest - 1 : chest + 2], FPS // 2).angle_rad)
        known_s = np.arange(len(whole)) / WAVE_HZ
        delayed = [np.interp(times_s - lag / WAVE_HZ, known_s, whole) for lag in range(-12, 13)]
        values = max((sign * each for sign in (1, -1) for each in delayed), key=lambda v: np.corrcoef(v, true)[0, 1])
        peaks, _ = signal.find_peaks(values, distance=WAVE_HZ / 3, prominence=values.std())
        return scores(values, times_s, self._body, times_s[peaks])


def sitters(radar: str, variety: float, count: int = PEOPLE) -> list[Sitter]:
    return [Sitter(FIRST_SEED + n, RADARS[radar], variety) for n in range(count)]


def medians(found: Iterable[Scores | None]) -> Scores:
    return Scores(*np.median([each for each in found if each], axis=0))


def _rows() -> Iterator[list[str]]:
    everyone = [(who, who.method("ved")) for radar in RADARS for who in sitters(radar, variety=1)]
    shown = [who for who, found in everyone if found]
    templates = [who.template() for who in shown]
    rows = {"A flat line": [who.flat_line() for who in shown]}
    rows |= {name: [who.baseline(name) for who in shown] for name in BASELINES}
    rows["A template"] = templates
    rows[f"`ved`, which draws a wave for {len(shown)} of {len(everyone)} people"] = [s for _, s in everyone if s]
    for name, found in rows.items():
        middle = medians(found)
        wins = np.mean([each.shape > template.shape for each, template in zip(found, templates, strict=True)])
        cells = f"{middle.cosine:.2f}", f"{middle.centred_cosine:.2f}", f"{middle.shape:.3f}"
        interval = "" if np.isnan(middle.interval_error_percent) else f"{middle.interval_error_percent:.1f}%"
        yield [name, *cells, "" if found is templates else f"{wins:.0%}", interval]


def comparison() -> str:
    return table(["Wave", "Cosine", "Correlation", "Shape", "Shape beats the template", "Interval error"], _rows())
