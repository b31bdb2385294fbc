"""cabinpulse inspect"""

import logging
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from cabinpulse.cli import options
from cabinpulse.cli.progress import with_progress
from cabinpulse.cli.reference_options import with_reference_options
from cabinpulse.cli.targets import check_targets
from cabinpulse.evaluate.procedure import Procedure
from cabinpulse.evaluate.study_files import references_beside
from cabinpulse.inspection.page import Worn, save_inspection
from cabinpulse.inspection.stretch import LONGEST_S, Stretch, gather
from cabinpulse.inspection.withheld import gaps
from cabinpulse.model.errors import CabinpulseError, InputError
from cabinpulse.model.limits import check_range
from cabinpulse.model.samples import MAX_DURATION_S, Block, Source
from cabinpulse.outputs.columns import aligned
from cabinpulse.outputs.words import printable
from cabinpulse.replay import Replay
from cabinpulse.report.figures import need_matplotlib
from cabinpulse.settings import Settings, load_settings
from cabinpulse.sources.formats.hints import Hints

log = logging.getLogger(__name__)

_USUAL_S = 60


@click.command()
@click.argument("file", type=options.FILE)
@click.option("--from", "from_s", type=float, default=0, metavar="SECONDS", help="Since the recording's start.")
@click.option(
    "--to", "to_s", type=float, metavar="SECONDS", help=f"At most {LONGEST_S} later.  [default: {_USUAL_S} later]"
)
@click.option("--report", type=options.FILE, metavar="OUT.html", help="Also write the page with the plots.")
@click.option("--seat", help="Show only this seat, which wore the reference.  [default: all, and the driver wore it]")
@click.option("--reference", type=options.FILE, help="[default: NAME.reference.* or NAME.truth.json, if it is there]")
@with_reference_options
@options.config_file
@options.method_name
@options.with_hints
def command(
    file: Path,
    from_s: float,
    to_s: float | None,
    report: Path | None,
    reference: Path | None,
    config: Path | None,
    method: str | None,
    hints: Hints,
    **choices: Any,
) -> None:
    """Show what lies behind one stretch of a recording, and why each withheld second has no number."""
    first_s, last_s = _whole_seconds(from_s, from_s + _USUAL_S if to_s is None else to_s)
    replay = Replay(load_settings(config), hints, config, method)
    procedure = Procedure(replay=replay, methods=(method,) if method else (), **choices)
    source, settings = replay.open(file)
    if report:
        need_matplotlib()
        check_targets({"--report": report}, [file, reference, *references_beside(file), config, hints.chirp_config])
    stretch = gather(source.layout, settings, with_progress(source.blocks, last_s, file.name), first_s, last_s)
    if stretch.to_s < last_s and to_s is not None:
        log.info("the recording ends after %d s", stretch.to_s)
    if procedure.seat is not None and procedure.seat not in stretch.seats:
        others = f"; choose from {', '.join(stretch.seats)}" if stretch.seats else ""
        raise InputError(f"nobody was found in the seat {procedure.seat!r} in this stretch{others}")
    seats = [procedure.seat] if procedure.seat else list(stretch.seats)
    if report:
        worn = _worn(file, reference, procedure, settings)
        if worn and worn.seat not in seats:
            log.warning("the reference is left out, since nobody is in the seat %r; give --seat", worn.seat)
        save_inspection(report, file.resolve().name, settings.sensing.method, stretch, seats, worn)
        log.info("wrote %s", report)
    print("\n\n".join(_in_words(stretch, seat) for seat in seats) or "Nobody was found in this stretch.")


def _whole_seconds(from_s: float, to_s: float) -> tuple[int, int]:
    check_range("--from", from_s, 0, MAX_DURATION_S, "s")
    if not 0 < to_s - from_s <= LONGEST_S:
        raise click.UsageError(f"--to must lie after --from, by {LONGEST_S} s at most; `analyze --report` shows it all")
    return math.floor(from_s), math.ceil(to_s)


def _worn(file: Path, given: Path | None, procedure: Procedure, settings: Settings) -> Worn | None:
    """A reference that only lay beside the recording must not cost the page."""

    def watch(source: Source, _: str) -> Iterable[Block]:
        return with_progress(source.blocks, source.duration_s, "finding the reference's clock")

    if not (path := given or next(iter(references_beside(file)), None)):
        return None
    try:
        return Worn(path.name, procedure.seat or settings.driver_seat, *procedure.align(file, path, watch))
    except CabinpulseError as error:
        if given:
            raise
        log.warning("the reference is left out: %s", error)
        return None


def _in_words(stretch: Stretch, seat: str) -> str:
    rows = [gap.cells for gap in gaps(stretch, stretch.seats[seat])]
    if not rows:
        return f"{printable(seat)}: both rates were given in every second."
    return f"{printable(seat)}: no rate was given for\n{aligned(rows, left=range(4))}"
