"""An Acconeer XM125 with the exploration server, on a pseudo-terminal."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cabinpulse.model.arrays import Complexes
from cabinpulse.simulate.emulators.serial_board import SerialBoard
from cabinpulse.simulate.emulators.view import View

ECHO_STEPS = 500.0
"""Of its 16-bit values, for an echo of 1 at a gain of 16."""
_POINT_M, _STEP, _LAST_POINT = 0.002502274, 24, 2040
_FIRST_BAUD, _TICKS_PER_S = 115_200, 1000
_SATURATED_STEPS = 8000
_SYSTEM = {
    "sensor": "a121",
    "sensor_count": 1,
    "ticks_per_second": _TICKS_PER_S,
    "hw": "xm125",
    "max_baudrate": 2_000_000,
}
# fmt: off
_CONFIG_KEYS = {
    "sweep_rate", "frame_rate", "continuous_sweep_mode", "double_buffering", "inter_frame_idle_state",
    "inter_sweep_idle_state", "sweeps_per_frame", "subsweeps",
}
_SUBSWEEP_KEYS = {
    "start_point", "num_points", "step_length", "profile", "hwaas", "receiver_gain", "enable_tx", "enable_loopback",
    "phase_enhancement", "prf",
}
# fmt: on


def view_at(fps: float) -> View:
    """With the pulse of profile 3, and no lens. The beam is an estimate."""
    bins, bin_m = _LAST_POINT // _STEP, _STEP * _POINT_M
    return View(fps=fps, carrier_hz=60.5e9, bins=bins, bin_m=bin_m, spread_m=0.06, beam_deg=(60, 60))


class EmulatedA121(SerialBoard):
    """`scene` gives the frames of `view_at`, for a time on `time.monotonic`."""

    def __init__(self, link: Path, scene: Callable[[float], Complexes], version: tuple[int, int] = (1, 11)) -> None:
        self._scene, self._version = scene, version
        super().__init__(link)

    def power_up(self) -> None:
        self.ports[0].baud, self._next_baud = _FIRST_BAUD, None
        self._typed, self._zero_s = b"", time.monotonic()
        self._config: dict[str, Any] | None = None
        self.needs_calibration = False

    def before_reading(self) -> None:
        """A pseudo-terminal carries no break, so the host's return to the first baud rate stands in for one."""
        port = self.ports[0]
        port.baud, self._next_baud = self._next_baud or port.baud, None
        if port.host_baud == _FIRST_BAUD != port.baud:
            port.baud = _FIRST_BAUD
            self.run_every(None)

    def receive(self, data: bytes) -> None:
        *lines, self._typed = (self._typed + data).split(b"\n")
        for line in lines:
            try:
                self._say(self._answer(json.loads(line)))
            except (ValueError, LookupError, TypeError) as error:
                self._say({"status": "error", "message": str(error)})

    def send_frame(self, time_s: float) -> None:
        assert self._config
        sweep, sweeps = self._config["subsweeps"][0], self._config["sweeps_per_frame"]
        echoes = np.nan_to_num(self._scene(time_s))[sweep["start_point"] // _STEP :][: sweep["num_points"]]
        values = np.tile(echoes * ECHO_STEPS * 10 ** ((sweep["receiver_gain"] - 16) / 10), sweeps).astype(np.complex64)
        payload = values.view(np.float32).round().clip(-32768, 32767).astype("<i2").tobytes()
        busy_s = max(sweeps / self._sweep_rate, 10 * (len(payload) + 170) / (self.ports[0].baud or 1))
        result = {
            # The clock wraps within its first two seconds.
            "tick": round((time_s - self._zero_s - 2) * _TICKS_PER_S) % 2**32,
            "data_saturated": bool(np.abs(values).max() > _SATURATED_STEPS),
            "frame_delayed": busy_s > (self.period_s or 0),
            "calibration_needed": self.needs_calibration,
            "temperature": 28,
        }
        self._say({"status": "ok", "result_info": [[result]]}, payload)

    def _say(self, header: dict[str, Any], payload: bytes = b"") -> None:
        self.send(json.dumps(header | {"payload_size": len(payload)}, separators=(",", ":")).encode() + b"\n" + payload)

    def _answer(self, command: dict[str, Any]) -> dict[str, Any]:
        match command["cmd"]:
            case "get_system_info":
                return {
                    "status": "ok",
                    "system_info": _SYSTEM | {"rss_version": "a121-v{}.{}.0".format(*self._version)},
                }
            case "get_sensor_info":
                return {"status": "ok", "sensor_info": [{"connected": True}]}
            case "set_uart_baudrate" if _FIRST_BAUD <= command["baudrate"] <= 2_000_000:
                self._next_baud = command["baudrate"]
                return {"status": "ok", "message": "set baudrate"}
            case "setup" if not self.period_s:
                self._say({"status": "log", "level": "INFO", "timestamp": 0, "module": "server", "log": "calibrating"})
                return self._set_up(command["groups"])
            case "start_streaming" if self._config and not self.period_s:
                self.run_every(1 / self._config["frame_rate"])
                return {"status": "start"}
            case "stop_streaming" if self.period_s:
                self.run_every(None)
                return {"status": "stop"}
        raise ValueError(f"{command['cmd']} is unknown, or not allowed now")

    def _set_up(self, groups: Any) -> dict[str, Any]:
        [[entry]] = groups
        config = entry["config"]
        [sweep] = config["subsweeps"]
        start, points = sweep["start_point"], sweep["num_points"]
        newer_keys = {"iq_imbalance_compensation"} if self._version >= (1, 10) else set()
        objections = {
            "a key is missing or unknown": (set(config), set(sweep)) != (_CONFIG_KEYS, _SUBSWEEP_KEYS | newer_keys),
            "there is no such sensor": entry["sensor_id"] != 1,
            "the frame does not fit the sensor's buffer": not 0 < points * config["sweeps_per_frame"] <= 4095,
            "the last point is too far for the PRF": start + _STEP * points > _LAST_POINT,
            "the gain or the averaging is out of range": sweep["receiver_gain"] > 23 or not 0 < sweep["hwaas"] < 512,
            "only a set frame rate, profile 3 and whole steps of 24 are emulated": (
                not config["frame_rate"] > 0 or sweep["profile"] != 3 or sweep["step_length"] != _STEP or start % _STEP
            ),
        }
        if cause := next((cause for cause, applies in objections.items() if applies), None):
            raise ValueError(cause)
        self._config, self.needs_calibration = config, False
        self._sweep_rate = 1373 * 21 * 32 / (points * sweep["hwaas"])
        metadata = {
            "frame_data_length": points * config["sweeps_per_frame"],
            "sweep_data_length": points,
            "subsweep_data_offset": [0],
            "subsweep_data_length": [points],
            "calibration_temperature": 28,
            "base_step_length_m": _POINT_M,
            "max_sweep_rate": self._sweep_rate,
        }
        return {"status": "ok", "tick_period": 0, "metadata": [[metadata]]}
