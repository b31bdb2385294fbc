"""The driver against the emulated chip. Unless a test says otherwise, time passes only on the chip's bus."""

import sys
import time
from contextlib import closing
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bgt60_vectors import beat_tones, person_in_beam, vector
from cabinpulse.core.bgt60 import Bgt60Error, EmulatedBgt60, Fault, FifoOverflowError, unpack
from cabinpulse.core.binding import ffi
from cabinpulse.settings.bgt60 import Bgt60
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.chirps import ChirpMaker
from cabinpulse.simulate.emulators.bgt60 import emulated_port, scene_for
from cabinpulse.simulate.emulators.port import EmulatorPort
from cabinpulse.simulate.scenarios import scenario
from cabinpulse.sources.devices import bgt60_spi, device, radar_port
from cabinpulse.sources.devices.bgt60_chip import Bgt60Chip, known_pattern
from cabinpulse.sources.devices.bgt60_frames import Bgt60Frames
from cabinpulse.sources.devices.bgt60_gain import AutomaticGain
from cabinpulse.sources.devices.bgt60_lists import CABIN
from cabinpulse.sources.devices.bgt60_spi import Bgt60Radar
from waiting import until

SWEEP = CABIN.sweep()
SCENE = np.random.default_rng(0).uniform(-500, 500, (400, 512, 3))


def wired(registers=CABIN, spi_hz=16_000_000, real_time=False, scene=SCENE):
    sweep = registers.sweep()
    port = EmulatorPort(EmulatedBgt60(sweep.samples, sweep.fps, len(scene), spi_hz, real_time=real_time), np.asarray)
    port.feed(scene[:, : sweep.samples])
    return port


def powered(registers=CABIN, spi_hz=16_000_000, **options):
    chip = Bgt60Chip(port := wired(registers, spi_hz, **options), spi_hz)
    chip.power_up()
    return port, chip


def read(reader, frames):
    wanted = reader.counts().frames + frames
    while reader.counts().frames < wanted:
        reader.step()
    return reader.take()


def assert_from_the_scene(numbers, samples, sweep=SWEEP):
    """Every chirp is the scene's, but for the receiver's resting level and noise. Gives the first frame's place."""
    chirps = samples.reshape(len(numbers), sweep.chirps, sweep.samples, -1)
    wanted = SCENE[:, None, : sweep.samples, np.array(sweep.receivers) - 1]
    start = (wanted - chirps[0, 0]).std(axis=2).sum(axis=(1, 2)).argmin()
    assert np.ptp(chirps - wanted[start + numbers - numbers[0]], axis=(0, 1, 2)).max() <= 6
    return start


def exchange(port, sent):
    received = ffi.new("uint8_t[]", len(sent := bytes.fromhex(sent)))
    port.bus.checked(-20 * (port.bus.handle.transfer(port.bus.handle.context, sent, received, len(sent), 0) < 0))
    return bytes(received).hex(" ").upper()


def test_the_bytes_of_the_data_sheet():
    port, chip = powered()
    assert exchange(port, "04 00 00 00") == "F0 00 03 03"
    assert exchange(powered(spi_hz=50_000_000)[0], "04 00 00 00") == "F4 00 03 03"
    chip.start(CABIN.with_first_receiver_alone(), test_pattern=True)
    port.sleep(0.005)
    assert exchange(port, "FF C0 00 00" + " 00" * 6) == "F0 00 00 00 00 18 00 40 02 00"
    assert unpack(np.array([[0x12, 0x34, 0x56]], np.uint8)).tolist() == [[0x123, 0x456]]
    assert " ".join(f"{value:03X}" for value in known_pattern(12)) == "001 800 400 200 100 880 440 220 110 888 444 A22"
    assert sorted(known_pattern(4095)) == list(range(1, 4096))


