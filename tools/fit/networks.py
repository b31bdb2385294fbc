"""Fitting a small dense network."""

import itertools

import torch
from torch import Tensor, nn

from cabinpulse.model.arrays import Floats

_BATCH = 1024


class DenseNetwork(nn.Module):
    """Its inputs are standardised, which is folded into the first layer when it is written."""

    def __init__(self, inputs: Floats, widths: list[int]) -> None:
        super().__init__()
        torch.manual_seed(0)
        torch.set_num_threads(1)
        sample = torch.from_numpy(inputs[:: len(inputs) // 200_000 + 1]).float()
        self.mean, self.scale = sample.mean(0), 1 / (sample.std(0) + 0.02)
        self.widths = [inputs.shape[1], *widths]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in itertools.pairwise(self.widths))

    def forward(self, values: Tensor, noise: float = 0.0) -> Tensor:
        values = (values.float() - self.mean) * self.scale
        if noise:
            values = values + noise * torch.randn_like(values)
        for layer in self.layers[:-1]:
            values = layer(values).relu()
        return self.layers[-1](values)

    def folded(self) -> list[tuple[Floats, Floats]]:
        """Each layer's matrix (inputs x outputs) and biases, for inputs that are not standardised."""
        layers = []
        for n, layer in enumerate(self.layers):
            assert isinstance(layer, nn.Linear)
            matrix, biases = layer.weight.detach().T, layer.bias.detach()
            if n == 0:
                matrix = matrix * self.scale[:, None]
                biases = biases - self.mean @ matrix
            layers.append((matrix.numpy(), biases.numpy()))
        return layers


def fit_classifier(
    network: DenseNetwork, features: Floats, labels: Floats, epochs: int, noise: float, rate: float
) -> None:
    """Its outputs are log odds. Labels that are NaN do not count, and the last twentieth is held out.

    `noise` on the standardised inputs keeps the network from leaning on details of the simulator.
    """
    inputs, wanted = torch.from_numpy(features), torch.from_numpy(labels)
    trained = len(features) * 19 // 20

    def losses(indices: Tensor, noise: float) -> Tensor:
        target = wanted[indices].float()
        log_odds = network(inputs[indices], noise)
        each = nn.functional.binary_cross_entropy_with_logits(log_odds, target.nan_to_num(), reduction="none")
        return (each * ~target.isnan()).mean(0)

    steps = trained // _BATCH
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=epochs * steps, pct_start=0.1)
    for epoch in range(epochs):
        for indices in torch.randperm(trained)[: steps * _BATCH].split(_BATCH):
            optimiser.zero_grad()
            losses(indices, noise).sum().backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1)
            optimiser.step()
            schedule.step()
        held_out = losses(torch.arange(trained, len(features)), 0).detach().numpy()
        print(f"epoch {epoch + 1}: held-out losses {held_out.round(4)}", flush=True)
