"""Letting a live run go on where the last one ended."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from cabinpulse.model.reports import Report
from cabinpulse.model.samples import Block
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.background import Background
from cabinpulse.storage.parked_state import ParkedState

_WAITING = 60


class Remembering:
    """An output that stores the monitor's memory after each report. A slow card never holds the monitor up."""

    def __init__(self, monitor: Pipeline, state: ParkedState) -> None:
        self._monitor, self._stored = monitor, state.load()
        self._file = Background("stored state", state, _WAITING)

    def passing(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The first block brings what was stored."""
        for number, block in enumerate(blocks):
            yield block if number else replace(block, memory=self._stored)

    def write(self, report: Report) -> None:
        self._file.write(self._monitor.memory())

    def close(self) -> None:
        self._file.close()
