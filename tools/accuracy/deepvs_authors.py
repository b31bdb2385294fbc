"""DeepVS with the layers and the loss that its authors published in SBU-MoCA/DeepVS_bcb22, for comparison."""

import numpy as np
import torch
from torch import Tensor, nn

from cabinpulse.sensing.published.deepvs import CELLS, SAMPLES, with_spectra
from cabinpulse.train.deepvs import RateNetwork, augmented
from cabinpulse.train.examples import Examples
from cabinpulse.train.network import tensor

_WIDTH, _HEADS, _HIDDEN, _DROPOUT = 32, 8, 2048, 0.1
# The authors do not say how they scale the rates.
_USUAL_BPM, _SPREAD_BPM = torch.tensor([78.0, 17.0]), 20


def _stream(values: int) -> nn.Module:
    """A window's values are the channels, so the convolutions run across the windows."""
    across = [layer for _ in range(2) for layer in (nn.Conv1d(_WIDTH, _WIDTH, 3, padding=1), nn.ReLU())]
    return nn.Sequential(nn.Conv1d(values, _WIDTH, 1), *across)


class AuthorsNetwork(RateNetwork):
    """Batch x windows x (phase, spectrum) in; batch x (heart, breathing) x 1 out."""

    def __init__(self) -> None:
        super().__init__()
        self.time, self.spectrum, self.joint = _stream(SAMPLES), _stream(CELLS), nn.Linear(2 * _WIDTH, _WIDTH)
        self.encoder = nn.TransformerEncoderLayer(_WIDTH, _HEADS, _HIDDEN, _DROPOUT, batch_first=True)
        self.heads = nn.Linear(_WIDTH, 2)

    def forward(self, inputs: Tensor) -> Tensor:
        phase, spectra = inputs.mT.split([SAMPLES, CELLS], 1)
        tokens = self.encoder(self.joint(torch.cat([self.time(phase), self.spectrum(spectra)], 1).mT))
        return (_USUAL_BPM + _SPREAD_BPM * self.heads(tokens.mean(1)))[..., None]

    def loss(self, batch: Examples, random: np.random.Generator) -> Tensor:
        windows, true_bpm = batch.phase_windows, batch.rates_bpm
        if self.training:
            windows, true_bpm = augmented(windows, true_bpm, random)
        errors_bpm = self(tensor(with_spectra(windows)))[..., 0] - tensor(np.nan_to_num(true_bpm))
        return (tensor(true_bpm > 0) * errors_bpm / _SPREAD_BPM).square().sum(1).mean()
