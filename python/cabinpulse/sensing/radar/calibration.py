"""A user's own scale for the default method's qualities, and its file.

It maps one chance to another and knows no feature of our networks, so it outlasts their refitting.
"""

import math
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from cabinpulse.model.errors import InputError, bare_cause
from cabinpulse.storage.text_files import decoded, read_at_most

FORMAT_VERSION = 1
LEAST_JUDGED = 0.1
"""Rates of a lower quality take no part in a fit, and no calibration lets them through."""
SLOPES, MOST_OFFSET = (0.1, 10.0), 20.0
# A report rounds a quality to hundredths, and a fit sees no more than that.
_NEAREST_TO_SURE = 0.005


def log_odds(quality: float) -> float:
    chance = min(max(quality, _NEAREST_TO_SURE), 1 - _NEAREST_TO_SURE)
    return math.log(chance / (1 - chance))


def _logistic(value: float) -> float:
    return 1 / (1 + math.exp(-value))


class Scale(msgspec.Struct, frozen=True):
    """A rising straight line from our log odds to the user's (Platt scaling)."""

    slope: Annotated[float, msgspec.Meta(ge=SLOPES[0], le=SLOPES[1])]
    offset: Annotated[float, msgspec.Meta(ge=-MOST_OFFSET, le=MOST_OFFSET)]

    def of(self, quality: float) -> float:
        """A quality of 0 says that nothing was measured, and stays."""
        return quality if self == UNCHANGED or not quality else _logistic(self.slope * log_odds(quality) + self.offset)

    def least_before(self, least: float) -> float:
        """The threshold on our scale that does what `least` does on the user's."""
        if self == UNCHANGED or not least:
            return least
        before = _logistic((log_odds(least) - self.offset) / self.slope)
        return 1.0 if before > 1 - _NEAREST_TO_SURE else max(before, LEAST_JUDGED)


UNCHANGED = Scale(1.0, 0.0)


class Calibration(msgspec.Struct, frozen=True):
    breathing: Scale
    heart: Scale

    def encoded(self) -> bytes:
        stored = {"format": "cabinpulse calibration", "version": FORMAT_VERSION, **msgspec.to_builtins(self)}
        return msgspec.json.format(msgspec.json.encode(stored)) + b"\n"


UNCALIBRATED = Calibration(UNCHANGED, UNCHANGED)


class _Head(msgspec.Struct):
    format: Literal["cabinpulse calibration"]
    version: Annotated[int, msgspec.Meta(ge=1)]


def read_calibration(path: Path) -> Calibration:
    if not path.is_file():
        raise InputError(f"there is no calibration or model file {path}")
    try:
        text = decoded(read_at_most(path, 1, "a calibration"))
        if (version := msgspec.json.decode(text, type=_Head).version) > FORMAT_VERSION:
            raise InputError(
                f"this calibration has format {version}, from a later cabinpulse; upgrade, or calibrate again"
            )
        return msgspec.json.decode(text, type=Calibration)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(f"{path} is not a file from `cabinpulse calibrate` or `cabinpulse train`: {error}") from error
    except InputError as error:
        raise InputError(f"{path}: {bare_cause(error)}") from error