@pytest.mark.parametrize("fault", [Fault.NONE, Fault.NO_IRQ])
@pytest.mark.parametrize(
    ("registers", "spi_hz"),
    [
        (CABIN, 16_000_000),
        (vector("A", "00:1E8271 06:1727FF"), 10_000_000),  # with the start bit, high speed, pattern and headers
        (vector("B"), 50_000_000),  # a frame is larger than the FIFO
        (vector("C"), 20_000_000),
        (vector("D"), 1_000_000),
        (vector("V", "33:1F3 2E:2000 11:6FF41F"), 25_000_000),
        (vector("V", "33:7F 2E:7E000 11:5FF41F 2D:55A40A"), 25_000_000),  # its bursts cross the frames' ends
        (vector("V", "37:093912"), 16_000_000),  # groups of four chirps
    ],
)
def test_frames_arrive_as_the_scene_made_them(registers, spi_hz, fault):
    port, chip = powered(registers := registers.with_gain(33), spi_hz)
    port.bus.fail(fault)
    numbers, samples = read(reader := chip.start(registers), 9)
    assert numbers.tolist() == list(range(len(numbers)))
    assert_from_the_scene(numbers, samples, registers.sweep())
    counts = reader.counts()
    assert (counts.lost, counts.clipped, counts.missed_edges > 0) == (0, 0, fault == Fault.NO_IRQ)
    assert counts.fps == pytest.approx(registers.sweep().fps, rel=0.07 if fault else 0.01)


@given(st.floats(0, 0.08), st.integers(0, 3))
def test_the_fifo_covers_a_stall_of_80_ms(stall_s, before):
    port, chip = powered()
    read(reader := chip.start(CABIN), before)
    port.sleep(stall_s)
    assert_from_the_scene(*read(reader, 8))


def test_an_overflow_keeps_the_whole_frames_and_a_start_goes_on_in_step():
    port, chip = powered()
    read(reader := chip.start(CABIN), 3)
    port.bus.fail(Fault.STALL)
    with pytest.raises(FifoOverflowError):
        reader.run()
    numbers, samples = reader.take()
    assert numbers.tolist() == [3, 4, 5, 6, 7]
    last = assert_from_the_scene(numbers, samples) + 4
    assert 5 < assert_from_the_scene(*read(chip.start(CABIN), 4)) - last < 9


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Fault.EXTRA_CLOCK, "broken transfer"),
        (Fault.POWER_DIP, "broken transfer"),
        (Fault.BUS_LOW, "no BGT60 answers"),
        (Fault.BUS_HIGH, "no BGT60 answers"),
    ],
)
@pytest.mark.parametrize("registers", [CABIN, vector("V")], ids=["two bursts", "one burst"])
def test_a_failure_gives_no_wrong_frame_and_a_reset_mends_it(registers, fault, cause):
    port, chip = powered(registers)
    read(reader := chip.start(registers), 3)
    port.bus.fail(fault)
    with pytest.raises(Bgt60Error, match=cause):
        reader.run()
    assert not len(reader.take()[0])
    port.bus.fail(Fault.NONE)
    chip.power_up()
    assert_from_the_scene(*read(chip.start(registers), 3), registers.sweep())
    chip.close()
    assert not port.is_enabled


def test_a_silent_chip_or_a_dead_receiver_ends_the_loop():
    port, chip = powered(spi_hz=40_000_000)
    reader = chip.start(CABIN)
    port.bus.fail(Fault.POWER_DIP)
    with pytest.raises(Bgt60Error, match="no frames"):
        reader.run()
    with pytest.raises(Bgt60Error, match="all the same"):
        powered(scene=SCENE[:1] * np.nan)[1].start(CABIN).run()


def test_a_full_ring_and_clipping_are_counted():
    reader = powered()[1].start(CABIN.with_gain(48))
    while reader.counts().lost < 7:
        reader.step()
    assert (len(reader.take()[0]), reader.counts().clipped) == (100, 107)


def test_the_test_pattern_finds_a_bit_that_the_chip_cannot_know_of():
    port, chip = powered()
    assert chip.check_test_pattern() == 12288
    port.bus.fail(Fault.FLIPPED_BITS)
    with pytest.raises(Bgt60Error, match="12 of 12288 samples"):
        chip.check_test_pattern()


