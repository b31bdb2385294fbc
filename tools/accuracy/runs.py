"""Running the monitor on one recording or simulated drive, for the accuracy page."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec

from cabinpulse.model.samples import Source
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Sensing, Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import random_drive
from cabinpulse.simulate.truth import truth_of
from cabinpulse.sources.formats.files import open_recording
from cabinpulse.sources.formats.hints import Hints
from tools.accuracy.reference import group_of

# As the monitor filters down to 40 frames a second anyway, rendering 400 would only take longer.
_DRIVE_FPS = 80
_Records = dict[int, dict[str, Any]]


@dataclass(frozen=True)
class Run:
    labels: dict[str, str]
    truth: dict[str, Any]
    records: _Records
    ungated: _Records
    """With every heart rate, whatever its quality."""


def _run(source: Source, labels: dict[str, str], truth: dict[str, Any]) -> Run:
    blocks = list(source.blocks)
    records, ungated = (
        {
            report.t: msgspec.to_builtins(report)
            for report in Pipeline(source.layout, Settings(sensing=each)).run(blocks)
        }
        for each in (Sensing(), Sensing(least_heart_quality=0))
    )
    return Run(labels, truth, records, ungated)


def recording_run(path: Path, truth: dict[str, Any]) -> Run:
    flags = dict(zip(truth.get("args", [])[::2], map(float, truth.get("args", [])[1::2]), strict=True))
    hints = Hints(fps=flags.get("--fps"), range_start_m=flags.get("--range-start"))
    return _run(open_recording(path, hints), {"group": group_of(path)}, truth)


def drive_run(seed: int) -> Run:
    scene = replace(random_drive(seed), fps=min(random_drive(seed).fps, _DRIVE_FPS))
    cabin = Cabin(scene)
    truth = truth_of(cabin)
    heart_bpm = truth["occupants"][0]["heart_bpm"][0]
    labels = {
        "group": "random drives",
        "road": scene.road,
        "mount": str(scene.mount),
        "heart rate": "40 to 60" if heart_bpm < 60 else "60 to 100" if heart_bpm < 100 else "over 100",
    }
    return _run(cabin.source(), labels, truth)
