"""The twin of csrc/tracker/cell_network.c, for fitting. Its tensors are seconds x scenes x sectors x ranges x rows."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cabinpulse.model.arrays import Floats

_WIDTH, _SHARED, _STATE, _BLOCKS, _HEAD = 48, 24, 32, 3, 16
_KEPT_SHARE, _PASSED_GAIN = 0.92, 0.25


class _Remember(torch.autograd.Function):
    """Each second, the state moves towards the news by a share that a gate sets."""

    @staticmethod
    def forward(context: Any, both: Tensor) -> Tensor:
        gates, news = (half.to(torch.float32, copy=True) for half in both.chunk(2, -1))
        norms = gates.square().add_(1).rsqrt_()
        opened = gates.mul_(norms).mul_(0.495).add_(0.505)
        state = torch.zeros_like(news[0])
        for second in range(len(news)):
            state = torch.lerp(state, news[second], opened[second], out=news[second])
        context.save_for_backward(news, opened, norms)
        return news.to(both.dtype)

    @staticmethod
    def backward(context: Any, *given: Tensor) -> Tensor:
        states, opened, norms = context.saved_tensors
        slopes, kept = given[0].to(torch.float32, copy=True), 1 - opened
        for second in range(len(slopes) - 2, -1, -1):
            slopes[second].addcmul_(slopes[second + 1], kept[second + 1])
        both = torch.empty((*slopes.shape[:-1], 2 * _STATE), dtype=given[0].dtype)
        both[..., _STATE:] = slopes * opened
        steps = states.clone()
        steps[1:] -= states[:-1]
        both[..., :_STATE] = steps.div_(opened).mul_(slopes).mul_(norms.pow_(3)).mul_(0.495)
        return both


class _Block(nn.Module):
    def __init__(self, reach: int) -> None:
        super().__init__()
        self._reach = reach
        self.beside, self.pooled = nn.Linear(3 * _WIDTH, _WIDTH), nn.Linear(3 * _SHARED, _WIDTH)
        self.gates, self.out = nn.Linear(_WIDTH, 2 * _STATE), nn.Linear(_WIDTH + _STATE, _WIDTH)
        with torch.no_grad():
            self.pooled.weight *= 0.3
            self.gates.bias[:_STATE] = -torch.linspace(0, 3, _STATE)

    def forward(self, values: Tensor, inside: Tensor, fading: Tensor) -> Tensor:
        values, ranges, reach = values * inside, values.shape[-2], self._reach
        padded = pad(values, (0, 0, reach, reach))
        beside = torch.cat([values, padded[..., :ranges, :], padded[..., 2 * reach :, :]], -1)
        summed = values[..., :_SHARED].sum(-3, keepdim=True)
        across = summed.transpose(-1, -2).contiguous()
        pooled = torch.cat([summed, (across @ fading.T).transpose(-1, -2), (across @ fading).transpose(-1, -2)], -1)
        mixed = (self.beside(beside) + self.pooled(pooled)).relu_()
        recalled = _Remember.apply(self.gates(mixed))  # type: ignore[no-untyped-call, unused-ignore]
        return (values + self.out(torch.cat([mixed, recalled], -1))).relu_()


class CellNetwork(nn.Module):
    def __init__(self, mean: Tensor, scale: Tensor) -> None:
        """The features are standardised by these, which is folded into the first layer of `flat`."""
        super().__init__()
        self.mean, self.scale = nn.Buffer(mean), nn.Buffer(scale)
        self.first, self.head = nn.Linear(len(mean), _WIDTH), nn.Linear(_WIDTH, _HEAD)
        self.blocks = nn.ModuleList(_Block(n + 1) for n in range(_BLOCKS))

    def forward(self, standardised: Tensor, inside: Tensor) -> Tensor:
        """`inside` is 0 for the ranges that only pad a scene."""
        steps = torch.arange(standardised.shape[-2])
        behind = steps[:, None] - steps
        fading = (_PASSED_GAIN * _KEPT_SHARE ** (behind - 1).clamp(min=0) * (behind > 0)).to(standardised.dtype)
        values = self.first(standardised).relu_()
        for block in self.blocks:
            values = block(values, inside, fading)
        return self.head(values)

    @torch.no_grad()
    def flat(self) -> Floats:
        """The weights in the order in which the C library reads them."""
        matrix = self.first.weight.T * self.scale[:, None]
        parts = [self.first.bias - self.mean @ matrix, matrix]
        for layer in [*(each for block in self.blocks for each in block.children()), self.head]:
            assert isinstance(layer, nn.Linear)
            parts += [layer.bias, layer.weight.T]
        return np.concatenate([part.numpy().ravel() for part in parts])
