"""Our network for DeepVS: the paper's parts and size, with convolutions that run along time and frequency.

Its authors' own run across the windows. tools/accuracy/deepvs_authors.py has those, and docs/papers.md compares them.
"""

from functools import cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from cabinpulse.model.arrays import Floats
from cabinpulse.sensing.published.deepvs import CELL_BPM, CELLS, SAMPLES, WINDOWS, with_spectra
from cabinpulse.train.examples import Examples
from cabinpulse.train.network import Network, tensor

_WIDTH, _HEADS, _HIDDEN = 96, 8, 352
_HEART_CELLS = 105
_BREATHING_CELLS = CELLS - _HEART_CELLS
_CELLS_OF_RATES = [_HEART_CELLS, _BREATHING_CELLS]
_HARMONICS = 4
# Heart, then breathing.
_USUAL_BPM, _SPREAD_BPM, _WRONG_BPM = torch.tensor([78.0, 17.0]), torch.tensor([20.0, 8.0]), torch.tensor([5.0, 2.0])
_SPEEDS = np.geomspace(0.86, 1.16, 13)
_LEAST_PULSE_HZ = 0.7
# The CNN's chances are raised to this power, so that a mean over them lies near their highest peak.
_SHARPNESS = 4.0
# How near to the answer the judge looks for belief, in units of _WRONG_BPM.
_REACHES = (0.7, 2.0)


