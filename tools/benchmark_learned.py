"""The speed of the learned models on one core: python tools/benchmark_learned.py"""

import os
import time
from collections.abc import Callable
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from cabinpulse.core.breathing import Chest
from cabinpulse.sensing.learned.inputs import (
    RATE_HZ,
    WAVE_LENGTH,
    WINDOW_S,
    folded_rows,
    rate_rows,
    signal_rows,
    wave_rows,
)
from cabinpulse.sensing.learned.model import RATES, WAVEFORM, Model, shipped
from cabinpulse.simulate.clips import random_clip

_REPEATS = 200


def _median_cpu_ms(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(_REPEATS):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return 1e3 * float(np.median(times_s))


def lines() -> list[str]:
    clips = (random_clip(seed, WINDOW_S) for seed in range(100))
    clip = next(clip for clip in clips if clip.scene.fps == RATE_HZ and clip.frames.shape[1] > 1)
    ones = np.ones(len(clip.frames), np.float32)
    signals = partial(signal_rows, Chest(len(ones)), clip.frames, RATE_HZ, ones, ones)

    def for_rates() -> np.ndarray:
        return rate_rows(signals(), np.array([70, 0.9]))

    def for_waveform() -> np.ndarray:
        rows = signals()
        return wave_rows(rows, folded_rows(rows, clip.body.beats_s))[:, -WAVE_LENGTH:]

    found = []
    for kind, prepare in ((RATES, for_rates), (WAVEFORM, for_waveform)):
        model_ms = _median_cpu_ms(partial(Model(shipped(kind)).run, prepare()))
        found.append(f"learned {kind}: {model_ms:.2f} ms a window, and {_median_cpu_ms(prepare):.2f} ms for its input")
    return found


if __name__ == "__main__":
    print(*lines(), sep="\n")
