"""Radars and mounts of every kind, with their flaws."""

from dataclasses import replace

import numpy as np
from scipy import signal

from cabinpulse.model.mount import Mount
from cabinpulse.model.samples import X4_CARRIER_HZ, Block, samples_before
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.geometry import viewpoint_in
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import Receiver, Scene
from tools.fit.chance import Random, chance, one_of

_Array = tuple[tuple[float, float], ...]
SINGLE: _Array = ((0, 0),)
_CORNER: _Array = ((0, 0), (0.5, 0), (0, 0.5))
_FOUR_BY_TWO, _FOUR_BY_THREE = (tuple((n % 4 / 2, n // 4 / 2) for n in range(count)) for count in (8, 12))
_SQUARE = tuple((n % 2 / 2, n // 2 / 2) for n in range(4))
_LINES = [tuple((n / 2, 0.0) for n in range(count)) for count in (2, 3, 4, 8)]
ARRAYS = [_CORNER] * 6 + [_FOUR_BY_TWO, _SQUARE, *_LINES]
_ROOF_ARRAYS = [_FOUR_BY_TWO] * 6 + [_FOUR_BY_THREE, _SQUARE, _CORNER]


def with_any_radar(scene: Scene, random: Random, uwb_share: float, antennas: _Array, reach_m: float) -> Scene:
    is_uwb = chance(random, uwb_share)
    bin_m = Receiver().bin_m if is_uwb or chance(random, 0.5) else random.uniform(0.028, 0.075)
    start_m = one_of(random, [0.2, 0.2, 0.2, 0.35] if is_uwb else [0.0, 0.1, 0.1, 0.2])
    wide_deg = random.uniform(60, 125)
    receiver = Receiver(
        bins=round((reach_m - start_m) / bin_m),
        range_start_m=start_m,
        bin_m=bin_m,
        spread_m=max(bin_m, 0.04) * random.uniform(0.72, 1.25),
        has_sidelobes=not is_uwb and chance(random, 0.7),
        beam_deg=(wide_deg, wide_deg if is_uwb or chance(random, 0.4) else random.uniform(38, 80)),
        antennas_wavelengths=antennas,
        mismatch=random.uniform(0, 0.12),
        noise_db=random.normal(0, 5) - random.uniform(0, 25) * chance(random, 0.12),
        jitter_rad=log_uniform(random, 2e-4, 0.015) * chance(random, 0.4),
        drift_rad=log_uniform(random, 1e-3, 0.02) * chance(random, 0.5),
        glitches_per_s=log_uniform(random, 0.02, 0.6) * chance(random, 0.06),
    )
    rates = [10, 17, 20, 20, 25] if is_uwb else [10, 13, 20, 20, 20, 25, 25, 30, 40, 50]
    return replace(
        scene,
        receiver=receiver,
        carrier_hz=one_of(random, [X4_CARRIER_HZ] * 6 + [4.3e9, 8.7e9] if is_uwb else [24e9, 77e9] + [60.5e9] * 8),
        fps=float(one_of(random, rates + [40] * 3 * (len(antennas) == 1))),
        accelerometer=chance(random, 0.75),
    )


def with_any_mount(scene: Scene, random: Random) -> Scene:
    """Mostly with the kind of radar that suits it."""
    assert scene.body
    name = one_of(random, ["windshield"] * 6 + ["mirror"] * 7 + ["roof"] * 5 + ["dashboard", "pillar", "seat-top"])
    viewpoint, reach_m = viewpoint_in(scene.body, name), random.uniform(2.1, 2.55)
    place_m = tuple(
        (viewpoint.mount.place_m + random.normal(0, [0.04, 0.07, 0]) - [0, 0, random.uniform(0, 0.04)]).tolist()
    )
    mount = name if viewpoint.yaw_deg else Mount(place_m, viewpoint.mount.tilt_deg + random.normal(0, 4))
    scene = replace(scene, mount=mount, tells_mount=chance(random, 0.9 if name == "roof" else 0.7))
    if name == "roof":
        has_array = chance(random, 0.94)
        scene = with_any_radar(
            scene,
            random,
            0.03 if has_array else 0.6,
            one_of(random, _ROOF_ARRAYS) if has_array else SINGLE,
            random.uniform(1.4, 1.65),
        )
        return replace(scene, receiver=replace(scene.receiver, beam_deg=(random.uniform(90, 135),) * 2))
    if chance(random, 0.88 if name == "mirror" else 0.08):
        return with_any_radar(scene, random, 0.04, one_of(random, ARRAYS), reach_m)
    return with_any_radar(scene, random, 0.78, SINGLE, reach_m)


def blocks_of(cabin: Cabin) -> list[Block]:
    """Some radars with one bin are AC-coupled, and some programs keep only the phase. An antenna may die."""
    blocks, random = list(cabin.blocks()), cabin.scene.random("chain")
    if cabin.radar.antennas > 2 and chance(random, 0.03):
        antenna = random.integers(cabin.radar.antennas)
        for block in blocks[random.integers(8, len(blocks)) :]:
            assert block.frames is not None
            block.frames[:, antenna] = 0
    if cabin.radar.bins > 1 or cabin.scene.outages_s or chance(random, 0.7):
        return blocks
    frames = np.concatenate([block.frames for block in blocks if block.frames is not None])
    if chance(random, 0.65) or not cabin.scene.people:
        coupling = signal.butter(int(random.integers(1, 3)), log_uniform(random, 0.1, 3), "high", fs=cabin.radar.fps)
        frames = signal.lfilter(*coupling, frames - frames[0], axis=0)
        frames += frames.std() * random.uniform(0, 8)
    else:
        frames = np.exp(1j * np.angle(frames - frames.mean()))
    parts = np.split(frames, [samples_before(block.end_s, cabin.radar.fps) for block in blocks[:-1]])
    return [replace(block, frames=part) for block, part in zip(blocks, parts, strict=True)]
