"""The still echoes of a car or a room, and the car's doors."""

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.car import Car
from cabinpulse.simulate.geometry import chest_place_m
from cabinpulse.simulate.processes import resonance, wander
from cabinpulse.simulate.scatterers import Scatterers, log_uniform, moved, phases, resting
from cabinpulse.simulate.scene import Scene, within

_PIECES = 16
_DOOR_SWINGS_S = 0.9


def furniture(scene: Scene, car: Car) -> Scatterers:
    """Seats and trim, which shake a little and creep with the heat."""
    random, viewpoint = scene.random("furniture"), scene.viewpoint
    if body := scene.body:
        rest_m = random.uniform([-body.width_m / 2, -0.6, 0], [body.width_m / 2, body.row_m + 0.6, 0.95], (_PIECES, 3))
    else:
        farthest_m = max(scene.receiver.range_start_m + scene.receiver.bins * scene.receiver.bin_m, 1)
        positions = random.uniform([min(0.4, farthest_m / 3), -45, -25], [farthest_m, 45, 25], (_PIECES, 3))
        rest_m = np.array([viewpoint.place_at(*position) for position in positions])
    ranges_m = np.linalg.norm(rest_m - viewpoint.mount.place_m, axis=1)
    gains = ranges_m * np.exp(random.normal(0, 0.6, _PIECES) + scene.variety * random.uniform(-1, 1.2))
    natural_hz = random.uniform(14, 30, (3, 1, 1))
    shaking_m = car.shaken(lambda hz: np.eye(3)[..., None] * resonance(hz, natural_hz, 0.15))
    creep = wander(scene, ("creep",), 3, 0.002, 0.03)
    shapes = random.normal(0, np.repeat([0.4, 1e-5], 3)[:, None, None], (6, _PIECES, 3))
    return resting(
        gains * phases(random, _PIECES), rest_m, lambda t: moved(shapes, np.vstack([shaking_m(t), creep.at(t)]))
    )


def doors(scene: Scene) -> list[Scatterers]:
    """Each opens outwards about its front edge. Its trim is drawn inside the cabin all the while, so that it shows."""
    if not (body := scene.body):
        return []
    groups = []
    for number, (seat, from_s, to_s) in enumerate(scene.door_openings()):
        random, (x_m, y_m, _) = scene.random("door", number), chest_place_m(body, seat, "standing", 1)
        levers = random.uniform(0.1, 1, 3)
        rest_m = np.column_stack(
            [np.full(3, np.sign(x_m) * (body.width_m / 2 - 0.02)), y_m - 0.6 + levers, random.uniform(0.3, 1, 3)]
        )
        swing_m = np.outer(levers, [0.7 * np.sign(x_m), -0.3, 0]) * log_uniform(random, 0.1, 1)

        def motion_m(times_s: Floats, span: tuple[float, float] = (from_s, to_s), swing_m: Floats = swing_m) -> Floats:
            return moved(swing_m[None], within(((span[0], span[1] - _DOOR_SWINGS_S),), times_s, _DOOR_SWINGS_S)[None])

        groups.append(resting(log_uniform(random, 0.03, 0.5) * phases(random, 3), rest_m, motion_m))
    return groups
