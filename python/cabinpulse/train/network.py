"""What the fitting asks of a network."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from torch import Tensor, nn

from cabinpulse.model.arrays import Array, Floats
from cabinpulse.train.examples import Examples


class Network(nn.Module, ABC):
    input_shape: tuple[int, ...]
    """Of one window."""

    @abstractmethod
    def usable(self, examples: Examples) -> Examples:
        """Those that this network can learn from."""

    @abstractmethod
    def errors_bpm(self, examples: Examples) -> Floats:
        """Examples x (heart, breathing); NaN where there is no true rate."""

    @abstractmethod
    def loss(self, batch: Examples, random: np.random.Generator) -> Tensor:
        """The mean over the batch, which is augmented first if the network is in training."""


def tensor(values: Array) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(values, np.float32))
