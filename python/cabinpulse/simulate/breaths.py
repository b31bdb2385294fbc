"""One person's breathing, breath by breath."""

import math

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.processes import wander
from cabinpulse.simulate.scene import Person, Scene, Spans, scheduled, within

HOLD_FADE_S = 1.0
_GASP_S = 0.45
_LEAD_S = 20


class Breaths:
    """Each breath starts where the last one ended, rises to its own depth, and falls to its own resting level."""

    def __init__(self, scene: Scene, index: int) -> None:
        self._person = person = (scene.people + scene.bystanders)[index]
        random = scene.random("breaths", index)
        self._rounding = 1.4 + scene.variety * random.uniform(-0.5, 1.2)
        inhale_share = random.uniform(0.36, 0.48) + scene.variety * random.uniform(-0.08, 0.05)
        if person.is_plate:
            self._rounding, inhale_share = 1.0, 0.5
        grid_s = np.arange(0, scene.duration_s + _LEAD_S, 2.0)
        pace, depth = wander(scene, ("pace", index), 2, 0.005, 0.06).at(grid_s) * (person.irregularity > 0)
        pace_spread = random.uniform(0.03, 0.08) + person.irregularity * random.uniform(0, 1)
        periods_s = 60 / scheduled(person.breathing_bpm, grid_s) * np.exp(pace_spread * pace)

        rows, start_s = [], -random.uniform(0.1, 1) * periods_s[0]
        while start_s < scene.duration_s + _LEAD_S / 2:
            near = max(int(start_s / 2), 0)
            length_s, size, rest = _breath(person, start_s, periods_s[near], random)
            # A quick breath in, and a long one out, carry speech and crying.
            is_voiced = _holds(person.talks_s + person.cries_s, start_s)
            inhale_s = min(random.uniform(0.35, 0.7), 0.4 * length_s) if is_voiced else inhale_share * length_s
            rows.append((start_s, inhale_s, size * math.exp(0.12 * depth[near]), rest, is_voiced))
            start_s += length_s
        # Uneven breathers also catch their breath and shift their trunk, which are not breaths.
        self._ripple = wander(scene, ("ripple", index), 1, 0.1, random.uniform(0.4, 1.2))
        self._unrest = wander(scene, ("ripples", index), 1, 0.02, 0.2)
        self._ripple_share = max(person.irregularity - 0.04, 0) * random.uniform(0, 0.6)
        self._starts_s, self._inhales_s, self._depths, self._rests, self._voiced = np.array(rows).T

    def count(self, times_s: Floats) -> Floats:
        """The running count of breaths, which goes on unseen during a hold."""
        k = self._index(times_s)
        return k + (times_s - self._starts_s[k]) / (self._starts_s[k + 1] - self._starts_s[k])

    def rise_mm(self, times_s: Floats) -> Floats:
        """How far the chest has risen from its rest."""
        k, person = self._index(times_s), self._person
        age_s, inhale_s = times_s - self._starts_s[k], self._inhales_s[k]
        out = np.clip((age_s - inhale_s) / (self._starts_s[k + 1] - self._starts_s[k] - inhale_s), 0, 1)
        falling = np.where(self._voiced[k], 1 - out, (0.5 + 0.5 * np.cos(np.pi * out)) ** self._rounding)
        share = np.where(age_s < inhale_s, 0.5 - 0.5 * np.cos(np.pi * age_s / inhale_s), falling)
        rest = self._rests[k + (age_s >= inhale_s)]
        held = within(person.holds_s, times_s + HOLD_FADE_S, HOLD_FADE_S)
        rise = rest + share * (self._depths[k] - rest)
        if self._ripple_share:
            late_s = times_s + _LEAD_S
            rise += self._ripple_share * self._ripple.at(late_s)[0] * np.exp(0.8 * self._unrest.at(late_s)[0])
        rise *= (1 - held) * scheduled(person.breath_share, times_s)
        for at_s in person.gasps_s:
            rise = rise + 1.5 * np.exp(-np.minimum(((times_s - at_s) / _GASP_S) ** 2, 50))
        return person.breath_mm * rise

    def _index(self, times_s: Floats) -> np.ndarray:
        return (self._starts_s.searchsorted(times_s, "right") - 1).clip(0, len(self._starts_s) - 2)


def _holds(spans: Spans, time_s: float) -> bool:
    return any(from_s <= time_s < to_s for from_s, to_s in spans)


def _breath(person: Person, start_s: float, period_s: float, random: np.random.Generator) -> tuple[float, float, float]:
    """A breath's length, and its depth and starting level as shares of the usual depth."""
    longer, deeper, higher = random.standard_normal(3) * person.irregularity
    if _holds(person.talks_s, start_s):
        return random.uniform(2, 9), random.uniform(0.8, 2), random.normal(-0.1, 0.25)
    if _holds(person.cries_s, start_s):
        return random.uniform(0.7, 2.5), random.uniform(1.2, 2.5), random.normal(0, 0.2)
    if any(start_s <= at_s < start_s + period_s for at_s in person.sighs_s):
        return period_s * random.uniform(1.3, 2), random.uniform(2, 3.5), 0.0
    # Uneven breathers take a shallow breath now and then.
    is_shallow = person.irregularity > 0.04 and random.uniform() < 0.4 * person.irregularity
    return (
        period_s * math.exp(longer - person.irregularity**2 / 2),
        random.uniform(0.2, 0.5) if is_shallow else max(math.exp(0.8 * longer + deeper), 0.5),
        0.4 * higher,
    )
