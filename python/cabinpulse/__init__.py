"""Contactless vital signs for car cabins. The names here are the public interface; the modules are not."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cabinpulse.api.streaming import Monitor
    from cabinpulse.api.variability import hrv
    from cabinpulse.api.waveforms import waveforms
    from cabinpulse.core.vmd import VmdResult, vmd
    from cabinpulse.health.variability import HrvResult
    from cabinpulse.inspection.chest import Waveforms
    from cabinpulse.model.errors import CabinpulseError
    from cabinpulse.model.reports import Occupant, Report
    from cabinpulse.outputs.rows import rows
    from cabinpulse.replay import analyze

__all__ = [
    "CabinpulseError",
    "HrvResult",
    "Monitor",
    "Occupant",
    "Report",
    "VmdResult",
    "Waveforms",
    "analyze",
    "hrv",
    "rows",
    "vmd",
    "waveforms",
]

# Imported on first use, so that the car neither loads nor keeps the readers of files.
_HOMES = {
    "CabinpulseError": "model.errors",
    "HrvResult": "health.variability",
    "Monitor": "api.streaming",
    "Occupant": "model.reports",
    "Report": "model.reports",
    "VmdResult": "core.vmd",
    "Waveforms": "inspection.chest",
    "analyze": "replay",
    "hrv": "api.variability",
    "rows": "outputs.rows",
    "vmd": "core.vmd",
    "waveforms": "api.waveforms",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
