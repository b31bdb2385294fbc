"""cabinpulse evaluate"""

import logging
import re
import textwrap
from pathlib import Path
from typing import Any

import click
import msgspec

from cabinpulse.batch.discovery import is_one_recording
from cabinpulse.batch.engine import raise_failures
from cabinpulse.cli import options
from cabinpulse.cli.progress import with_progress
from cabinpulse.cli.reference_options import person_pattern, with_reference_options
from cabinpulse.cli.targets import check_targets
from cabinpulse.evaluate import comparison_text as text
from cabinpulse.evaluate import study_text
from cabinpulse.evaluate.comparison import Evaluation
from cabinpulse.evaluate.comparison_page import save_comparison
from cabinpulse.evaluate.pairs_file import save_pairs
from cabinpulse.evaluate.procedure import Procedure
from cabinpulse.evaluate.study import Study, run_study
from cabinpulse.evaluate.study_figures import save_figures
from cabinpulse.evaluate.study_files import find_entries
from cabinpulse.evaluate.study_page import save_study
from cabinpulse.outputs.columns import aligned
from cabinpulse.outputs.words import printable
from cabinpulse.replay import Replay
from cabinpulse.report.figures import need_matplotlib
from cabinpulse.settings import load_settings
from cabinpulse.sources.formats.hints import Hints

log = logging.getLogger(__name__)


@click.command()
@click.argument("file", type=options.FILE, metavar="FILE|FOLDER")
@click.option("--reference", "reference_path", type=options.FILE, help="What the other device saved, for one FILE.")
@with_reference_options
@click.option("--seat", help="Who wore the reference.  [default: the driver]")
@click.option("--method", "methods", multiple=True, help="As for analyze. Repeat it to compare methods.")
@click.option("--config", type=options.FILE, help="Settings file (TOML).")
@click.option(
    "--format", "output_format", type=click.Choice(["table", "json"]), default="table", help="Form of the results."
)
@click.option(
    "--report", type=options.FILE, metavar="OUT.html", help="Also write a page with Bland-Altman and CDF plots."
)
@click.option("--pairs", type=options.FILE, metavar="OUT.csv", help="Also write each compared value.")
@click.option("--figures", type=options.FILE, metavar="FOLDER", help="Also write a study's figures, as PDF and PNG.")
@person_pattern
@options.with_workers
@options.with_hints
def command(
    file: Path,
    reference_path: Path | None,
    config: Path | None,
    output_format: str,
    report: Path | None,
    pairs: Path | None,
    figures: Path | None,
    person: re.Pattern[str] | None,
    jobs: int | None,
    scheduler: str | None,
    hints: Hints,
    **choices: Any,
) -> None:
    """Errors against a reference device: beats, an ECG, a belt, or rates over time.

    A FOLDER is a study, in which each recording NAME.* has NAME.reference.* or NAME.truth.json beside it.
    """
    procedure = Procedure(replay=Replay(load_settings(config), hints, config, None).from_anywhere(), **choices)
    if report or figures:
        need_matplotlib("--report" if report else "--figures")
    targets = {"--report": report, "--pairs": pairs}
    if reference_path:
        for flag, given in {"--figures": figures, "--person": person, "--jobs": jobs, "--scheduler": scheduler}.items():
            if given:
                raise click.UsageError(f"{flag} is for a study: give a folder, and no --reference")
        check_targets(targets, [file, reference_path, config])
        _one(file, reference_path, procedure, output_format, report, pairs)
        return
    if not file.exists():
        raise click.UsageError(f"{file}: no such file or directory")
    if is_one_recording(file):
        raise click.UsageError("give --reference for one recording, or a folder for a study")
    if figures and figures.exists() and not figures.is_dir():
        raise click.UsageError(f"--figures needs a folder, and {figures} is a file")
    entries = find_entries(file, person)
    check_targets(targets, [config, *(path for entry in entries for path in (file / entry.name, entry.reference))])
    study = run_study(file, entries, procedure, jobs, scheduler)
    if study.comparisons:
        remarks = study_text.remarks(study.findings, has_people=person is not None)
        _save_study(study, file.resolve().name, remarks, report, pairs, figures, has_people=person is not None)
        _print_study(study, remarks, output_format)
    raise_failures(study.failures, len(entries))


def _one(
    file: Path, reference: Path, procedure: Procedure, output_format: str, report: Path | None, pairs: Path | None
) -> None:
    comparison, settings = procedure.compare(
        file,
        reference,
        lambda source, method: with_progress(source.blocks, source.duration_s, f"{file.name} ({method})"),
    )
    if output_format == "json":
        print(msgspec.json.encode(comparison.evaluation).decode())
    else:
        _print_tables(comparison.evaluation)
    if comparison.evaluation.clock.certainty in ("rough", "unknown"):
        log.warning("the clock offset is not sure, and a wrong one changes the errors; give --offset if you know it")
    if pairs:
        save_pairs(pairs, {file.resolve().name: comparison})
        log.info("wrote %s", pairs)
    if report:
        save_comparison(report, comparison, file.resolve().name, reference.name, settings)
        log.info("wrote %s", report)


def _save_study(
    study: Study,
    name: str,
    remarks: list[str],
    report: Path | None,
    pairs: Path | None,
    figures: Path | None,
    *,
    has_people: bool,
) -> None:
    if pairs:
        people = {str(entry.name): entry.person for entry in study.comparisons} if has_people else None
        save_pairs(pairs, {str(entry.name): each for entry, each in study.comparisons.items()}, people)
        log.info("wrote %s", pairs)
    if report:
        save_study(report, study, name, remarks)
        log.info("wrote %s", report)
    if figures:
        log.info("wrote %d figures to %s", save_figures(figures, study), figures)


def _print_study(study: Study, remarks: list[str], output_format: str) -> None:
    if output_format == "json":
        print(msgspec.json.encode(study.findings).decode())
        for remark in remarks[1:]:
            log.warning("%s", remark)
        return
    for quantity, methods in study.pairs.items():
        for method in methods:
            print(f"{study_text.heading(quantity)}; method: {printable(method)}")
            print(aligned(study_text.people_rows(study.findings, quantity, method), left={1}), end="\n\n")
            print(aligned(study_text.cohort_rows(study.findings.pooled[method][quantity], quantity)), end="\n\n")
    print("\n".join(textwrap.fill(said, 79) for said in (*remarks, study_text.KEY)))


def _print_tables(evaluation: Evaluation) -> None:
    print(f"Seat:         {printable(evaluation.seat)}")
    print(f"Reference:    {text.reference_text(evaluation)}")
    print(f"Clock offset: {text.clock_text(evaluation.clock)}")
    for quantity in text.quantities(evaluation):
        print(f"\n{text.heading(evaluation, quantity)}\n{aligned(text.rows(evaluation, quantity))}")
    print(f"\n{textwrap.fill(text.KEY, 79)}")
