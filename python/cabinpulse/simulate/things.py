"""What moves in and around a car without being anybody in it."""

from collections.abc import Callable

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.simulate.car import Car
from cabinpulse.simulate.processes import jolts, resonance, wander
from cabinpulse.simulate.scatterers import Pose, Scatterers, log_uniform, moved, phases, resting, unit
from cabinpulse.simulate.scene import Scene, Thing, smooth_step, within

_Random = np.random.Generator
_Model = tuple[float, Callable[[Floats], Floats]]
"""The strength of an echo, and its displacement in metres as 1 x times."""


def thing(scene: Scene, number: int, which: Thing, car: Car) -> Scatterers:
    random = scene.random("thing", number)
    if which.kind == "passer_by":
        return _passer_by(scene, which, random)
    if which.kind in ("rain", "next_room"):
        return (_rain if which.kind == "rain" else _next_room)(scene, number, random)
    echo, motion_m = _MODELS[which.kind](scene, number, which, car, random)
    place_m: Floats
    if which.range_m is None and (body := scene.body):
        place_m = random.uniform([-0.45 * body.width_m, -0.8, 0.2], [0.45 * body.width_m, body.row_m + 0.3, 0.9])
    else:
        place_m = scene.viewpoint.place_at(which.range_m or random.uniform(0.5, 2), which.azimuth_deg)
    # Cloth, leaves and liquid do not move quite as one piece.
    count = 1 + round(scene.variety * random.choice([0, 2, 4]))
    towards = unit(scene.viewpoint.mount.place_m - place_m)
    shapes = unit(towards + random.normal(0, 0.5, 3)) * np.append(1, random.uniform(0.3, 1, count - 1))[:, None]
    gains = echo * np.exp(scene.variety * random.uniform(-1.5, 1.3)) * np.append(1, random.uniform(0.2, 0.7, count - 1))
    rest_m = place_m + np.append(0, np.ones(count - 1))[:, None] * random.normal(0, 0.05, (count, 3))
    return resting(gains * phases(random, count), rest_m, lambda times_s: moved(shapes[None], motion_m(times_s)))


def _oscillator(scene: Scene, car: Car, hz: float, damping: float, slam_m: float) -> Callable[[Floats], Floats]:
    """Pushed by the road and the wind, and set going by each slam of a door."""
    shaken_m = car.shaken(lambda each_hz: np.array([[[0.6], [0.6], [0.0]]]) * resonance(each_hz, hz, 5 * damping))
    decay_s = 1 / (2 * np.pi * hz * damping)
    return lambda times_s: shaken_m(times_s) + slam_m * jolts(car.slams_s, times_s, hz, decay_s)


def _coat(scene: Scene, number: int, which: Thing, car: Car, random: _Random) -> _Model:
    hz, damping = random.uniform(0.6 - 0.05 * scene.variety, 1 + 0.4 * scene.variety), log_uniform(random, 0.005, 0.03)
    return 0.15, _oscillator(scene, car, hz, damping, log_uniform(random, 0.002, 0.03))


def _bottle(scene: Scene, number: int, which: Thing, car: Car, random: _Random) -> _Model:
    hz, damping = random.uniform(1.8, 4), log_uniform(random, 0.003, 0.02)
    return 0.1, _oscillator(scene, car, hz, damping, log_uniform(random, 0.0005, 0.005))


def _fan(scene: Scene, number: int, which: Thing, car: Car, random: _Random) -> _Model:
    """Its blades pass far faster than the frames come, so they show at an alias that wanders with its speed."""
    blades_hz, reach_m = random.uniform(20, 150), log_uniform(random, 0.0003, 0.005)
    speed, wobble = wander(scene, ("fan", number), 1, 0.01, 0.2), log_uniform(random, 0.005, 1)
    return 0.06, lambda times_s: reach_m * np.sin(2 * np.pi * (blades_hz * times_s + wobble * speed.at(times_s)))


def _turning_fan(scene: Scene, number: int, which: Thing, car: Car, random: _Random) -> _Model:
    """Its head swings from side to side, further and more slowly than a chest."""
    _, blades_m = _fan(scene, number, which, car, random)
    period_s, reach_m, turns = random.uniform(7, 20), log_uniform(random, 0.012, 0.08), random.uniform()
    return 0.12, lambda times_s: 0.3 * blades_m(times_s) + reach_m * np.sin(2 * np.pi * (times_s / period_s + turns))


def _phone(scene: Scene, number: int, which: Thing, car: Car, random: _Random) -> _Model:
    """It buzzes in bursts."""
    motor_hz, period_s, reach_m = random.uniform(130, 230), random.uniform(1.5, 5), log_uniform(random, 5e-5, 5e-4)
    return 0.15, lambda t: reach_m * (t[None] % period_s < 0.4 * period_s) * np.sin(2 * np.pi * motor_hz * t)


def _leaves(scene: Scene, number: int, which: Thing, car: Car, random: _Random) -> _Model:
    """A plant or a curtain in a draught: it sways in gusts, without a rhythm."""
    top_hz, reach_m = log_uniform(random, 0.2, 2.5), log_uniform(random, 0.0002, 0.008)
    sway, gusts = (
        wander(scene, ("leaves", number), 1, top_hz / 3, top_hz),
        wander(scene, ("gusts", number), 1, 0.02, 0.2),
    )
    gustiness = random.uniform(0, 0.8)
    return 0.1, lambda times_s: reach_m * sway.at(times_s) * np.exp(gustiness * gusts.at(times_s))


