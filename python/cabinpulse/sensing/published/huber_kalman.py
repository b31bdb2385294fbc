"""Yang et al., "Huber Kalman Filter for Wi-Fi based Vehicle Driver's Respiration Detection", IEEE Transactions on
Vehicular Technology 71(8), 2022.

Step 1, the unwrapped phase difference of each subcarrier, comes from the front end. docs/papers.md lists the
departures.
"""

from collections.abc import Callable

import numpy as np

from cabinpulse.core.spectra import peaks
from cabinpulse.core.wifi import CSI_RATE_HZ, kalman_filter, process_noise_for
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import RATE_SPAN_S
from cabinpulse.model.signals import Trace
from cabinpulse.sensing.wifi.frontend import FrontEnd

# From the paper.
_THRESHOLD_SPAN_S = 20

# Where the paper is silent.
_WINDOW_S = 24
_KEPT_SHARE = 0.75  # of the subcarriers
_RATES_HZ = np.arange(0.09, 0.7, 0.005)  # that the first estimate tries
_CUTOFF_RATES = 2  # the filter's bandwidth, in breathing rates
_LEAST_INTERVAL_PERIODS, _EDGE_PERIODS = 0.7, 0.2
_KNEE_TOP_QUANTILE = 0.95


class HuberKalman:
    def __init__(self, front: FrontEnd, denoise: Callable[[Floats, float], Floats] | None = None) -> None:
        """`denoise` takes the place of the paper's filter, to compare with it."""
        self._front, self._denoise = front, denoise or _huber_kalman_filter
        self._last: Trace | None = None

    def measure(self, rows: Floats) -> tuple[float, Trace]:
        """The rate in breaths a minute, or 0, and the waveform."""
        rows = rows[-_WINDOW_S * CSI_RATE_HZ :]
        # One antenna has no phase difference, so its amplitudes stand in.
        phases = _detrended(rows[:, -self._front.phase_columns :] if self._front.phase_columns else rows)
        phase, rate_hz = _select_subcarrier(phases)
        waveform = self._denoise(phase, rate_hz)
        self._last = self._upright(Trace(self._front.history.start_s(len(rows)), CSI_RATE_HZ, waveform))
        return _rate_bpm(self._last.values, rate_hz), self._last

    def _upright(self, trace: Trace) -> Trace:
        """A subcarrier's phase may rise or fall with the chest, so each waveform takes the sign of the last one."""
        values = trace.values
        last = self._last
        old = (
            last.values[max(round((trace.start_s - last.start_s) * CSI_RATE_HZ), 0) :][: len(values)]
            if last
            else values[:0]
        )
        # At first, breathing in is taken to point up: the chest rests longer at the bottom than at the top.
        agreement = np.dot(old, values[: len(old)]) if len(old) else np.sum(values**3)
        return Trace(trace.start_s, trace.rate_hz, -values) if agreement < 0 else trace


def _detrended(phases: Floats) -> Floats:
    line = np.vander(np.linspace(-1, 1, len(phases)), 2)
    return phases - line @ (np.linalg.pinv(line) @ phases)


def _select_subcarrier(phases: Floats) -> tuple[Floats, float]:
    """Step 2: of the subcarriers with the largest mean absolute deviation, the most periodic; and the rate in Hz."""
    deviations = np.abs(phases).mean(axis=0)
    kept = phases[:, deviations >= np.quantile(deviations, 1 - _KEPT_SHARE)]
    times_s = np.arange(len(kept)) / CSI_RATE_HZ
    rate_hz = _first_estimate_hz(kept, times_s)
    # With f fixed, A sin(2 pi f t + p) + D is linear in A cos p, A sin p and D.
    angles = 2 * np.pi * rate_hz * times_s
    model = np.column_stack([np.sin(angles), np.cos(angles), np.ones(len(kept))])
    fits = np.linalg.pinv(model) @ kept
    amplitudes, rmse = np.hypot(fits[0], fits[1]), np.sqrt(np.mean((kept - model @ fits) ** 2, axis=0))
    periodicity = amplitudes / (rmse + 1e-12)
    return kept[:, periodicity.argmax()], rate_hz


def _first_estimate_hz(phases: Floats, times_s: Floats) -> float:
    """The highest peak in any subcarrier's spectrum, as a share of that subcarrier's power."""
    power = np.abs(np.exp(-2j * np.pi * np.outer(_RATES_HZ, times_s)) @ phases) ** 2
    return float(_RATES_HZ[(power / (phases.var(axis=0) + 1e-24)).max(axis=1).argmax()])


def process_noise_at(rate_hz: float) -> float:
    return process_noise_for(_CUTOFF_RATES * rate_hz)


def _huber_kalman_filter(phase: Floats, rate_hz: float) -> Floats:
    """Step 3: a Kalman filter on the phase and its rate, in which errors past the threshold a count linearly.

    The gain that equation 17 prints for those errors, 1 / H, would follow an outlier all the way. This is Huber's usual
    update, which multiplies the measurement's variance by |error| / a.
    """
    process_noise = process_noise_at(rate_hz)
    _, errors = kalman_filter(phase, process_noise)
    threshold = _knee(np.abs(errors[-_THRESHOLD_SPAN_S * CSI_RATE_HZ :]))
    return kalman_filter(phase, process_noise, threshold)[0]


def _knee(errors: Floats) -> float:
    """The threshold a at which the curve of the share of errors below a stands highest over its chord."""
    # Without the largest errors, or one outlier would flatten the chord.
    rising = np.sort(errors)[: round(_KNEE_TOP_QUANTILE * len(errors))] + 1e-12
    return float(rising[np.argmax(np.linspace(0, 1, len(rising)) - rising / rising[-1])])


def _rate_bpm(waveform: Floats, rate_hz: float) -> float:
    """Step 4: 60 over the mean peak-to-peak interval."""
    distance = round(_LEAST_INTERVAL_PERIODS * CSI_RATE_HZ / rate_hz)
    peaks_s = peaks(waveform, height=0, distance=distance) / CSI_RATE_HZ
    # At the window's ends, a ripple on the flank of a breath would pass for its peak.
    edge_s, end_s = _EDGE_PERIODS / rate_hz, len(waveform) / CSI_RATE_HZ
    peaks_s = peaks_s[(peaks_s > edge_s) & (peaks_s < end_s - edge_s)]
    intervals_s = np.diff(peaks_s)[peaks_s[1:] > end_s - RATE_SPAN_S]
    return 60 / float(intervals_s.mean()) if len(intervals_s) else 0.0
