"""The radars that scenes are seen with, and cars of all sizes."""

from dataclasses import replace

import numpy as np

from cabinpulse.model.samples import X4_CARRIER_HZ
from cabinpulse.simulate.geometry import CarBody
from cabinpulse.simulate.scene import Receiver, Scene

_FMCW = Receiver(bins=48, range_start_m=0.1, bin_m=0.05, spread_m=0.043, has_sidelobes=True)
CORNER_ARRAY = replace(_FMCW, antennas_wavelengths=((0.0, 0.0), (0.5, 0.0), (0.0, 0.5)), beam_deg=(75.0, 50.0))
"""Three antennas in an L, as on a BGT60TR13C."""
WIDE_ARRAY = replace(
    _FMCW, antennas_wavelengths=tuple((n % 4 / 2, n // 4 / 2) for n in range(8)), beam_deg=(115.0, 115.0)
)
"""Four by two antennas with a wide beam, as on a board with its antennas in the package."""

RADARS = {
    "x4": (Receiver(), X4_CARRIER_HZ, 400.0),
    "bgt60": (CORNER_ARRAY, 60.5e9, 50.0),
    "array": (WIDE_ARRAY, 60.5e9, 25.0),
}
"""Each one's receiver, carrier and frame rate."""
USUAL_RADARS = {"mirror": "bgt60", "roof": "array"}
"""The other mounts have an X4."""


def with_radar(scene: Scene, name: str) -> Scene:
    receiver, carrier_hz, fps = RADARS[name]
    return replace(scene, receiver=receiver, carrier_hz=carrier_hz, fps=fps)


def mounted(scene: Scene, mount: str) -> Scene:
    """With the radar that suits this mount."""
    return with_radar(replace(scene, mount=mount), USUAL_RADARS.get(mount, "x4"))


def random_car(random: np.random.Generator) -> CarBody:
    """From a city car to a large off-roader."""
    size = random.uniform(0, 1)

    def between(small: float, large: float) -> float:
        return small + (large - small) * (0.7 * size + 0.3 * random.uniform())

    return CarBody(
        width_m=between(1.3, 1.62),
        height_m=between(1.1, 1.34),
        front_m=between(-1.0, -1.3),
        row_m=between(0.46, 0.72),
        boot_m=random.uniform(0.4, 1.2),
        wall_share=random.uniform(0.25, 0.6),
        roof_share=random.uniform(0.4, 0.8),
        floor_share=random.uniform(0.12, 0.4),
        seat_share=random.uniform(0.4, 0.8),
        window_share=random.uniform(0.35, 0.75),
    )
