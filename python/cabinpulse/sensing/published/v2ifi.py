"""Zheng et al., "V2iFi: in-Vehicle Vital Sign Monitoring via Compact RF Sensing", Proc. ACM IMWUT 4(2), 2020.

It runs on the range bins around one occupant, at up to about 40 frames a second. docs/papers.md lists the departures.
"""

import enum
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from cabinpulse.core.breathing import Demodulator
from cabinpulse.core.filters import ClutterFilter, Decimator, lowpass_taps, smooth
from cabinpulse.core.radar import Samples, StreamName
from cabinpulse.core.spectra import Doppler, cfar, peaks
from cabinpulse.core.vmd import vmd
from cabinpulse.model.arrays import Array, Complexes, Floats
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
_BREATHING_HZ = 0.16, 0.6
_LEAST_INTERVAL_SHARE = 0.7
# The paper's band starts at 1 Hz, which leaves out every heart under 60 a minute.
_HEART_HZ = 0.8, 2.0

# Where the paper is silent.
_FIR_CUTOFF_HZ = 8
_CLUTTER_S = 5
_LEAST_WINDOW_S = 10
_SEQUENCES = 4
_MOST_ARC_MISFIT = 0.3
_HIGH_PASS_HZ, _BAND_FILTER_S = 0.7, 8
# The modes' starting centres, and the distance from a centre at which the gain has halved. The first four are the
# paper's: breathing, heartbeat and two of vibration. Narrower ones would ring at the window's ends, and shift the rate.
_BREATHING_MODES_HZ = (0.3, 1.3, 3.0, 6.0), 0.5
_HEART_MODES_HZ = (0.8, 0.95, 1.1, 1.3, 1.5, 1.7, 1.9, 2.3, 2.8, 3.4, 4.0, 5.0), 0.1
_HARMONIC_WEIGHTS, _HARMONIC_SPREAD_HZ, _FLOOR_WIDTH_HZ = 0.8 ** np.arange(5), 0.015, 0.5
_PADDED_WINDOW_S = 80
_PEAK_HALF_WIDTH_HZ = 0.08
_FINAL_AFTER_S = 2  # the end of a mode still changes as frames arrive
_SHARED_MOTIONS = 2
_TINY = 1e-30


class Variant(enum.Enum):
    """All but the first add up their sequences as the paper does, and so serve for its comparisons."""

    CONTRASTS = "v2ifi"
    """Ours: the heart is also sought in what is left of the bins without the motion that they share."""
    SUM = "v2ifi-sum"
    AMPLITUDE = "v2ifi-amplitude"
    PHASE = "v2ifi-phase"
    SINGLE = "v2ifi-single"
    BANDPASS = "bandpass"
    """One bin, and fixed filters in place of MS-VMD."""


class _Peak(NamedTuple):
    mode: Floats
    hz: float
    height: float
    power_share: float


