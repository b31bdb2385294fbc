"""The options that choose a simulated scene."""

import functools
from dataclasses import replace
from typing import Any

import click

from cabinpulse.cli.options import Command
from cabinpulse.model.samples import SENSORS
from cabinpulse.simulate.events import eventful
from cabinpulse.simulate.geometry import MOUNTS
from cabinpulse.simulate.radars import RADARS
from cabinpulse.simulate.scenarios import SCENARIOS, scenario
from cabinpulse.simulate.scene import ROAD_RMS_M_PER_S2


def with_scene(command: Command) -> Command:
    """Adds the options, and passes `scene`."""

    @click.option(
        "--scenario", "name", type=click.Choice([*SCENARIOS, "random"]), default="drive", help="What happens."
    )
    @click.option("--road", type=click.Choice(list(ROAD_RMS_M_PER_S2)), help="In place of the scenario's road.")
    @click.option("--mount", type=click.Choice(list(MOUNTS)), help="Where the radar sits.")
    @click.option("--radar", type=click.Choice(list(RADARS)), help="In place of the scenario's or the mount's own.")
    @click.option("--duration", "duration_s", type=float, metavar="SECONDS", help="In place of the scenario's length.")
    @click.option("--seed", type=int, default=0, help="The same seed gives the same samples.")
    @click.option(
        "--sensor", "sensors", type=click.Choice(SENSORS), multiple=True, default=["radar"], help="May be repeated."
    )
    @click.option("--eventful", "has_events", is_flag=True, help="Add talking, coughing, leaning, bumps and turns.")
    @functools.wraps(command)
    def wrapper(
        *,
        name: str,
        road: str | None,
        mount: str | None,
        radar: str | None,
        duration_s: float | None,
        seed: int,
        sensors: tuple[str, ...],
        has_events: bool,
        **rest: Any,
    ) -> Any:
        scene = scenario(name, seed=seed, duration_s=duration_s, road=road, mount=mount, radar=radar)
        scene = replace(scene, sensors=sensors)
        return command(scene=eventful(scene) if has_events else scene, **rest)

    return wrapper
