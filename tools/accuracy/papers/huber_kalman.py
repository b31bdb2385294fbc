"""The claim of Yang et al.: Huber's Kalman filter follows the breathing better than a plain one or a band-pass."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np

from cabinpulse.core.wifi import kalman_filter
from cabinpulse.model.arrays import Floats
from cabinpulse.sensing.published.huber_kalman import HuberKalman, process_noise_at
from cabinpulse.sensing.wifi.methods import METHODS, Method
from tools.accuracy.breath_timing import Tally, compare_waveforms
from tools.accuracy.sensor_cases import WIFI_DRIVES
from tools.accuracy.sensor_scores import Sample, simulated, watch
from tools.accuracy.tables import table

_SPIKES_HZ, _SPIKE_S, _SPIKE_RAD = 0.5, (0.1, 0.3), (0.3, 0.7)


def _plain_kalman(phase: Floats, rate_hz: float) -> Floats:
    return kalman_filter(phase, process_noise_at(rate_hz))[0]


_CHAINS = {
    "Band-pass": Method(published=partial(HuberKalman, denoise=METHODS["bandpass"].denoise)),
    "Plain Kalman": Method(published=partial(HuberKalman, denoise=_plain_kalman)),
    "Huber Kalman (`huber-kalman`)": METHODS["huber-kalman"],
    "`default`": METHODS["default"],
}


def with_spikes(sample: Sample, seed: int) -> Sample:
    """Now and then, each antenna's phase jumps for a moment. Larger jumps would be undone before the filter."""
    random, blocks = np.random.default_rng(seed), []
    for block in sample.blocks:
        assert block.csi is not None and block.csi_times_s is not None
        csi = block.csi.copy()
        for start_s in block.end_s - random.uniform(0, 1, random.poisson(_SPIKES_HZ)):
            inside = (block.csi_times_s >= start_s) & (block.csi_times_s < start_s + random.uniform(*_SPIKE_S))
            jumps_rad = random.choice([-1, 1]) * random.uniform(*_SPIKE_RAD) * (np.arange(csi.shape[1]) % 3 - 1)
            csi[inside] *= np.exp(1j * jumps_rad)[:, None, None]
        blocks.append(replace(block, csi=csi))
    return replace(sample, blocks=blocks)


def _figures(samples: list[Sample], method: str) -> list[str]:
    """The correlation with the chest, the rate's error in each second, and that of the median drive's mean interval."""
    tally: Tally = defaultdict(list)
    for sample in samples:
        records, waveform = watch(sample.layout, sample.blocks, method)
        assert sample.chest_mm is not None
        compare_waveforms(tally, waveform, sample.chest_mm)
        truths = zip(sample.truth["t"], sample.truth["occupants"][0]["breathing_bpm"], strict=True)
        pairs = [(who["breathing_bpm"], bpm) for t, bpm in truths for who in records[t]["occupants"]]
        ours_bpm, true_bpm = np.array([pair for pair in pairs if all(pair)]).T
        tally["rate"] += np.abs(ours_bpm - true_bpm).tolist()
        tally["interval"].append(abs(60_000 / ours_bpm.mean() - 60_000 / true_bpm.mean()))
    return [
        f"{np.mean(tally['correlation']):.2f}",
        f"{np.mean(tally['rate']):.1f}",
        f"{np.median(tally['interval']):.0f}",
    ]


def _rows() -> Iterator[list[str]]:
    drives = list(simulated(WIFI_DRIVES))
    spiked = [with_spikes(sample, seed) for seed, sample in enumerate(drives)]
    with mock.patch.dict(METHODS, _CHAINS):
        for data, samples in (("Drives", drives), ("With spikes", spiked)):
            for n, name in enumerate(_CHAINS):
                yield ["" if n else data, name, *_figures(samples, name)]


def comparison() -> str:
    return table(["Data", "Filter", "Correlation", "Rate error", "Error of the mean interval (ms)"], _rows())
