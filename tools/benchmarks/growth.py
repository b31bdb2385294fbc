"""How the monitor's time and memory grow with length, people and bins, for the speed page."""

import tempfile
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cabinpulse.model.samples import Block, Layout
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import DRIVER
from cabinpulse.simulate.scene import Scene
from tools.benchmarks.timing import best_cpu_s, command_usage

_DURATION_S = 80


def _monitoring(people: int, bins_factor: int = 1) -> Callable[[], object]:
    rates = [15, 21, 11, 26, 18]
    seated = tuple(replace(DRIVER, seat=None, range_m=0.55 + 0.43 * n, breathing_bpm=rates[n]) for n in range(people))
    cabin = Cabin(Scene(people=seated, body=None, road="idle", steering=False, duration_s=_DURATION_S))
    layout = Layout(radar=replace(cabin.radar, bins=cabin.radar.bins * bins_factor), accel_hz=cabin.layout.accel_hz)
    noise = 0.014 * np.random.default_rng(0).standard_normal(
        (1000, 2 * cabin.radar.bins * (bins_factor - 1)), np.float32
    )

    def widened(block: Block) -> Block:
        assert block.frames is not None
        start = int(block.end_s) * 37 % 600
        return replace(block, frames=np.hstack([block.frames, noise[start : start + 400].view(np.complex64)]))

    blocks = [widened(block) for block in cabin.blocks()]

    def monitor() -> None:
        *_, last = Pipeline(layout, Settings()).run(blocks)
        assert len(last.occupants) == people, "a person who is not found costs no time"

    return monitor


def _length() -> list[str]:
    rows = ["| `analyze` of a simulated file, with start-up | CPU time | Peak memory |", "|---|---|---|"]
    with tempfile.TemporaryDirectory() as folder:
        for duration_s in (300, 3000):
            path = f"{folder}/{duration_s}.npz"
            command_usage("simulate", path, "--scenario", "parked", "--fps", "40", "--duration", str(duration_s))
            cpu_s, peak_mb = min(command_usage("analyze", path, "--format", "jsonl") for _ in range(2))
            rows.append(f"| {duration_s} s at 40 frames a second | {cpu_s:.2f} s | {peak_mb:.1f} MB |")
    return rows


def lines() -> list[str]:
    cases = [(1, 1), (2, 1), (3, 1), (5, 1), (1, 4), (1, 10)]
    times_s = best_cpu_s(*(_monitoring(*case) for case in cases), repeats=3)
    rows = (
        f"| {people} | {44 * factor} | {1e3 * time_s / _DURATION_S:.2f} ms |"
        for (people, factor), time_s in zip(cases, times_s, strict=True)
    )
    return [*_length(), "", "| Simulated people | Bins | CPU time a second, from memory |", "|---|---|---|", *rows]