def _box(scene: Scene, number: int, which: Thing, car: Car, random: _Random) -> _Model:
    """It is pushed or falls over once, and then lies still or creeps."""
    lasts_s, push_m = log_uniform(random, 0.4, 6), log_uniform(random, 0.002, 0.04)
    shaking = wander(scene, ("push", number), 1, 0.2, random.uniform(0.5, 3))
    creep, creep_m = (
        wander(scene, ("creep", number), 1, 0.002, log_uniform(random, 0.01, 0.1)),
        log_uniform(random, 1e-6, 2e-4),
    )

    def motion_m(times_s: Floats) -> Floats:
        pushed = 0.5 * within(((which.at_s, which.at_s + lasts_s),), times_s, 0.2) * shaking.at(times_s)
        return push_m * (pushed + smooth_step((times_s - which.at_s) / lasts_s)) + creep_m * creep.at(times_s)

    return 0.6, motion_m


_MODELS = {
    **{"coat": _coat, "bottle": _bottle, "fan": _fan, "turning_fan": _turning_fan},
    **{"phone": _phone, "leaves": _leaves, "box": _box},
}


def _passer_by(scene: Scene, which: Thing, random: _Random) -> Scatterers:
    """A trunk and four swinging limbs, which walk along the car or across the room."""
    speed_m_per_s, stride_hz = random.uniform(0.5, 1.6) * random.choice([-1, 1]), random.uniform(0.7, 1)
    if scene.body:
        along, side_m = np.array([0, 1, 0]), scene.body.width_m / 2 + random.uniform(0.3, 1)
        nearest_m = np.array([side_m * random.choice([-1, 1]), 0, 0.95])
    else:
        along, nearest_m = np.array([1, 0, 0]), scene.viewpoint.place_at(which.range_m or random.uniform(1.2, 2.2), 0)
    rest_m = nearest_m + random.normal(0, 0.08, (5, 3)) - np.outer([0, 0.2, 0.2, 0.6, 0.6], [0, 0, 1])
    swings_m, seen_m = np.array([0.02, 0.2, -0.2, 0.3, -0.3]), random.uniform(1.5, 3.5)

    def places_m(times_s: Floats) -> Floats:
        walked_m = (speed_m_per_s * (times_s - which.at_s)).clip(-5, 5)
        return (
            rest_m
            + (walked_m[:, None] + np.outer(np.sin(2 * np.pi * stride_hz * times_s), swings_m))[..., None] * along
        )

    def pose_at(time_s: float) -> Pose:
        share = 1 - abs(speed_m_per_s * (time_s - which.at_s)) / seen_m
        return Pose(places_m(np.array([time_s]))[0], np.zeros((5, 3)), share) if share > 0 else gone

    gone = Pose(rest_m, rest_m, 0)
    gains = log_uniform(random, 0.2, 1.2) * np.array([1, 0.3, 0.3, 0.2, 0.2])
    return Scatterers(gains * phases(random, 5), pose_at, places_m)


def _rain(scene: Scene, number: int, random: _Random) -> Scatterers:
    """Water that runs down the side windows, in fits and starts."""
    count, half_m = 10, scene.body.width_m / 2 if scene.body else 0.7
    rest_m = random.uniform([half_m - 0.03, -0.9, 0.75], [half_m - 0.01, 1.0, 1.1], (count, 3))
    rest_m[:, 0] *= random.choice([-1, 1], count)
    top_hz = log_uniform(random, 0.4, 8)
    running = wander(scene, ("rain", number), count, top_hz / 4, top_hz)
    shapes_m = np.eye(count)[..., None] * random.normal(0, log_uniform(random, 0.0003, 0.01), (count, 3))
    gains = log_uniform(random, 0.002, 0.05) * np.exp(random.normal(0, 0.7, count)) * phases(random, count)
    return resting(gains, rest_m, lambda times_s: moved(shapes_m, running.at(times_s)))


def _next_room(scene: Scene, number: int, random: _Random) -> Scatterers:
    """People out of sight, such as whoever works the radar. Their echoes come round corners, faint and at any range."""
    count, farthest_m = 16, max(scene.receiver.range_start_m + scene.receiver.bins * scene.receiver.bin_m, 1)
    positions = random.uniform([0.3, -30, -20], [farthest_m + 0.2, 30, 20], (count, 3))
    rest_m = np.array([scene.viewpoint.place_at(*position) for position in positions])
    stirring = wander(scene, ("stirring", number), 4, 0.03, log_uniform(random, 0.15, 0.9))
    breath_hz = random.uniform(0.18, 0.36)
    breathing = wander(scene, ("next breaths", number), 2, 0.9 * breath_hz, 1.1 * breath_hz)
    sizes_m = np.repeat([log_uniform(random, 0.0005, 0.008), random.uniform(0, 0.0015)], [4, 2])
    shapes_m = random.normal(0, sizes_m[:, None, None], (6, count, 3))
    gains = log_uniform(random, 0.004, 0.07) * positions[:, 0] ** 1.5 * np.exp(random.normal(0, 0.7, count))
    return resting(
        gains * phases(random, count), rest_m, lambda t: moved(shapes_m, np.vstack([stirring.at(t), breathing.at(t)]))
    )
