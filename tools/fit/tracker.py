"""Fitting the tracker's network."""

from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.cabin import Cabin
from tools.fit.cabins import MOSTLY_PARKED, any_scene
from tools.fit.cell_examples import Example, chain_for, example_of
from tools.fit.gathering import gathered

_SCENES, _PARKED_SCENES, _HELD_OUT = 20_000, 8000, 500
# The epochs and the highest learning rate of each. The second adds the parked cars.
_FIRST_ROUND, _SECOND_ROUND = (6, 0.01), (4, 0.004)


def _of_any_kind(seed: int) -> Example:
    return example_of(any_scene(seed))


def _mostly_parked(seed: int) -> Example:
    return example_of(any_scene(_SCENES + seed, MOSTLY_PARKED))


def fit(share: float) -> Floats:
    """On this share of the scenes."""
    examples = gathered(_of_any_kind, round(share * _SCENES))
    parked = gathered(_mostly_parked, round(share * _PARKED_SCENES))
    count = min(_HELD_OUT, len(examples) // 4)
    held_out, examples = examples[:count], examples[count:]
    names = chain_for(Cabin(any_scene(0))).cells().output_names

    # PyTorch is loaded only now, since it would weigh on every process that renders scenes.
    from tools.fit.cell_training import Training

    def run_round(scenes: list[Example], epochs: int, rate: float) -> None:
        for losses in training.fit(scenes, held_out, epochs, rate):
            print(*(f"{name} {loss:.3f}" for name, loss in zip(names, losses, strict=True)), flush=True)

    training = Training(examples, names)
    run_round(examples, *_FIRST_ROUND)
    training.begin_second_round()
    run_round(examples + parked, *_SECOND_ROUND)
    return training.network.flat()
