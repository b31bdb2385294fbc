"""Putting a live run together: the car's signals, the monitor and the outputs that the settings ask for."""

import errno
import os
import sys
import threading
from contextlib import ExitStack, closing

from cabinpulse.live.car_state import warn_of_missing_sources
from cabinpulse.live.dashboard import DashboardOptions
from cabinpulse.live.devices import can_port, car
from cabinpulse.live.remembering import Remembering
from cabinpulse.live.service import Start
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs import Output
from cabinpulse.outputs.background import Background, Shielded
from cabinpulse.outputs.can_frames import CanFrames
from cabinpulse.outputs.delivery import LINE_FORMATS, UntilReaderLeaves, note_going_on, standard_output
from cabinpulse.outputs.indicators import Indicators
from cabinpulse.outputs.network import notifiers
from cabinpulse.outputs.parked import ParkedMode
from cabinpulse.outputs.pins import Pins
from cabinpulse.outputs.watchdog import Watchdog
from cabinpulse.settings import Settings
from cabinpulse.settings.board import Parked
from cabinpulse.sources.devices.button import Button
from cabinpulse.sources.devices.device import Device, Faulty
from cabinpulse.sources.devices.live import LiveDevices
from cabinpulse.sources.devices.radar import RadarDevice
from cabinpulse.storage.parked_state import ParkedState

_WAITING_LINES = 600


def run_monitor(
    settings: Settings,
    live: LiveDevices,
    closed_last: ExitStack,
    output_format: str,
    duration_s: float | None,
    dashboard: DashboardOptions,
    service: Start | None,
) -> bool:
    """`live` has the sensors. True if parked mode ended the run."""
    reader_left = threading.Event()
    with ExitStack() as opened:
        outputs: list[Output] = []

        def add(output: Output) -> None:
            outputs.append(opened.enter_context(closing(output)))

        warn_of_missing_sources(settings)
        button = Button()
        # The power is held until everything is on the disk.
        pins = closed_last.enter_context(closing(Pins(settings, button.press)))
        pins.set("hold", True)
        bus = can_port(settings)
        live.devices += [button, *car(pins, bus)]
        if service and service.fault:
            live.devices.append(Faulty("settings", service.fault))
        source = live.source(duration_s)
        monitor, blocks = Pipeline(source.layout, settings), source.blocks

        if settings.state:
            state = ParkedState(settings.state.folder, simulated=settings.emulation is not None)
            add(remembering := Remembering(monitor, state))
            blocks = remembering.passing(blocks)
        if settings.state and settings.state.trips:
            from cabinpulse.trips.keeping import TripKeeper

            trips = TripKeeper(settings)
            add(Shielded("trips", trips))
            blocks = trips.passing(blocks)
        title = "cabinpulse (emulated devices)" if settings.emulation else "cabinpulse"
        for page in dashboard.outputs(monitor, settings, title):
            add(Shielded("dashboard", page))
        for notifier in notifiers(settings, simulated=settings.emulation is not None):
            add(Shielded("notifications", notifier))
        if settings.recording:
            from cabinpulse.outputs.recorder import Recorder

            add(recorder := Recorder(settings.recording, source.layout, settings, monitor.signals))
            blocks = recorder.passing(blocks)
        if bus and settings.can and settings.can.send:
            # Only the newest report is worth sending.
            add(Background("CAN output", CanFrames(settings, bus.send, heartbeat_first=bus.confirms), 1))
        on_leaving = note_going_on if dashboard.wanted or _has_other_outputs(settings) else reader_left.set
        add(Background("standard output", UntilReaderLeaves(_lines(output_format, title), on_leaving), _WAITING_LINES))
        add(Indicators(pins.set))
        parked = settings.parked and _parked_mode(settings.parked, live.devices, live.stopping)
        if parked:
            add(parked)
        if service:
            add(Background("note", service, _WAITING_LINES))
        # Closed first, so that systemd waits for the others to close.
        add(Shielded("watchdog", Watchdog(live.are_active)))
        for report in monitor.run(blocks):
            if reader_left.is_set():
                raise BrokenPipeError(errno.EPIPE, "standard output was closed")
            for output in outputs:
                output.write(report)
        return bool(parked and parked.is_asleep)


def _has_other_outputs(settings: Settings) -> bool:
    """Emulated pins and an emulated bus reach nobody."""
    drives_pins = settings.output_pins() and settings.has_real_pins
    sends = settings.can and settings.can.send and settings.has_real_can
    has_trips = settings.state and settings.state.trips
    return bool(settings.recording or settings.webhook or settings.mqtt or has_trips or drives_pins or sends)


def _parked_mode(parked: Parked, devices: list[Device], stopping: threading.Event) -> ParkedMode:
    def set_slow(is_slow: bool) -> None:
        for device in devices:
            if isinstance(device, RadarDevice):
                device.wanted_fps = min(parked.fps, device.full_fps) if is_slow else device.full_fps

    return ParkedMode(parked, set_slow, stopping.set)


def _lines(output_format: str, title: str) -> Output:
    if sys.stdout.isatty() or sys.stdout is not sys.__stdout__:
        return standard_output(output_format, live_title=title)
    # A stream of its own: a write that never ends would hold the lock of sys.stdout, and so block the exit.
    return LINE_FORMATS[output_format](os.fdopen(1, "w", encoding="utf-8", closefd=False), live=True)
