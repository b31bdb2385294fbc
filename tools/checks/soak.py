"""Run the monitor for days of simulated time: python -m tools.checks.soak [HOURS] [--source NAME]. It needs glibc.

One ten-minute drive is played over and over, with random faults in most laps: as the numbered frames of a file, and
through each radar's driver and emulated chip. The second lap and the last have no faults, so any difference between
them is drift.
"""

import argparse
import ctypes
import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from cabinpulse.model.arrays import Array
from cabinpulse.model.reports import Occupant, Report
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from tools.checks.soak_sources import LAP_S, from_a_bgt60, from_a_file, from_an_x4

SOURCES = {"file": from_a_file, "x4": from_an_x4, "bgt60": from_a_bgt60}
MOST_GROWTH_MB, MOST_DRIFT_BPM = 1.0, 0.1
# A live frame may lie 20 ms to either side of its time before one is skipped or repeated.
MOST_DRIFT_MS = {"file": 20, "x4": 60, "bgt60": 60}
LEAST_GIVEN = 0.9


def resident_mb() -> float:
    # This script's copies of a lap take 8 MB each, and the allocator keeps some of them once they are freed.
    ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def driver_of(report: Report) -> Occupant | None:
    return next((who for who in report.occupants if who.is_driver), None)


def rates(lap: list[Report], field: str) -> Array:
    return np.array([getattr(driver_of(report), field, None) for report in lap], float)


def drift(early: list[Report], late: list[Report]) -> tuple[float, float, float]:
    """The driver's median differences between two laps: breathing, heart, and the beats' times in ms."""

    def beats_s(lap: list[Report]) -> Array:
        return np.array([end_s for who in map(driver_of, lap) if who for end_s, _ in who.intervals]) - lap[0].t

    breathing, heart = (np.nanmedian(abs(rates(early, f) - rates(late, f))) for f in ("breathing_bpm", "heart_bpm"))
    slips_s = abs(beats_s(early)[:, None] - beats_s(late)).min(axis=1, initial=LAP_S)
    return float(breathing), float(heart), 1000 * float(np.median(slips_s))


def soak(name: str, laps: int) -> bool:
    source, started_s = SOURCES[name](laps, range(2, laps - 2)), time.process_time()
    early: list[Report] = []
    late: list[Report] = []
    memory_mb, last_s, faulty_s = [], 0, 0
    for report in Pipeline(source.layout, Settings()).run(source.blocks):
        lap, last_s, faulty_s = (report.t - 1) // LAP_S, report.t, faulty_s + bool(report.faults)
        if lap in (1, laps - 1):
            (early if lap == 1 else late).append(report)
        # Only among the laps with faults is this script's own memory the same.
        if report.t % LAP_S == 0 and 3 <= lap < laps - 2:
            memory_mb.append(resident_mb())
    breathing_bpm, heart_bpm, beat_ms = drift(early, late)
    growth_mb, given = max(memory_mb) - memory_mb[0], np.isfinite(rates(late, "heart_bpm")).mean()
    print(f"{name}: {last_s} of {laps * LAP_S} seconds reported, {faulty_s} with a fault")
    print(f"  memory grew by {growth_mb:.2f} MB; CPU time {time.process_time() - started_s:.0f} s")
    print(f"  drift: breathing {breathing_bpm:.3f}, heart {heart_bpm:.3f} a minute; beats {beat_ms:.1f} ms")
    print(f"  in the last lap the driver had a heart rate {given:.0%} of the time", flush=True)
    is_steady = breathing_bpm < MOST_DRIFT_BPM and heart_bpm < MOST_DRIFT_BPM and beat_ms < MOST_DRIFT_MS[name]
    return is_steady and given > LEAST_GIVEN and last_s == laps * LAP_S and growth_mb < MOST_GROWTH_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hours", nargs="?", type=float, default=48)
    parser.add_argument("--source", choices=SOURCES, help="by default, each in turn")
    options = parser.parse_args()
    laps = max(round(options.hours * 3600 / LAP_S), 6)
    passed = [soak(name, laps) for name in SOURCES if options.source in (None, name)]
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())
