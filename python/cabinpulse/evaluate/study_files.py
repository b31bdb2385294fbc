"""Pairing the recordings of a study with their references, and with their people."""

import logging
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from cabinpulse.batch.discovery import is_text, walk
from cabinpulse.model.errors import InputError

log = logging.getLogger(__name__)

_REFERENCE = re.compile(r"(.+?)\.(reference\..+|truth\.json)", re.IGNORECASE)


class Entry(NamedTuple):
    name: Path
    """The recording's, within the study's folder."""
    person: str
    reference: Path
    problem: str = ""
    """Why it cannot be compared."""


def find_entries(folder: Path, person_pattern: re.Pattern[str] | None) -> list[Entry]:
    """In the order of their names, with numbers in the order of their values."""
    others: list[Path] = []
    recordings = list(walk(folder, None, others))
    references: defaultdict[Path, list[Path]] = defaultdict(list)
    for path in recordings + others:
        if match := _REFERENCE.fullmatch(path.name):
            references[path.with_name(match[1])].append(path)
    if not references:
        raise InputError(
            f"{folder}: a study needs NAME.reference.csv (or another ending) or NAME.truth.json beside each "
            "recording NAME.*, and there is none; for one recording, give --reference"
        )
    recordings = [path for path in recordings if not _REFERENCE.fullmatch(path.name)]
    by_stem, tables = _by_stem(recordings), _by_stem(list(filter(is_text, others)))
    entries = []
    for stem, own in references.items():
        # A table is taken for a seat's recording only if nothing else has the name.
        found = by_stem.get(stem) or tables.get(stem, [])
        entries.append(_entry(folder, stem, found, _preferred(own), person_pattern))
    paired = {path for stem in references for path in by_stem.get(stem, [])}
    if alone := [path for path in recordings if path not in paired]:
        log.warning("passing over %d recording(s) without a reference, such as %s", len(alone), alone[0])
    return sorted(
        entries, key=lambda entry: [int(p) if p.isdecimal() else p for p in re.split(r"(\d+)", str(entry.name))]
    )


def references_beside(recording: Path) -> list[Path]:
    matches = {path: _REFERENCE.fullmatch(path.name) for path in sorted(recording.parent.iterdir())}
    names = recording.stem, recording.name
    return _preferred([path for path, match in matches.items() if match and match[1] in names])


def reference_of(recording: Path) -> Path:
    own = references_beside(recording)
    if not own:
        wanted = f"{recording.stem}.reference.csv (or another ending) or {recording.stem}.truth.json"
        raise InputError(f"{recording} has no reference: put {wanted} beside it")
    if len(own) > 1:
        raise InputError(f"{recording}: {_unclear('reference', own)}")
    return own[0]


def _preferred(references: list[Path]) -> list[Path]:
    return [path for path in references if not path.name.lower().endswith(".truth.json")] or references


def _unclear(kind: str, paths: list[Path]) -> str:
    return f"its {kind} could be {' or '.join(path.name for path in paths)}; keep one"


def _by_stem(paths: list[Path]) -> dict[Path, list[Path]]:
    found: defaultdict[Path, list[Path]] = defaultdict(list)
    for path in paths:
        found[path if path.is_dir() else path.with_suffix("")].append(path)
    # A reference may also carry the recording's whole name, as in a.npz.reference.csv.
    return {path: [path] for path in paths} | found


def _entry(
    folder: Path, stem: Path, recordings: list[Path], references: list[Path], person_pattern: re.Pattern[str] | None
) -> Entry:
    name = (recordings[0] if recordings else stem).relative_to(folder)
    person, problem = str(name), ""
    if person_pattern:
        match = person_pattern.search(name.as_posix())
        person = (match[1] if person_pattern.groups else match[0]) if match else ""
        problem = "" if person else "--person finds nobody in its name"
    if not recordings:
        problem = f"there is no recording for {references[0].name}"
    for kind, paths in (("recording", recordings), ("reference", references)):
        if len(paths) > 1:
            problem = _unclear(kind, paths)
    return Entry(name, person or str(name), references[0], problem)
