"""The real drivers, wired to emulated devices that all sense one scene."""

import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import msgspec

from cabinpulse.model.errors import InputError, SettingsError
from cabinpulse.model.samples import Block, Layout
from cabinpulse.settings import Settings
from cabinpulse.settings.bgt60 import Bgt60
from cabinpulse.settings.board import Emulation
from cabinpulse.settings.radar import Radar, true_fps
from cabinpulse.settings.usb_radars import UsbRadar
from cabinpulse.simulate.emulators.adxl355 import EmulatedAdxl355
from cabinpulse.simulate.emulators.player import ScenePlayer
from cabinpulse.simulate.emulators.serial_board import FaultScript
from cabinpulse.simulate.emulators.stage import Stage
from cabinpulse.simulate.emulators.x4 import stand_in_program
from cabinpulse.simulate.scenarios import scenario
from cabinpulse.simulate.scene import Receiver, Scene
from cabinpulse.sources.devices.adxl355 import Accelerometers
from cabinpulse.sources.devices.device import Device, Idle
from cabinpulse.sources.devices.hardware import real_radar, usb_radar
from cabinpulse.sources.devices.x4_spi import SpiRadar

SCENE_S = 3600

_Staged = tuple[ScenePlayer, list[Device]]


class _ScriptedVehicle(Idle):
    def __init__(self, stage: ScenePlayer) -> None:
        super().__init__("vehicle")
        self.layout = Layout(has_vehicle=True)
        self._stage = stage

    def take(self, origin_s: float, end_s: float) -> Block:
        return Block(end_s=end_s, vehicle=((end_s, self._stage.vehicle(time.monotonic())),))


def emulated_sensors(settings: Settings, emulation: Emulation, opened: ExitStack) -> list[Device]:
    """The emulators close with `opened`."""
    try:
        scene = scenario(emulation.scenario, seed=emulation.seed, duration_s=SCENE_S)
    except InputError as error:
        raise SettingsError(f"emulation.scenario: {error}") from error
    scene = replace(scene, mount=settings.radar_mount or scene.mount)
    if settings.bgt60:
        stage, sensors = _with_bgt60(settings.bgt60, scene, emulation, opened)
    elif settings.usb_radar:
        stage, sensors = _with_usb_radar(settings.usb_radar, scene, emulation, opened)
    else:
        stage, sensors = _with_x4(settings.radar, scene, emulation, opened)
    if settings.accelerometer:
        chip = EmulatedAdxl355(stage.mount_motion)
        sensors.append(Accelerometers("accelerometer", [lambda: chip], settings.accelerometer.rate_hz))
    if settings.has_scripted_car:
        sensors.append(_ScriptedVehicle(stage))
    return sensors


def _with_bgt60(bgt60: Bgt60, scene: Scene, emulation: Emulation, opened: ExitStack) -> _Staged:
    from cabinpulse.simulate.emulators.bgt60 import bgt60_stage
    from cabinpulse.sources.devices.bgt60_spi import Bgt60Radar, chosen_registers

    registers = chosen_registers(bgt60)
    stage = opened.enter_context(closing(bgt60_stage(scene, emulation, bgt60, registers.sweep())))
    return stage, [Bgt60Radar(bgt60, registers, lambda: stage.port)]


def seen_by_x4(scene: Scene, radar: Radar) -> Scene:
    receiver = replace(scene.receiver, antennas_wavelengths=Receiver().antennas_wavelengths)
    return replace(scene, fps=true_fps(radar.fps), carrier_hz=radar.carrier_hz, receiver=receiver)


def _with_x4(wanted: Radar | None, scene: Scene, emulation: Emulation, opened: ExitStack) -> _Staged:
    radar = wanted or Radar()
    scene = seen_by_x4(scene, radar)
    if radar.link == "spi":
        chip = opened.enter_context(closing(Stage(scene, emulation.start_s, radar.spi_hz)))
        return chip, [SpiRadar(radar, stand_in_program(), lambda: chip.port)] if wanted else []
    from cabinpulse.simulate.emulators.xethru_module import EmulatedModule

    stage, link = opened.enter_context(closing(ScenePlayer(scene, emulation.start_s))), _folder(opened) / "module"
    module = opened.enter_context(closing(EmulatedModule(link, stage.frame)))
    opened.enter_context(closing(FaultScript(module, emulation.line_faults)))
    return stage, [real_radar(msgspec.structs.replace(radar, device=str(link)), None)]


def _with_usb_radar(wanted: UsbRadar, scene: Scene, emulation: Emulation, opened: ExitStack) -> _Staged:
    from cabinpulse.simulate.emulators.usb_boards import plugged_in

    stage, board, plugged = plugged_in(wanted, scene, emulation.start_s, _folder(opened), opened)
    opened.enter_context(closing(FaultScript(board, emulation.line_faults)))
    return stage, [usb_radar(plugged)]


def _folder(opened: ExitStack) -> Path:
    import tempfile

    return Path(opened.enter_context(tempfile.TemporaryDirectory()))
