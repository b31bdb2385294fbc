"""What the tracker's network sees of a scene, and what it should say about each cell."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cabinpulse.core.radar import RadarChain
from cabinpulse.model.arrays import Array, Floats
from cabinpulse.model.mount import Mount
from cabinpulse.model.samples import Block, Vehicle
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scene import LEAVING_S, ROAD_RMS_M_PER_S2, Person, Scene, Spans
from tools.fit.chance import chance, one_of
from tools.fit.radars import blocks_of

# Features and labels are stored as 8-bit multiples of these.
FEATURE_STEP, LABEL_STEP, NO_LABEL = 1 / 16, 1 / 31, -128
_NEAR_M, _APART_M, _MIDDLE_M = 0.17, 0.29, 0.06
_SECTOR_MARGIN = 0.07
# Of breathing over the noise in 1 Hz. A fainter person would teach that noise may be somebody.
_LEAST_SNR_DB, _LEAST_STILL_SNR_DB = 4.0, 25.0
# Of the power that others have at the same range.
_LEAST_SHARE, _LEAST_SHARE_AT_UWB = 2.0, 0.4
_FEW_BINS = 20
_PAUSE_S, _NO_PAUSE_S = 6.0, 3.0


class Example(NamedTuple):
    features: Array
    labels: Array
    """Both are seconds x sectors x ranges x rows."""


def chain_for(cabin: Cabin) -> RadarChain:
    """Nobody measures a mount exactly."""
    radar, random = cabin.radar, cabin.scene.random("tape")
    if mount := radar.mount:
        x_m, y_m, z_m = (mount.place_m + random.normal(0, 0.02, 3)).tolist()
        radar = replace(radar, mount=Mount((x_m, y_m, z_m), mount.tilt_deg + random.normal(0, 1.5)))
    return RadarChain(radar, cabin.layout.accel_hz)


def heard(cabin: Cabin, blocks: list[Block]) -> list[Vehicle]:
    """The car's signals in each second. Some cars give none, and some give wrong ones."""
    random = cabin.scene.random("bus")
    if chance(random, 0.78):
        return [block.vehicle[-1][1] for block in blocks]
    wrong = Vehicle(
        one_of(random, [True, False, None]), one_of(random, [True, False, None]), None, one_of(random, [False, None])
    )
    return [wrong if chance(random, 0.35) else Vehicle()] * len(blocks)


def example_of(scene: Scene) -> Example:
    cabin = Cabin(scene)
    chain, blocks, rows, times_s = chain_for(cabin), blocks_of(cabin), [], []
    cells = chain.cells()
    for block, vehicle in zip(blocks, heard(cabin, blocks), strict=True):
        assert block.frames is not None
        chain.set_car(vehicle)
        if not chain.run(block.frames, block.accel, is_shut=False, measures=False).is_blind:
            rows.append(cells.features[..., : len(cells.ranges_m)].copy())
            times_s.append(block.end_s)
    shape = len(rows), len(cells.feature_names), cells.features.shape[1], len(cells.ranges_m)
    features = np.reshape(rows, shape).transpose(0, 2, 3, 1)
    still_power = float(np.nanmean(np.abs(blocks[0].frames) ** 2))  # type: ignore[arg-type]
    labels = _labels(cabin, chain, np.array(times_s, float), features.shape[:3], still_power)
    stacked = np.stack([labels[name] for name in cells.output_names if name != "anybody"], axis=-1)
    return Example(
        np.round(features / FEATURE_STEP).clip(-127, 127).astype(np.int8),
        np.nan_to_num(np.round(stacked / LABEL_STEP).clip(-127, 127), nan=NO_LABEL).astype(np.int8),
    )


def _since(spans: Spans, times_s: Floats, later_s: float = 0.0) -> Floats:
    """How long a span has lasted, until `later_s` after its end; or -1."""
    since_s = np.full(len(times_s), -1.0)
    for from_s, to_s in spans:
        since_s = np.where((from_s <= times_s) & (times_s < to_s + later_s), times_s - max(from_s, 0), since_s)
    return since_s


