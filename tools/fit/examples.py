"""Gathering examples from many scenes, on all cores, and handing them to a fit."""

import argparse
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cabinpulse.core.radar import RadarChain
from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.physiology import Physiology
from tools.fit.radars import blocks_of

_SAME_PLACE_M = 0.25


def _body_at(cabin: Cabin, occupant: Any) -> Physiology | None:
    """The one person who sits where a cp_occupant was found."""

    def is_there(index: int) -> bool:
        range_m, *direction_deg = cabin.position_of(index)
        turns = np.nan_to_num(np.radians(np.subtract([occupant.azimuth_deg, occupant.elevation_deg], direction_deg)))
        return math.hypot(np.nan_to_num(occupant.range_m - range_m), *(range_m * turns)) < _SAME_PLACE_M

    there = [body for index, body in enumerate(cabin.bodies) if is_there(index)]
    return there[0] if len(there) == 1 else None


def occupants_of(cabin: Cabin, *, is_shut: bool) -> Iterator[tuple[RadarChain, float, Any, Physiology]]:
    """Each second, for each cp_occupant who is one known person: the chain, the time, the occupant and the person."""
    chain = RadarChain(cabin.radar, cabin.layout.accel_hz)
    for block in blocks_of(cabin):
        assert block.frames is not None
        chain.set_car(block.vehicle[-1][1])
        reading = chain.run(block.frames, block.accel, is_shut=is_shut)
        for occupant in reading.occupants[0 : reading.occupant_count]:
            if body := _body_at(cabin, occupant):
                yield chain, block.end_s, occupant, body


class Recipe(NamedTuple):
    weights_file: str
    tool: str
    hidden_widths: list[int]
    input_noise: float
    scenes: int
    epochs: int


def run(description: str, examples_of: Callable[[int], tuple[Floats, Floats]], recipe: Recipe) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--scenes", type=int, default=recipe.scenes)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--epochs", type=int, default=recipe.epochs)
    parser.add_argument("--cache", type=Path, help="An .npz file that keeps the examples for the next run.")
    parser.add_argument("--refine", action="store_true", help="Start from the shipped weights; it needs fewer scenes.")
    options = parser.parse_args()
    if options.cache and options.cache.exists():
        features, labels = np.load(options.cache).values()
    else:
        with ProcessPoolExecutor() as pool:
            seeds = range(options.first_seed, options.first_seed + options.scenes)
            features, labels = map(np.concatenate, zip(*pool.map(examples_of, seeds, chunksize=20), strict=True))
        if options.cache:
            np.savez(options.cache, features, labels)
    print(f"{len(features)} examples; shares that are true: {np.nanmean(labels.astype(float), axis=0).round(3)}")

    # PyTorch's threads do not survive a fork, so it is loaded after the pool has ended.
    from tools.fit.networks import Network, fit_classifier

    network = Network(features, [*recipe.hidden_widths, labels.shape[1]])
    if options.refine:
        network.read(recipe.weights_file)
    fit_classifier(network, features, labels, options.epochs, recipe.input_noise, 1e-3 if options.refine else 4e-3)
    network.write(recipe.weights_file, recipe.tool)
