"""Recording blocks, reports and settings to MCAP."""

import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from cabinpulse.model.errors import CabinpulseError, cause_of
from cabinpulse.model.reports import Report
from cabinpulse.model.samples import MAX_DURATION_S, Block, Layout
from cabinpulse.model.signals import Signals
from cabinpulse.outputs.background import Background
from cabinpulse.outputs.mcap_topics import Message, ReportMessages, TopicWriter, block_message, require_mcap
from cabinpulse.settings import Settings
from cabinpulse.settings.board import Recording
from cabinpulse.sources.formats.mcap import BLOCKS_TOPIC
from cabinpulse.storage.whole_files import sync_folder

log = logging.getLogger(__name__)

# A Pi has no clock that runs while it is off, so a number gives the order.
_NAME = re.compile(r"cabinpulse-(\d{6,})-\d{8}T\d{6}Z\.mcap")
# After a pause of the whole process, its blocks come in one burst.
_WAITING_BYTES = 32 << 20
_FRAMING_BYTES, _INDEX_BYTES, _SUMMARY_BYTES = 512, 128, 8192
_MESSAGE_BYTES, _TOPIC_INDEX_BYTES = 48, 10

_Entry = list[Message]
"""A block, or a report with its numbers to plot."""


def _size(entry: _Entry) -> int:
    return _FRAMING_BYTES + sum(len(message.data) + _MESSAGE_BYTES for message in entry)


class _McapFile:
    """Every entry is a chunk with its own checksum, and is on the disk before the next is written."""

    def __init__(self, recording: Recording, layout: Layout, settings: Settings) -> None:
        require_mcap()
        self._folder, self._cap_bytes = Path(recording.folder), recording.max_mb * 10**6
        self._layout, self._settings = layout, settings
        self._start_ns, self._index_bytes, self._topics = time.time_ns(), 0, set[str]()
        self._is_open = False
        self._failure: str | None = None

    def write(self, entry: _Entry) -> None:
        if self._failure is None:
            try:
                self._append(entry)
                return
            except (OSError, CabinpulseError) as error:
                self._failure = f"{cause_of(error)}, so the recording has stopped"
                # After a failed write, an index would describe bytes that are not there.
                self._finish(with_index=isinstance(error, CabinpulseError))
        raise CabinpulseError(self._failure)

    def close(self) -> None:
        self._finish(with_index=True)

    def _open(self) -> None:
        self._folder.mkdir(0o700, parents=True, exist_ok=True)
        found = sorted((int(name[1]), path) for path in self._folder.iterdir() if (name := _NAME.fullmatch(path.name)))
        self._older = {path: path.stat().st_size for _, path in found}
        number, now = found[-1][0] + 1 if found else 1, time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        path = self._folder / f"cabinpulse-{number:06}-{now}.mcap"
        self._file = os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb")
        self._is_open = True
        self._writer = TopicWriter(self._file, self._layout, self._settings, is_packed=False)
        sync_folder(self._folder)
        log.info("recording to %s", path)

    def _append(self, entry: _Entry) -> None:
        if not self._is_open:
            self._open()
        if entry[0].time_s > MAX_DURATION_S:
            raise CabinpulseError("a recording lasts at most 7 days")
        self._topics.update(message.topic for message in entry)
        self._index_bytes += _INDEX_BYTES + _TOPIC_INDEX_BYTES * len({message.topic for message in entry})
        self._make_room(_size(entry) + self._index_bytes + len(self._topics) * _FRAMING_BYTES + _SUMMARY_BYTES)
        for message in entry:
            self._writer.add(message, self._start_ns)
        self._writer.end_chunk()
        if entry[0].topic == BLOCKS_TOPIC:
            self._sync()

    def _make_room(self, coming_bytes: int) -> None:
        needed = self._file.tell() + coming_bytes
        if needed > self._cap_bytes:
            raise CabinpulseError("this run has filled recording.max_mb")
        while needed + sum(self._older.values()) > self._cap_bytes:
            oldest = next(iter(self._older))
            del self._older[oldest]
            oldest.unlink(missing_ok=True)
            log.info("removed %s to stay within recording.max_mb", oldest)

    def _sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())

    def _finish(self, *, with_index: bool) -> None:
        if self._is_open:
            self._is_open = False
            try:
                if with_index:
                    self._writer.finish()
                    self._sync()
            finally:
                with suppress(OSError):
                    self._file.close()


class Recorder:
    """An output for the reports, which also sees the blocks on their way to the monitor. It never waits."""

    def __init__(
        self, recording: Recording, layout: Layout, settings: Settings, signals: Callable[[], Signals] | None = None
    ) -> None:
        self._messages = ReportMessages(signals)
        self._file = Background("recording", _McapFile(recording, layout, settings), _WAITING_BYTES, _size)

    def passing(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for sequence, block in enumerate(blocks):
            self._file.write([block_message(sequence, block)])
            yield block

    def write(self, report: Report) -> None:
        self._file.write(self._messages.of(report))

    def close(self) -> None:
        self._file.close()
