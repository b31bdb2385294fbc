"""The ways from the radar to a point in a car or a room: direct, off up to two walls, or by a fitting.

Walls are handled by the method of images. Each way out pairs with each way back.
"""

import itertools

import numpy as np

from cabinpulse.core.echoes import Paths
from cabinpulse.model.arrays import Array, Floats
from cabinpulse.model.mount import DRIVER, FRONT_PASSENGER
from cabinpulse.simulate.geometry import CarBody
from cabinpulse.simulate.scatterers import Pose, Scatterers, log_uniform, phases, unit
from cabinpulse.simulate.scene import Scene

_UNIT_RANGE_M = 0.7
# Nearer than this, a body is too large to be a point, and its echo grows no further.
_NEAR_M = 0.3
_BACK_LOBE, _DIFFUSE = 0.04, 0.06
_FITTINGS, _STRAYS, _LEGS, _MOST_PATHS, _FAINTEST = 12, 10, 13, 450, 1e-3
_DOOR_SHARE, _SEATED_SHARE = 0.05, 0.3
_IMAGES = np.array([each for each in itertools.product(range(-2, 3), repeat=3) if sum(map(abs, each)) <= 2])
_IMAGES = _IMAGES[np.abs(_IMAGES).sum(axis=1).argsort(kind="stable")]
_OUT, _BACK = np.triu_indices(_LEGS)