def _unmasked(cabin: Cabin, index: int, times_s: Floats, profiles: list[Floats]) -> Array:
    """When a person is not lost under the others' echoes. If they counted then, guessing would pay."""
    scene, receiver = cabin.scene, cabin.scene.receiver
    behind_m = receiver.range_start_m + receiver.bin_m * np.arange(receiver.bins) - cabin.position_of(index)[0]
    is_body = (np.abs(behind_m) < _NEAR_M) | (receiver.bins == 1)
    others = np.array([[who.is_in(s - 3) and n != index for n, who in enumerate(scene.people)] for s in times_s])
    powers = np.array(profiles)[:, is_body].sum(axis=1)
    # Beams shut out some of the echoes, and a long wave's can be subtracted.
    least = (_LEAST_SHARE_AT_UWB if scene.carrier_hz < 20e9 else _LEAST_SHARE) / cabin.radar.antennas
    return powers[index] > least * _road_gain(scene) ** 0.5 * (others.reshape(-1, len(powers)) @ powers)


def _road_gain(scene: Scene) -> float:
    """Roughly what the shaking of everything adds to the noise."""
    return 1 + 20 * ROAD_RMS_M_PER_S2[scene.road]


def _visible(cabin: Cabin, person: Person, snr: Floats, times_s: Floats, still_power: float) -> Array:
    """When a person stands out of the noise."""
    scene, receiver = cabin.scene, cabin.scene.receiver
    snr_db, seated_s = 10 * math.log10(snr.max() / _road_gain(scene)), (person.enters_s or 0) + LEAVING_S
    if receiver.bins < _FEW_BINS:
        # With few bins, the radar's own drift on the still echoes cannot be told from a breath.
        flaws = receiver.jitter_rad**2 / scene.fps + 0.1 * receiver.drift_rad**2 + 0.002 * receiver.glitches_per_s
        snr_db -= 10 * math.log10(1 + 3 * still_power * flaws / (1e-6 * 10 ** (receiver.noise_db / 10)))
    never_seen = tuple(span for span in person.holds_s if span[0] < seated_s + 4)
    is_still = _since(never_seen, times_s, 3) >= 0
    is_bare = receiver.bins < _FEW_BINS or person.is_plate
    shows = np.where(is_still, snr_db > _LEAST_STILL_SNR_DB + 15 * is_bare, snr_db > _LEAST_SNR_DB)
    return shows | (_since(person.kicks_s, times_s - 2, 5) >= 0) & (snr_db > -12)


def _own_labels(person: Person, times_s: Floats) -> dict[str, Floats]:
    slump = () if person.slumps_s is None else ((person.slumps_s, person.slumps_s + 3),)
    arrival = () if person.enters_s is None else ((person.enters_s, person.enters_s + LEAVING_S),)
    held_s = _since(person.holds_s, times_s)
    is_unsure = (_since(person.holds_s, times_s, 2.5) > _NO_PAUSE_S) | (
        _since(tuple((s - 1, s + 7) for s in person.gasps_s), times_s) >= 0
    )
    is_child = float(np.interp(person.age_years, [7, 13, 16], [1, 0.6, 0]))
    return {
        "movement": (_since(person.moves_s + person.kicks_s + slump + arrival, times_s - 0.7) >= 0)
        | bool(person.paces_m),
        "pause": np.where(
            (held_s >= _PAUSE_S) & (not person.gasps_s or ~is_unsure | (times_s < min(person.gasps_s) - 1)),
            1,
            np.where(is_unsure, np.nan, 0),
        ),
        "child": np.full(len(times_s), np.nan if person.is_plate else is_child),
    }