class V2ifi:
    def __init__(self, radar: RadarFormat, _: Sensing, variant: Variant) -> None:
        self._variant = variant
        self._is_always_phase = variant is Variant.PHASE or is_mmwave(radar)
        self._ledger = IntervalLedger()
        self._moved_until_s = -np.inf

    def estimate(self, body: Body) -> Vitals:
        window = body.chain.body(body.id, StreamName.PULSE, _WINDOW_S)
        rate_hz, count = window.rate_hz, len(window.rows)
        if count < _LEAST_WINDOW_S * rate_hz:
            return Vitals.missing(Reason.SETTLING)
        rows = _with_still_echoes(body, window) if self._variant is Variant.AMPLITUDE else window.rows
        frames = filter_noise(rows, rate_hz)
        moving = _remove_clutter(frames, rate_hz)
        if is_fast_movement(moving, rate_hz):
            self._moved_until_s = window.end_s
            return Vitals.missing(Reason.MOVING)

        # Only what follows the last discarded frame is used, so that no gap is spliced.
        times_s = window.start_s + np.arange(count) / rate_hz
        first = int(np.flatnonzero((times_s < self._moved_until_s) | (body.clean(count) == 0)).max(initial=-1)) + 1
        if count - first < _LEAST_WINDOW_S * rate_hz:
            return Vitals.missing(Reason.SETTLING)
        bins = detect(moving[first:], rate_hz)
        if not bins:
            return Vitals.missing(Reason.NO_CLEAR_RHYTHM)
        sequences = np.array([self._sequence(frames[first:, n], moving[first:, n], rate_hz) for n in bins])
        return self._vitals(sequences, float(times_s[first]), rate_hz)

    def _sequence(self, frames: Complexes, moving: Complexes, rate_hz: float) -> Floats:
        """One bin as real numbers, weighted by how much it moves.

        The projection on the main axis of I and Q is the amplitude without its blind spots. Where the points lie on a
        clear arc, it would add harmonics of the breathing, so the phase around the arc's centre is taken.
        """
        if self._variant is Variant.AMPLITUDE:
            return np.abs(frames) - np.abs(frames).mean()
        motion = Demodulator(len(frames)).run(frames[:, None], round(rate_hz / 2))
        sequence = motion.angle_rad if self._is_always_phase or motion.misfit < _MOST_ARC_MISFIT else motion.axis
        return (sequence - sequence.mean()) / (sequence.std() + 1e-20) * moving.std()

    def _vitals(self, sequences: Floats, start_s: float, rate_hz: float) -> Vitals:
        # The breathing's harmonics would take every mode, so the heart has a decomposition of its own.
        speeds = _band_passed(np.gradient(sequences, axis=1), rate_hz, (_HIGH_PASS_HZ, rate_hz / 2))
        if self._variant is Variant.BANDPASS:
            slow = _band_passed(sequences[:1], rate_hz, _BREATHING_HZ)
            hearts = _peaks_in(_HEART_HZ, _band_passed(speeds[:1], rate_hz, _HEART_HZ), rate_hz)
        else:
            strongest = slice(1 if self._variant is Variant.SINGLE else _SEQUENCES)
            slow = _ms_vmd(sequences[strongest], rate_hz, *_BREATHING_MODES_HZ)
            sets = [speeds[strongest], *(contrasts(speeds) if self._variant is Variant.CONTRASTS else ())]
            hearts = [peak for each in sets for peak in _heart_peaks(each, rate_hz)]
        breathing, heart = _highest(_peaks_in(_BREATHING_HZ, slow, rate_hz)), _highest(hearts)
        beats_s = (start_s + _beats_s(heart, rate_hz)).tolist() if heart else []
        final_s = start_s + sequences.shape[1] / rate_hz - _FINAL_AFTER_S
        intervals = self._ledger.confirm(beats_s, [True] * len(beats_s), final_s)
        traces = [Trace(start_s, rate_hz, peak.mode) if peak else None for peak in (breathing, heart)]
        return Vitals(_rate(breathing), _rate(heart), intervals, OccupantSignals(traces[0], traces[1], beats_s))


def _with_still_echoes(body: Body, window: Samples) -> Complexes:
    """The first antenna's frames in the body's bins. The window lacks their means, which an amplitude needs."""
    frames = body.chain.stream(StreamName.PULSE, _WINDOW_S).rows[:, 0]
    moving = frames - frames.mean(axis=0)
    likeness = np.abs(window.rows.T.conj() @ moving) / (np.linalg.norm(moving, axis=0) + _TINY)
    return frames[:, likeness.argmax(axis=1)]