class Space:
    def __init__(self, scene: Scene, channels: Array) -> None:
        """`channels` is each antenna's own gain."""
        self._scene, self._channels, random = scene, channels, scene.random("space")
        self._body, viewpoint = scene.body, scene.viewpoint
        self._radar_m, self._axes = np.array(viewpoint.mount.place_m), viewpoint.axes
        self.low_m, self.high_m, shares = _car(scene.body) if scene.body else _room(random, self._radar_m)
        # A radar that is said to lie outside the cabin makes it larger.
        self.low_m, self.high_m = (
            np.minimum(self.low_m, self._radar_m - 0.01),
            np.maximum(self.high_m, self._radar_m + 0.01),
        )
        size_m, self._signs = self.high_m - self.low_m, 1 - 2 * (_IMAGES % 2)
        offset_m = np.where(_IMAGES % 2, self.high_m - self._radar_m, self._radar_m - self.low_m)
        images_m = self.low_m + _IMAGES * size_m + offset_m
        bounces = np.stack([(np.abs(_IMAGES) + (_IMAGES < 0)) // 2, (np.abs(_IMAGES) + (_IMAGES > 0)) // 2])
        # No wall is flat, so each image gets its own gain and phase.
        walls = np.prod(shares[:, None] ** bounces, axis=(0, 2)) * np.exp(random.normal(0, 0.25, len(_IMAGES)))
        self._walls = np.append(1, (walls * phases(random, len(_IMAGES)))[1:])
        self._sources = np.vstack(
            [np.column_stack([images_m, np.tile([0, 1], (len(images_m), 1))]), self._others(random)]
        )

    def _others(self, random: np.random.Generator) -> Floats:
        """Fittings scatter to all sides, and stray paths stand for all that bounce more often. Next to the radar, its
        own housing sends part of each echo out again."""
        variety, count = self._scene.variety, _FITTINGS + _STRAYS
        if self._body:
            places_m = random.uniform(self.low_m, self.high_m, (count, 3))
        else:
            places_m = self._radar_m + random.uniform([-1, 0.2, -0.7], [1, 2.5, 0.7], (count, 3))
        directions = np.vstack(
            [places_m[:_FITTINGS] - self._radar_m, random.normal([0, 0, 1.5], 0.7, (_STRAYS + 3, 3)) @ self._axes]
        )
        is_stray = np.arange(count) >= _FITTINGS
        before_m = np.linalg.norm(places_m - self._radar_m, axis=1) + is_stray * random.uniform(0.2, 2.4, count)
        reach_m = (0.065 if self._body else 0.035) * np.exp(
            random.normal(0, 0.5, count) + variety * random.uniform(-0.8, 0.8)
        )
        ringing = 0.025 * np.exp(variety * random.uniform([-2, -2, -1.5], [1.5, 0, 1.3])) * [1, 0.5, 1]
        gains = np.append(reach_m * (1 + 0.7 * is_stray) / np.maximum(before_m, _NEAR_M), ringing)
        self._other_directions = unit(directions)
        self._other_gains = gains * phases(random, count + 3) * self._beam(self._other_directions)
        near = [[*self._radar_m, random.uniform(0.8, 1.5), 1], [*self._radar_m, random.uniform(0.7, 3), 1]]
        return np.vstack([np.column_stack([places_m, before_m, np.ones(count)]), *near, [*self._radar_m, 0, 3]])

    def _beam(self, directions: Floats) -> Floats:
        """The antenna's gain in amplitude, one way."""
        side, up, ahead = np.moveaxis(directions @ self._axes.T, -1, 0)
        off_axis = np.arccos(ahead.clip(-1, 1)) / (np.hypot(side, up) + 1e-9)
        wide, high = np.radians(self._scene.receiver.beam_deg)
        return np.maximum(0.5 ** (2 * off_axis**2 * ((side / wide) ** 2 + (up / high) ** 2)), _BACK_LOBE)

    def paths(self, group: Scatterers, pose: Pose, shading: tuple[float, float] | None) -> Paths:
        """The strongest ones, out to the last bin."""
        receiver, images = self._scene.receiver, len(_IMAGES)
        offsets_m = pose.places_m[:, None] - self._sources[:, :3]
        stretches_m = np.sqrt((offsets_m * offsets_m).sum(axis=2)) + 1e-9
        arrivals = offsets_m / stretches_m[..., None]
        others = np.broadcast_to(self._other_directions, (len(arrivals), *self._other_directions.shape))
        departures = np.concatenate([arrivals[:, :images] * self._signs, others], axis=1)
        gains = np.hstack(
            [self._walls * self._beam(departures[:, :images]), self._other_gains + 0 * stretches_m[:, :1]]
        )
        gains *= _UNIT_RANGE_M / np.hypot(stretches_m, _NEAR_M) * np.hypot(1, _NEAR_M / _UNIT_RANGE_M)
        gains *= self._unshaded(pose.places_m, offsets_m, shading or (1, 1)) if self._body else 1
        facing = -(arrivals * pose.normals[:, None]).sum(axis=2)
        if group.gloss:
            gains *= np.sqrt(facing.clip(_DIFFUSE / 2, 1))
        lengths_m = self._sources[:, 3] + self._sources[:, 4] * stretches_m
        farthest_m = receiver.range_start_m + receiver.bins * receiver.bin_m + 2 * receiver.spread_m + 0.2
        gains *= lengths_m + lengths_m[:, :1] < 2 * farthest_m

        points = np.arange(len(gains))[:, None]
        kept = np.argsort(-np.abs(gains), axis=1)[:, :_LEGS]
        out, back = (points, kept[:, _OUT]), (points, kept[:, _BACK])
        echoes = group.gains[:, None] * pose.share * gains[out] * gains[back] / np.where(_OUT == _BACK, 2, 1)
        echoes *= lengths_m[out] + lengths_m[back] < 2 * farthest_m
        if group.gloss:
            mirrored = -(unit(arrivals[out] + arrivals[back]) * pose.normals[:, None]).sum(axis=2)
            echoes *= _DIFFUSE + (1 - _DIFFUSE) * mirrored.clip(0, 1) ** group.gloss
        sizes = np.abs(echoes).ravel()
        # The faint paths that come last make the echo's tail, so they rank higher than their size alone.
        ranks = (np.abs(echoes) * (lengths_m[out] + lengths_m[back])).ravel()
        strongest = np.argsort(-ranks)[: min(_MOST_PATHS, int((sizes > _FAINTEST * sizes.max()).sum()))]
        point, pair = np.divmod(strongest, len(_OUT))
        legs = point[:, None] * len(self._sources) + np.column_stack(
            [kept[point, _OUT[pair]], kept[point, _BACK[pair]]]
        )
        used, pairs = np.unique(legs, return_inverse=True)
        leg_points, sources = np.divmod(used, len(self._sources))
        turns = departures[leg_points, sources] @ self._axes[:2].T @ np.transpose(receiver.antennas_wavelengths)
        # A path and its reverse have one length, and arrive from two directions.
        steering = np.exp(2j * np.pi * turns)[pairs.reshape(-1, 2)].sum(axis=1) * self._channels
        return Paths(leg_points, self._sources[sources], pairs.reshape(-1, 2), echoes[point, pair, None] * steering)

    def _unshaded(self, places_m: Floats, offsets_m: Floats, shading: tuple[float, float]) -> Floats:
        """The share that passes the front seats' backs and, for a point outside, the car's side."""
        assert self._body
        body, sources_m = self._body, self._sources[:, :3]
        size_m = self.high_m - self.low_m

        def crossing(axis: int, at_m: Floats) -> tuple[Array, Floats]:
            share = (at_m - sources_m[:, axis]) / (offsets_m[..., axis] + 1e-12)
            unfolded_m = sources_m + share[..., None] * offsets_m - self.low_m
            return (share > 0) & (share < 1), self.low_m + size_m - np.abs(unfolded_m % (2 * size_m) - size_m)

        is_crossed, at_m = crossing(1, np.zeros(1))
        beside_m = np.abs(np.abs(at_m[..., 0]) - body.seat_m)
        # A headrest is narrower than the back under it.
        half_width_m = np.interp(at_m[..., 2] / body.height_m, [0.68, 0.76, 0.88, 0.92], [0.26, 0.12, 0.12, -0.05])
        covered = is_crossed * np.clip((half_width_m - beside_m) / 0.08 + 0.5, 0, 1)
        shares = 1 - covered * (1 - body.seat_share * np.where(at_m[..., 0] > 0, *shading))
        beyond_m = np.abs(places_m[:, :1]) - self.high_m[0]
        if (beyond_m > 0).any():
            is_crossed, at_m = crossing(0, np.sign(places_m[:, :1]) * self.high_m[0])
            passed = np.interp(at_m[..., 2] - body.sill_m, [-0.05, 0.05], [_DOOR_SHARE, body.window_share])
            shares *= np.where(beyond_m > 0, is_crossed * passed, 1)
        return shares

    def shading(self, time_s: float) -> tuple[float, float]:
        """What passes whoever sits in the driver's seat, and in the one beside it."""
        seated = [who for who in self._scene.people if who.is_in(time_s) and who.posture == "seated"]
        driver, passenger = (
            min((_SEATED_SHARE ** (who.size**2) for who in seated if who.seat == seat), default=1.0)
            for seat in (DRIVER, FRONT_PASSENGER)
        )
        return driver, passenger


def _car(body: CarBody) -> tuple[Floats, Floats, Floats]:
    """The box's corners, and the shares that its low and high walls reflect along each axis."""
    low_m, high_m = [-body.width_m / 2, body.front_m, 0], [body.width_m / 2, body.row_m + body.boot_m, body.height_m]
    wall = body.wall_share
    return (
        np.array(low_m),
        np.array(high_m),
        np.array([[wall, wall, body.floor_share], [wall, wall / 2, body.roof_share]]),
    )


def _room(random: np.random.Generator, radar_m: Floats) -> tuple[Floats, Floats, Floats]:
    low_m = radar_m - random.uniform([0.9, 0.1, 0.6], [2.5, 1.5, 1.1])
    high_m = radar_m + random.uniform([0.9, 2.8, 1.3], [2.5, 5, 2])
    return low_m, high_m, log_uniform(random, 0.15, 0.6) * random.uniform(0.6, 1.2, (2, 3))
