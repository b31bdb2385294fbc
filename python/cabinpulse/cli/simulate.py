"""cabinpulse simulate"""

import logging
from dataclasses import replace
from pathlib import Path

import click

from cabinpulse.cli import options
from cabinpulse.cli.progress import with_progress
from cabinpulse.cli.scene_options import with_scene
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.saving import save, truth_path
from cabinpulse.simulate.scene import Scene

log = logging.getLogger(__name__)


@click.command()
@click.argument("out", type=options.FILE)
@with_scene
@click.option("--fps", type=float, help="Frames a second.  [default: 400 for x4, 50 for bgt60, 25 for array]")
@click.option("--accelerometer/--no-accelerometer", default=True, help="Whether the mount has one.")
@click.option("--force", is_flag=True, help="Replace OUT if it exists.")
def command(out: Path, scene: Scene, fps: float | None, accelerometer: bool, force: bool) -> None:
    """Write a simulated recording (OUT.npz) and its truth (OUT.truth.json)."""
    if out.is_dir():
        raise click.UsageError(f"{out} is a folder; name a file in it")
    if out.suffix != ".npz":
        out = out.with_name(out.name + ".npz")
    if out.exists() and not force:
        raise click.UsageError(f"{out} exists; add --force to replace it")
    cabin = Cabin(replace(scene, fps=scene.fps if fps is None else fps, accelerometer=accelerometer))
    out.parent.mkdir(parents=True, exist_ok=True)
    save(cabin, with_progress(cabin.blocks(), scene.duration_s, out.name), out)
    log.info("wrote %s and %s", out, truth_path(out))
