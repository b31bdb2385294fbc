"""One person's breathing and heartbeat, the same for every sensor that sees them."""

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.beats import heartbeats
from cabinpulse.simulate.breaths import Breaths
from cabinpulse.simulate.scene import Scene

_PULSE_SPAN_S = 1.0
PULSE_AGES_S = np.linspace(0, _PULSE_SPAN_S, 501)


class Physiology:
    def __init__(self, scene: Scene, index: int) -> None:
        self.person = (scene.people + scene.bystanders)[index]
        self._breaths = Breaths(scene, index)
        self.beats_s, self._beat_gains = heartbeats(scene, index, self._breaths)
        random = scene.random("physiology", index)
        self._pulse_shapes = _pulse_shapes(PULSE_AGES_S, random)
        self._runoff = random.uniform(0.15, 0.7), random.uniform(0.18, 0.4)
        if scene.variety:
            self._pulse_shapes = _varied(self._pulse_shapes, scene.variety, random)

    def breaths(self, times_s: Floats) -> Floats:
        """The running count of breaths, which goes on unseen during a hold."""
        return self._breaths.count(times_s)

    def breathing_mm(self, times_s: Floats, lag_s: float = 0.0) -> Floats:
        """How far the chest has risen from its rest."""
        return self._breaths.rise_mm(times_s - lag_s)

    def pulses_mm(self, times_s: Floats) -> Floats:
        """Two rows: the thrust of the heart on the chest wall, and the pressure wave in the arteries."""
        return self.person.pulse_mm * self.beat_train(times_s, self._pulse_shapes)

    def ppg(self, times_s: Floats) -> Floats:
        """A photoplethysmogram at the neck, in no unit: the pressure wave, and the blood that it leaves to run off."""
        (share, runoff_s), ages_s, pressure = self._runoff, PULSE_AGES_S, self._pulse_shapes[1]
        stored = np.convolve(pressure, np.exp(-ages_s / runoff_s))[: len(ages_s)]
        fade = np.minimum(1, (_PULSE_SPAN_S - ages_s) / 0.4)
        return self.beat_train(times_s, [pressure + share * fade * stored / stored.max()])[0]

    def beat_train(self, times_s: Floats, shapes: list[Floats]) -> Floats:
        """A row for each shape, which holds PULSE_AGES_S of one beat and is repeated at every beat."""
        out = np.zeros((len(shapes), len(times_s)))
        for k in range(*np.searchsorted(self.beats_s, [times_s[0] - _PULSE_SPAN_S, times_s[-1]])):
            # A fast heart's contraction is shorter too.
            interval_s = self.beats_s[k] - self.beats_s[k - 1] if k else 0.85
            part = slice(*times_s.searchsorted([self.beats_s[k], self.beats_s[k] + _PULSE_SPAN_S]))
            age_s = (times_s[part] - self.beats_s[k]) * max(0.85 / interval_s, 1) ** 0.5
            for row, shape in enumerate(shapes):
                out[row, part] += self._beat_gains[k] * np.interp(age_s, PULSE_AGES_S, shape, left=0, right=0)
        return out


def _pulse_shapes(times_s: Floats, random: np.random.Generator) -> list[Floats]:
    def bump(centre_s: float, width_s: float) -> Floats:
        return np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2)

    def valve(at_s: float, hz: float) -> Floats:
        return bump(at_s, 0.018) * np.sin(2 * np.pi * hz * (times_s - at_s))

    pick = random.uniform
    closing_s = pick(0.33, 0.4)
    thrust = bump(pick(0.11, 0.15), pick(0.03, 0.05)) - pick(0.2, 0.6) * bump(pick(0.24, 0.3), 0.06)
    thrust += pick(0.1, 0.35) * bump(closing_s + 0.08, 0.05) + 0.04 * valve(0.06, 28) + 0.025 * valve(closing_s, 40)
    rise_s = np.maximum(times_s - pick(0.07, 0.11), 0) / pick(0.05, 0.075)
    pressure = rise_s**2 * np.exp(2 - rise_s) / 4 + pick(0.15, 0.45) * bump(closing_s + 0.14, pick(0.05, 0.08))
    fade = np.minimum(1, (times_s[-1] - times_s) / 0.2)
    return [fade * shape / np.ptp(shape) for shape in (thrust, pressure)]


def _varied(shapes: list[Floats], variety: float, random: np.random.Generator) -> list[Floats]:
    """Some pulses ring as the body recoils, and some reach the skin as one smooth swell."""
    ages_s, smoothing_s = PULSE_AGES_S, variety * random.choice([0, 0, 0.02, 0.05, 0.1]) + 1e-3
    kernel = np.exp(-0.5 * np.minimum((np.arange(-150, 151) * ages_s[1] / smoothing_s) ** 2, 60))
    varied = []
    for shape in shapes:
        since_s = np.maximum(ages_s - random.uniform(0.03, 0.35), 0)
        ring = (
            np.sin(2 * np.pi * random.uniform(2, 9) * since_s) * since_s * np.exp(-since_s / random.uniform(0.03, 0.1))
        )
        rung = shape + variety * random.normal(0, 0.4) * ring / np.abs(ring).max()
        smooth = np.convolve(rung, kernel, "same") * np.minimum(1, np.minimum(ages_s / 0.08, (1 - ages_s) / 0.2))
        varied.append(smooth / np.ptp(smooth))
    return varied
