"""Fit the rhythm classifier, and check it with people held out: python -m tools.fit.rhythm ../shared/recordings/beats

The beats and their labels are from the MIT-BIH atrial fibrillation, arrhythmia and normal sinus rhythm databases (Moody
and Mark; PhysioNet). Copies with a radar's timing noise and lost beats are added, and simulated rhythms.
"""

import argparse
import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from cabinpulse.health import rhythm
from cabinpulse.health.series import Series
from cabinpulse.model.arrays import Array, Floats
from cabinpulse.simulate.physiology import Physiology
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import RHYTHMS, Person, Scene
from tools.accuracy.beat_records import Record, stretch_calls
from tools.fit.networks import DenseNetwork, fit_classifier

FOLDS = 5
_WINDOWS_PER_RECORD = 2400
# Only about a seventh of the examples fibrillate. This weighs a miss and a false call more nearly alike.
_FIBRILLATION_LOG_ODDS = 1.2


def with_runs_of_extra_beats(sinus_s: Floats, random: np.random.Generator) -> Floats:
    """Many beats come early, alone or in pairs, from one or two foci. The sinus node keeps its time."""
    beats_s, share, couplings = sinus_s.copy(), random.uniform(0.1, 0.45), random.uniform(0.55, 0.92, 2)
    for k in np.flatnonzero(random.uniform(size=len(beats_s) - 2) < share) + 2:
        if beats_s[k - 2] == sinus_s[k - 2] or beats_s[k - 1] == sinus_s[k - 1]:
            coupling = random.normal(random.choice(couplings), 0.04)
            beats_s[k] = beats_s[k - 1] + max(coupling * (sinus_s[k] - sinus_s[k - 1]), 0.25)
    return beats_s


def simulated(seed: int) -> Record:
    """Wider than the databases in rate and in variability, and with dropped beats."""
    random = np.random.default_rng(seed)
    kind = str(random.choice(RHYTHMS, p=[0.6, 0.15, 0.13, 0.12]))
    person = Person(
        range_m=1,
        heart_bpm=log_uniform(random, 45, 150),
        breathing_bpm=log_uniform(random, 6, 35),
        variability=log_uniform(random, 0.3, 3),
        irregularity=log_uniform(random, 0.02, 0.3),
        rhythm=kind,
    )
    beats_s, sinus_s = (
        Physiology(Scene(people=(each,), seed=seed, duration_s=200), 0).beats_s
        for each in (person, replace(person, rhythm="sinus"))
    )
    if kind == "sinus" and random.uniform() < 0.4:
        beats_s = with_runs_of_extra_beats(sinus_s, random)
    is_extra = 1.0 * (beats_s < sinus_s - 0.05) if kind in ("sinus", "extra_beats") else np.full(len(beats_s), np.nan)
    return Record("simulated", beats_s, np.full(len(beats_s), "AFIB" if kind == "fibrillation" else "N"), is_extra)


def as_a_radar_sees(beats_s: Floats, random: np.random.Generator) -> tuple[Series, Array]:
    """The intervals, and the numbers of their closing beats. Early beats are weak, and so are lost more often."""
    lengths_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    is_early = lengths_s < 0.8 * np.convolve(lengths_s, np.ones(15) / 15, "same")
    is_lost = random.uniform(size=len(beats_s)) < random.uniform(0, 0.12) + is_early * random.uniform(0, 0.6)
    is_noticed = ~is_lost | (random.uniform(size=len(beats_s)) > random.uniform(0, 0.3))
    numbers = np.flatnonzero(is_noticed)
    timed_s = np.sort(beats_s[numbers] + random.standard_t(5, len(numbers)) * log_uniform(random, 0.002, 0.018))
    kept = ~is_lost[numbers[1:]] & ~is_lost[numbers[:-1]]
    return Series(timed_s[1:], 1000 * np.diff(timed_s) + 1).where(kept), numbers[1:][kept]


def examples_of(record: Record, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    rows, labels = [], []
    for copy in range(8):
        series, numbers = Series(record.beats_s[1:], 1000 * np.diff(record.beats_s)), np.arange(1, len(record.beats_s))
        if copy >= 3:
            series, numbers = as_a_radar_sees(record.beats_s, random)
        size = min(rhythm.WINDOW if copy % 2 == 0 else int(random.integers(rhythm.LEAST_INTERVALS, 64)), len(series))
        windows = random.integers(0, len(series) - size + 1, count // 8)[:, None] + np.arange(size)
        rows.append(rhythm.features(series.lengths_ms[windows], series.joined[windows[:, :-1]]))
        rhythms, extras = record.rhythms[numbers[windows]], record.is_extra[numbers[windows]].sum(axis=1)
        fibrillating = (rhythms == "AFIB").mean(axis=1)
        # Flutter may be regular or not.
        is_clear = (fibrillating % 1 == 0) & (rhythms != "AFL").all(axis=1)
        is_counted = (fibrillating == 0) & ((extras == 0) | (extras >= 2))
        labels.append(np.where([is_clear, is_counted], [fibrillating, extras > 0], np.nan).T)
    return np.concatenate(rows), np.concatenate(labels)


def fitted(examples: list[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
    features, labels = (np.concatenate(part).astype(np.float32) for part in zip(*examples, strict=True))
    order = np.random.default_rng(0).permutation(len(features))
    network = DenseNetwork(features, [24, 12, 2])
    fit_classifier(network, features[order], labels[order], 12, 0.3, 6e-3)
    *hidden, (matrix, biases) = network.folded()
    return [*hidden, (matrix, biases + np.array([_FIBRILLATION_LOG_ODDS, 0]))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    records = [Record.read(path) for path in sorted(parser.parse_args().folder.glob("*.npz"))]
    random, calls = np.random.default_rng(0), defaultdict(list)
    real = [examples_of(record, _WINDOWS_PER_RECORD, random) for record in records]
    made = [examples_of(simulated(seed), 40, random) for seed in range(800)]
    for fold in range(FOLDS):
        layers = fitted([each for n, each in enumerate(real) if n % FOLDS != fold] + made)
        with mock.patch.object(rhythm, "_layers", return_value=layers):
            for record in records[fold::FOLDS]:
                for group, is_irregular in stretch_calls(record):
                    calls[group].append(is_irregular)
    rounded = [[part.astype(float).round(4).tolist() for part in layer] for layer in fitted(real + made)]
    rhythm.WEIGHTS_FILE.write_text(json.dumps(rounded, separators=(",", ":")) + "\n")
    for group, found in calls.items():
        print(f"{group}: {sum(found)} of {len(found)} stretches of people held out are called irregular")


if __name__ == "__main__":
    main()
