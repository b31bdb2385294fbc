"""The shipped waveform network: a variational encoder-decoder that keeps time in its latent space."""

import numpy as np
import torch
from torch import Tensor, nn

from cabinpulse.sensing.learned.inputs import FOLDED_ROWS, RATE_HZ, WAVE_LENGTH, WAVE_ROWS, wave_rows
from cabinpulse.train.examples import Examples
from cabinpulse.train.network import Network, tensor

_QUICK_ROWS = WAVE_ROWS - FOLDED_ROWS
_WIDTH, _LATENT = 48, 12
_CROP = 6 * RATE_HZ
_KL_WEIGHT, _SLOPE_WEIGHT = 1e-3, 2.0
# A waveform is only ever shown where the default method trusts its beats.
_LEAST_QUALITY = 0.6
_RIGHT_BPM = 5.0


def _encoder(rows: int, width: int) -> nn.Module:
    return nn.Sequential(nn.Conv1d(rows, width, 12, stride=4, padding=4), nn.LeakyReLU(0.1))


class WaveNetwork(Network):
    """One encoder takes the radar's signals as they come, and one their mean beats. Gives batch x time."""

    input_shape = (WAVE_ROWS, WAVE_LENGTH)

    def __init__(self) -> None:
        super().__init__()
        self.quick, self.folded = _encoder(_QUICK_ROWS, _WIDTH // 3), _encoder(FOLDED_ROWS, 2 * _WIDTH // 3)
        gaps = (1, 2, 4, 1, 3, 1)
        self.blocks = nn.ModuleList(nn.Conv1d(_WIDTH, _WIDTH, 3, padding=gap, dilation=gap) for gap in gaps)
        self.context = nn.Linear(_WIDTH, _WIDTH)
        self.gaussian = nn.Conv1d(_WIDTH, 2 * _LATENT, 3, padding=1)
        self.decoder = nn.Sequential(
            nn.Conv1d(_LATENT, 32, 3, padding=1),
            nn.LeakyReLU(0.1),
            nn.ConvTranspose1d(32, 8, 12, stride=4, padding=4),
            nn.LeakyReLU(0.1),
            nn.Conv1d(8, 1, 5, padding=2),
        )

    def _encode(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        hidden = torch.cat([self.quick(rows[:, :_QUICK_ROWS]), self.folded(2 * rows[:, _QUICK_ROWS:])], 1)
        for n, block in enumerate(self.blocks):
            hidden = hidden + nn.functional.leaky_relu(block(hidden), 0.1)
            if n == len(self.blocks) // 2 - 1:
                hidden = hidden * 2 * self.context(hidden.mean(-1)).sigmoid()[..., None]
        mean, log_spread = self.gaussian(hidden).chunk(2, 1)
        return mean, log_spread - 2

    def forward(self, rows: Tensor) -> Tensor:
        return self.decoder(self._encode(rows)[0])[:, 0].sigmoid()

    def usable(self, examples: Examples) -> Examples:
        (default_bpm, quality), true_bpm = examples.default.T, examples.rates_bpm[:, 0]
        is_wrong = np.abs(default_bpm - true_bpm) > _RIGHT_BPM
        return examples.pick((quality > _LEAST_QUALITY) & ~is_wrong & np.isfinite(examples.ppg).all(axis=1))

    def loss(self, batch: Examples, random: np.random.Generator) -> Tensor:
        rows, ppg = wave_rows(batch.rows, batch.folded)[..., -WAVE_LENGTH:], batch.ppg[:, -WAVE_LENGTH:]
        if not self.training:
            return (self(tensor(rows)) - tensor(ppg)).square().mean()
        start = random.integers(WAVE_LENGTH - _CROP + 1)
        rows, ppg = rows[..., start : start + _CROP].astype(np.float32), ppg[:, start : start + _CROP]
        rows[:, :_QUICK_ROWS] *= random.choice([-1, 1], (len(rows), _QUICK_ROWS, 1)).astype(np.float32)
        swapped = random.uniform(size=len(rows)) < 0.5
        for first in (1, _QUICK_ROWS + 1):
            rows[swapped, first : first + 2] = rows[swapped, first + 1 : first - 1 : -1]
        # A mean beat whose two sides are about equally sharp can come either way up.
        rows[:, _QUICK_ROWS:-2] *= random.choice([-1, 1, 0], (len(rows), _QUICK_ROWS, 1), p=[0.1, 0.85, 0.05])
        mean, log_spread = self._encode(tensor(rows))
        latent = mean + log_spread.exp() * tensor(random.standard_normal(mean.shape, np.float32))
        misses = self.decoder(latent)[:, 0].sigmoid() - tensor(ppg)
        # Squares would blur the notch between the shapes that are possible; absolute errors choose the likeliest.
        error = misses.abs().mean() + _SLOPE_WEIGHT * misses.diff().abs().mean()
        return error + _KL_WEIGHT * divergence(mean, log_spread).mean()


def divergence(mean: Tensor, log_spread: Tensor) -> Tensor:
    """Kullback-Leibler, from the unit Gaussian, for each dimension."""
    return 0.5 * (mean.square() + (2 * log_spread).exp() - 1) - log_spread
