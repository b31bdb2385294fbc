"""The options that choose a simulated scene."""

import functools
from typing import Any

import click

from cabinpulse.cli.options import Command
from cabinpulse.simulate.scenarios import SCENARIOS, scenario
from cabinpulse.simulate.scene import MOUNTS, ROAD_RMS_M_PER_S2


def with_scene(command: Command) -> Command:
    """Adds the options, and passes `scene`."""

    @click.option(
        "--scenario", "name", type=click.Choice([*SCENARIOS, "random"]), default="drive", help="What happens."
    )
    @click.option("--road", type=click.Choice(list(ROAD_RMS_M_PER_S2)), help="In place of the scenario's road.")
    @click.option("--mount", type=click.Choice(list(MOUNTS)), help="Where the radar sits.")
    @click.option("--duration", "duration_s", type=float, metavar="SECONDS", help="In place of the scenario's length.")
    @click.option("--seed", type=int, default=0, help="The same seed gives the same samples.")
    @functools.wraps(command)
    def wrapper(
        *, name: str, road: str | None, mount: str | None, duration_s: float | None, seed: int, **rest: Any
    ) -> Any:
        return command(scene=scenario(name, seed=seed, duration_s=duration_s, road=road, mount=mount), **rest)

    return wrapper