@pytest.mark.parametrize(("chip_id", "cause"), [(0x000504, "BGT60ATR24C"), (0x000302, "000302")])
def test_another_chip_is_named(monkeypatch, chip_id, cause):
    monkeypatch.setattr(EmulatedBgt60, "read", lambda *_: chip_id)
    with pytest.raises(Bgt60Error, match=cause):
        powered()


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        ("04 00 00", "four bytes"),
        ("C1 00 00 00", "0x60"),
        ("05 00 00 00", "only be read"),
        ("25 70 31 8C", "while it ran"),
        ("01 1E 82 71", "twice"),
        ("FF C0 00 00 00", "within a word"),
        ("FF C0 00 00 00 00 00", "empty"),
        ("FF C0 00 00" + " 00" * 3 * 769, "threshold"),
        ("01 1E 82 72, 25 70 31 8C", "within 10 ms"),
        ("01 1E 82 72, 01 1E 82 71", "whole register list"),
        ("01 1E 82 7C, 21 10 3C 51, 01 1E 82 71", "no power"),
        ("01 1E 82 7C, 01 1E 82 71", "OSCCLKEN"),
    ],
    ids=lambda value: value[:20],
)
def test_the_emulator_refuses_what_a_driver_must_not_do(sent, cause):
    port, chip = powered()
    chip.start(CABIN)
    with pytest.raises(Bgt60Error, match=f"refuses: .*{cause}"):
        for command in sent.split(","):
            exchange(port, command)


def test_the_emulator_is_in_high_speed_mode_after_a_reset():
    port = wired()
    port.enable(False)
    port.enable(True)
    assert port.bus.read(0x02) == 0x000606


@given(st.floats(0.3, 2.3), st.floats(-50, 50), st.sampled_from(["rx1", "rx2"]), st.booleans(), st.floats(-10, 10))
def test_a_point_has_its_range_and_the_phase_of_its_place(range_m, azimuth_deg, across, mirrored, offset_deg):
    ranges_m, x_m = range_m + np.array([0, 2e-4]), np.zeros(3)
    x_m[int(across[-1]) - 1] = -2.5e-3 if mirrored else 2.5e-3
    seen_deg = np.degrees(np.arcsin(np.sin(np.radians([azimuth_deg, offset_deg])).sum()))
    samples = np.tile(beat_tones(SWEEP, ranges_m, seen_deg, x_m).reshape(2, -1), SWEEP.chirps)
    maker = Bgt60Frames(SWEEP, Bgt60(across=across, mirrored=mirrored, azimuth_offset_deg=offset_deg))
    frames, radar = maker.run(2000 + 100 * samples), maker.radar
    at = np.abs(frames[0, 2]).argmax()
    assert radar.range_start_m + at * radar.bin_m == pytest.approx(range_m, abs=0.51 * radar.bin_m)
    paths_m = np.array(radar.antennas_m)[:, 0] * np.sin(np.radians(azimuth_deg)) - 2 * ranges_m[:, None]
    assert np.abs(np.angle(frames[:, :, at] * np.exp(-2j * np.pi * paths_m / radar.wavelength_m))).max() < 0.01


@given(st.floats(0.3, 2.5))
def test_the_simulators_echo_becomes_the_beat_tone_of_its_range(range_m):
    maker = ChirpMaker(SWEEP)
    receiver = maker.scene(scenario("empty"), [(0, 0)]).receiver
    envelope = np.exp(-0.5 * ((receiver.bin_m * np.arange(receiver.bins) - range_m) / receiver.spread_m) ** 2)
    frames = envelope * np.exp(-4j * np.pi * range_m * SWEEP.carrier_hz / 299_792_458)
    np.testing.assert_allclose(maker.chirps(frames[None, None]), beat_tones(SWEEP, [range_m], 0, [0]), atol=1e-3)


@pytest.mark.parametrize("mount", [Bgt60(across="rx2"), Bgt60(mirrored=True)])
def test_a_beam_finds_each_of_the_front_pair(mount):
    """Plates stand for them, since a whole body lies in many directions."""
    scene = scenario("front-pair", duration_s=31)
    scene = replace(scene, people=tuple(replace(person, is_plate=True) for person in scene.people))
    port = emulated_port(SWEEP, mount.spi_hz, kept_s=31, real_time=False)
    for block in (cabin := Cabin(scene_for(scene, SWEEP, mount))).blocks():
        port.feed(block.frames)
    (chip := Bgt60Chip(port, mount.spi_hz)).power_up()
    maker, reader = Bgt60Frames(SWEEP, mount), chip.start(CABIN)
    frames = np.concatenate([maker.run(read(reader, 50)[1]) for _ in range(30)])
    assert reader.counts().clipped == 0
    for own, person in enumerate(scene.people):
        (true_m, true_deg, _), (_, other_deg, _) = cabin.position_of(own), cabin.position_of(1 - own)
        range_m, azimuth_deg, bpm = person_in_beam(frames, maker.radar, true_deg, other_deg)
        assert range_m == pytest.approx(true_m, abs=0.08)
        assert azimuth_deg == pytest.approx(true_deg, abs=10)
        assert bpm == pytest.approx(person.breathing_bpm, abs=1.5)