def _filtered(columns: Array, taps: Floats, padding: Literal["edge", "reflect"]) -> Array:
    """An FIR filter along each column, without its delay."""
    padded = np.pad(columns, ((len(taps) // 2, (len(taps) - 1) // 2), (0, 0)), padding)
    width = columns.shape[1] * (2 if np.iscomplexobj(columns) else 1)
    return Decimator(width, taps, 1).run(padded)[len(taps) - 1 :]


def filter_noise(frames: Complexes, rate_hz: float) -> Complexes:
    """Step 1: a Hamming-window FIR low-pass and then a moving average."""
    low_pass = lowpass_taps(_FIR_ORDER + 1, min(_FIR_CUTOFF_HZ / rate_hz, 0.5))
    taps = np.convolve(low_pass, np.ones(max(round(_MOVING_AVERAGE_S * rate_hz), 1)))
    return _filtered(frames, taps / taps.sum(), "edge")


def _remove_clutter(frames: Complexes, rate_hz: float) -> Complexes:
    """Step 2: the loopback filter, c = b c + (1 - b) r and y = r - c. It starts from the window's mean."""
    return ClutterFilter(frames.shape[1], _CLUTTER_S * rate_hz).run(np.vstack([frames.mean(axis=0), frames]))[1:]


def _range_doppler_map(moving: Complexes) -> Floats:
    return np.sqrt(Doppler(*moving.shape).run(moving))


def is_fast_movement(moving: Complexes, rate_hz: float) -> bool:
    """Step 3: whether the map's peak over its mean is 1.2 times as high for the last 5 s as for the last 20 s."""
    short, long = _range_doppler_map(moving[-round(_SHORT_WINDOW_S * rate_hz) :]), _range_doppler_map(moving)
    return bool(short.max() * long.mean() > _MOTION_RATIO * long.max() * short.mean())


def detect(moving: Complexes, rate_hz: float) -> list[int]:
    """Step 4: the bins from strong to weak, if a cell of the breathing band has 1.5 times the mean of those around it.

    The paper's window is 60 cm long, and so spans all of one occupant's bins. The cell's own row is the guard.
    """
    cells, step_hz = _range_doppler_map(moving), rate_hz / len(moving)
    means = cells.mean(axis=1, keepdims=True) + _TINY
    ratios = cells / means * cfar(means, 0, max(round(_DETECTOR_WINDOW_HZ / 2 / step_hz), 1), _TINY)
    rows = slice(round(_BREATHING_HZ[0] / step_hz), round(_BREATHING_HZ[1] / step_hz) + 1)
    if ratios[rows].max() <= _DETECTOR_RATIO:
        return []
    return [int(n) for n in np.argsort(-np.square(cells[rows]).sum(axis=0))]


def contrasts(sequences: Floats) -> Iterator[Floats]:
    """The sequences without their strongest principal component, and then without the next.

    The road shakes the whole body alike, so a sum of its bins keeps the vibration. The pulse differs between bins.
    """
    for shared in np.linalg.eigh(sequences @ sequences.T)[1].T[:0:-1][:_SHARED_MOTIONS]:
        sequences = sequences - np.outer(shared, shared @ sequences)
        yield sequences


def _ms_vmd(sequences: Floats, rate_hz: float, centres_hz: tuple[float, ...], half_width_hz: float) -> Floats:
    """Step 5: the narrow-band modes that all the sequences share.

    Each window starts from the same centres. Starting from the last window's would lock in a wrong mode.
    """
    alpha = len(sequences) * (rate_hz / half_width_hz) ** 2
    centres = [hz / rate_hz for hz in centres_hz if hz < rate_hz / 2]
    return vmd(sequences, len(centres), alpha, tol=1e-4, max_iter=100, centres=centres).modes


def _band_passed(sequences: Floats, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    low, high = (lowpass_taps(round(_BAND_FILTER_S * rate_hz) | 1, hz / rate_hz) for hz in band_hz)
    return _filtered(sequences.T, high - low, "reflect").T


def _spectra(rows: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The powers of each row, and their frequencies in Hz."""
    length = 1 << int(np.ceil(np.log2(_PADDED_WINDOW_S * rate_hz)))
    return Doppler(length, len(rows)).run(rows.T.astype(np.complex64)).T, np.arange(length // 2) * rate_hz / length


def _peaks_in(band_hz: tuple[float, float], modes: Floats, rate_hz: float) -> list[_Peak]:
    """Step 6: the modes whose highest spectral peak lies in the band."""
    (spectra, hz), found = _spectra(modes, rate_hz), []
    for mode, power in zip(modes, spectra, strict=True):
        for position in peaks(power, height=float(0.999 * power.max()))[:1].tolist():
            if band_hz[0] <= (peak_hz := float(position * hz[1])) <= band_hz[1]:
                share = power[np.abs(hz - peak_hz) < _PEAK_HALF_WIDTH_HZ].sum() / power.sum()
                found.append(_Peak(mode, peak_hz, float(power[round(position)]), float(share)))
    return found


def _heart_peaks(speeds: Floats, rate_hz: float) -> Iterator[_Peak]:
    """Several modes lie in the heart's band. A pulse is no sine, so each one's height is that of its harmonics.

    Those are measured against the spectrum around them. They also refine the rate, which a narrow mode shifts.
    """
    (power,), hz = _spectra((np.sign(speeds @ speeds[0]) @ speeds)[None], rate_hz)
    passed, width = 1.0 * (hz > _HIGH_PASS_HZ), min(_FLOOR_WIDTH_HZ / hz[1], 85)
    flat = power / np.exp(smooth(np.log(power + _TINY) * passed, width) / (smooth(passed, width) + _TINY))
    # A heart's rate wavers, which spreads its higher harmonics more.
    spread = [flat, *(smooth(flat, n * _HARMONIC_SPREAD_HZ / hz[1]) for n in range(1, len(_HARMONIC_WEIGHTS)))]
    for peak in _peaks_in(_HEART_HZ, _ms_vmd(speeds, rate_hz, *_HEART_MODES_HZ), rate_hz):
        near_hz = peak.hz + np.linspace(-1, 1, 41) / _WINDOW_S
        powers = [np.interp(n * near_hz, hz, each, right=0) for n, each in enumerate(spread, 1)]
        heights = _HARMONIC_WEIGHTS @ np.sqrt(powers)
        yield peak._replace(hz=float(near_hz[heights.argmax()]), height=float(heights.max()))


def _highest(found: list[_Peak]) -> _Peak | None:
    return max(found, key=lambda peak: peak.height, default=None)


def _beats_s(heart: _Peak, rate_hz: float) -> Floats:
    """Step 7: the heart mode's maxima that are at least 0.7 mean intervals apart."""
    return peaks(heart.mode, distance=round(_LEAST_INTERVAL_SHARE * rate_hz / heart.hz)).astype(float) / rate_hz


def _rate(peak: _Peak | None) -> Rate:
    return Rate(60 * peak.hz, peak.power_share) if peak else Rate(reason=Reason.NO_CLEAR_RHYTHM)
