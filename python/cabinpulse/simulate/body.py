"""A whole body as a radar sees it: it breathes, rides, leans, steers and fidgets, and it gets in and out."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cabinpulse.model.arrays import Floats
from cabinpulse.model.mount import DRIVER
from cabinpulse.simulate.anatomy import POINT_COUNT, anatomy
from cabinpulse.simulate.car import Car
from cabinpulse.simulate.events import LEANING_S, bouts
from cabinpulse.simulate.physiology import Physiology
from cabinpulse.simulate.processes import ShapedNoise, jolts, resonance, wander
from cabinpulse.simulate.scatterers import Pose, Scatterers, log_uniform, moved, phases, resting, unit
from cabinpulse.simulate.scene import LEAVING_S, WALKING_OFF_S, Person, Scene, smooth_step, within

_SLUMP_S = 3.0
_BUMP_M, _COUGH_M, _LEAN_M, _TURN_M = 0.006, 0.004, 0.1, 0.1
_FORWARD, _LEFT, _UP = np.eye(3)
# Of the body's forward direction above the horizon.
_RECLINED_DEG = {"seated": 8, "rear_facing": 45, "footwell": 80, "standing": 0}

_Signals = Callable[[Floats], Floats | None]
"""Signals x times, or None where all are 0."""


class _Body:
    """Every motion is a few signals, each of which moves the points in a shape of its own."""

    def __init__(self, scene: Scene, index: int, physiology: Physiology, car: Car) -> None:
        self._scene, self._index, self._person = scene, index, physiology.person
        person, self._random = physiology.person, scene.random("body", index)
        self._steers = scene.steering and (person.seat == DRIVER or (index == 0 and not person.seat))
        self._steers &= person.posture == "seated" and not person.is_child
        self._stands = person.posture == "standing" or bool(person.paces_m)
        self._anatomy = anatomy(self._random, person.size, scene.variety, steers=self._steers, stands=self._stands)
        self._chest_m = scene.chest_m(person)
        self._axes = self._body_axes()
        self._rest = Pose(self._chest_m + self._anatomy.places_m @ self._axes, self._anatomy.normals @ self._axes)
        self._motions: list[tuple[Floats, _Signals]] = []
        self._postures: list[tuple[Floats, _Signals]] = []
        self._fading_s, self._haste = np.array([0.0, 1.0]), 1.0
        self._add_vital_signs(physiology)
        self._add_ride(car)
        self._add_unrest()
        self._add_limbs(car)
        self._add_postures()
        self._add_way_out()
        self._poses: dict[bytes, Pose] = {}

    def scatterers(self) -> Scatterers:
        gains = self._anatomy.echoes * 10 ** (-self._person.clothing_db / 20) * phases(self._random, POINT_COUNT)
        gloss = 2 * math.exp(self._scene.variety * self._random.uniform(-1.2, 1.4))
        breath_m = 1e-3 * self._person.breath_mm * self._anatomy.breaths.sum(axis=0) @ self._axes
        return Scatterers(gains, self._pose_at, self._places_m, gloss, breath_m)

    def _body_axes(self) -> Floats:
        """Rows: the body's forward, left and up. Somebody without a seat faces the radar."""
        person, random, variety = self._person, self._random, self._scene.variety
        if not person.seat:
            facing = (self._scene.viewpoint.mount.place_m - self._chest_m) * [1, 1, 0]
        elif person.posture == "standing":
            facing = -self._chest_m * [1, 0, 0]
        else:
            facing = np.array([0, 1 if person.posture == "rear_facing" else -1, 0])
        turn = 3.0 if person.posture == "footwell" else 0.35 if self._stands or not person.seat else 0.1
        yaw = math.atan2(facing[1], facing[0]) + variety * random.normal(0, turn)
        pitch = math.radians(_RECLINED_DEG[person.posture] * bool(person.seat) + variety * random.normal(0, 6))
        forward = np.array([math.cos(yaw) * math.cos(pitch), math.sin(yaw) * math.cos(pitch), math.sin(pitch)])
        left = np.array([-math.sin(yaw), math.cos(yaw), 0])
        return np.array([forward, left, np.cross(forward, left)])

    def _wander(self, purpose: str, outputs: int, low_hz: float, high_hz: float) -> ShapedNoise:
        return wander(self._scene, (purpose, self._index), outputs, low_hz, high_hz)

    def _bending(self, sizes_m: Floats | list[float], own_share: float = 0.0) -> Floats:
        """Shapes for a trunk that bends forward and sideways and stretches, of which each point may stray."""
        shapes = np.eye(3)[:, None] * self._anatomy.levers[:, None] + self._random.normal(
            0, own_share, (3, POINT_COUNT, 3)
        )
        return (shapes * np.reshape(sizes_m, (-1, 1, 1))) @ self._axes

    def _add_vital_signs(self, physiology: Physiology) -> None:
        variety, random = self._scene.variety, self._random
        lag_s, swing = random.uniform(0, 0.25 + 0.25 * variety), variety * random.uniform(-0.6, 0.6)

        def signals(times_s: Floats) -> Floats:
            chest_mm, belly_mm = physiology.breathing_mm(times_s), physiology.breathing_mm(times_s, lag_s)
            pulses_mm = physiology.pulses_mm(times_s) * (1 + swing * np.tanh(2 * chest_mm / self._person.breath_mm - 1))
            return np.vstack([chest_mm, belly_mm, pulses_mm])

        self._motions.append((1e-3 * np.vstack([self._anatomy.breaths, self._anatomy.pulses]) @ self._axes, signals))

    def _add_ride(self, car: Car) -> None:
        """The body rides on the seat almost as one piece, and leans as the car brakes and turns."""
        scene, random, body = self._scene, self._random, self._anatomy
        if self._person.posture == "standing":
            return
        natural_hz = random.uniform(4.5, 5.5) * np.repeat([1, random.uniform(0.85, 1.2)], 3)[:, None, None]
        shaking = car.shaken(lambda hz: np.vstack([np.eye(3)] * 2)[..., None] * resonance(hz, natural_hz, 0.35))
        own = (0.3 * (body.levers - 1) + random.normal(0, 0.1, POINT_COUNT)).clip(-0.3, 1)
        shares = 0.6 * math.exp(scene.variety * random.uniform(-1, 0.4)) * np.array([1 - own, own])
        shares *= np.exp(random.normal(0, 0.07, POINT_COUNT)) * (1 - 0.7 * self._steers * body.of("hand"))
        # The car's forward is the cabin's -y, and its left the cabin's x.
        car_axes = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
        self._motions.append(((shares[:, None, :, None] * car_axes[:, None]).reshape(6, -1, 3), shaking))
        give_m, lag_s = random.uniform(0.002, 0.006, (2, 1, 1)) * self._person.size, random.uniform(0.1, 0.35)
        leaning_m = -give_m * car_axes[:2, None] * (body.levers * np.exp(random.normal(0, 0.1, POINT_COUNT)))[:, None]
        self._motions.append((leaning_m, lambda times_s: car.manoeuvres(times_s, lag_s)))
        if scene.bumps_s:
            self._motions.append(
                (self._bending([0.7, 0, 0.7]).sum(0)[None], partial(_jolts, scene.bumps_s, 2, 0.4, _BUMP_M))
            )

    def _add_unrest(self) -> None:
        person, random, variety, body = self._person, self._random, self._scene.variety, self._anatomy
        top_hz = (0.2 if self._stands else 0.05) * math.exp(variety * random.uniform(0, 1.5))
        sway_m = 1e-3 * person.sway_mm * person.size * np.array([1, 0.6, 0.15])
        self._motions.append(
            (self._bending(sway_m, variety * random.uniform(0, 0.3)), self._wander("sway", 3, 0.005, top_hz).at)
        )
        if tremor_m := 1e-3 * person.sway_mm**0.5 * variety * log_uniform(random, 0.008, 0.2):
            slope, twitchiness = random.uniform(1, 2.2), variety * random.uniform(0, 1)
            tremor = ShapedNoise(
                self._scene, ("tremor", self._index), partial(_muscles, slope), top_hz=16, segment_s=16
            )
            tension = self._wander("tension", 1, 0.05, random.uniform(0.2, 3))
            shapes_m = self._bending([tremor_m] * 3, random.uniform(0.1, 0.7))
            self._motions.append((shapes_m, lambda t: tremor.at(t) * np.exp(twitchiness * (tension.at(t) - 0.5))))
        if voiced_s := person.talks_s + person.cries_s:
            jaw_m = 1e-3 * (0.02 + random.uniform(0.2, 1.5) * body.of("neck", "head")[:, None])
            self._add_bouts("speech", voiced_s, self._bending([1, 1, 1], 0.7) * jaw_m, 0.3, 3.5)
        if person.coughs_s:
            self._motions.append((self._bending([1, 0, 0])[:1], partial(_jolts, person.coughs_s, 3, 0.2, _COUGH_M)))
        busy_s = [(from_s, to_s - 0.5) for from_s, to_s in person.moves_s]
        busy_s += [(at_s, at_s + LEAVING_S + WALKING_OFF_S) for at_s in [person.leaves_s] if at_s is not None]
        busy_s += [(at_s - WALKING_OFF_S, at_s + LEAVING_S) for at_s in [person.enters_s] if at_s is not None]
        busy_s += [(at_s, at_s + _SLUMP_S - 0.5) for at_s in [person.slumps_s] if at_s is not None]
        fidget_m = self._bending([0.016 * math.exp(variety * random.uniform(-1.5, 0.3))] * 3, 0.3)
        top_hz = 0.9 * math.exp(variety * random.uniform(-0.5, 1))
        self._add_bouts("fidget", ((-9.0, math.inf),) if person.paces_m else tuple(busy_s), fidget_m, 0.2, top_hz)

    def _add_bouts(
        self, purpose: str, spans: tuple[tuple[float, float], ...], shapes_m: Floats, low_hz: float, high_hz: float
    ) -> None:
        if spans:
            noise = self._wander(purpose, len(shapes_m), low_hz, high_hz)
            self._motions.append(
                (shapes_m, lambda t: on * noise.at(t) if (on := within(spans, t, 0.4)).any() else None)
            )

    def _add_limbs(self, car: Car) -> None:
        scene, person, random, body = self._scene, self._person, self._random, self._anatomy
        arms = (body.of("hand") + 0.4 * body.of("arm"))[:, None]
        if person.kicks_s:
            reach = arms + (body.of("leg") * 0.8 + body.of("head") * 0.3 + 0.06)[:, None]
            kick_m = log_uniform(random, 0.003, 0.03) * reach * random.normal(0, 0.8, (3, POINT_COUNT, 3))
            self._add_bouts("kicks", person.kicks_s, kick_m, 0.2, random.uniform(0.6, 2))
        if person.gestures_per_min:
            # A hand that reaches for something, and a head that turns.
            sides, calm_s = np.sign(body.places_m[:, 1:2]), 120 / person.gestures_per_min
            reaching_m = arms * (sides == random.choice([-1, 1])) * random.normal(0, 1, (2, 1, 3))
            turning_m = body.of("head")[:, None] * np.cross(_UP, body.normals) + 0.1 * body.of("neck")[:, None] * _LEFT
            gestures = {
                "hand": reaching_m * log_uniform(random, 0.004, 0.04),
                "head": turning_m[None] * log_uniform(random, 0.003, 0.02),
            }
            for name, shapes_m in gestures.items():
                spans = tuple(
                    span for span in bouts(random, scene.duration_s, 1.5, calm_s) if person.is_conscious(span[1])
                )
                self._add_bouts(name, spans, shapes_m @ self._axes, 0.2, random.uniform(0.5, 1.5))
        if self._steers:
            rim = unit(
                np.array([-0.4, 0, -1]) * np.sign(body.places_m[:, 1:2]) + random.normal(0, 0.25, (POINT_COUNT, 3))
            )
            wheel_m = 0.005 * math.exp(scene.variety * random.uniform(-1, 1.2))
            steering = self._wander("steering", 1, 0.15, math.exp(scene.variety * random.uniform(-0.9, 0.3)))

            resting_share = log_uniform(random, 0.02, 0.05 + 0.4 * scene.variety)

            def turned_m(times_s: Floats) -> Floats:
                far_m = _TURN_M * (within(scene.turns_s, times_s, 1.0) + 0.4 * car.manoeuvres(times_s, 0)[1])
                return (
                    wheel_m * (resting_share + (1 - resting_share) * car.state(times_s)[1]) * steering.at(times_s)
                    + far_m
                )

            self._motions.append((((arms + 0.01 * body.of("trunk")[:, None]) * rim @ self._axes)[None], turned_m))

    def _add_postures(self) -> None:
        person, random, variety = self._person, self._random, self._scene.variety
        if person.moves_s:
            settled_m = random.normal(0, 0.01, (len(person.moves_s) + 1, 3)) * [1, 1, 0.3]
            settled_m[0], (starts_s, ends_s) = 0, np.transpose(person.moves_s)[..., None]
            steps_m = np.diff(settled_m, axis=0).T
            shifting = self._bending([1, 1, 1], 0.15 * variety)
            self._postures.append((shifting, lambda t: steps_m @ smooth_step((t - starts_s) / (ends_s - starts_s))))
        if (slumps_s := person.slumps_s) is not None:
            slump_m = self._bending(random.uniform([-0.04, -0.08, -0.06], [0.12, 0.08, 0]), 0.2).sum(axis=0)
            self._postures.append((slump_m[None], lambda t: smooth_step((t[None] - slumps_s) / _SLUMP_S)))
        if person.leans_s:
            self._postures.append(
                (self._bending([_LEAN_M, 0, 0])[:1], lambda t: within(person.leans_s, t, LEANING_S)[None])
            )
        if person.paces_m:
            pacing_m = person.paces_m * np.array([_FORWARD, 0.5 * _LEFT])[:, None] @ self._axes + np.zeros(
                (POINT_COUNT, 1)
            )
            self._postures.append((pacing_m, self._wander("walk", 2, 0.03, 0.12).at))

    def _add_way_out(self) -> None:
        """To the door and onto their feet, and then away, perhaps in a hurry. Getting in is the same backwards."""
        person, random, car = self._person, self._random, self._scene.body
        if person.leaves_s is None and person.enters_s is None:
            return
        if car and person.seat:
            side = 1 if self._chest_m[0] > -0.1 else -1
            out_m = np.array([side * (car.width_m / 2 + 0.35) - self._chest_m[0], random.uniform(-0.2, 0.1), 0.25])
            away_m = (
                random.uniform([0.3 * side, -1.5, 0], [1.5 * side, 1.5, 0])
                if side > 0
                else random.uniform([-1.5, -1.5, 0], [-0.3, 1.5, 0])
            )
            out_m = away_m / 2 if person.posture == "standing" else out_m
        else:
            out_m = random.uniform([-1.1, -0.7, 0], [0.2, 0.7, 0.2]) @ self._axes * random.choice([0.03, 0.3, 1, 1])
            away_m = out_m * random.uniform(0, 2)
        # Their echo fades as they leave the beam, or as something comes between.
        self._fading_s = np.array([LEAVING_S - 1, LEAVING_S + WALKING_OFF_S])
        if not (car and person.seat) or random.uniform() < 0.4:
            self._fading_s = np.cumsum(random.uniform([1, 0.3], [LEAVING_S - 1, WALKING_OFF_S + 1]))
        self._haste = math.exp(max(random.uniform(-1.2, 1.8) if self._scene.variety else 0, 0))
        self._postures.append((np.array([out_m, away_m])[:, None] + np.zeros((POINT_COUNT, 1)), self._way_out))

    def _since_left_s(self, times_s: Floats) -> Floats:
        person = self._person
        since_s = times_s - (math.inf if person.leaves_s is None else person.leaves_s)
        if person.enters_s is not None:
            since_s = np.maximum(since_s, person.enters_s + LEAVING_S - times_s)
        return self._haste * since_s

    def _way_out(self, times_s: Floats) -> Floats:
        since_s = self._since_left_s(times_s)
        return np.array([smooth_step(since_s / LEAVING_S), smooth_step((since_s - LEAVING_S) / WALKING_OFF_S)])

    def _pose_at(self, time_s: float) -> Pose:
        if not self._postures:
            return self._rest
        # The paths are traced again only for a change of a few centimetres.
        shift_m = np.round(_sum(self._postures, np.array([time_s]))[0] / 0.04) * 0.04
        since_s = float(self._since_left_s(np.array([time_s]))[0])
        share = float(np.interp(since_s, self._fading_s, [1, 0]))
        key = np.append(shift_m + 0.0, share).tobytes()
        if key not in self._poses:
            self._poses = {key: Pose(self._rest.places_m + shift_m, self._rest.normals, share)}
        return self._poses[key]

    def _places_m(self, times_s: Floats) -> Floats:
        return self._rest.places_m + _sum(self._motions + self._postures, times_s)


