"""What the small networks see of each simulated person, and fitting one of them to it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cabinpulse.core.radar import Network, RadarChain
from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.physiology import Physiology
from tools.fit.cell_examples import chain_for, heard
from tools.fit.gathering import gathered
from tools.fit.radars import blocks_of

Examples = tuple[Floats, Floats]
"""Rows of features, and of labels. A label is NaN where there is no right answer."""

_SAME_PLACE_M = 0.25


def _body_at(cabin: Cabin, occupant: Any, now_s: float) -> Physiology | None:
    """The one person who sits where a cp_occupant was found."""

    def is_there(index: int) -> bool:
        range_m, *direction_deg = cabin.position_of(index)
        turns = np.nan_to_num(np.radians(np.subtract([occupant.azimuth_deg, occupant.elevation_deg], direction_deg)))
        return math.hypot(np.nan_to_num(occupant.range_m - range_m), *(range_m * turns)) < _SAME_PLACE_M

    there = [body for index, body in enumerate(cabin.bodies) if body.person.is_in(now_s) and is_there(index)]
    return there[0] if len(there) == 1 else None


def occupants_of(cabin: Cabin, *, with_hearts: bool) -> Iterator[tuple[RadarChain, float, Any, Physiology]]:
    """Each second, for each cp_occupant who is one known person: the chain, the time, the occupant and the person."""
    chain, blocks = chain_for(cabin), blocks_of(cabin)
    if not with_hearts:
        chain.skip_hearts()
    for block, vehicle in zip(blocks, heard(cabin, blocks), strict=True):
        assert block.frames is not None
        chain.set_car(vehicle)
        reading = chain.run(block.frames, block.accel, is_shut=False)
        for occupant in reading.occupants[0 : reading.occupant_count]:
            if body := _body_at(cabin, occupant, block.end_s):
                yield chain, block.end_s, occupant, body


def stacked(network: Network, rows: list[Any], labels: list[Any]) -> Examples:
    inputs, *_, outputs = network.widths
    return np.array(rows, np.float16).reshape(-1, inputs), np.array(labels, np.float16).reshape(-1, outputs)


def fitted(network: Network, examples_of: Callable[[int], Examples], scenes: int, epochs: int, noise: float) -> Floats:
    features, labels = map(np.concatenate, zip(*gathered(examples_of, scenes), strict=True))
    print(f"{len(features)} examples; shares that are true: {np.nanmean(labels.astype(float), axis=0).round(3)}")

    # PyTorch's threads do not survive a fork, so it is loaded after the pool has ended.
    from tools.fit.networks import DenseNetwork, fit_classifier

    dense = DenseNetwork(features, network.widths[1:])
    fit_classifier(dense, features, labels, epochs, noise, 4e-3)
    return np.concatenate([part.ravel() for matrix, biases in dense.folded() for part in (biases, matrix)])
