"""Trains the shipped models, and prints how they do on held-out people as the training goes on.

They are saved in the folder as rates.onnx and waveform.onnx. With `rates`, the networks that DeepVS is compared with
are trained too, and their table goes into docs/papers.md.
"""

import argparse
import copy
import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import islice
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import torch

from cabinpulse.sensing.learned.model import RATES, WAVEFORM
from cabinpulse.settings import Settings
from cabinpulse.sources.formats.files import open_recording
from cabinpulse.train import onnx_files, recipe
from cabinpulse.train.deepvs import DeepVsNetwork, RateNetwork
from cabinpulse.train.examples import Examples
from cabinpulse.train.fitting import Plan, fit, mean_loss
from cabinpulse.train.judging import judged
from cabinpulse.train.network import Network
from cabinpulse.train.recorded import examples_of
from cabinpulse.train.references import reference_beside
from cabinpulse.train.simulated import MOST_PEOPLE, random_scene, simulated_person, training_seeds, unseen_seeds
from cabinpulse.train.ved import VedNetwork
from tools.accuracy.deepvs_authors import AuthorsNetwork
from tools.accuracy.learned_people import EVEN, ODD
from tools.accuracy.papers.page import write_table
from tools.accuracy.reference import recordings
from tools.accuracy.tables import table

_WATCHED_PEOPLE, _JUDGED_PEOPLE = 200, 100
_LOOKS = 12
_AUTHORS_LEARNING_RATE = 2e-3
_RELEARNING_STEPS = 1000


def simulated(seeds: Iterable[int], cache: Path) -> Examples:
    if not cache.exists():
        np.savez(cache, **asdict(Examples.joined([each for seed in seeds for each in simulated_person(seed)])))
    return Examples(**np.load(cache))


def parked_seeds(*, moving: bool) -> Iterator[int]:
    """Unseen people in a room, who sit still or else talk or move now and then."""
    for seed in unseen_seeds(MOST_PEOPLE)[_WATCHED_PEOPLE:]:
        scene = random_scene(seed)
        if scene.road == "parked" and bool(scene.people[0].moves_s or scene.people[0].talks_s) == moving:
            yield seed


def real(people: str) -> Examples:
    paths = [path for path, _ in recordings(f"mmwave/rate-{people}")]
    return Examples.joined([e for p in paths for e in examples_of(open_recording(p), reference_beside(p), Settings())])


def train(network: Network, sets: list[Examples], plan: Plan, watched: Examples | None = None) -> None:
    start_s = time.process_time()
    for step, _ in fit(network, [network.usable(each) for each in sets], plan):
        if watched and step % (plan.steps // _LOOKS) == 0:
            loss, minutes = mean_loss(network, network.usable(watched)), (time.process_time() - start_s) / 60
            print(f"step {step}, {minutes:.1f} minutes: loss {loss:.4f} on held-out people", flush=True)
            network.train()


def rate_networks(seen: Examples, watched: Examples) -> Iterator[tuple[str, RateNetwork]]:
    torch.manual_seed(0)
    ours = DeepVsNetwork()
    train(ours, [seen], Plan(recipe.NEW_STEPS[RATES], 0, recipe.NEW_LEARNING_RATE), watched)
    yield "Our layers (`deepvs`)", ours
    ours.encoder = torch.nn.Identity()
    train(ours, [seen], Plan(_RELEARNING_STEPS, 1, recipe.TUNING_LEARNING_RATE))
    yield "Our layers, with attention taken out", ours
    for has_attention in (True, False):
        torch.manual_seed(0)
        theirs = AuthorsNetwork()
        if not has_attention:
            # The rest of its block stays, which holds most of the weights.
            assert isinstance(theirs.encoder, torch.nn.TransformerEncoderLayer)
            theirs.encoder.self_attn.out_proj.requires_grad_(False).weight.zero_()
        train(theirs, [seen], Plan(recipe.NEW_STEPS[RATES], 0, _AUTHORS_LEARNING_RATE), watched)
        yield "The authors' layers" + ("" if has_attention else ", without attention"), theirs


def rate_rows(seen: Examples, watched: Examples, folder: Path) -> Iterator[list[str]]:
    """Each half of the real people is judged by a model that was fine-tuned on the other half."""
    odd, even = real(ODD), real(EVEN)
    rooms = [
        simulated(islice(parked_seeds(moving=moving), _JUDGED_PEOPLE), folder / f"{name}.npz")
        for name, moving in (("still", False), ("moving", True))
    ]
    true_bpm = [each.rates_bpm[each.rates_bpm[:, 0] > 0, 0] for each in (Examples.joined([odd, even]), *rooms)]
    yield ["Always the mean rate", *(f"{np.abs(each - each.mean()).mean():.1f}" for each in true_bpm)]
    for name, network in rate_networks(seen, watched):
        tuned = copy.deepcopy(network), copy.deepcopy(network)
        for each, half in zip(tuned, (odd, even), strict=True):
            train(each, [half, seen], Plan(recipe.TUNING_STEPS, 0, recipe.TUNING_LEARNING_RATE))
        if "`deepvs`" in name:
            onnx_files.save(tuned[0], folder / "rates.onnx")
        errors_bpm = [np.vstack([judged(tuned[0], even).errors_bpm, judged(tuned[1], odd).errors_bpm])]
        errors_bpm += [judged(network, each).errors_bpm for each in rooms]
        yield [name, *(f"{np.nanmean(np.abs(each[:, 0])):.1f}" for each in errors_bpm)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=[RATES, WAVEFORM])
    parser.add_argument("folder", type=Path, help="For the models, and for examples that the next run uses again.")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    seen = simulated(training_seeds(0, recipe.NEW_PEOPLE), options.folder / "seen.npz")
    watched = simulated(unseen_seeds(_WATCHED_PEOPLE), options.folder / "unseen.npz")
    if options.model == RATES:
        headers = ["Network", "Real, seated", "Simulated, still", "Simulated, moving or talking"]
        write_table("deepvs-layers", table(headers, rate_rows(seen, watched, options.folder)))
    else:
        torch.manual_seed(0)
        network = VedNetwork()
        train(network, [seen], Plan(recipe.NEW_STEPS[WAVEFORM], 0, recipe.NEW_LEARNING_RATE), watched)
        onnx_files.save(network, options.folder / "waveform.onnx")


if __name__ == "__main__":
    main()
