"""cabinpulse calibrate"""

import logging
import re
import textwrap
from pathlib import Path
from typing import Any

import click

from cabinpulse.batch.engine import raise_failures
from cabinpulse.cli import options
from cabinpulse.cli.reference_options import person_pattern, with_reference_options
from cabinpulse.cli.targets import check_targets
from cabinpulse.evaluate.calibrating import RIGHT_WITHIN_BPM, DoubtfulReplay, Fit, fit_scale, seconds_by_person
from cabinpulse.evaluate.comparison_text import TITLES
from cabinpulse.evaluate.pooling import LEAST_PEOPLE
from cabinpulse.evaluate.procedure import Procedure
from cabinpulse.evaluate.study import run_study
from cabinpulse.evaluate.study_files import find_entries
from cabinpulse.evaluate.study_text import unsure_clocks
from cabinpulse.model.errors import InputError
from cabinpulse.outputs.columns import aligned
from cabinpulse.outputs.words import figure
from cabinpulse.sensing.radar.calibration import UNCALIBRATED, UNCHANGED, Calibration
from cabinpulse.sensing.radar.sensor import least_qualities
from cabinpulse.settings import load_settings
from cabinpulse.sources.formats.hints import Hints
from cabinpulse.storage.whole_files import write_whole

log = logging.getLogger(__name__)

_KEY = (
    "'After' judges each person by a fit to the others. A number is wrong if it is off by more than "
    "{breathing} breaths or {heart} beats a minute. The Brier score is 0 for qualities that tell right from wrong "
    "without fail."
).format(**RIGHT_WITHIN_BPM)


@click.command()
@click.argument("out", type=options.FILE)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@person_pattern
@with_reference_options
@click.option("--seat", help="Who wore the reference.  [default: the driver]")
@options.config_file
@options.with_workers
@options.with_hints
def command(
    out: Path,
    folder: Path,
    person: re.Pattern[str] | None,
    config: Path | None,
    jobs: int | None,
    scheduler: str | None,
    hints: Hints,
    **choices: Any,
) -> None:
    """Fit the qualities to your own radar, for --method default:OUT.

    FOLDER is a study, as for evaluate: each recording NAME.* has NAME.reference.* or NAME.truth.json beside it.
    """
    settings, entries = load_settings(config), find_entries(folder, person)
    check_targets(
        {"OUT": out}, [config, *(path for entry in entries for path in (folder / entry.name, entry.reference))]
    )
    if (count := len({entry.person for entry in entries})) < LEAST_PEOPLE:
        raise InputError(f"holding people out needs {LEAST_PEOPLE} of them or more, and {folder} has {count}")
    replay = DoubtfulReplay(settings, hints, config, None).from_anywhere()
    study = run_study(folder, entries, Procedure(replay=replay, methods=("default",), **choices), jobs, scheduler)
    if study.comparisons:
        fits = {
            vital: fit_scale(seconds_by_person(study.comparisons, vital), RIGHT_WITHIN_BPM[vital], least)
            for vital, least in zip(("breathing", "heart"), least_qualities(settings.sensing), strict=True)
        }
        calibration = Calibration(fits["breathing"].scale, fits["heart"].scale)
        write_whole(out, calibration.encoded())
        print(*(_in_words(vital, fit) for vital, fit in fits.items()), textwrap.fill(_KEY, 79), sep="\n\n")
        if person is None:
            log.warning("each recording counts as another person; if anyone has several, give --person")
        if remark := unsure_clocks(study.findings):
            log.warning("%s", remark)
        if calibration == UNCALIBRATED:
            print("\nNothing was gained, so go on with the default.")
            log.info("wrote %s, which changes nothing", out)
        else:
            log.info("wrote %s; use it with --method default:%s", out, out)
    raise_failures(study.failures, len(entries))


def _in_words(vital: str, fit: Fit) -> str:
    if not (fit.before and fit.after):
        return f"{TITLES[vital]}: unchanged. {fit.people} people have rates and a reference; it needs {LEAST_PEOPLE}."
    rows = [["", "given", "wrong", "mean error", "Brier score"]]
    for name, (given, wrong, mean, brier) in (("before", fit.before), ("after", fit.after)):
        rows.append([name, figure(given, 1, "%"), figure(wrong, 1, "%"), figure(mean, 2), figure(brier, 3)])
    verdict = "No gain that holds from person to person: these qualities stay as they are."
    if fit.scale != UNCHANGED:
        qualities = (0.5, 0.7, 0.9)
        verdict = (
            f"A gain. Qualities of 0.5, 0.7 and 0.9 become {', '.join(f'{fit.scale.of(q):.2f}' for q in qualities)}."
        )
    return f"{TITLES[vital]}, {fit.people} people\n{aligned(rows)}\n{verdict}"
