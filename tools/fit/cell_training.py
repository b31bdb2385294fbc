"""Fitting the tracker's network to examples."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from tools.fit.cell_examples import FEATURE_STEP, LABEL_STEP, NO_LABEL, Example
from tools.fit.cell_network import CellNetwork

_BATCH_CELLS, _BATCHES_PER_STEP = 20_000, 3
_DECAY, _MOST_GRADIENT = 0.03, 150
# Noise on the standardised features keeps the network from leaning on details of the simulator. Part of it is the same
# throughout a scene, as another radar's or another car's would be.
_NOISE, _SCENE_NOISE = 0.1, 0.1
_WEIGHTS = {"near": 1, "middle": 0.7, "departure": 0.25, "movement": 0.3, "crowding": 0.3, "pause": 1.2, "child": 0.4}
_PLACE_WEIGHT, _ANYBODY_WEIGHT = 0.25, 8.0


def _batches(examples: list[Example], random: np.random.Generator) -> list[list[Example]]:
    """Scenes of about one shape. A scene with few cells counts as if it had more, or it would be drowned out."""
    shapes = defaultdict(list)
    for n in random.permutation(len(examples)):
        seconds, sectors, ranges, _ = examples[n].features.shape
        shapes[-(-seconds // 15) * 15, sectors, -(-ranges // 3) * 3 if ranges > 1 else 1].append(examples[n])
    batches = []
    for (seconds, sectors, ranges), alike in shapes.items():
        size = max(_BATCH_CELLS // (seconds * (sectors * ranges + 12) or 1), 1)
        batches += [alike[first : first + size] for first in range(0, len(alike) if seconds else 0, size)]
    return [batches[n] for n in random.permutation(len(batches))]


def _tensors(batch: list[Example]) -> tuple[Tensor, Tensor, Tensor]:
    seconds, sectors, ranges, rows = np.max([each.features.shape for each in batch], axis=0)
    features = np.zeros((seconds, len(batch), sectors, ranges, rows), np.int8)
    labels = np.full((*features.shape[:-1], batch[0].labels.shape[-1]), NO_LABEL, np.int8)
    inside = np.zeros((len(batch), 1, ranges, 1), np.float32)
    for n, each in enumerate(batch):
        seconds, _, ranges, _ = each.features.shape
        features[:seconds, n, :, :ranges], labels[:seconds, n, :, :ranges] = each
        inside[n, :, :ranges] = 1
    return torch.from_numpy(features), torch.from_numpy(labels), torch.from_numpy(inside)


def _anybody_loss(said: Tensor, near: Tensor, inside: Tensor) -> Tensor:
    """A second in which somebody may or may not show does not count."""
    log_odds = said.masked_fill(inside == 0, -99).flatten(-2).logsumexp(-1)
    is_there, is_unclear = ((cells & (inside > 0)).flatten(-2).any(-1) for cells in (near > 0, near == NO_LABEL))
    each = binary_cross_entropy_with_logits(log_odds, is_there.float(), reduction="none")
    return (each * (is_there | ~is_unclear)).sum()


class Training:
    def __init__(self, examples: list[Example], output_names: list[str]) -> None:
        torch.manual_seed(0)
        # The sums, and so the weights, depend on the number of threads.
        torch.set_num_threads(1)
        rows = np.concatenate([each.features.reshape(-1, each.features.shape[-1])[::7] for each in examples[:2000]])
        sample = torch.from_numpy(rows).float() * FEATURE_STEP
        self.network = CellNetwork(sample.mean(0), 1 / (sample.std(0) + 0.15))
        self._weights = torch.tensor([_WEIGHTS.get(name, _PLACE_WEIGHT) for name in output_names])
        self._weights[output_names.index("anybody")] = 0
        self._odds = sum(name in _WEIGHTS for name in output_names)
        self._dtype = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32
        self._noise = (_NOISE * torch.randn(2**24)).to(self._dtype)
        self._random = np.random.default_rng(0)

    def losses(self, batch: list[Example], *, is_noisy: bool) -> Tensor:
        """Each output's, summed over a scene's cells and scenes, for each second."""
        features, labels, inside = _tensors(batch)
        network, count = self.network, features.numel()
        offsets = -network.mean * network.scale + is_noisy * _SCENE_NOISE * torch.randn(
            len(batch), 1, 1, features.shape[-1]
        )
        values = torch.addcmul(
            offsets.to(self._dtype), features.to(self._dtype), (network.scale * FEATURE_STEP).to(self._dtype)
        )
        if is_noisy:
            first = self._random.integers(len(self._noise) - count)
            values += self._noise[first : first + count].view_as(values)
        with torch.autocast("cpu", enabled=self._dtype != torch.float32):
            said = network(values, inside.to(self._dtype))[..., : len(self._weights)].float()
        said, anybody = said[..., :-1], _anybody_loss(said[..., -1], labels[..., 0], inside[..., 0])
        wanted, odds = labels * LABEL_STEP, self._odds
        each = torch.cat(
            [
                binary_cross_entropy_with_logits(said[..., :odds], wanted[..., :odds].clamp(0, 1), reduction="none"),
                smooth_l1_loss(said[..., odds:], wanted[..., odds:], reduction="none", beta=0.3),
            ],
            -1,
        )
        return (
            torch.cat([(each * (labels != NO_LABEL)).flatten(0, -2).sum(0), anybody[None]])
            / 60
            * (1 + 2 / features.shape[-2])
        )

    def begin_second_round(self) -> None:
        """From now on, it also learns whether anybody is there at all."""
        torch.manual_seed(1)
        self._random, self._weights[-1] = np.random.default_rng(1), _ANYBODY_WEIGHT

    def fit(self, examples: list[Example], held_out: list[Example], epochs: int, rate: float) -> Iterator[Tensor]:
        """Gives the losses on the held-out scenes after each epoch."""
        plan = [_batches(examples, self._random) for _ in range(epochs)]
        parameters = list(self.network.parameters())
        matrices = [each for each in parameters if each.ndim == 2 and each is not self.network.head.weight]
        others = [each for each in parameters if all(each is not matrix for matrix in matrices)]
        # Muon gets as far as AdamW in half of the time.
        optimisers = [
            torch.optim.Muon(matrices, weight_decay=_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0, fused=True),
        ]
        steps, step = sum(map(len, plan)), 0
        for batches in plan:
            for batch in batches:
                (self.losses(batch, is_noisy=True) @ self._weights).backward()
                step += 1
                if step % _BATCHES_PER_STEP:
                    continue
                torch.nn.utils.clip_grad_norm_(parameters, _MOST_GRADIENT)
                for optimiser in optimisers:
                    optimiser.param_groups[0]["lr"] = rate * min(step / 100, 1 - step / steps)
                    optimiser.step()
                    optimiser.zero_grad()
            with torch.no_grad():
                losses = [self.losses(batch, is_noisy=False) for batch in _batches(held_out, self._random)]
            yield torch.stack(losses).sum(0) / len(held_out)
