"""One run of `cabinpulse train`: gather examples, fit, judge, and save."""

import logging
import sys
from dataclasses import dataclass
from pathlib import Path

import torch
from rich.console import Console
from rich.progress import Progress

from cabinpulse.evaluate.procedure import Procedure
from cabinpulse.model.errors import InputError
from cabinpulse.sensing.learned.model import RATES, WAVEFORM
from cabinpulse.train import onnx_files
from cabinpulse.train.deepvs import DeepVsNetwork
from cabinpulse.train.examples import Examples
from cabinpulse.train.fitting import Plan, fit
from cabinpulse.train.judging import changes, judged
from cabinpulse.train.network import Network
from cabinpulse.train.recorded import examples_of
from cabinpulse.train.references import reference_beside
from cabinpulse.train.simulated import simulated_person, training_seeds, unseen_seeds
from cabinpulse.train.ved import VedNetwork

_NETWORKS: dict[str, type[Network]] = {RATES: DeepVsNetwork, WAVEFORM: VedNetwork}
_NEEDS = {RATES: "a heart or breathing rate", WAVEFORM: "a ppg"}
_UNSEEN_PEOPLE = 60

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, slots=True)
class Course:
    kind: str
    plan: Plan
    people: int
    """How many are simulated."""
    start: Path | None
    """The model to fine-tune."""
    recordings: tuple[Path, ...]
    held_out: tuple[Path, ...]
    procedure: Procedure
    """How those are read, with their references."""


def train(course: Course, out: Path) -> list[str]:
    """Writes the model, and gives lines that say how its errors changed on people it did not learn from."""
    # Networks this small gain little from more, and results then do not depend on the count of cores.
    torch.set_num_threads(1)
    torch.manual_seed(course.plan.seed)
    network = _NETWORKS[course.kind]()
    if course.start:
        onnx_files.load(network, course.start)
    sets = [_recorded(course, course.recordings, network)] if course.recordings else []
    checks = {"held-out recordings": _recorded(course, course.held_out, network)} if course.held_out else {}
    if course.people:
        _log.info("simulating %d people", course.people)
        sets.append(_simulated(training_seeds(course.plan.seed, course.people), network))
        unseen = unseen_seeds(min(course.people, _UNSEEN_PEOPLE))
        checks["unseen simulated people"] = _simulated(unseen, network)
    before = {name: judged(network, examples) for name, examples in checks.items()}

    checkpoint = out.with_name(f"{out.name}.checkpoint")
    _log.info("training on %s windows", " and ".join(str(len(each)) for each in sets))
    with _progress() as bar:
        task = bar.add_task("training", total=course.plan.steps)
        for step, loss in fit(network, sets, course.plan, checkpoint):
            bar.update(task, completed=step, description=f"training, loss {loss:.3f}")
    onnx_files.save(network, out)
    checkpoint.unlink(missing_ok=True)
    if course.recordings and not course.held_out:
        _log.info("nothing shows whether the model fits your people better; give --hold-out")
    return [line for name in checks for line in changes(name, before[name], judged(network, checks[name]))]


def _progress() -> Progress:
    return Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())


def _simulated(seeds: range, network: Network) -> Examples:
    with _progress() as bar:
        people = bar.track(seeds, description="simulating")
        parts = [network.usable(each) for seed in people for each in simulated_person(seed)]
    if not any(map(len, parts)):
        raise InputError("too few simulated people to learn from; raise --people")
    return Examples.joined(parts)


def _recorded(course: Course, files: tuple[Path, ...], network: Network) -> Examples:
    parts = []
    for file in files:
        _log.info("reading %s", file)
        source, settings = course.procedure.replay.open(file)
        reference = reference_beside(file, course.procedure)
        windows = [network.usable(each) for each in examples_of(source, reference, settings)]
        if not any(map(len, windows)):
            _log.warning("%s has no window with a still driver and %s", file, _NEEDS[course.kind])
        parts += windows
    if not any(map(len, parts)):
        raise InputError(f"nothing to learn from: a recording needs 20 s of a still driver with {_NEEDS[course.kind]}")
    return Examples.joined(parts)