def test_a_dead_receiver_is_never_called_working():
    """In real time, at 200 frames a second."""
    port = wired(spi_hz=20_000_000, real_time=True, scene=SCENE[:1] * np.nan)
    radar = Bgt60Radar(Bgt60(), CABIN.with_fps(200), lambda: port)
    with pytest.raises(Bgt60Error, match="all the same"):
        next(radar.stream())


def test_the_port_for_linux_takes_the_hats_pins(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", gpiod := mock.MagicMock())
    monkeypatch.setattr(radar_port, "Spidev", spidev := mock.MagicMock())
    lines = gpiod.request_lines.return_value.__enter__.return_value
    lines.fd = spidev.return_value.fileno.return_value = 1000
    port = bgt60_spi.linux_port(Bgt60(), "/dev/gpiochip0")
    port.enable(True)
    port.close()
    spidev.assert_called_once_with("/dev/spidev0.0", 16_000_000)
    assert [list(call.kwargs["config"]) for call in gpiod.request_lines.call_args_list] == [[12], [25]]
    lines.set_value.assert_called_once_with(12, gpiod.line.Value.ACTIVE)
    assert gpiod.request_lines.return_value.__exit__.call_count == 2


def test_the_device_restarts_at_once_slows_down_and_outlives_a_dead_bus(monkeypatch, caplog):
    """In real time."""
    monkeypatch.setattr(device, "RETRY_S", 0.01)
    monkeypatch.setattr(bgt60_spi, "_STEADY_S", 0.05)
    port = wired(real_time=True)
    radar = Bgt60Radar(Bgt60(), CABIN, lambda: port)

    def await_frames():
        before = radar.counts.frames
        until(lambda: radar.fault is None and radar.counts.frames > before + 10)

    radar.start()
    for fault in (Fault.STALL, Fault.EXTRA_CLOCK, Fault.POWER_DIP):
        await_frames()
        restarts = radar.restarts
        port.bus.fail(fault)
        until(lambda restarts=restarts: radar.restarts > restarts)
    await_frames()
    assert "overflowed" in caplog.text and "trying again" not in caplog.text and radar.counts.lost >= 5
    port.bus.fail(Fault.BUS_HIGH)
    until(lambda: "no BGT60 answers" in (radar.fault or ""))
    port.bus.fail(Fault.NONE)
    await_frames()
    radar.wanted_fps = 25
    until(lambda: 23 < radar.counts.fps < 27)
    radar.close()
    assert radar.fault is None and not port.is_enabled


def test_leakage_that_clips_lowers_the_gain_and_the_frames_keep_their_level():
    """In real time. A tone of 5000 steps fits the converter at 23 dB, and not at 28."""
    leak = beat_tones(SWEEP, [0.2], 0)
    port = wired(real_time=True, scene=5000 * leak)
    radar = Bgt60Radar(Bgt60(), CABIN, lambda: port)
    origin_s = time.monotonic()
    with closing(radar):
        radar.start()
        until(lambda: radar.counts.frames > radar.counts.clipped + 10)
    frames = radar.take(origin_s, time.monotonic() - origin_s).frames
    frames = frames[~np.isnan(frames[:, 0, 0])]
    unclipped = Bgt60Frames(SWEEP, Bgt60()).run(np.tile(5000 * leak.reshape(1, -1), SWEEP.chirps))
    assert (radar.gain.gain_db, radar.cure_for_clipping) == (23, None)
    assert len(frames) > 5 and abs(frames - unclipped).max() < 0.005 * abs(unclipped).max()


def test_the_gain_comes_back_only_after_30_s_with_room():
    gain = AutomaticGain(CABIN)

    def after(seconds, swing):
        for _ in range(seconds):
            gain.levelled(np.tile([2048 - swing, 2047 + swing], (50, 1)), np.ones((50, 3, 1), np.complex64))
        return gain.settle(50).gains_db[0] if gain.is_due else gain.gain_db

    steps = [(60, 100), (1, 2048), (60, 1000), (29, 700), (1, 700), *[(1, 2048)] * 4]
    assert [after(*step) for step in steps] == [33, 28, 28, 28, 33, 28, 23, 18, 18]
