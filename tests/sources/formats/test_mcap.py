"""Damaged, repacked and older recordings. tests/outputs/test_recorder.py has the sound ones."""

import struct
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

import cabinpulse
from cabinpulse.model.errors import InputError
from cabinpulse.model.memory import Carer, Echoes, Escalation, LeftAboard, Memory, Phase, Trip
from cabinpulse.model.mount import Mount
from cabinpulse.model.reports import Level
from cabinpulse.model.samples import Block, Layout, RadarFormat, Vehicle
from cabinpulse.outputs.recorder import Recorder
from cabinpulse.replay import stored_settings
from cabinpulse.settings import Settings
from cabinpulse.settings.board import Recording
from cabinpulse.sources.formats.files import open_recording
from cabinpulse.sources.seconds import whole_seconds

PLACES_M = ((0.0, 0.0), (0.0025, 0.0), (0.0, 0.0025))
LAYOUT = Layout(radar=RadarFormat(fps=20, carrier_hz=6e10, bins=4, range_start_m=0, bin_m=0.05, antennas_m=PLACES_M))
FRAMES = np.random.default_rng(0).standard_normal((120, 3, 8), np.float32).view(np.complex64)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mcap")
    with closing(Recorder(Recording(folder=str(folder)), LAYOUT, Settings())) as recorder:
        list(recorder.passing(Block(end_s=(n + 1) / 2, frames=FRAMES[10 * n : 10 * n + 10]) for n in range(12)))
    return next(folder.iterdir())


def frames_of(path):
    source = open_recording(path)
    return np.concatenate([second.frames for second in whole_seconds(source.layout, source.blocks)])


def rewritten(sound, change=lambda message: message.data, **options):
    with sound.open("rb") as old, (path := sound.with_name("rewritten")).open("wb") as new:
        reader, writer = make_reader(old), Writer(new, **options)
        writer.start()
        for record in reader.iter_metadata():
            writer.add_metadata(record.name, record.metadata)
        writer.register_channel("/other", "json", 0)
        channel = writer.register_channel("/blocks", "msgpack", 0)
        for _, _, message in reader.iter_messages("/blocks"):
            writer.add_message(channel, message.log_time, change(message), message.log_time, message.sequence)
        writer.finish()
    return path


def test_every_antenna_is_kept(sound):
    assert open_recording(sound).layout == LAYOUT
    np.testing.assert_array_equal(frames_of(sound), FRAMES)


def test_a_recording_of_version_1_opens_whole():
    """The first release wrote this file, of samples that count up."""
    path = Path(__file__).with_name("version-1.mcap")
    source = open_recording(path)
    radar = RadarFormat(fps=10, carrier_hz=7.29e9, bins=4, range_start_m=0.6, bin_m=0.05)
    assert source.layout == Layout(radar=radar, accel_hz=10)
    assert stored_settings(path, source).sensing.least_heart_quality == 0.9
    blocks = list(source.blocks)
    np.testing.assert_array_equal(np.ravel([block.frames for block in blocks]), np.arange(120) * (1 + 2j))
    np.testing.assert_array_equal(np.ravel([block.accel for block in blocks]), np.arange(90))
    assert blocks[2].acknowledged and blocks[5].faults == ("radar: gone",)
    assert blocks[5].vehicle == ((2.5, Vehicle(True, None, 3.5)),)
    assert [report.t for report in cabinpulse.analyze(path)] == [1, 2, 3]


def test_a_recording_of_version_2_opens_whole():
    """The second release wrote this file, with two antennas."""
    path = Path(__file__).with_name("version-2.mcap")
    source = open_recording(path)
    assert (source.layout.radar.antennas_m, source.layout.has_vehicle) == (((0, 0), (0.0025, 0)), False)
    assert stored_settings(path, source).sensing.least_heart_quality == 0.9
    np.testing.assert_array_equal(np.ravel([block.frames for block in source.blocks]), np.arange(80) * (1 + 2j))
    assert [report.vehicle for report in cabinpulse.analyze(path)] == [Vehicle(False, True, 0)] * 2


