"""Fitting a network to examples, so that a run that was cut short can go on."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from cabinpulse.train import checkpoints
from cabinpulse.train.examples import Examples
from cabinpulse.train.network import Network

_CHECKPOINT_STEPS = 200
_WEIGHT_DECAY = 0.03
_WARM_UP_SHARE = 0.03


@dataclass(frozen=True, slots=True)
class Plan:
    steps: int
    seed: int = 0
    learning_rate: float = 4e-3
    batch: int = 32


def fit(
    network: Network, sets: list[Examples], plan: Plan, checkpoint: Path | None = None
) -> Iterator[tuple[int, float]]:
    """Gives the count of steps done, and the loss, after each step. Every set has an equal share of each batch."""
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, foreach=True)
    run = _fingerprint(network, sets, plan)
    done = checkpoints.resume(checkpoint, run, network, optimiser) if checkpoint and checkpoint.exists() else 0
    # Tiny gradients would otherwise slow every step down several times.
    torch.set_flush_denormal(True)
    network.train()
    try:
        for step in range(done, plan.steps):
            random, share = np.random.default_rng([plan.seed, step]), (step + 1) / (plan.steps + 1)
            learning_rate = plan.learning_rate * min(share / _WARM_UP_SHARE, 1.5 * (1 - share), 1)
            batch = Examples.joined(
                [each.pick(random.integers(len(each), size=plan.batch // len(sets))) for each in sets]
            )
            loss = network.loss(batch, random)
            network.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
            optimiser.param_groups[0]["lr"] = learning_rate
            optimiser.step()
            if checkpoint and (step + 1) % _CHECKPOINT_STEPS == 0:
                checkpoints.save(checkpoint, run, step + 1, network, optimiser)
            yield step + 1, loss.item()
    finally:
        torch.set_flush_denormal(False)
        network.eval()


def mean_loss(network: Network, examples: Examples) -> float:
    network.eval()
    parts = [examples.pick(slice(start, start + 64)) for start in range(0, len(examples), 64)]
    with torch.no_grad():
        total = sum(len(part) * network.loss(part, np.random.default_rng(0)).item() for part in parts)
    return total / len(examples) if parts else math.nan


def _fingerprint(network: Network, sets: list[Examples], plan: Plan) -> str:
    digest = hashlib.sha256(repr((type(network).__name__, plan)).encode())
    for values in (*(each.rates_bpm for each in sets), *(weights.detach().numpy() for weights in network.parameters())):
        digest.update(values.tobytes())
    return digest.hexdigest()
