"""Zheng et al., "V2iFi: in-Vehicle Vital Sign Monitoring via Compact RF Sensing", Proc. ACM IMWUT 4(2), 2020.

It runs on the range bins around one occupant, at up to about 40 frames a second. docs/papers.md lists the departures.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cabinpulse.core.breathing import Demodulator
from cabinpulse.core.filters import ClutterFilter, lowpass_taps
from cabinpulse.core.radar import StreamName
from cabinpulse.core.spectra import peaks
from cabinpulse.core.vmd import vmd
from cabinpulse.model.arrays import Complexes, Floats
from cabinpulse.model.reports import Reason
from cabinpulse.model.samples import RadarFormat
from cabinpulse.model.signals import OccupantSignals, Trace
from cabinpulse.sensing.intervals import IntervalLedger
from cabinpulse.sensing.radar.body import Body, is_mmwave
from cabinpulse.sensing.readings import Rate, Vitals
from cabinpulse.settings import Sensing

# From the paper.
_FIR_ORDER = 26
_MOVING_AVERAGE_S = 50 / 400
_WINDOW_S, _SHORT_WINDOW_S = 20, 5
_MOTION_RATIO = 1.2
_DETECTOR_WINDOW_HZ, _DETECTOR_RATIO = 0.16, 1.5
_BREATHING_HZ, _HEART_HZ = (0.16, 0.6), (1.0, 2.0)
_LEAST_INTERVAL_SHARE = 0.7

# Where the paper is silent.
_FIR_CUTOFF_HZ = 8
_CLUTTER_S = 5
_LEAST_WINDOW_S = 10
_SEQUENCES = 4
_MOST_ARC_MISFIT = 0.3
_HIGH_PASS_HZ = 0.8
# The modes' starting centres, and the distance from a centre at which the gain has halved. The first four are the
# paper's: breathing, heartbeat and two of vibration. Narrower ones would ring at the window's ends, and shift the rate.
_BREATHING_MODES_HZ = (0.3, 1.3, 3.0, 6.0), 0.5
_HEART_MODES_HZ = (0.85, 1.0, 1.15, 1.3, 1.5, 1.7, 1.9, 2.3, 2.8, 3.4, 4.0, 5.0), 0.1
_HARMONICS, _HARMONIC_SPREAD_HZ = 3, 0.02
_PADDED_WINDOW_S = 80
_PEAK_HALF_WIDTH_HZ = 0.08
_FINAL_AFTER_S = 2  # the end of a mode still changes as frames arrive


@dataclass(frozen=True)
class Variant:
    """The paper's own comparisons, and fixed filters in place of MS-VMD."""

    is_always_phase: bool = False
    is_single_sequence: bool = False
    is_bandpass: bool = False


class _Peak(NamedTuple):
    mode: Floats
    hz: float
    height: float
    power_share: float


