"""The radar of a settings file, as the simulator's."""

from dataclasses import dataclass, replace

import msgspec

from cabinpulse.model.errors import SettingsError
from cabinpulse.model.samples import RadarFormat
from cabinpulse.settings import Settings
from cabinpulse.settings.bgt60 import Bgt60
from cabinpulse.settings.radar import BIN_M, Radar
from cabinpulse.settings.usb_radars import Acconeer, Ti
from cabinpulse.simulate.emulators import a121, ti
from cabinpulse.simulate.radars import CORNER_ARRAY
from cabinpulse.simulate.scene import Receiver, Scene
from cabinpulse.sources.devices.bgt60_frames import Bgt60Frames
from cabinpulse.sources.devices.bgt60_spi import chosen_registers
from cabinpulse.sources.devices.ti_programs import chosen_program
from cabinpulse.sources.formats.ti_antennas import BOARDS

_TI_BOARDS = ("iwr6843aop", "iwr6843isk-ods", "iwr6843isk", "awr1843aop", "awr1843")
NAMED_RADARS = {
    **{board: Settings(ti=Ti(command_device="none", data_device="nor this", board=board)) for board in _TI_BOARDS},
    "bgt60": Settings(bgt60=Bgt60(across="rx2")),
    "a121": Settings(acconeer=Acconeer(device="none")),
    "x4": Settings(radar=Radar()),
}
"""Each as the manual sets it up. No port is opened."""

# The simulator's noise in 1 Hz does not depend on the frame rate, so more frames would only take longer.
_MOST_FPS = 50.0
# By the receiver that lies across the car. These are the data sheet's.
_BGT60_BEAMS_DEG = {"rx1": (37.5, 65.0), "rx2": (65.0, 37.5)}


@dataclass(frozen=True, slots=True)
class RadarModel:
    name: str
    receiver: Receiver
    carrier_hz: float
    fps: float

    def watching(self, scene: Scene) -> Scene:
        return replace(scene, receiver=self.receiver, carrier_hz=self.carrier_hz, fps=min(self.fps, _MOST_FPS))


def radar_model(settings: Settings) -> RadarModel:
    """With the range bins and antennas that its driver would give."""
    if settings.ti:
        return _ti(settings.ti)
    if bgt60 := settings.bgt60:
        radar = Bgt60Frames(chosen_registers(bgt60).sweep(), bgt60).radar
        spread_m = CORNER_ARRAY.spread_m * (radar.bin_m or 0) / CORNER_ARRAY.bin_m
        return _fmcw("BGT60TR13C", radar, spread_m, _BGT60_BEAMS_DEG[bgt60.across])
    if acconeer := settings.acconeer:
        view = a121.view_at(acconeer.fps)
        bins = round((acconeer.to_m - acconeer.from_m) / view.bin_m) + 1
        receiver = replace(view.of(Scene()).receiver, bins=bins, range_start_m=acconeer.from_m)
        return RadarModel("A121", receiver, view.carrier_hz, view.fps)
    if x4 := settings.radar:
        receiver = Receiver(bins=x4.area().bins, range_start_m=x4.area().start_m, bin_m=BIN_M)
        return RadarModel("X4", receiver, x4.carrier_hz, x4.fps)
    raise SettingsError("the radar of [mr60] follows one person whom it chooses, so it cannot watch for a child")


def _ti(settings: Ti) -> RadarModel:
    # Which side is the driver's makes no difference to a cabin that is the same on both.
    program, heat_maps = chosen_program(msgspec.structs.replace(settings, mirrored=False))
    if program.board not in BOARDS:
        raise SettingsError(f"ti.board: {settings.board!r} does not tell the beam; choose from {', '.join(_TI_BOARDS)}")
    view = ti.view_for(program.board, program.lines)
    return _fmcw(program.board, heat_maps.radar, view.spread_m, view.beam_deg)


def _fmcw(name: str, radar: RadarFormat, spread_m: float, beam_deg: tuple[float, float]) -> RadarModel:
    assert radar.range_start_m is not None and radar.bin_m is not None
    receiver = Receiver(
        bins=radar.bins,
        range_start_m=radar.range_start_m,
        bin_m=radar.bin_m,
        spread_m=spread_m,
        has_sidelobes=True,
        beam_deg=beam_deg,
        antennas_wavelengths=tuple((x / radar.wavelength_m, y / radar.wavelength_m) for x, y in radar.antennas_m),
    )
    return RadarModel(name, receiver, radar.carrier_hz, radar.fps)
