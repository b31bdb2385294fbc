"""The variational encoder-decoder (VED): as its authors describe it, and with time kept in its latent space."""

import itertools

import numpy as np
import torch
from torch import Tensor, nn

from cabinpulse.model.arrays import Floats
from cabinpulse.sensing.published.ved import RATE_HZ, SAMPLES, pulse_bpm
from cabinpulse.train.examples import Examples
from cabinpulse.train.network import Network, tensor

# From the paper.
_STRIDE, _LATENT, _KL_WEIGHT, _PAPER_HZ = 4, 64, 0.2, 100
# Ours.
_WIDTH, _LATENT_PER_STEP = 32, 4
_DILATIONS = (1, 2, 4, 8, 3, 1)
_SPEEDS = (0.88, 1.14)
_CROP = 12 * RATE_HZ
_STRANGE_I_SHARE, _RECOIL_SHARE = 0.25, 0.5
# The network also draws the other methods' wave, from the default method's heartbeat, with a loss of its own.
_HEARTBEAT_SHARE, _SHARP_WEIGHT, _SLOPE_WEIGHT = 0.3, 0.35, 3.0
# The mean of a PPG that is scaled from 0 to 1.
_FLAT = 0.4


def _block(layer: nn.Conv1d | nn.ConvTranspose1d) -> nn.Module:
    return nn.Sequential(layer, nn.BatchNorm1d(layer.out_channels), nn.LeakyReLU(0.1))


def _strided(layer: type[nn.Conv1d | nn.ConvTranspose1d], *widths: int) -> list[nn.Module]:
    return [_block(layer(before, after, 3 * _STRIDE, _STRIDE, _STRIDE)) for before, after in itertools.pairwise(widths)]


class _Residual(nn.Module):
    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.block = _block(nn.Conv1d(_WIDTH, _WIDTH, 3, padding=dilation, dilation=dilation))

    def forward(self, hidden: Tensor) -> Tensor:
        return hidden + self.block(hidden)


class _Context(nn.Module):
    """Scales each feature by what the whole window shows, such as which way up the pulse is."""

    def __init__(self) -> None:
        super().__init__()
        self.gains = nn.Sequential(nn.Linear(_WIDTH, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH), nn.Sigmoid())

    def forward(self, hidden: Tensor) -> Tensor:
        return hidden * 2 * self.gains(hidden.mean(-1))[..., None]