class V2ifi:
    def __init__(self, radar: RadarFormat, _: Sensing, variant: Variant) -> None:
        self._variant = variant
        self._is_always_phase = variant.is_always_phase or is_mmwave(radar)
        self._ledger = IntervalLedger()
        self._moved_until_s = -np.inf

    def estimate(self, body: Body) -> Vitals:
        window = body.chain.body(body.id, StreamName.PULSE, _WINDOW_S)
        rate_hz, count = window.rate_hz, len(window.rows)
        if count < _LEAST_WINDOW_S * rate_hz:
            return Vitals.missing(Reason.SETTLING)
        frames = filter_noise(window.rows, rate_hz)
        moving = _remove_clutter(frames, rate_hz)
        if is_fast_movement(moving, rate_hz):
            self._moved_until_s = window.end_s
            return Vitals.missing(Reason.MOVING)

        # Only what follows the last discarded frame is used, so that no gap is spliced.
        times_s = window.start_s + np.arange(count) / rate_hz
        first = int(np.flatnonzero((times_s < self._moved_until_s) | (body.clean(count) == 0)).max(initial=-1)) + 1
        if count - first < _LEAST_WINDOW_S * rate_hz:
            return Vitals.missing(Reason.SETTLING)
        bins = detect(moving[first:], rate_hz)[: 1 if self._variant.is_single_sequence else _SEQUENCES]
        if not bins:
            return Vitals.missing(Reason.NO_CLEAR_RHYTHM)
        sequences = np.array([self._sequence(frames[first:, n], moving[first:, n], rate_hz) for n in bins])
        return self._vitals(sequences, float(times_s[first]), rate_hz)

    def _sequence(self, frames: Complexes, moving: Complexes, rate_hz: float) -> Floats:
        """One bin as real numbers, weighted by how much it moves.

        The projection on the main axis of I and Q is the amplitude without its blind spots. Where the points lie on a
        clear arc, it would add harmonics of the breathing, so the phase around the arc's centre is taken.
        """
        motion = Demodulator(len(frames)).run(frames[:, None], round(rate_hz / 2))
        sequence = motion.angle_rad if self._is_always_phase or motion.misfit < _MOST_ARC_MISFIT else motion.axis
        return (sequence - sequence.mean()) / (sequence.std() + 1e-20) * moving.std()

    def _vitals(self, sequences: Floats, start_s: float, rate_hz: float) -> Vitals:
        # The breathing's harmonics would take every mode, so the heart has a decomposition of its own.
        speeds = _band_passed(np.gradient(sequences, axis=1), rate_hz, (_HIGH_PASS_HZ, np.inf))
        if self._variant.is_bandpass:
            slow = _band_passed(sequences[:1], rate_hz, _BREATHING_HZ)
            fast = _band_passed(speeds[:1], rate_hz, _HEART_HZ)
        else:
            slow, fast = _ms_vmd(sequences, rate_hz, *_BREATHING_MODES_HZ), _ms_vmd(speeds, rate_hz, *_HEART_MODES_HZ)
        breathing = max(_peaks_in(_BREATHING_HZ, slow, rate_hz), key=lambda peak: peak.height, default=None)
        heart = _heart_peak(fast, rate_hz)
        beats_s = (start_s + _beats_s(heart, rate_hz)).tolist() if heart else []
        final_s = start_s + sequences.shape[1] / rate_hz - _FINAL_AFTER_S
        intervals = self._ledger.confirm(beats_s, [True] * len(beats_s), final_s)
        traces = [Trace(start_s, rate_hz, peak.mode) if peak else None for peak in (breathing, heart)]
        return Vitals(_rate(breathing), _rate(heart), intervals, OccupantSignals(traces[0], traces[1], beats_s))


