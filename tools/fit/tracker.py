"""Fitting the tracker's network."""

from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.cabin import Cabin
from tools.fit.cabins import any_scene
from tools.fit.cell_examples import chain_for, example_of
from tools.fit.gathering import gathered

_SCENES, _HELD_OUT, _EPOCHS = 20_000, 500, 6


def fit(share: float) -> Floats:
    """On this share of the scenes."""
    examples = gathered(example_of, round(share * _SCENES))
    held_out = min(_HELD_OUT, len(examples) // 4)
    names = chain_for(Cabin(any_scene(0))).cells().output_names

    # PyTorch is loaded only now, since it would weigh on every process that renders scenes.
    from tools.fit.cell_training import Training

    training = Training(examples[held_out:], names)
    for epoch, losses in enumerate(training.fit(examples[held_out:], examples[:held_out], _EPOCHS), 1):
        print(f"epoch {epoch}:", *(f"{name} {loss:.3f}" for name, loss in zip(names, losses, strict=True)), flush=True)
    return training.network.flat()
