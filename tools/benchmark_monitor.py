"""The whole monitor's time, instructions and memory, and how they grow, for benchmark.py."""

import io
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import modewise
import numpy as np

import cabinpulse
from benchmark_kernels import NEVER
from cabinpulse.monitor import Monitor
from cabinpulse.outputs.text import JsonLines
from cabinpulse.samples import Block, Layout
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import DRIVER
from cabinpulse.simulate.scene import Scene
from timing import best_cpu_s

COMMAND = [sys.executable, "-m", "cabinpulse"]
_FIRST_SECONDS = """
import itertools, sys, cabinpulse
from cabinpulse.outputs.text import JsonLines
output = JsonLines(sys.stdout)
for report in itertools.islice(cabinpulse.analyze(sys.argv[1]), int(sys.argv[2])):
    output.write(report)
"""
# The real SPI driver on the emulated chip, with no output that needs an extra.
_BARE_RUN = Path(__file__).with_name("bare_run.toml")


def _instructions(recording: Path, seconds: int) -> int:
    valgrind = ["valgrind", "--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={os.devnull}"]
    command = [*valgrind, sys.executable, "-c", _FIRST_SECONDS, str(recording), str(seconds)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return int(re.findall(r"I\s+refs:\s+([\d,]+)", printed)[0].replace(",", ""))


def _usage(*arguments: str) -> tuple[float, float]:
    """A command's CPU seconds and peak megabytes. It is started from a small process, whose peak it would inherit."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    printed = subprocess.run([sys.executable, "-c", script, *COMMAND, *arguments], capture_output=True, check=True)
    cpu_s, peak_kib = map(float, printed.stdout.split())
    return cpu_s, peak_kib * 1024 / 1e6


def _whole(recording: Path) -> list[str]:
    seconds = sum(1 for _ in cabinpulse.analyze(recording))
    noise = np.random.default_rng(0).standard_normal((4, 400))

    def monitor() -> None:
        output = JsonLines(io.StringIO())
        for report in cabinpulse.analyze(recording):
            output.write(report)

    def peer() -> None:
        for _ in range(10):
            modewise.mvmd(noise, 1.0, 4, 2000, tolerance=NEVER, tau=0.0, max_iterations=100)

    all_s, peers_s = best_cpu_s(monitor, peer, repeats=15)
    each_s, peer_s = all_s / seconds, peers_s / 10
    instructions = (_instructions(recording, seconds) - _instructions(recording, 1)) / (seconds - 1)
    return [
        f"For each second of `{recording.stem}` (400 frames and the accelerometer), from the packed file to JSON:",
        "",
        "| What | Measured |",
        "|---|---|",
        f"| CPU time | {1e3 * each_s:.2f} ms: {1 / each_s:.0f} times real time |",
        f"| Against one modewise MVMD call (4 x 400 samples, 100 iterations: {1e3 * peer_s:.1f} ms) "
        f"| {each_s / peer_s:.2f} |",
        f"| Instructions, counted by valgrind | {instructions / 1e6:.1f} million |",
        f"| Start-up: `cabinpulse analyze --help` | {min(_usage('analyze', '--help')[0] for _ in range(5)):.2f} s |",
        f"| Peak memory of 45 s of `run`, with no extras loaded and the emulator in it | "
        f"{_usage('run', '--config', str(_BARE_RUN), '--duration', '45')[1]:.0f} MB |",
    ]


def _monitoring(people: int, bins_factor: int = 1) -> Callable[[], object]:
    rates = [15, 21, 11, 26, 18]
    seated = tuple(replace(DRIVER, range_m=0.55 + 0.43 * n, breathing_bpm=rates[n]) for n in range(people))
    cabin = Cabin(Scene(people=seated, road="idle", steering=False, duration_s=100))
    layout = Layout(radar=replace(cabin.radar, bins=cabin.radar.bins * bins_factor), accel_hz=cabin.layout.accel_hz)
    noise = 0.014 * np.random.default_rng(0).standard_normal(
        (1000, 2 * cabin.radar.bins * (bins_factor - 1)), np.float32
    )

    def widened(block: Block) -> Block:
        assert block.frames is not None
        start = int(block.end_s) * 37 % 600
        return replace(block, frames=np.hstack([block.frames, noise[start : start + 400].view(np.complex64)]))

    blocks = [widened(block) for block in cabin.blocks()]
    return lambda: sum(1 for _ in Monitor(layout, Settings()).run(blocks))


def _growth() -> list[str]:
    rows = ["", "How it grows, on simulated drives:", "", "| With | CPU time | Peak memory |", "|---|---|---|"]
    with tempfile.TemporaryDirectory() as folder:
        for duration_s in (300, 3000):
            path = f"{folder}/{duration_s}.npz"
            _usage("simulate", path, "--scenario", "parked", "--fps", "40", "--duration", str(duration_s))
            cpu_s, peak_mb = _usage("analyze", path, "--format", "jsonl")
            rows.append(f"| `analyze` of {duration_s} s, start-up included | {cpu_s:.2f} s | {peak_mb:.0f} MB |")
    cases = {f"{n} of 5 seats taken": (n, 1) for n in (1, 3, 5)} | {f"{44 * n} bins": (1, n) for n in (4, 10)}
    for name, case in cases.items():
        rows.append(f"| {name} | {10 * best_cpu_s(_monitoring(*case), repeats=3)[0]:.2f} ms a second | |")
    return rows


def lines(recording: Path) -> list[str]:
    return _whole(recording) + _growth()
