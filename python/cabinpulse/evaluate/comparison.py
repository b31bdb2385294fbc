"""Lining methods up with a reference, second by second and beat by beat."""

import itertools
from dataclasses import dataclass

import msgspec
import numpy as np

from cabinpulse.evaluate.agreement import Agreement, Pairs, agreement, unit_of
from cabinpulse.evaluate.aligned import Aligned, spans_s
from cabinpulse.evaluate.clock import Clock, find_clock
from cabinpulse.evaluate.readings import Readings
from cabinpulse.evaluate.reference import Reference
from cabinpulse.health.series import Series
from cabinpulse.model.errors import InputError
from cabinpulse.model.reports import RATE_SPAN_S

SCORED_FROM_S = 25
"""Before this, the monitor may still be finding the person."""
_LEAST_CLIP_SHARE = 1 / 3
_PULSE_DELAYS_S = np.arange(0, 0.51, 0.05)


class Evaluation(msgspec.Struct, frozen=True, kw_only=True):
    """`cabinpulse evaluate --format json`, field for field."""

    seat: str
    reference: dict[str, str]
    """The kind of column that each vital sign came from."""
    reference_averaged: bool
    """False if a device's rates were compared as they stand, because they are such means already."""
    clock: Clock
    methods: dict[str, dict[str, Agreement]]
    """By method, then by "breathing", "heart" or "intervals"."""


@dataclass(frozen=True, slots=True)
class Comparison:
    evaluation: Evaluation
    pairs: dict[str, dict[str, Pairs]]
    """In the order of `Evaluation.methods`, like `readings`."""
    readings: dict[str, Readings]
    reference: Aligned


def compare(reference: Reference, runs: dict[str, Readings], seat: str, offset_s: float | None = None) -> Comparison:
    """A device's rates may be momentary, or means like ours already. The reading that fits better is taken."""
    can_be_means = any(kind.endswith("-rate") for kind in reference.kinds.values())
    ways = [False] if "truth" in reference.kinds.values() else [True, False][: 1 + can_be_means]
    offset_s = reference.offset_s if offset_s is None else offset_s
    choices = [_compare(reference, runs, seat, offset_s, averaged) for averaged in ways]
    best = min(choices, key=_misfit)
    if not any(best.pairs.values()):
        start_s, end_s = (time_s - best.evaluation.clock.offset_s for time_s in (reference.start_s, reference.end_s))
        duration_s = max(len(readings.bpm["heart"]) - 1 for readings in runs.values())
        raise InputError(
            f"nothing to compare: scoring starts at {SCORED_FROM_S} s and needs {RATE_SPAN_S} s of reference, but "
            f"the recording lasts {duration_s} s, and the reference covers {start_s:.0f} to {end_s:.0f} s of it"
        )
    return best


def _misfit(comparison: Comparison) -> tuple[bool, float]:
    found = itertools.chain.from_iterable(method.values() for method in comparison.evaluation.methods.values())
    shares = [each.errors.mape_percent for each in found if each.errors and each.unit == "bpm"]
    return comparison.evaluation.clock.certainty == "unknown", min(shares, default=np.inf)


def _compare(
    reference: Reference, runs: dict[str, Readings], seat: str, offset_s: float | None, averaged: bool
) -> Comparison:
    if offset_s is None:
        clock = find_clock(reference, list(runs.values()), spans_s(reference, averaged=averaged))
    else:
        clock = Clock(offset_s=offset_s, certainty="given")
    aligned = Aligned(reference, clock.offset_s, averaged)
    pairs = {method: _pairs(aligned, readings, clock) for method, readings in runs.items()}
    methods = {
        method: {name: agreement(each, unit_of(name)) for name, each in found.items()}
        for method, found in pairs.items()
    }
    evaluation = Evaluation(
        seat=seat, reference=reference.kinds, reference_averaged=averaged, clock=clock, methods=methods
    )
    return Comparison(evaluation, pairs, runs, aligned)


def _pairs(aligned: Aligned, readings: Readings, clock: Clock) -> dict[str, Pairs]:
    found, reference = {}, aligned.reference
    seconds = np.arange(SCORED_FROM_S, len(readings.bpm["heart"]))
    for vital in sorted(reference.counts):
        wanted = aligned.bpm(vital, seconds.astype(float))
        due = ~np.isnan(wanted)
        found[vital] = Pairs(seconds[due].astype(float), readings.bpm[vital][seconds[due]], wanted[due])
    for vital, wanted_bpm in reference.clip_bpm.items() if len(seconds) else ():
        given = (rates := readings.bpm[vital][seconds])[~np.isnan(rates)]
        ours_bpm = np.median(given) if len(given) >= _LEAST_CLIP_SHARE * len(seconds) else np.nan
        found[vital] = Pairs(seconds[-1:].astype(float), np.array([ours_bpm]), np.array([wanted_bpm]))
    if (beats := aligned.beats()) and len(seconds):
        beats = beats.where((beats.ends_s >= SCORED_FROM_S) & (beats.ends_s <= seconds[-1]))
        if len(beats):
            # The pulse follows the ECG's beat by a while that depends on the person and the method.
            delays_s = _PULSE_DELAYS_S - (0.25 if clock.basis == "beats" else 0)
            found["intervals"] = min((_paired_beats(beats, readings, delay_s) for delay_s in delays_s), key=_mean_error)
    return {name: pairs for name, pairs in found.items() if len(pairs.reference)}


def _paired_beats(beats: Series, readings: Readings, delay_s: float) -> Pairs:
    """Each of our intervals answers the one that holds its middle. Of two answers to one, the worse counts."""
    middles_s = readings.beat_ends_s - readings.intervals_ms / 2000 - delay_s
    k = np.searchsorted(beats.ends_s, middles_s).clip(max=len(beats) - 1)
    inside = np.abs(middles_s - beats.ends_s[k] + beats.lengths_ms[k] / 2000) <= beats.lengths_ms[k] / 2000
    k, ours_ms = k[inside], readings.intervals_ms[inside]
    order, measured = np.argsort(np.abs(ours_ms - beats.lengths_ms[k])), np.full(len(beats), np.nan)
    measured[k[order]] = ours_ms[order]
    return Pairs(beats.ends_s, measured, beats.lengths_ms)


def _mean_error(pairs: Pairs) -> float:
    given = pairs.given()
    return float(np.abs(given.measured - given.reference).mean()) if len(given.measured) else np.inf
