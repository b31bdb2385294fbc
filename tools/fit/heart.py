"""Fitting the network that gives the heart rate's quality."""

from dataclasses import replace

import numpy as np

from cabinpulse.core.radar import Network
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import RATE_SPAN_S
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.physiology import Physiology
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import RHYTHMS, Person, Scene, scheduled
from tools.fit.cabins import peopled_scene
from tools.fit.chance import Random, chance
from tools.fit.examples import Examples, fitted, occupants_of, stacked

_RIGHT_BPM = 4.5
_DURATION_S = 70


def any_heart(person: Person, random: Random) -> Person:
    """Regular or not; and sometimes one that steps to another rate, fades, or does not show at all."""
    at_s, usual_bpm = random.uniform(20, 50), float(scheduled(person.heart_bpm, np.zeros(1))[0])
    rhythm = str(random.choice(RHYTHMS, p=[0.6, 0.15, 0.14, 0.11]))
    person = replace(person, rhythm=rhythm, rhythm_from_s=at_s * chance(random, 0.4), leaves_s=None, enters_s=None)
    if chance(random, 0.06):
        person = replace(person, heart_bpm=((at_s, usual_bpm), (at_s + 1, log_uniform(random, 30, 200))))
    if chance(random, 0.05):
        person = replace(person, pulse_share=((at_s, 1), (at_s + 2, 0.1)), moves_s=((at_s, at_s + 3),))
    return replace(person, pulse_mm=person.pulse_mm * chance(random, 0.94))


def _is_faint(scene: Scene) -> bool:
    return scene.people[0].is_child or bool(scene.body and scene.viewpoint.mount.tilt_deg > 60)


def heart_scene(seed: int) -> Scene:
    """One person at most: the others' echoes are another matter. Most are adults whose pulse shows, since only they
    can teach the rhythms."""
    random = np.random.default_rng([seed, 4])
    scenes = (peopled_scene(random) for _ in range(1000))
    scene = next(each for each in scenes if not _is_faint(each) or chance(random, 0.2))
    if chance(random, 0.55):
        person = replace(scene.people[0], pulse_mm=random.uniform(0.2, 0.55), clothing_db=random.uniform(0, 4))
        receiver = replace(scene.receiver, noise_db=min(scene.receiver.noise_db, random.uniform(-8, 3)))
        scene = replace(scene, people=(person,), receiver=receiver, variety=0.4 * scene.variety, fps=max(scene.fps, 20))
    if scene.carrier_hz > 50e9 and scene.receiver.bins == 1 and chance(random, 0.4):
        scene = replace(scene, fps=130.0)
    return replace(scene, people=(any_heart(scene.people[0], random),), duration_s=_DURATION_S, things=(), vehicle=())


def true_bpm(body: Physiology, end_s: float) -> float:
    """0 without a pulse."""
    if not body.person.pulse_mm or body.beats_s[-1] < end_s - 8:
        return 0.0
    span_s = np.clip([end_s - RATE_SPAN_S, end_s], body.beats_s[0], body.beats_s[-1])
    return float(60 * np.ptp(np.interp(span_s, body.beats_s, np.arange(len(body.beats_s)))) / np.ptp(span_s))


def examples_of(seed: int) -> Examples:
    rows, labels = [], []
    for chain, now_s, occupant, body in occupants_of(Cabin(heart_scene(seed)), with_hearts=True):
        end_s, bpm, features = chain.pulse_features(occupant.id)
        if end_s > now_s - 0.5 and bpm > 1:
            rows.append(features)
            labels.append([abs(bpm - true_bpm(body, now_s)) < _RIGHT_BPM])
    return stacked(Network.PULSE, rows, labels)


def fit(share: float) -> Floats:
    return fitted(Network.PULSE, examples_of, round(share * 3600), epochs=30, noise=0.35)
