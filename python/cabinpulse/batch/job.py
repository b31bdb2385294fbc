"""Analysing one recording of a batch."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cabinpulse.batch.summary import Summary, summarise
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.delivery import LINE_FORMATS, deliver
from cabinpulse.replay import Replay, noting_nobody
from cabinpulse.report.timeline import Timeline


class Analysis(NamedTuple):
    results: str
    summary: Summary


@dataclass(frozen=True, slots=True)
class Job:
    name: Path
    path: Path
    replay: Replay
    output_format: str

    def run(self) -> Analysis:
        results, timeline = io.StringIO(), Timeline()
        source, settings = self.replay.open(self.path)
        reports = noting_nobody(Pipeline(source.layout, settings).run(source.blocks), settings)
        deliver(reports, [LINE_FORMATS[self.output_format](results), timeline])
        return Analysis(results.getvalue(), summarise(timeline))