def _sum(motions: list[tuple[Floats, _Signals]], times_s: Floats) -> Floats:
    active = [(shapes_m, signals) for shapes_m, at in motions if (signals := at(times_s)) is not None]
    return moved(*map(np.vstack, zip(*active, strict=True)))


def _jolts(instants_s: tuple[float, ...], hz: float, decay_s: float, size_m: float, times_s: Floats) -> Floats:
    return size_m * jolts(instants_s, times_s, hz, decay_s)[None]


def _muscles(slope: float, hz: Floats) -> Floats:
    """Three processes of RMS 1 whose power falls with frequency."""
    shape = hz / (hz + 0.4) ** (slope + 1)
    return np.eye(3)[:, :, None] * shape / np.sqrt(np.sum(shape**2) * hz[1])


def body(scene: Scene, index: int, physiology: Physiology, car: Car) -> Scatterers:
    if physiology.person.is_plate:
        return _plate(scene, index, physiology, physiology.person)
    return _Body(scene, index, physiology, car).scatterers()


def _plate(scene: Scene, index: int, physiology: Physiology, person: Person) -> Scatterers:
    """Half of all benches play a pulse's shape, and the others a sine."""
    random, place_m = scene.random("plate", index), scene.chest_m(person)
    is_sine, beats_s = random.uniform() < 0.5, physiology.beats_s
    towards = unit(scene.viewpoint.mount.place_m - place_m)

    def motion_m(times_s: Floats) -> Floats:
        sine = 0.5 * np.sin(2 * np.pi * np.interp(times_s, beats_s, np.arange(len(beats_s))))
        pulse_mm = person.pulse_mm * sine if is_sine else physiology.pulses_mm(times_s)[1]
        return 1e-3 * (physiology.breathing_mm(times_s) + pulse_mm)[:, None, None] * towards

    plate = resting(person.size * 10 ** (-person.clothing_db / 20) * phases(random, 1), place_m[None], motion_m)
    return replace(plate, breath_m=1e-3 * person.breath_mm * towards[None])
