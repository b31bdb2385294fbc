"""The speed of the Wi-Fi and seat pipelines, from blocks to readings: python tools/benchmark_sensors.py"""

import os
import time
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cabinpulse.seconds import whole_seconds
from cabinpulse.sensing.sensors import Sensors
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import DRIVER
from cabinpulse.simulate.scene import Scene

_DURATION_S = 90
_CASES = {
    "Wi-Fi, 3 antennas, 53 subcarriers, 45 packets a second": ("wifi",),
    "seat, 5 sensors at 2 kHz": ("seat",),
    "radar at 400 frames a second, Wi-Fi and seat, fused": ("radar", "wifi", "seat"),
}


def lines() -> list[str]:
    scene = Scene(people=(DRIVER,), road="idle", duration_s=_DURATION_S)
    return [_timed(name, Cabin(replace(scene, sensors=sensors))) for name, sensors in _CASES.items()]


def _timed(name: str, cabin: Cabin) -> str:
    blocks, times_s = list(cabin.blocks()), []
    for _ in range(3):
        start_s = time.process_time()
        sensors = Sensors(cabin.layout, Settings())
        for second in whole_seconds(cabin.layout, blocks):
            sensors.step(second)
        times_s.append((time.process_time() - start_s) / _DURATION_S)
    return f"{name}: {1e3 * min(times_s):.2f} ms a second; {1 / min(times_s):.0f} times real time"


if __name__ == "__main__":
    print("\n".join(lines()))
