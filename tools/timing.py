"""Timing for the benchmarks."""

import time
from collections.abc import Callable


def best_cpu_s(*works: Callable[[], object], repeats: int, calls: int = 1) -> list[float]:
    """The least CPU time of one call of each. They take turns, so that a busy machine slows them alike."""
    best_s = [float("inf")] * len(works)
    for _ in range(repeats):
        for n, work in enumerate(works):
            start_s = time.process_time()
            for _ in range(calls):
                work()
            best_s[n] = min(best_s[n], (time.process_time() - start_s) / calls)
    return best_s
