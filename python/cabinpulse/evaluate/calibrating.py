"""Fitting the qualities to a study, and judging the fit on people whom it has not seen."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from cabinpulse.evaluate.comparison import SCORED_FROM_S, Comparison
from cabinpulse.evaluate.pooling import LEAST_PEOPLE, student_975
from cabinpulse.evaluate.study_files import Entry
from cabinpulse.model.arrays import Floats
from cabinpulse.model.errors import InputError
from cabinpulse.model.reports import RATE_SPAN_S
from cabinpulse.model.samples import Source
from cabinpulse.replay import Replay
from cabinpulse.sensing.radar.calibration import LEAST_JUDGED, MOST_OFFSET, SLOPES, UNCHANGED, Scale, log_odds
from cabinpulse.settings import Settings

RIGHT_WITHIN_BPM = {"breathing": 2, "heart": 5}
# How far the slope and the offset are expected to lie from ours, as standard deviations.
_PRIOR_SDS = np.array([0.5, 1.5])
# Of the Brier score. The fits share most of their people, so a smaller gain can hold for all by chance.
_LEAST_GAIN = 0.01
_NEWTON_STEPS, _LONGEST_STEP = 40, 0.5


class DoubtfulReplay(Replay):
    """The radar alone, giving the rates that it would withhold too."""

    def open(self, path: Path) -> tuple[Source, Settings]:
        source, settings = super().open(path)
        if not source.layout.radar:
            raise InputError("only a radar's qualities can be calibrated, and this recording has none")
        least = dict.fromkeys(["least_breathing_quality", "least_heart_quality"], LEAST_JUDGED)
        sensing = msgspec.structs.replace(settings.sensing, pulse_wave=False, **least)
        layout = replace(source.layout, wifi=None, seat=None)
        return replace(source, layout=layout), msgspec.structs.replace(settings, sensing=sensing)


@dataclass(frozen=True, slots=True)
class Seconds:
    """One person's rates that have a reference."""

    due: int
    """With the seconds in which there was no rate."""
    qualities: Floats
    errors_bpm: Floats
    """Absolute."""


class Figures(NamedTuple):
    given_percent: float
    wrong_percent: float | None
    mean_error_bpm: float | None
    brier_score: float
    """The mean square of each quality less 1 if the rate was right, and less 0 if not."""


@dataclass(frozen=True, slots=True)
class Fit:
    scale: Scale
    """Unchanged, unless it was a gain."""
    people: int
    before: Figures | None = None
    after: Figures | None = None
    """Each person with a scale that was fitted to the others. Both are None with too few people."""


def seconds_by_person(comparisons: dict[Entry, Comparison], vital: str) -> list[Seconds]:
    parts: defaultdict[str, list[Floats]] = defaultdict(list)
    for entry, comparison in comparisons.items():
        (readings,) = comparison.readings.values()
        rows = np.column_stack([readings.qualities[vital], readings.bpm[vital]])[SCORED_FROM_S:]
        true_bpm = comparison.reference.bpm(vital, SCORED_FROM_S + np.arange(len(rows), dtype=float))
        rows[:, 1] = np.abs(rows[:, 1] - true_bpm)
        parts[entry.person].append(rows[~np.isnan(true_bpm)])
    return [Seconds(len(rows), *rows[~np.isnan(rows[:, 1])].T) for rows in map(np.vstack, parts.values())]


def fit_scale(everyone: list[Seconds], within_bpm: float, least_quality: float) -> Fit:
    """It is kept only if it tells held-out people's right rates from their wrong ones better, with 95% confidence."""
    people, due = [each for each in everyone if len(each.qualities)], sum(each.due for each in everyone)
    if len(people) < LEAST_PEOPLE:
        return Fit(UNCHANGED, len(people))
    held_out = [_fitted(people[:n] + people[n + 1 :], within_bpm) for n in range(len(people))]
    judged = [
        [_Judged.of(person, scale, within_bpm, least_quality) for person, scale in zip(people, scales, strict=True)]
        for scales in ([UNCHANGED] * len(people), held_out)
    ]
    gains = np.array([old.squares.mean() - new.squares.mean() for old, new in zip(*judged, strict=True)])
    doubt = student_975(len(gains) - 1) * gains.std(ddof=1) / math.sqrt(len(gains))
    is_gain = gains.mean() > max(doubt, _LEAST_GAIN)
    before, after = (_figures(each, within_bpm, due) for each in judged)
    return Fit(_fitted(people, within_bpm) if is_gain else UNCHANGED, len(people), before, after)


def _fitted(people: list[Seconds], within_bpm: float) -> Scale:
    """Logistic regression. Rates share most of their span with their neighbours, so a span counts as one case."""
    qualities, which = np.unique(np.concatenate([each.qualities for each in people]), return_inverse=True)
    are_right = np.concatenate([each.errors_bpm for each in people]) <= within_bpm
    cases, rights = np.bincount(which) / RATE_SPAN_S, np.bincount(which, are_right) / RATE_SPAN_S
    rows = np.array([(log_odds(quality), 1) for quality in qualities])
    line = ours = np.array([UNCHANGED.slope, UNCHANGED.offset])
    for _ in range(_NEWTON_STEPS):
        chances = 1 / (1 + np.exp(-rows @ line))
        gradient = rows.T @ (rights - cases * chances) - (line - ours) / _PRIOR_SDS**2
        step = np.linalg.solve((rows.T * cases * chances * (1 - chances)) @ rows + np.diag(_PRIOR_SDS**-2), gradient)
        line = line + step * _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        line = line.clip([SLOPES[0], -MOST_OFFSET], [SLOPES[1], MOST_OFFSET])
    return Scale(*line.round(3).tolist())


class _Judged(NamedTuple):
    given_errors_bpm: Floats
    squares: Floats

    @staticmethod
    def of(person: Seconds, scale: Scale, within_bpm: float, least_quality: float) -> "_Judged":
        misses = np.array([scale.of(quality) for quality in person.qualities]) - (person.errors_bpm <= within_bpm)
        return _Judged(person.errors_bpm[person.qualities >= scale.least_before(least_quality)], misses**2)


def _figures(people: Iterable[_Judged], within_bpm: float, due: int) -> Figures:
    errors_bpm, squares = map(np.concatenate, zip(*people, strict=True))
    if not len(errors_bpm):
        return Figures(0, None, None, squares.mean())
    return Figures(
        100 * len(errors_bpm) / due, 100 * np.mean(errors_bpm > within_bpm), errors_bpm.mean(), squares.mean()
    )