class _Residual(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.layer = nn.Conv2d(width, width, (1, 5), padding=(0, 2 * dilation), dilation=(1, dilation))

    def forward(self, hidden: Tensor) -> Tensor:
        # A CPU is half as quick again with the channels last, which only 2-D layers offer.
        image = hidden[:, :, None].contiguous(memory_format=torch.channels_last)
        return (image + self.layer(image).relu())[:, :, 0]


def _time_cnn() -> nn.Module:
    """SAMPLES values in, and as many out."""
    blocks = (_Residual(16, dilation) for dilation in (1, 3))
    return nn.Sequential(nn.Conv1d(1, 16, 12, 4, 4), nn.ReLU(), *blocks, nn.Conv1d(16, 4, 1), nn.Flatten())


class _SpectrumCnn(nn.Module):
    """CELLS values in, and as many out: the log chances of each heart rate, and then of each breathing rate."""

    def __init__(self, width: int = 24) -> None:
        super().__init__()
        # A stride of n brings the nth harmonic of every rate to that rate's own cell.
        self.harmonics = nn.ModuleList(nn.Conv1d(1, 6, 4 * n + 1, n, 2 * n) for n in range(1, _HARMONICS + 1))
        self.half_rate = nn.ConvTranspose1d(1, 4, 7, 2, 3)
        self.entry = nn.Conv1d(6 * _HARMONICS + 4, width, 1)
        self.place = nn.Parameter(0.02 * torch.randn(width, _HEART_CELLS))
        self.near, self.context = _Residual(width, 1), nn.Linear(width, width)
        self.far = nn.Sequential(_Residual(width, 3), _Residual(width, 1), nn.Conv1d(width, 2, 1))

    def forward(self, spectra: Tensor) -> Tensor:
        padded = functional.pad(3 * spectra - 2, (0, _HARMONICS * _HEART_CELLS - CELLS))
        views = [layer(padded[..., : n * _HEART_CELLS]) for n, layer in enumerate(self.harmonics, 1)]
        views.append(self.half_rate(padded[..., : _HEART_CELLS // 2 + 1]))
        hidden = self.near((self.entry(torch.cat(views, 1).relu()) + self.place).relu())
        maps = self.far(hidden + self.context(hidden.amax(-1))[..., None])
        return torch.cat([maps[:, 0].log_softmax(-1), maps[:, 1, :_BREATHING_CELLS].log_softmax(-1)], 1)


class _Judge(nn.Module):
    """Ours: the log odds that each rate is right. Nothing is learned through it."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(_WIDTH + 2 * 3 * len(_REACHES), 32), nn.ReLU(), nn.Linear(32, 2))

    def forward(self, tokens: Tensor, log_chances: Tensor, rates_bpm: Tensor) -> Tensor:
        signs = [tokens.mean(1)]
        for n, chances in enumerate(log_chances.exp().split(_CELLS_OF_RATES, -1)):
            misses = (_cells_bpm(n) - rates_bpm[:, n, None, None]) / _WRONG_BPM[n]
            for reach in _REACHES:
                near = (chances * (-(misses / reach).square().clamp(max=30)).exp()).sum(-1)
                newer = near[:, near.shape[1] // 2 :]
                signs.append(3 * torch.stack([near[:, -1], newer.mean(1), near.mean(1)], 1))
        return self.layers(torch.cat(signs, 1).detach())


class RateNetwork(Network):
    input_shape = (WINDOWS, SAMPLES + CELLS)
    encoder: nn.Module
    """The self-attention across the windows."""

    def usable(self, examples: Examples) -> Examples:
        return examples.pick(np.flatnonzero(np.isfinite(examples.rates_bpm).any(axis=1)))

    def errors_bpm(self, examples: Examples) -> Floats:
        rates_bpm = self(tensor(with_spectra(examples.phase_windows)))[..., 0].numpy()
        return rates_bpm - np.where(examples.rates_bpm > 0, examples.rates_bpm, np.nan)


class DeepVsNetwork(RateNetwork):
    """Batch x windows x (phase, spectrum) in; batch x (heart, breathing) x (rate, quality) out.

    Neighbouring windows are nearly alike, so training gives it every tenth, and each then stands for ten.
    """

    def __init__(self) -> None:
        super().__init__()
        self.time, self.spectrum = _time_cnn(), _SpectrumCnn()
        self.projection = nn.Linear(SAMPLES + CELLS, _WIDTH)
        self.age = nn.Parameter(0.2 * torch.randn(_WIDTH))
        # With the norm last, the mean of a window's values would be the same whatever the input.
        self.encoder = nn.TransformerEncoderLayer(_WIDTH, _HEADS, _HIDDEN, 0.0, batch_first=True, norm_first=True)
        self.heads = nn.Parameter(torch.full((WINDOWS, 2), 1 / WINDOWS))
        self.judge = _Judge()
        with torch.no_grad():
            self.projection.weight[:, :SAMPLES] *= 0.2
            self.projection.weight[:, SAMPLES:] += _first_readout()

    def _streams(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Step 3: the outputs of both CNNs, joined to 450 values for each window, and the log chances among them."""
        phase, spectra = inputs.reshape(-1, 1, SAMPLES + CELLS).split([SAMPLES, CELLS], -1)
        in_time, log_chances = self.time(phase), self.spectrum(spectra)
        in_rate = [(_SHARPNESS * each).softmax(-1) for each in log_chances.split(_CELLS_OF_RATES, -1)]
        return torch.cat([in_time, *in_rate], 1), log_chances

    def _answers(self, inputs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        count, (joined, log_chances) = int(inputs.shape[1]), self._streams(inputs)
        # Step 4: self-attention across the windows, each of which is told its age.
        tokens = self.projection(joined).reshape(-1, count, _WIDTH)
        tokens = self.encoder(tokens + self.age * tensor((np.arange(count)[:, None] + 0.5) / count - 0.5))
        # Step 5: each window is averaged to one value for each of the two linear heads.
        means = tokens.reshape(-1, count, 2, _WIDTH // 2).mean(-1)
        rates_bpm = _USUAL_BPM + _SPREAD_BPM * (means * self.heads.reshape(count, -1, 2).sum(1)).sum(1)
        log_chances = log_chances.reshape(-1, count, CELLS)
        return rates_bpm, self.judge(tokens, log_chances, rates_bpm), log_chances

    def forward(self, inputs: Tensor) -> Tensor:
        rates_bpm, log_odds, _ = self._answers(inputs)
        return torch.stack([rates_bpm, log_odds.sigmoid()], -1)

    def loss(self, batch: Examples, random: np.random.Generator) -> Tensor:
        """The paper has the mean squared error, summed over both heads.

        A small doubt about twice the rate then shifts the answer by several beats. So ours is the absolute error, with
        a cross-entropy that teaches the spectrum's CNN directly.
        """
        windows, true_bpm = batch.phase_windows, batch.rates_bpm
        if self.training:
            windows, true_bpm = augmented(windows[:, 1::2], true_bpm, random)
        rates_bpm, log_odds, log_chances = self._answers(tensor(with_spectra(windows)))
        known, there, wanted_bpm = tensor(np.isfinite(true_bpm)), tensor(true_bpm > 0), tensor(np.nan_to_num(true_bpm))
        errors_bpm = rates_bpm - wanted_bpm
        is_right = (errors_bpm.abs() < _WRONG_BPM).float()
        doubt = functional.binary_cross_entropy_with_logits(log_odds, is_right, known, reduction="none")
        errors = there * errors_bpm / _SPREAD_BPM
        surprise = -(_wanted_chances(wanted_bpm, known)[:, None] * log_chances).sum(-1).mean()
        return (2 * errors.abs() + doubt).sum(1).mean() + surprise


def _cells_bpm(rate: int) -> Tensor:
    return CELL_BPM * torch.arange(_CELLS_OF_RATES[rate])


def _first_readout() -> Tensor:
    """_WIDTH x CELLS weights. Each head's mean starts as the mean rate under the CNN's chances.

    The random part, which cancels in that mean, lets attention tell one rate from another.
    """
    ramps = [((_cells_bpm(n) - _USUAL_BPM[n]) / _SPREAD_BPM[n]).expand(_WIDTH // 2, -1) for n in range(2)]
    codes = 0.5 * torch.randn(_WIDTH // 4, CELLS)
    return torch.block_diag(*ramps) + torch.cat([codes, -codes, codes, -codes])


def _wanted_chances(rates_bpm: Tensor, known: Tensor) -> Tensor:
    """Shared between the two nearest cells; flat where there is no rhythm, and 0 where the rate is not known."""
    parts = []
    for n, bpm in enumerate(rates_bpm.split(1, 1)):
        nearest = (1 - (_cells_bpm(n) - bpm).abs() / CELL_BPM).relu()
        parts.append(torch.where(bpm > 0, nearest, 1 / _CELLS_OF_RATES[n]) * known[:, n, None])
    return torch.cat(parts, 1)


def augmented(windows: Floats, rates_bpm: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """A batch at another speed, from chests that ring in other ways."""
    speed = float(random.choice(_SPEEDS))
    faster = (windows.astype(np.float32).reshape(-1, SAMPLES) @ _faster(speed)).reshape(windows.shape)
    return _with_resonance(faster, random), rates_bpm * speed


def _with_resonance(windows: Floats, random: np.random.Generator) -> Floats:
    """With any sign. Real chests ring more than simulated ones, which can lift one harmonic far above the rest."""
    shape, hz = (len(windows), 1, 1), np.arange(CELLS + 1) * CELL_BPM / 60
    distances = (hz - random.uniform(1, 4.5, shape)) / random.uniform(0.3, 1.2, shape)
    gains = np.exp(random.uniform(-1, 2.2, shape).clip(0) / (1 + distances**2)).astype(np.float32)
    spectra, is_pulse = np.fft.rfft(windows), hz > _LEAST_PULSE_HZ
    power = np.abs(spectra) ** 2 * is_pulse + 1e-9
    gains = gains / np.sqrt((power * gains**2).sum(-1, keepdims=True) / power.sum(-1, keepdims=True))
    gains = gains ** np.clip(2 * hz / _LEAST_PULSE_HZ - 1, 0, 1, dtype=np.float32)
    return np.fft.irfft(spectra * gains) * random.choice([-1, 1], shape).astype(np.float32)


@cache
def _faster(speed: float) -> Floats:
    """The matrix that plays a window at this speed, and keeps its end in place."""
    ages = np.arange(SAMPLES)[::-1]
    return np.sinc(ages[:, None] - speed * ages).astype(np.float32)
