"""How far a network's rates lie from the true ones, before and after training."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from cabinpulse.model.arrays import Floats
from cabinpulse.train.examples import Examples
from cabinpulse.train.fitting import mean_loss
from cabinpulse.train.network import Network

_UNITS = ("beats", "breaths")
_BATCH = 64


class Judgement(NamedTuple):
    loss: float
    errors_bpm: Floats


def judged(network: Network, examples: Examples) -> Judgement:
    network.eval()
    with torch.no_grad():
        errors = [network.errors_bpm(examples.pick(slice(n, n + _BATCH))) for n in range(0, len(examples), _BATCH)]
    return Judgement(mean_loss(network, examples), np.concatenate(errors))


def changes(name: str, before: Judgement, after: Judgement) -> Iterator[str]:
    for unit, old, new in zip(_UNITS, before.errors_bpm.T, after.errors_bpm.T, strict=True):
        if count := np.count_nonzero(np.isfinite(old)):
            figures = f"{np.nanmean(np.abs(old)):.1f} {unit} a minute before, {np.nanmean(np.abs(new)):.1f} after"
            yield f"mean error on {name}, in {count} windows: {figures}"
    yield f"loss on {name}: {before.loss:.4f} before, {after.loss:.4f} after"
