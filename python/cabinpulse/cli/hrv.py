"""cabinpulse hrv"""

import csv
import sys
from pathlib import Path

import click
import msgspec

from cabinpulse.api.variability import open_beats, seat_intervals
from cabinpulse.cli import options
from cabinpulse.cli.progress import with_progress
from cabinpulse.health.variability import HrvResult, hrv_indices
from cabinpulse.model.samples import Source, check_range
from cabinpulse.monitor import Pipeline
from cabinpulse.replay import stored_settings
from cabinpulse.report.index_labels import INDEX_LABELS, decimals_of
from cabinpulse.settings import DRIVER, Settings
from cabinpulse.sources.formats.hints import Hints
from cabinpulse.sources.formats.interval_lists import Unit

_USUAL_LAMBDA = 500.0


@click.command()
@click.argument("file", type=options.FILE)
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    help="Form of the results.",
)
@click.option("--clean/--no-clean", default=True, help="Correct missed, extra and misplaced beats.")
@click.option("--detrend", is_flag=True, help="Take away the slow trend, with smoothness priors.")
@click.option(
    "--lambda",
    "smoothing",
    type=float,
    help=f"How stiff the trend is; implies --detrend.  [default: {_USUAL_LAMBDA:g}]",
)
@click.option("--entropy-tolerance", "tolerance_ms", type=float, metavar="MS", help="In place of 0.2 SDNN.")
@click.option("--unit", type=click.Choice(["s", "ms"]), help="The unit of a list, if its numbers do not show it.")
@click.option("--sample-hz", type=float, help="The sample rate, for a list of the beats' sample numbers.")
@click.option("--column", help="The name or number (from 1) of a list's column of intervals.")
@click.option("--seat", default=DRIVER, help="Whose beats to take from a recording.")
@options.with_settings
@options.with_hints
def command(
    file: Path,
    output_format: str,
    clean: bool,
    detrend: bool,
    smoothing: float | None,
    tolerance_ms: float | None,
    unit: Unit | None,
    sample_hz: float | None,
    column: str | None,
    seat: str,
    settings: Settings,
    hints: Hints,
) -> None:
    """Heart-rate variability of a list of intervals, or of a recording."""
    if sample_hz is not None:
        check_range("--sample-hz", sample_hz, 10, 1e6)
    found = open_beats(file, hints.completed(settings), unit=unit, column=column, sample_hz=sample_hz)
    if isinstance(found, Source):
        given = click.get_current_context().params
        if given["config"] is None:
            settings = stored_settings(file, found).with_method(given["method"])
        blocks = with_progress(found.blocks, found.duration_s, file.name)
        found = seat_intervals(Pipeline(found.layout, settings).run(blocks), seat)
    if detrend and smoothing is None:
        smoothing = _USUAL_LAMBDA
    result = hrv_indices(
        found.lengths_ms, found.ends_s, clean=clean, detrend=smoothing, entropy_tolerance_ms=tolerance_ms
    )
    if output_format == "json":
        print(msgspec.json.encode(result).decode())
    elif output_format == "csv":
        _write_csv(result)
    else:
        _write_table(result, clean)


def _write_csv(result: HrvResult) -> None:
    cells = msgspec.to_builtins(result)
    del cells["missing"]
    cells |= cells.pop("corrections")
    # Newer columns go last, so that the older ones keep their places.
    cells["irregular_percent"] = cells.pop("irregular_percent")
    csv.writer(sys.stdout, lineterminator="\n").writerows([cells, cells.values()])


def _write_table(result: HrvResult, clean: bool) -> None:
    minutes, seconds = divmod(round(result.covered_s), 60)
    print(f"Intervals: {result.intervals}, which cover {minutes} min {seconds} s. Gaps: {result.gaps}.")
    mended = result.corrections
    counts = f"{mended.missed} missed, {mended.extra} extra, {mended.misplaced} misplaced; {mended.dropped} dropped"
    print(f"Beats corrected: {counts}." if clean else "Beat correction is off.")
    for family, labels in INDEX_LABELS.items():
        print(f"\n{family}")
        for name, (label, unit) in labels.items():
            value = getattr(result, name)
            if value is None:
                print(f"  {label:<22}{'-':>10}  {result.missing[name]}")
            else:
                print(f"  {label:<22}{value:>10.{decimals_of(value, unit)}f}  {unit}".rstrip())
