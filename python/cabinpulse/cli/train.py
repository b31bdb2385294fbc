"""cabinpulse train"""

import logging
from pathlib import Path
from typing import Any

import click

from cabinpulse.cli import options
from cabinpulse.cli.reference_options import with_reference_options
from cabinpulse.evaluate.procedure import Procedure
from cabinpulse.extras import require
from cabinpulse.replay import Replay
from cabinpulse.sensing.learned.model import RATES, WAVEFORM, shipped
from cabinpulse.settings import load_settings
from cabinpulse.sources.formats.hints import Hints
from cabinpulse.train.recipe import NEW_LEARNING_RATE, NEW_PEOPLE, NEW_STEPS, TUNING_LEARNING_RATE, TUNING_STEPS
from cabinpulse.train.simulated import MOST_PEOPLE, MOST_SEED

log = logging.getLogger(__name__)

_TUNING_PEOPLE = 300


@click.command()
@click.argument("model", type=click.Choice([RATES, WAVEFORM]))
@click.argument("out", type=options.FILE, metavar="OUT.onnx")
@click.argument("recordings", nargs=-1, type=options.FILE, metavar="[RECORDING]...")
@click.option("--hold-out", "held_out", multiple=True, type=options.FILE, help="A recording to judge on; repeatable.")
@click.option("--start", type=options.FILE, metavar="MODEL.onnx", help="Fine-tune this model, not the shipped one.")
@click.option("--new", "is_new", is_flag=True, help="Start from random weights, even with recordings.")
@click.option(
    "--people",
    type=click.IntRange(0, MOST_PEOPLE),
    help=f"Simulated people to learn from: {NEW_PEOPLE} for a new model, {_TUNING_PEOPLE} to fine-tune.",
)
@click.option(
    "--steps",
    type=click.IntRange(1, 10_000_000),
    help=f"{NEW_STEPS[RATES]} or {NEW_STEPS[WAVEFORM]} for a new model, {TUNING_STEPS} to fine-tune.",
)
@click.option("--seed", type=click.IntRange(0, MOST_SEED), default=0, help="The same seed gives the same model.")
@click.option("--config", type=options.FILE, help="Settings file (TOML), for its seats and chirps.")
@with_reference_options
@options.with_hints
@click.option("--force", is_flag=True, help="Replace OUT if it exists.")
def command(
    model: str,
    out: Path,
    recordings: tuple[Path, ...],
    held_out: tuple[Path, ...],
    start: Path | None,
    is_new: bool,
    people: int | None,
    steps: int | None,
    seed: int,
    config: Path | None,
    hints: Hints,
    force: bool,
    **choices: Any,
) -> None:
    """Train a learned model (rates: DeepVS; waveform: VED), or fine-tune one on your own recordings.

    Without recordings, a new model learns from the simulator. With them, the shipped model is fine-tuned. Each needs
    NAME.reference.* or NAME.truth.json beside it, as for evaluate; a waveform model needs a PPG in that.
    If a run is cut short, the same command goes on from its last checkpoint.
    """
    if out.suffix != ".onnx" or out.is_dir():
        raise click.UsageError(f"{out} is where the model would be written; name a file that ends in .onnx")
    if out.exists() and not force:
        raise click.UsageError(f"{out} exists; add --force to replace it")
    if is_new and start:
        raise click.UsageError("give --new or --start, not both")
    if people == 0 and not recordings:
        raise click.UsageError("with --people 0, name recordings to learn from")
    if {file.resolve() for file in recordings} & {file.resolve() for file in held_out}:
        raise click.UsageError("a recording that is held out cannot also be learned from")
    procedure = Procedure(replay=Replay(load_settings(config), hints, config, None), methods=("default",), **choices)
    for module in ("torch", "onnx"):
        require(module, extra="train", purpose="training")
    from cabinpulse.train.course import Course, train
    from cabinpulse.train.fitting import Plan

    if recordings and not is_new:
        start = start or shipped(model)
    if start:
        plan, usual_people = Plan(steps or TUNING_STEPS, seed, TUNING_LEARNING_RATE), _TUNING_PEOPLE
    else:
        plan, usual_people = Plan(steps or NEW_STEPS[model], seed, NEW_LEARNING_RATE), NEW_PEOPLE
    course = Course(
        kind=model,
        plan=plan,
        people=usual_people if people is None else people,
        start=start,
        recordings=recordings,
        held_out=held_out,
        procedure=procedure,
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    for line in train(course, out):
        click.echo(line)
    log.info("wrote %s; use it with --method %s:%s", out, "deepvs" if model == RATES else "default", out)