def test_a_recording_of_version_3_opens_whole():
    """The third release wrote this file, in a car that had stored an alert."""
    path = Path(__file__).with_name("version-3.mcap")
    source = open_recording(path)
    assert (source.layout.radar.antennas_m, source.layout.radar.mount) == (PLACES_M, Mount((0, 0.05, 1.17), 90))
    settings = stored_settings(path, source)
    assert (settings.radar_mount, settings.alerts.use_is_child) == (Mount((0, -0.85, 1.08), 22), False)
    first, second = source.blocks
    np.testing.assert_array_equal(np.ravel([first.frames, second.frames]), np.arange(240) * (1 + 2j))
    assert (first.baseline, second.time) == ({"heart_rate": 61.5}, datetime(2027, 1, 4, 8, 15, 1, tzinfo=UTC))
    assert first.memory == Memory(
        has_signals=True,
        locked=True,
        left=LeftAboard(("rear-middle",), Escalation(Level.URGENT, 7)),
        trip=Trip(Phase.PARKED, Carer.NOBODY),
        seats={"driver": (0.7, 30)},
        echoes=Echoes("another radar", (-40, None, 3)),
    )
    reports = list(cabinpulse.analyze(path))
    assert [report.vehicle for report in reports] == [Vehicle(False, True, 0, door, 31.5) for door in (False, True)]
    assert reports[0].alerts == ["occupant_left_behind"]


@pytest.mark.parametrize("block", [0, 4, 5])
def test_damage_costs_only_its_own_block_and_later_frames_keep_their_time(sound, block, caplog):
    data = sound.read_bytes().replace(FRAMES[10 * block + 3].tobytes(), bytes(96))
    (path := sound.with_name("damaged")).write_bytes(data)
    expected = FRAMES.copy()
    expected[10 * block : 10 * block + 10] = np.nan
    np.testing.assert_array_equal(frames_of(path), expected)
    assert "is damaged" in caplog.text and f"gap from {block / 2:g} to {block / 2 + 0.5:g} s" in caplog.text


@given(st.integers(0, 7), st.integers(-170, 0), st.binary(min_size=1, max_size=64))
def test_damage_to_the_lengths_between_blocks_costs_two_at_most(sound, block, offset, rubbish):
    data = bytearray(sound.read_bytes())
    start = data.index(FRAMES[10 * (block + 1)].tobytes()) + offset
    data[start : start + len(rubbish)] = rubbish
    (path := sound.with_name("damaged")).write_bytes(data)
    frames = frames_of(path)
    kept = ~np.isnan(frames).any(axis=(1, 2))
    assert kept.sum() >= 100
    np.testing.assert_array_equal(frames[kept], FRAMES[kept])


@pytest.mark.parametrize(
    "options", [{"compression": CompressionType.ZSTD}, {"compression": CompressionType.LZ4}, {"use_chunking": False}]
)
def test_a_copy_that_another_tool_wrote_gives_the_same_frames(sound, options):
    np.testing.assert_array_equal(frames_of(rewritten(sound, **options)), FRAMES)


def test_a_chunk_is_never_unpacked_past_the_limit_or_its_stated_size(sound, caplog):
    path = rewritten(sound, lambda message: message.data if message.sequence else bytes(65 << 20))
    with pytest.raises(InputError, match="65 MiB; the limit is 64"):
        frames_of(path)
    data = bytearray(path.read_bytes())
    struct.pack_into("<Q", data, data.index(b"\4\0\0\0zstd") - 12, 1000)
    path.write_bytes(data)
    assert not list(open_recording(path).blocks) and "is damaged" in caplog.text


@pytest.mark.parametrize("jump_s", [-2, 100, 300_000, np.nan])
def test_a_clock_that_jumps_is_refused(sound, jump_s):
    def later(message):
        block = msgspec.msgpack.decode(message.data)
        return msgspec.msgpack.encode(block | {"end_s": block["end_s"] + (jump_s if message.sequence > 5 else 0)})

    with pytest.raises(InputError, match="clock jumps from 3 to"):
        frames_of(rewritten(sound, later))
