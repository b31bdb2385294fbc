"""The radar's names for --method. One may be followed by a user's own files: default:calibration.json,wave.onnx."""

import re
from functools import partial
from pathlib import Path

from cabinpulse.model.errors import SettingsError
from cabinpulse.sensing.published.v2ifi import V2ifi, Variant
from cabinpulse.sensing.radar.body import Method
from cabinpulse.sensing.radar.calibration import UNCALIBRATED, Calibration, read_calibration
from cabinpulse.settings import Sensing

_PLAIN: dict[str, Method | None] = {
    "default": None,
    **{variant.value: partial(V2ifi, variant=variant) for variant in Variant},
}
_WITH_MODELS = {"deepvs": "deepvs", "learned": "deepvs", "ved": "ved"}
NAMES = (*_PLAIN, *_WITH_MODELS)
_ONNX_START = b"\x08"


def method_files(method: str) -> list[Path]:
    """A comma parts two names only after a known ending, since a name may hold one."""
    return [
        Path(file).expanduser() for file in re.split(r"(?<=\.onnx),|(?<=\.json),", method.partition(":")[2]) if file
    ]


def radar_method(settings: Sensing) -> Method | None:
    """None for the default, which the C library runs."""
    name, models = settings.method.partition(":")[0], list(filter(_is_model, method_files(settings.method)))
    if name in _PLAIN and not models and not settings.pulse_wave:
        return _PLAIN[name]
    from cabinpulse.sensing.learned.builder import Builder

    return Builder(_WITH_MODELS.get(name, name), _PLAIN.get(name), models)


def radar_calibration(settings: Sensing) -> Calibration:
    found = [read_calibration(path) for path in method_files(settings.method) if not _is_model(path)]
    if len(found) > settings.method.startswith("default:"):
        raise SettingsError("only the method default takes a calibration, and only one")
    return found[0] if found else UNCALIBRATED


def _is_model(path: Path) -> bool:
    if path.suffix == ".onnx" or not path.is_file():
        return path.suffix == ".onnx"
    with path.open("rb") as file:
        return file.read(1) == _ONNX_START
