"""When one person's heart beats, and how strongly."""

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.breaths import HOLD_FADE_S, Breaths
from cabinpulse.simulate.processes import wander
from cabinpulse.simulate.scene import Person, Scene, scheduled, within

_GRID_HZ = 5
_GRID_CHUNK = 4096
_REFRACTORY_S = 0.3


def heartbeats(scene: Scene, index: int, breaths: Breaths) -> tuple[Floats, Floats]:
    """The beats' times, and their strengths against a usual beat."""
    person, random = (scene.people + scene.bystanders)[index], scene.random("beats", index)
    sinus_s = _sinus(scene, index, breaths, random)
    before, after = np.split(sinus_s, [max(int(sinus_s.searchsorted(person.rhythm_from_s)), 2)])
    if person.rhythm == "fibrillation":
        after = _fibrillation(person, before[-1], sinus_s[-1], random)
    elif person.rhythm == "extra_beats":
        after = _with_extra_beats(after, random)
    elif person.rhythm == "dropped_beats":
        every = random.integers(3, 5)
        after = after[np.arange(len(after)) % every != every - 1]
    beats_s = np.concatenate([before, after])
    # A heart that has had less time to fill moves the chest less.
    filling = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1]) * scheduled(person.heart_bpm, beats_s) / 60
    gains = np.minimum(filling ** random.uniform(0.6, 1.5), 1.25) * np.exp(random.normal(0, 0.08, len(beats_s)))
    alive = beats_s < (np.inf if person.pulse_stops_s is None else person.pulse_stops_s)
    return beats_s[alive], (gains * scheduled(person.pulse_share, beats_s))[alive]


def _sinus(scene: Scene, index: int, breaths: Breaths, random: np.random.Generator) -> Floats:
    """The heart speeds up on each breath in, swings with the blood pressure, and varies less when fast."""
    person = (scene.people + scene.bystanders)[index]
    drift, mayer = wander(scene, ("drift", index), 1, 0.005, 0.06), wander(scene, ("mayer", index), 1, 0.08, 0.12)
    breathing_gain, beats = 1.4 * random.uniform(0.015, 0.04), random.uniform(0, 1)
    steps, beats_s = int((scene.duration_s + 5) * _GRID_HZ), []
    for start in range(0, steps - 1, _GRID_CHUNK):
        times_s = np.arange(start, min(start + _GRID_CHUNK + 1, steps)) / _GRID_HZ
        heart_bpm = scheduled(person.heart_bpm, times_s)
        breathing = np.sin(2 * np.pi * breaths.count(times_s)) * (1 - within(person.holds_s, times_s, HOLD_FADE_S))
        change = breathing_gain * breathing + 0.025 * mayer.at(times_s)[0] + 0.02 * drift.at(times_s)[0]
        rates_bpm = heart_bpm * np.exp(
            scheduled(person.variability, times_s) * np.minimum(70 / heart_bpm, 1.1) * change
        )
        counts = beats + np.concatenate([[0], np.cumsum(rates_bpm[1:] + rates_bpm[:-1])]) / (120 * _GRID_HZ)
        beats_s.append(np.interp(np.arange(np.ceil(beats), counts[-1]), counts, times_s))
        beats = counts[-1]
    joined = np.concatenate(beats_s)
    return joined + random.normal(0, 0.003, len(joined))


def _fibrillation(person: Person, from_s: float, to_s: float, random: np.random.Generator) -> Floats:
    """Each interval is drawn afresh: the node's refractory time, and a skewed wait for the next impulse."""
    scatter, beats_s = random.uniform(0.15, 0.28), [from_s]
    while beats_s[-1] < to_s:
        mean_s = 60 / scheduled(person.heart_bpm, np.array(beats_s[-1:]))[0]
        beats_s.append(beats_s[-1] + max(mean_s * (1 + scatter * (random.gamma(4) - 4) / 2), _REFRACTORY_S))
    return np.array(beats_s[1:])


def _with_extra_beats(sinus_s: Floats, random: np.random.Generator) -> Floats:
    """Some beats come early, at random or in a pattern, and the next one keeps its time."""
    numbers, every = np.arange(len(sinus_s)), random.choice([0, 0, 2, 3, 4])
    early = random.uniform(0, 1, len(numbers)) < (0.85 if every else random.uniform(0.04, 0.2))
    early &= numbers % every == 0 if every else ~np.roll(early, 1)
    lengths_s = np.diff(sinus_s, prepend=sinus_s[:1])
    coupling_s = np.maximum(lengths_s * random.normal(random.uniform(0.55, 0.75), 0.025, len(numbers)), _REFRACTORY_S)
    return sinus_s - early * np.maximum(lengths_s - coupling_s, 0)
