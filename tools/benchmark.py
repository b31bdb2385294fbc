"""Measure speed, with the peers in the same run: python tools/benchmark.py [RECORDING]. Needs the extra `bench`."""

import io
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import modewise
import numpy as np

import cabinpulse
from cabinpulse.outputs.text import JsonLines

DEFAULT_RECORDING = Path(__file__).resolve().parents[2] / "shared/recordings/cabin/smooth-1.npz"


def best_cpu_s(work: Callable[[], object], repeats: int) -> float:
    """CPU time of all threads, so that a peer gains nothing from a second core and a busy machine matters less."""
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def compare_vmd(length: int) -> str:
    noise = np.random.default_rng(0).standard_normal(length)
    ours_s = best_cpu_s(lambda: cabinpulse.vmd(noise, modes=4, tol=0, max_iter=200), 50)
    peer_s = best_cpu_s(
        lambda: modewise.vmd(noise[None], 1.0, 4, 2000, tolerance=1e-300, tau=0.0, max_iterations=200), 7
    )
    return f"vmd, {length} samples: {1e3 * ours_s:.2f} ms; modewise {1e3 * peer_s:.1f} ms; {peer_s / ours_s:.0f} times"


def time_monitor(recording: Path) -> str:
    seconds = sum(1 for _ in cabinpulse.analyze(recording))

    def run() -> None:
        output = JsonLines(io.StringIO())
        for report in cabinpulse.analyze(recording):
            output.write(report)

    each_s = best_cpu_s(run, 7) / seconds
    return f"monitor, from {recording.name} to JSON: {1e3 * each_s:.2f} ms a second; {1 / each_s:.0f} times real time"


if __name__ == "__main__":
    print(compare_vmd(400), compare_vmd(8000), sep="\n")
    print(time_monitor(Path(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT_RECORDING))
