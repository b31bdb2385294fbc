"""Bumps, turns of the wheel, coughs and leaning forward, which every sensor feels in its own way."""

from dataclasses import replace

import numpy as np

from cabinpulse.simulate.scene import ROAD_RMS_M_PER_S2, Scene, Spans

LEANING_S = 1.0


def bouts(random: np.random.Generator, duration_s: float, busy_s: float, calm_s: float) -> Spans:
    """Spans of about `busy_s`, with about `calm_s` between them."""
    count = int(2 * duration_s / (busy_s + calm_s)) + 2
    edges_s = np.cumsum(0.8 + random.gamma(2, [calm_s / 2, busy_s / 2], (count, 2))) - calm_s
    return tuple((max(a, 0), b) for a, b in edges_s.reshape(-1, 2).round(1).tolist() if b > 0 and a < duration_s)


def eventful(scene: Scene) -> Scene:
    """The scene with a driver who talks, coughs and leans forward, and on a road with bumps and turns too."""
    random = scene.random("events")

    def instants(every_s: float) -> tuple[float, ...]:
        starts_s = np.arange(0, scene.duration_s, every_s)
        return tuple((starts_s + random.uniform(0, 0.7 * every_s, len(starts_s))).round(2).tolist())

    def spans(every_s: float, length_s: float) -> Spans:
        return tuple((from_s, from_s + length_s) for from_s in instants(every_s))

    drivers = (replace(p, talks_s=spans(25, 7), coughs_s=instants(30)) for p in scene.people[:1])
    if ROAD_RMS_M_PER_S2[scene.road]:
        return replace(scene, people=(*drivers, *scene.people[1:]), bumps_s=instants(12), turns_s=spans(30, 2))
    return replace(scene, people=(*(replace(p, leans_s=spans(120, 25)) for p in drivers), *scene.people[1:]))
