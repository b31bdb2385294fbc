"""Writing an analysed file as a recording like a live run's."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO

from cabinpulse.model.reports import Report
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import Signals
from cabinpulse.outputs.mcap_topics import ReportMessages, TopicWriter, block_message
from cabinpulse.settings import Settings
from cabinpulse.sources.seconds import Seconds


class ReplayRecording:
    """An output for the reports. The monitor must get its blocks through `passing`."""

    def __init__(self, file: BinaryIO, layout: Layout, settings: Settings, signals: Callable[[], Signals]) -> None:
        self._writer, self._seconds = TopicWriter(file, layout, settings, is_packed=True), Seconds(layout)
        self._messages = ReportMessages(signals)
        self._start_ns: int | None = None

    def passing(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """As whole seconds, since a file's own blocks can be longer than a recording's may be."""
        memory = baseline = None
        for block in blocks:
            if self._start_ns is None:
                self._start_ns = round((block.time.timestamp() - block.end_s) * 1e9) if block.time else 0
            memory, baseline = block.memory or memory, baseline if block.baseline is None else block.baseline
            for plain in self._seconds.completed_by(block):
                second, memory, baseline = replace(plain, memory=memory, baseline=baseline), None, None
                self._writer.add(block_message(round(second.end_s) - 1, second), self._start_ns)
                yield second

    def write(self, report: Report) -> None:
        for message in self._messages.of(report):
            self._writer.add(message, self._start_ns or 0)

    def close(self) -> None:
        self._writer.finish()
