"""What goes into a recording, with schemas that Lichtblick and Foxglove read. docs/recording-live.md describes it."""

import functools
import re
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

import msgspec
import numpy as np

from cabinpulse.extras import require
from cabinpulse.model.reports import Occupant, Report
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import NO_SIGNALS, OccupantSignals, Signals, Trace
from cabinpulse.settings import Settings
from cabinpulse.sources.formats import mcap

WAVE_HZ = 25
# A steady heartbeat's window is renewed only every few seconds, and its newest samples still change.
_FINAL_AFTER_S = 4
_MOST_SEATS = 32


class Rates(msgspec.Struct, omit_defaults=True):
    breathing_quality: float
    heart_quality: float
    breathing_bpm: float | None = None
    heart_bpm: float | None = None
    range_m: float | None = None
    rmssd_ms: float | None = None
    drowsiness: int | None = None
    stress: int | None = None


class Waveforms(msgspec.Struct, omit_defaults=True):
    breathing: float | None = None
    heartbeat: float | None = None


class Beat(msgspec.Struct):
    interval_ms: float


class Message(NamedTuple):
    topic: str
    sequence: int
    time_s: float
    data: bytes
    kind: type | None = None
    """Of JSON; None for a block."""


def block_message(sequence: int, block: Block) -> Message:
    return Message(mcap.BLOCKS_TOPIC, sequence, block.end_s, mcap.encode_block(block))


class ReportMessages:
    """A report as it is, and for each seat, the same as plain numbers to plot."""

    def __init__(self, signals: Callable[[], Signals] | None) -> None:
        self._signals = signals
        self._topics: dict[str, str] = {}
        """By seat."""

    def of(self, report: Report) -> list[Message]:
        found: list[tuple[str, float, msgspec.Struct]] = [(mcap.REPORTS_TOPIC, report.t, report)]
        signals = self._signals().occupants if self._signals and report.occupants else {}
        for who in report.occupants:
            if topic := self._topic(who.seat):
                found.append((f"{topic}/rates", report.t, _rates(who)))
                found += [(f"{topic}/beats", end_s, Beat(length_ms)) for end_s, length_ms in who.intervals]
                samples = _waveforms(who, signals.get(who.id, NO_SIGNALS), report.t)
                found += [(f"{topic}/waveforms", time_s, sample) for time_s, sample in samples]
        return [Message(topic, report.t, at_s, msgspec.json.encode(what), type(what)) for topic, at_s, what in found]

    def _topic(self, seat: str) -> str | None:
        if seat not in self._topics and len(self._topics) < _MOST_SEATS:
            # A viewer's paths would need quotes around any other sign.
            topic = f"/seats/{re.sub('[^A-Za-z0-9]', '_', seat)}"
            while topic in self._topics.values():
                topic += "_"
            self._topics[seat] = topic
        return self._topics.get(seat)


def _rates(who: Occupant) -> Rates:
    rmssd_ms = who.variability.rmssd_ms if who.variability else None
    scores = (each.score if each else None for each in (who.drowsiness, who.stress))
    return Rates(
        who.breathing_quality, who.heart_quality, who.breathing_bpm, who.heart_bpm, who.range_m, rmssd_ms, *scores
    )


def _waveforms(who: Occupant, signals: OccupantSignals, t: int) -> list[tuple[float, Waveforms]]:
    """One second of each, in units of its RMS, while its rate is trusted."""
    times_s = t - _FINAL_AFTER_S - 1 + np.arange(WAVE_HZ) / WAVE_HZ

    def values(trace: Trace | None, bpm: float | None) -> list[float | None]:
        if trace is None or bpm is None or not len(trace.values):
            return [None] * WAVE_HZ
        rms = float(np.sqrt(np.mean(np.square(trace.values)))) or 1.0
        scaled = np.interp(times_s, trace.times_s, trace.values, left=np.nan, right=np.nan) / rms
        return [None if np.isnan(value) else value for value in scaled.round(3).tolist()]

    samples = map(Waveforms, values(signals.breathing, who.breathing_bpm), values(signals.heartbeat, who.heart_bpm))
    return [(time_s, sample) for time_s, sample in zip(times_s.tolist(), samples, strict=True) if sample != Waveforms()]


class TopicWriter:
    """Each topic is declared with its first message."""

    def __init__(self, file: BinaryIO, layout: Layout, settings: Settings, *, is_packed: bool) -> None:
        library = require_mcap()
        packing = library.CompressionType.ZSTD if is_packed else library.CompressionType.NONE
        self._writer = library.Writer(file, compression=packing)
        self._writer.start()
        description = {"layout": layout, "settings": settings}
        encoded = {name: msgspec.json.encode(value).decode() for name, value in description.items()}
        self._writer.add_metadata(mcap.METADATA_NAME, {"version": str(mcap.FORMAT_VERSION), **encoded})
        self._channels = {mcap.BLOCKS_TOPIC: self._writer.register_channel(mcap.BLOCKS_TOPIC, "msgpack", 0)}
        self._schemas: dict[type, int] = {}

    def add(self, message: Message, start_ns: int) -> None:
        """`start_ns` is the time of the first sample."""
        if message.kind and message.topic not in self._channels:
            if (kind := message.kind) not in self._schemas:
                name = f"cabinpulse.{kind.__name__}"
                self._schemas[kind] = self._writer.register_schema(name, "jsonschema", plain_schema(kind))
            self._channels[message.topic] = self._writer.register_channel(message.topic, "json", self._schemas[kind])
        time_ns = max(start_ns + round(message.time_s * 1e9), 0)
        self._writer.add_message(self._channels[message.topic], time_ns, message.data, time_ns, message.sequence)

    def end_chunk(self) -> None:
        self._writer.flush()

    def finish(self) -> None:
        self._writer.finish()


def require_mcap() -> Any:
    return require("mcap.writer", extra="record", purpose="recording")


@functools.cache
def plain_schema(kind: type) -> bytes:
    """Viewers refuse a topic unless each field has one plain `type`. They take a null for a missing value."""
    return msgspec.json.encode(_plain(msgspec.inspect.type_info(kind)))


def _plain(kind: msgspec.inspect.Type) -> dict[str, Any] | None:
    """None for what a viewer has no type for, such as a list of pairs. It shows that as raw data all the same."""
    kinds = msgspec.inspect
    match kind:
        case kinds.UnionType(types=[only, kinds.NoneType()]):
            return _plain(only)
        case kinds.StructType() | kinds.DataclassType():
            fields = {field.encode_name: plain for field in kind.fields if (plain := _plain(field.type))}
            return {"type": "object", "properties": fields}
        case kinds.ListType() | kinds.VarTupleType():
            items = _plain(kind.item_type)
            return {"type": "array", "items": items} if items and items["type"] != "array" else None
        case kinds.BoolType():
            return {"type": "boolean"}
        case kinds.IntType() | kinds.FloatType():
            return {"type": "number"}
        case kinds.StrType() | kinds.EnumType() | kinds.DateTimeType():
            return {"type": "string"}
    return None