def _encoder(is_dense: bool) -> nn.Module:
    """Gives the means of the Gaussians, and then their log spreads."""
    if is_dense:
        steps = SAMPLES // _STRIDE**3
        return nn.Sequential(*_strided(nn.Conv1d, 1, 16, 32, 64), nn.Flatten(), nn.Linear(64 * steps, 2 * _LATENT))
    blocks: list[nn.Module] = [_Residual(dilation) for dilation in _DILATIONS]
    blocks.insert(len(blocks) // 2, _Context())
    return nn.Sequential(*_strided(nn.Conv1d, 1, _WIDTH), *blocks, nn.Conv1d(_WIDTH, 2 * _LATENT_PER_STEP, 1))


def _decoder(is_dense: bool) -> nn.Module:
    if is_dense:
        steps = SAMPLES // _STRIDE**3 + 1
        entry = [nn.Linear(2 * _LATENT, 64 * steps), nn.Unflatten(1, (64, steps))]
        layers = [
            *entry,
            *_strided(nn.ConvTranspose1d, 64, 32, 16, 8),
            nn.Conv1d(8, 1, steps * _STRIDE**3 - SAMPLES + 1),
        ]
    else:
        entry = [_block(nn.Conv1d(2 * _LATENT_PER_STEP, _WIDTH, 5, padding=2)), _Residual(2), _Residual(5)]
        layers = [*entry, *_strided(nn.ConvTranspose1d, _WIDTH, 8), nn.Conv1d(8, 1, 5, padding=2)]
    return nn.Sequential(*layers, nn.Sigmoid(), nn.Flatten())


class VedNetwork(Network):
    """Batch x (I, Q) x time in, and batch x time out."""

    input_shape = (2, SAMPLES)

    def __init__(self, *, as_in_paper: bool = False) -> None:
        """The paper has a dense latent space, and takes plain I and Q."""
        super().__init__()
        self._as_in_paper = as_in_paper
        self.encoders = nn.ModuleList(_encoder(as_in_paper) for _ in "IQ")
        self.decoder = _decoder(as_in_paper)

    def _encode(self, iq: Tensor) -> tuple[Tensor, Tensor]:
        halves = [encoder(iq[:, n : n + 1]).chunk(2, 1) for n, encoder in enumerate(self.encoders)]
        mean, log_spread = (torch.cat(pair, 1) for pair in zip(*halves, strict=True))
        return mean, log_spread.clamp(-6, 2)

    def forward(self, iq: Tensor) -> Tensor:
        return self.decoder(self._encode(iq)[0])

    def inputs(self, examples: Examples) -> Floats:
        return (examples.plain_iq if self._as_in_paper else examples.iq).astype(np.float32)

    def usable(self, examples: Examples) -> Examples:
        return examples.pick((examples.rates_bpm[:, 0] == 0) | np.isfinite(examples.ppg).all(axis=1))

    def errors_bpm(self, examples: Examples) -> Floats:
        """The true rate is the PPG's own. A wave without beats counts as a rate of 0."""
        waves = self(tensor(self.inputs(examples))).numpy(), np.nan_to_num(examples.ppg.astype(np.float32))
        ours_bpm, true_bpm = (np.array([pulse_bpm(wave) for wave in each]) for each in waves)
        return np.where(true_bpm > 0, ours_bpm - true_bpm, np.nan)[:, None] * [1, np.nan]

    def loss(self, batch: Examples, random: np.random.Generator) -> Tensor:
        """The L2 distance, as large as at the paper's frame rate, plus 0.2 times the KL divergences."""
        iq, ppg = self.inputs(batch), np.nan_to_num(batch.ppg.astype(np.float32), nan=_FLAT)
        from_default = np.zeros(len(batch), bool)
        if self.training and self._as_in_paper:
            iq, ppg = self._stretched(_turned(iq, random), ppg, random)
        elif self.training:
            iq = _with_strange_i(iq, random)
            from_default = np.isfinite(batch.heartbeat_rows[:, 0, 0] + batch.ppg[:, 0])
            from_default &= random.uniform(size=len(batch)) < _HEARTBEAT_SHARE
            iq[from_default] = batch.heartbeat_rows[from_default]
            iq, ppg = self._stretched(_with_recoil(iq, random), ppg, random)
        # Where the processor has bfloat16, it takes a third less time.
        with torch.autocast("cpu", torch.bfloat16, self.training and torch.cpu._is_avx512_bf16_supported()):
            mean, log_spread = (each.float() for each in self._encode(tensor(iq)))
            noise = tensor(random.standard_normal(mean.shape, np.float32)) * self.training
            misses = self.decoder(mean + log_spread.exp() * noise).float() - tensor(ppg)
        # Squares blur all the shapes that are possible into one. Where the beats are known, the likeliest is wanted.
        sharp = _SHARP_WEIGHT * (misses.abs().sum(1) + _SLOPE_WEIGHT * misses.diff().abs().sum(1))
        distance = torch.where(torch.from_numpy(from_default), sharp, misses.square().sum(1)).sum()
        divergence = (0.5 * (mean.square() + (2 * log_spread).exp() - 1) - log_spread).sum()
        return (distance * _PAPER_HZ / RATE_HZ + _KL_WEIGHT * divergence) / ppg.size

    def _stretched(self, iq: Floats, ppg: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """A part at another speed, with any signs."""
        speed, length = random.uniform(*_SPEEDS), SAMPLES if self._as_in_paper else _CROP
        spare = SAMPLES - 1 - speed * (length - 1)
        places = (random.uniform() * spare + speed * np.arange(length)).clip(0, SAMPLES - 1.001)
        before, share = places.astype(int), places % 1
        iq, ppg = (each[..., before] * (1 - share) + each[..., before + 1] * share for each in (iq, ppg))
        return iq * random.choice([-1, 1], (len(iq), 2, 1)), ppg


def _turned(iq: Floats, random: np.random.Generator) -> Floats:
    turned = (iq[:, 0] + 1j * iq[:, 1]) * np.exp(2j * np.pi * random.uniform(size=(len(iq), 1)))
    return np.stack([turned.real, turned.imag], 1)


def _with_strange_i(iq: Floats, random: np.random.Generator) -> Floats:
    """Some radars keep only the phase, so some examples get another's I."""
    is_strange = random.uniform(size=(len(iq), 1)) < _STRANGE_I_SHARE
    return np.stack([np.where(is_strange, np.roll(iq[:, 0], 1, axis=0), iq[:, 0]), iq[:, 1]], 1)


def _with_recoil(iq: Floats, random: np.random.Generator) -> Floats:
    """Real chests differ more than simulated ones, so some get an echo of each beat that rings in its own way."""
    count = len(iq)
    ages_s = np.maximum(np.arange(RATE_HZ) / RATE_HZ - random.uniform(0, 0.2, (count, 1)), 0)
    taps = np.sin(2 * np.pi * random.uniform(1, 6, (count, 1)) * ages_s)
    taps *= np.exp(-ages_s / random.uniform(0.04, 0.2, (count, 1)))
    taps *= random.normal(0, 0.6, (count, 1)) * (random.uniform(size=(count, 1)) < _RECOIL_SHARE)
    taps[:, 0] = 1
    length = SAMPLES + RATE_HZ
    rung = np.fft.irfft(np.fft.rfft(iq, length) * np.fft.rfft(taps, length)[:, None], length)[..., :SAMPLES]
    return rung * iq.std(-1, keepdims=True) / (rung.std(-1, keepdims=True) + 1e-9)
