"""How an emulated radar on USB sees the simulator's scene."""

from dataclasses import dataclass, replace

from cabinpulse.simulate.scene import Scene


@dataclass(frozen=True, kw_only=True, slots=True)
class View:
    """Its bins start at the antennas."""

    fps: float
    carrier_hz: float
    bins: int
    bin_m: float
    spread_m: float
    beam_deg: tuple[float, float]
    antennas_wavelengths: tuple[tuple[float, float], ...] = ((0.0, 0.0),)

    def of(self, scene: Scene) -> Scene:
        receiver = replace(
            scene.receiver,
            bins=self.bins,
            range_start_m=0,
            bin_m=self.bin_m,
            spread_m=self.spread_m,
            beam_deg=self.beam_deg,
            antennas_wavelengths=self.antennas_wavelengths,
        )
        return replace(scene, receiver=receiver, fps=self.fps, carrier_hz=self.carrier_hz)
