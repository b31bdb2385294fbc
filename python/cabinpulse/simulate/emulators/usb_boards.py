"""The emulated radar on USB that some settings ask for."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from msgspec.structs import replace

from cabinpulse.settings.usb_radars import Acconeer, Ti, UsbRadar
from cabinpulse.simulate.emulators import a121, mr60, ti
from cabinpulse.simulate.emulators.player import ScenePlayer
from cabinpulse.simulate.emulators.serial_board import SerialBoard
from cabinpulse.simulate.emulators.view import View
from cabinpulse.simulate.scene import Scene
from cabinpulse.sources.devices.ti_programs import chosen_program


def plugged_in(
    wanted: UsbRadar, scene: Scene, start_s: int, folder: Path, opened: ExitStack
) -> tuple[ScenePlayer, SerialBoard, UsbRadar]:
    """Also gives the settings with the board's ports, which are in `folder`. It is unplugged with `opened`."""
    port, data_port = folder / "radar", folder / "radar-data"

    def staged(view: View, board: Callable[[ScenePlayer], SerialBoard]) -> tuple[ScenePlayer, SerialBoard]:
        stage = opened.enter_context(closing(ScenePlayer(view.of(scene), start_s)))
        return stage, opened.enter_context(closing(board(stage)))

    if isinstance(wanted, Ti):
        program, _ = chosen_program(wanted)
        view = ti.view_for(program.board, program.lines, mirrored=wanted.mirrored)
        parts = staged(view, lambda stage: ti.EmulatedTi(port, data_port, program.board, stage.frame))
        return *parts, replace(wanted, command_device=str(port), data_device=str(data_port))
    if isinstance(wanted, Acconeer):
        parts = staged(a121.view_at(wanted.fps), lambda stage: a121.EmulatedA121(port, stage.frame))
    else:
        baud = wanted.baud or 115_200
        parts = staged(mr60.VIEW, lambda s: mr60.EmulatedMr60(port, mr60.without_still_echoes(s.frame), baud=baud))
    return *parts, replace(wanted, device=str(port))