def _labels(
    cabin: Cabin, chain: RadarChain, times_s: Floats, shape: tuple[int, ...], still_power: float
) -> dict[str, Floats]:
    """Each output as seconds x sectors x ranges, or NaN where there is no right answer."""
    scene, cells, now_s = cabin.scene, chain.cells(), times_s[:, None, None]
    labels = {name: np.full(shape, np.nan) for name in cells.output_names}
    nearest_m, middle, is_unclear = np.full(shape, np.inf), np.zeros(shape), np.zeros(shape, bool)
    powers, since_left_s = [np.zeros(shape), np.zeros(shape)], np.full(shape, np.inf)
    seated_s = [min(who.leaves_s or math.inf, scene.duration_s + LEAVING_S) - 1 for who in scene.people]
    profiles = [cabin.breathing_snr(index, time_s) for index, time_s in enumerate(seated_s)]
    for index, person in enumerate(scene.people):
        # Somebody who walks is where they are in each second.
        places_m = cabin.chest_m(index, times_s) if person.paces_m else [scene.chest_m(person)]
        range_m, azimuth, elevation = (
            np.array([scene.viewpoint.position_of(each) for each in places_m]).reshape(-1, 3).T[..., None, None]
        )
        has_x, has_y = np.ptp(scene.receiver.antennas_wavelengths, axis=0) > 0
        side, up = (
            has_x * np.sin(np.radians(azimuth)) * np.cos(np.radians(elevation)),
            has_y * np.sin(np.radians(elevation)),
        )
        in_own, in_reach = np.zeros((2, len(side), shape[1], 1), bool)
        for n, (x, y) in enumerate(zip(side.ravel(), up.ravel(), strict=True)):
            in_own[n, chain.sector_of(x, y)] = True
            in_reach[
                n, [chain.sector_of(x + a * _SECTOR_MARGIN, y + b * _SECTOR_MARGIN) for a in (-1, 1) for b in (-1, 1)]
            ] = True
        behind_m = (range_m - cells.ranges_m) * (scene.receiver.bins > 1)
        apart_m = np.abs(behind_m) - np.abs(behind_m).min(axis=-1, keepdims=True).clip(0.05) + 0.05
        apart_m = apart_m + 9 * (np.abs(behind_m).min(axis=-1, keepdims=True) > _NEAR_M)
        since_in_s = now_s - (-99 if person.enters_s is None else person.enters_s)
        since_out_s = now_s - (math.inf if person.leaves_s is None else person.leaves_s)
        is_there = (since_in_s > LEAVING_S + 1) & (since_out_s < 1)
        shows = _visible(cabin, person, profiles[index], times_s, still_power) & _unmasked(
            cabin, index, times_s, profiles
        )
        is_seated = is_there & shows[:, None, None]
        is_about = (since_in_s > 1) & (since_out_s < LEAVING_S)
        is_unclear |= is_about & in_reach & ((apart_m < _APART_M + person.paces_m) | (apart_m > 9))
        since_left_s = np.minimum(since_left_s, np.where(since_out_s > 0, since_out_s, np.inf))
        is_near = is_seated & in_own & (apart_m < _NEAR_M)
        middle = np.maximum(middle, is_seated * in_own * np.exp(-0.5 * (apart_m / _MIDDLE_M) ** 2))
        powers.append(is_there * in_own * (apart_m < _APART_M) * profiles[index].max())
        is_nearest = is_seated & in_reach & (apart_m < _APART_M) & (apart_m + ~in_own < nearest_m)
        nearest_m = np.where(is_nearest, np.where(is_near, apart_m, apart_m + 1), nearest_m)
        own = {name: values[:, None, None] for name, values in _own_labels(person, times_s).items()}
        own |= {"behind": 10 * behind_m.clip(-0.3, 0.3), "side": 4 * side, "up": 4 * up}
        for name, values in own.items():
            labels[name] = np.where(is_nearest, values, labels[name])
    is_near, (second, first) = nearest_m < _NEAR_M, np.sort(powers, axis=0)[-2:]
    has_left = (since_left_s > LEAVING_S - 1) & (since_left_s < LEAVING_S + 9)
    labels["near"] = np.where(is_near | ~is_unclear, is_near, np.nan)
    labels["middle"] = np.where((middle > 0.001) | ~is_unclear, middle, np.nan)
    labels["departure"] = np.where(
        is_near | (since_left_s > LEAVING_S + 25), 0, np.where(has_left & ~is_unclear, 1, np.nan)
    )
    labels["crowding"] = np.where(
        is_near & ((second < 0.02 * first) | (second > 0.15 * first)), second > 0.15 * first, np.nan
    )
    return labels
