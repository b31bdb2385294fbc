"""Adding recordings to the history."""

import logging
import re
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec

from cabinpulse.batch.discovery import find_recordings
from cabinpulse.batch.engine import outcomes, raise_failures
from cabinpulse.model.errors import InputError
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.words import printable
from cabinpulse.replay import Replay
from cabinpulse.storage.trip_file import TripFile
from cabinpulse.trips.summary import SHORTEST_S, Progress, Summariser

log = logging.getLogger(__name__)

_TIME_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[T_ -]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:]?(\d\d))?(Z)?(?!\d)"
)


@dataclass(frozen=True, slots=True)
class _Summarising:
    name: Path
    path: Path
    replay: Replay
    profile: str
    start: datetime | None

    def run(self) -> list[Progress]:
        source, stored = self.replay.open(self.path)
        # A live run's own settings give its readings again, whatever the file that names the trips' folder says today.
        settings = self.replay.settings if source.settings is None else stored
        origin = self.start or time_in_name(self.path.name)
        summariser = Summariser(settings, self.profile, printable(self.path.name), origin)
        found: dict[int, Progress] = {}
        for report in Pipeline(source.layout, settings).run(source.blocks):
            if not (report.time or origin):
                raise InputError("it does not say when it was made; give --start, or a name like 2025-03-01T08-15.npz")
            timed = msgspec.structs.replace(report, time=None) if self.start else report
            found |= {progress.number: progress for progress in summariser.step(timed)}
        found |= {progress.number: progress for progress in summariser.finish()}
        if not found:
            raise InputError(f"it holds no trip, which needs {SHORTEST_S} s with the car in use")
        return list(found.values())


def add_recordings(file: TripFile, paths: Iterable[Path], replay: Replay, profile: str, start: datetime | None) -> None:
    """`start` takes the place of a recording's own clock. A trip at the time of one of the profile's is passed over."""
    recordings = find_recordings(paths, None)
    if start and len(recordings) > 1:
        raise InputError("--start takes one recording; for several, put each one's time in its name")
    file.check()
    tasks = [_Summarising(name, path.absolute(), replay, profile, start) for name, path in recordings.items()]
    with closing(outcomes(tasks)) as coming:
        done = dict(coming)
    found = [(task.name, progress) for task in tasks for progress in done[task.name].value or []]
    stored = [trip for trip in file.trips() if trip.profile == profile]
    for name, (_, trip, minutes, _) in sorted(found, key=lambda each: each[1].trip.start):
        if twin := next((old for old in stored if old.start < trip.end and trip.start < old.end), None):
            log.info("%s: passed over, since trip %d took place at the same time", name, twin.id)
        else:
            stored.append(msgspec.structs.replace(trip, id=file.save(trip, minutes)))
            log.info("%s: added as trip %d, of %s", name, stored[-1].id, f"{trip.start.astimezone():%F %R}")
    raise_failures({task.name: cause for task in tasks if (cause := done[task.name].error)}, len(tasks))


def time_in_name(name: str) -> datetime | None:
    """As in 2025-03-01T08-15 or 20250301_081500. It is local time, unless it ends in Z."""
    if match := _TIME_IN_NAME.search(name):
        year, month, day, hour, minute, second, zone = match.groups()
        with suppress(ValueError):
            text = f"{year}-{month}-{day}T{hour}:{minute}:{second or '00'}{zone or ''}"
            return datetime.fromisoformat(text).astimezone()
    return None
