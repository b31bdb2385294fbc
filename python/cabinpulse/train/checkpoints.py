"""The state of a fit, as plain arrays: PyTorch's own files are pickles."""

import logging
import zipfile
from pathlib import Path

import numpy as np
import torch
from torch.optim import AdamW

from cabinpulse.model.errors import InputError
from cabinpulse.storage.whole_files import replacing
from cabinpulse.train.network import Network

log = logging.getLogger(__name__)

_MOMENTS = ("exp_avg", "exp_avg_sq")


def save(path: Path, run: str, done: int, network: Network, optimiser: AdamW) -> None:
    """`run` tells this fit from any other."""
    arrays = {f"weights/{name}": values.numpy() for name, values in network.state_dict().items()}
    for name, weights in network.named_parameters():
        state = optimiser.state[weights]
        arrays[f"moments/{name}"] = torch.stack([state.get(key, torch.zeros_like(weights)) for key in _MOMENTS]).numpy()
    with replacing(path) as file:
        np.savez(file, run=run, done=done, **arrays)


def resume(path: Path, run: str, network: Network, optimiser: AdamW) -> int:
    """Gives the count of steps that were done."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            saved_run, done = str(arrays["run"]), int(arrays["done"])
            if saved_run == run:
                network.load_state_dict(
                    {name: torch.tensor(arrays[f"weights/{name}"]) for name in network.state_dict()}
                )
                for name, weights in network.named_parameters():
                    moments = torch.tensor(arrays[f"moments/{name}"]).reshape(len(_MOMENTS), *weights.shape)
                    optimiser.state[weights] = dict(zip(_MOMENTS, moments, strict=True), step=torch.tensor(float(done)))
    except (zipfile.BadZipFile, RuntimeError, EOFError, ValueError, TypeError, LookupError) as error:
        raise InputError(f"{path} is not a checkpoint that can be read; delete it to start again") from error
    if saved_run != run:
        raise InputError(f"{path} is from a run with other data or options; delete it to start again")
    log.info("going on from step %d of %s", done, path)
    return done
