"""Hold 400 frames a second from the emulated X4 while other cores are busy: python -m tools.benchmarks.x4 [SECONDS]

The real driver, read loop and monitor run in real time. The exit status is 1 if a frame is lost. Beside them, on
each core, runs a process that only sleeps, at the same priority: the periods that it oversleeps are the machine's
doing. One is not enough, since a virtual machine's cores pause separately.
"""

import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.settings.radar import Radar, true_fps
from cabinpulse.simulate.emulators.stage import Stage
from cabinpulse.simulate.emulators.x4 import stand_in_program
from cabinpulse.simulate.scenarios import scenario
from cabinpulse.sources.devices.live import LiveDevices
from cabinpulse.sources.devices.read_loop import READ_PRIORITY
from cabinpulse.sources.devices.x4_spi import SpiRadar

SPINNER = "import os\nos.nice(19)\nwhile True: pass"
SLEEPER = f"""
import contextlib, os, sys, time
core = int(sys.argv[2])
with contextlib.suppress(OSError, AttributeError):
    os.sched_setaffinity(0, [core])
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param({READ_PRIORITY}))
lates_s = []
for _ in range(round(float(sys.argv[1]) / 0.0025)):
    before_s = time.monotonic()
    time.sleep(0.0025 - before_s % 0.0025)
    lates_s.append(time.monotonic() - before_s + before_s % 0.0025 - 0.0025)
overslept = sum(int((late_s + 0.0009) / 0.0025) for late_s in lates_s)  # reading a frame takes 0.9 ms
print(f"core {{core}}: a sleeper woke too late for {{overslept}} frames, at worst by {{1e3 * max(lates_s):.1f}} ms")
"""


def main(duration_s: float) -> int:
    settings = Radar()
    scene = replace(scenario("drive", duration_s=duration_s + 20), fps=true_fps(settings.fps))
    cores = os.cpu_count() or 2
    with ExitStack() as stack:
        for _ in range(max(cores - 1, 1)):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", SPINNER])).kill)
        for core in range(cores):
            stack.enter_context(subprocess.Popen([sys.executable, "-c", SLEEPER, str(duration_s), str(core)]))
        stage = stack.enter_context(closing(Stage(scene, 0, settings.spi_hz)))
        radar = SpiRadar(settings, stand_in_program(), lambda: stage.port)
        source = stack.enter_context(closing(LiveDevices([radar], threading.Event()))).source(duration_s)
        start_s, faulty_s = time.process_time(), 0
        for report in Pipeline(source.layout, Settings()).run(source.blocks):
            faulty_s += bool(report.faults)
            if report.t % 60 == 0:
                print(f"{report.t} s: {radar.summary()}", file=sys.stderr)
        core_share = (time.process_time() - start_s) / duration_s
    print(f"{duration_s:g} s: {radar.summary()}; {faulty_s} s with a fault")
    print(f"real-time priority: {radar.loop.is_real_time}; load average {os.getloadavg()[1]:.1f} on {cores} cores")
    print(f"{100 * core_share:.1f}% of a core, with the simulator and the emulator")
    return int(radar.counts.lost > 0 or faulty_s > 0)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 600))