def filter_noise(frames: Complexes, rate_hz: float) -> Complexes:
    """Step 1: a Hamming-window FIR low-pass and then a moving average, without their delay."""
    low_pass = lowpass_taps(_FIR_ORDER + 1, min(_FIR_CUTOFF_HZ / rate_hz, 0.5))
    taps = np.convolve(low_pass, np.ones(max(round(_MOVING_AVERAGE_S * rate_hz), 1)))
    padded = np.pad(frames, ((len(taps) // 2, (len(taps) - 1) // 2), (0, 0)), "edge")
    return np.column_stack([np.convolve(column, taps / taps.sum(), "valid") for column in padded.T])


def _remove_clutter(frames: Complexes, rate_hz: float) -> Complexes:
    """Step 2: the loopback filter, c = b c + (1 - b) r and y = r - c. It starts from the window's mean."""
    return ClutterFilter(frames.shape[1], _CLUTTER_S * rate_hz).run(np.vstack([frames.mean(axis=0), frames]))[1:]


def _range_doppler_map(moving: Complexes) -> Floats:
    return np.abs(np.fft.fft(moving.astype(complex), axis=0))


def is_fast_movement(moving: Complexes, rate_hz: float) -> bool:
    """Step 3: whether the map's peak over its mean is 1.2 times as high for the last 5 s as for the last 20 s."""
    short, long = _range_doppler_map(moving[-round(_SHORT_WINDOW_S * rate_hz) :]), _range_doppler_map(moving)
    return bool(short.max() * long.mean() > _MOTION_RATIO * long.max() * short.mean())


def detect(moving: Complexes, rate_hz: float) -> list[int]:
    """Step 4: the bins from strong to weak, if a cell of the breathing band has 1.5 times the mean of those around it.

    The paper's window is 60 cm long, and so spans all of one occupant's bins. The cell's own row is the guard.
    """
    cells, hz = _range_doppler_map(moving), np.fft.fftfreq(len(moving), 1 / rate_hz)
    offsets = np.arange(1, max(round(_DETECTOR_WINDOW_HZ / 2 / hz[1]), 1) + 1)
    rows = np.flatnonzero((np.abs(hz) > _BREATHING_HZ[0] - hz[1] / 2) & (np.abs(hz) < _BREATHING_HZ[1] + hz[1] / 2))
    floors = cells[(rows[:, None] + np.append(offsets, -offsets)) % len(cells)].mean(axis=(1, 2))
    if not np.any(cells[rows].max(axis=1) > _DETECTOR_RATIO * floors):
        return []
    return [int(n) for n in np.argsort(-np.square(cells[rows]).sum(axis=0))]


def _ms_vmd(sequences: Floats, rate_hz: float, centres_hz: tuple[float, ...], half_width_hz: float) -> Floats:
    """Step 5: the narrow-band modes that all the sequences share.

    Each window starts from the same centres. Starting from the last window's would lock in a wrong mode.
    """
    alpha = len(sequences) * (rate_hz / half_width_hz) ** 2
    centres = [hz / rate_hz for hz in centres_hz if hz < rate_hz / 2]
    return vmd(sequences, len(centres), alpha, tol=1e-4, max_iter=100, centres=centres).modes


def _band_passed(sequences: Floats, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    count = sequences.shape[1]
    hz = np.maximum(np.fft.rfftfreq(2 * count, 1 / rate_hz), 1e-3)
    gain = 1 / (1 + (band_hz[0] / hz) ** 8) / (1 + (hz / band_hz[1]) ** 8)
    return np.fft.irfft(gain * np.fft.rfft(np.hstack([sequences, sequences[:, ::-1]])))[:, :count]


def _spectra(modes: Floats, rate_hz: float) -> tuple[Floats, float]:
    """The magnitudes, and their spacing in Hz."""
    length = 1 << int(np.ceil(np.log2(_PADDED_WINDOW_S * rate_hz)))
    return np.abs(np.fft.rfft(modes * np.hanning(modes.shape[-1]), length)), rate_hz / length


def _peaks_in(band_hz: tuple[float, float], modes: Floats, rate_hz: float) -> list[_Peak]:
    """Step 6: the modes whose highest spectral peak lies in the band."""
    spectra, step_hz = _spectra(modes, rate_hz)
    hz, found = step_hz * np.arange(spectra.shape[1]), []
    for mode, spectrum in zip(modes, spectra, strict=True):
        for position in peaks(spectrum, height=float(0.999 * spectrum.max()))[:1].tolist():
            if band_hz[0] <= (peak_hz := position * step_hz) <= band_hz[1]:
                power = np.square(spectrum)
                share = power[np.abs(hz - peak_hz) < _PEAK_HALF_WIDTH_HZ].sum() / power.sum()
                found.append(_Peak(mode, peak_hz, float(spectrum[round(position)]), float(share)))
    return found


def _heart_peak(modes: Floats, rate_hz: float) -> _Peak | None:
    """Several modes lie in the heart's band. A pulse is no sine, so the heart's has the strongest harmonics."""
    spectrum, step_hz = _spectra(modes.sum(axis=0), rate_hz)
    hz = step_hz * np.arange(len(spectrum))

    def harmonic_sum(peak: _Peak) -> float:
        near = (np.abs(hz - (n + 1) * peak.hz) <= n * _HARMONIC_SPREAD_HZ + step_hz / 2 for n in range(_HARMONICS))
        return sum(float(spectrum[rows].max(initial=0)) for rows in near)

    best = max(_peaks_in(_HEART_HZ, modes, rate_hz), key=harmonic_sum, default=None)
    if best is None:
        return None
    # A narrow mode rings at the window's ends, which shifts its peak. In the sum of the modes that cancels.
    nearest_hz = min((step_hz * peaks(spectrum)).tolist(), key=lambda hz: abs(hz - best.hz), default=0.0)
    return best._replace(hz=nearest_hz) if abs(nearest_hz - best.hz) < 1 / _WINDOW_S else best


def _beats_s(heart: _Peak, rate_hz: float) -> Floats:
    """Step 7: the heart mode's maxima that are at least 0.7 mean intervals apart."""
    return peaks(heart.mode, distance=round(_LEAST_INTERVAL_SHARE * rate_hz / heart.hz)).astype(float) / rate_hz


def _rate(peak: _Peak | None) -> Rate:
    return Rate(60 * peak.hz, peak.power_share) if peak else Rate(reason=Reason.NO_CLEAR_RHYTHM)
