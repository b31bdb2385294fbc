"""cabinpulse coverage"""

import logging
from pathlib import Path

import click

from cabinpulse.cli import options
from cabinpulse.cli.progress import counted
from cabinpulse.cli.targets import check_targets
from cabinpulse.coverage import text
from cabinpulse.coverage.cases import MOST_ROUNDS, cases
from cabinpulse.coverage.installation import CARS, Installation, holds
from cabinpulse.coverage.page import save_page
from cabinpulse.coverage.radars import NAMED_RADARS, radar_model
from cabinpulse.coverage.sheet import Sheet, Tally, outcome_of
from cabinpulse.settings import Settings, load_settings
from cabinpulse.simulate.geometry import MOUNTS

log = logging.getLogger(__name__)

_WRITERS = {"table": text.sheet_text, "csv": text.sheet_csv, "json": text.sheet_json}
_RECOMMENDED_RADAR = "iwr6843aop"


@click.command()
@options.config_file
@click.option("--radar", type=click.Choice(list(NAMED_RADARS), case_sensitive=False), help="In place of the file's.")
@click.option("--mount", type=click.Choice(list(MOUNTS)), help="In place of the file's [mount].")
@click.option("--car", type=click.Choice(list(CARS)), help="[default: medium, or large if the mount needs it]")
@click.option("--format", "output_format", type=click.Choice(list(_WRITERS)), default="table", help="Of the results.")
@click.option("--report", type=options.FILE, metavar="OUT.html", help="Also write a page with the picture.")
@click.option("--rounds", type=click.IntRange(1, MOST_ROUNDS), default=1, help="Each has other children and drivers.")
@click.option("--seed", type=click.IntRange(0, 2**32), default=0, help="The same seed gives the same cases.")
def command(
    config: Path | None,
    radar: str | None,
    mount: str | None,
    car: str | None,
    output_format: str,
    report: Path | None,
    rounds: int,
    seed: int,
) -> None:
    """Which seats and footwells a mount sees, in the simulator."""
    check_targets({"--report": report}, [config])
    installation = _installation(load_settings(config), radar, mount, car)
    if config:
        _check_car_signals(installation.settings)
    chosen = cases(seed, rounds)
    sheet = Sheet(installation, Tally([outcome_of(case, installation) for case in counted(chosen, "Simulating cases")]))
    if report:
        save_page(report, sheet)
        log.info("wrote %s", report)
    print(_WRITERS[output_format](sheet), end="")


def _installation(settings: Settings, radar: str | None, mount_name: str | None, car: str | None) -> Installation:
    if not (mount := mount_name or settings.radar_mount):
        raise click.UsageError("no mount is given; use --mount, or --config with a [mount] table (see docs/mount.md)")
    if not (radar or settings.radar_tables()):
        radar = _RECOMMENDED_RADAR
        log.info("no radar is given, so an %s is simulated; --radar chooses another", radar.upper())
    model = radar_model(NAMED_RADARS[radar] if radar else settings)
    return Installation(model, mount, car or ("medium" if holds(CARS["medium"], mount) else "large"), settings)


def _check_car_signals(settings: Settings) -> None:
    if not settings.has_scripted_car and not {"ignition", "locked"} <= settings.car_signals():
        log.warning("the cases tell the monitor of the ignition and the locks, but these settings do not give both")
