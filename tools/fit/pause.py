"""Fitting the network that says whether a person breathes."""

from dataclasses import replace

import numpy as np

from cabinpulse.core.binding import lib
from cabinpulse.core.radar import Network
from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import Person, Scene
from tools.fit.cabins import peopled_scene
from tools.fit.chance import Random, chance
from tools.fit.examples import Examples, fitted, occupants_of, stacked

# For each output: no breath for this long is a yes, and for less than the other a no.
_YES_S, _NO_S = np.array([5.0, 11.0]), np.array([2.5, 8.5])
_SHOWS_AFTER_S = 2.5
_FEW_BINS = 27


def _shallow(person: Person, random: Random, scene: Scene) -> Person:
    """Shallow breathing is no pause. In a laboratory, a radar with few bins may see hardly any of it."""
    times_s = np.arange(0, scene.duration_s + 30, random.uniform(6, 25))
    shares = np.exp(random.uniform(-1.4, 0.4, len(times_s)))
    if scene.receiver.bins < _FEW_BINS and chance(random, 0.5):
        shares *= log_uniform(random, 0.06, 0.6)
    return replace(person, breath_share=tuple(zip(times_s, shares, strict=True)))


def pause_scene(seed: int) -> Scene:
    """In a third of the scenes, one more person stops breathing."""
    random = np.random.default_rng([seed, 6])
    scene = peopled_scene(random)
    scene = scene if scene.body or chance(random, 0.7) else peopled_scene(random)
    people = [
        _shallow(who, random, scene) if chance(random, 0.1 if scene.body else 0.5) else who for who in scene.people
    ]
    person = people[index := random.integers(len(people))]
    if chance(random, 0.4 if scene.body else 0.2) and not (person.leaves_s or person.enters_s or person.paces_m):
        is_from_start = scene.receiver.bins >= _FEW_BINS and chance(random, 0.25)
        at_s = -9 if is_from_start else random.uniform(15, scene.duration_s - 14)
        calm = replace(person, moves_s=(), talks_s=(), sighs_s=(), kicks_s=(), cries_s=(), gestures_per_min=0)
        people[index] = replace(calm, holds_s=((at_s, at_s + log_uniform(random, 12, 120)),))
    return replace(scene, people=tuple(people))


def labels_of(person: Person, now_s: float) -> Floats:
    last_gasp_s = max((at_s + 1 for at_s in person.gasps_s if at_s - 1 < now_s), default=0)
    for from_s, to_s in person.holds_s:
        if from_s <= now_s < to_s + _SHOWS_AFTER_S:
            held_s = now_s - max(from_s, last_gasp_s, 0)
            if last_gasp_s > from_s and held_s < _YES_S[1]:
                return np.full(2, np.nan)
            return np.where(held_s < _NO_S, 0, np.where((held_s >= _YES_S) & (now_s < to_s), 1, np.nan))
    return np.zeros(2)


def examples_of(seed: int) -> Examples:
    rows, labels = [], []
    for chain, now_s, occupant, body in occupants_of(Cabin(pause_scene(seed)), with_hearts=False):
        if occupant.breathing.reason not in (lib.CP_REASON_MOVING, lib.CP_REASON_NO_SIGNAL):
            rows.append(chain.pause_features(occupant.id))
            labels.append(labels_of(body.person, now_s))
    return stacked(Network.PAUSE, rows, labels)


def fit(share: float) -> Floats:
    return fitted(Network.PAUSE, examples_of, round(share * 3500), epochs=20, noise=0.25)
