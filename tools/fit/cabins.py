"""Random scenes of every kind, far more varied than any one car, for fitting."""

from dataclasses import replace

import numpy as np

from cabinpulse.model.mount import DRIVER, FRONT_PASSENGER, REAR_SEATS, SEATS
from cabinpulse.model.samples import Vehicle
from cabinpulse.simulate.events import bouts
from cabinpulse.simulate.parked import IDLING, LOCKED, SWITCHED_OFF, random_things
from cabinpulse.simulate.people import random_bystander
from cabinpulse.simulate.radars import random_car
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import FIRST_UNSEEN_SEED, LEAVING_S, Person, Scene, Thing
from tools.fit.chance import Random, chance, one_of
from tools.fit.people import any_adult, any_child, anybody
from tools.fit.radars import ARRAYS, SINGLE, with_any_mount, with_any_radar

# Of drives, cars that people leave, parked cars, rooms, radars with few bins, open cabins and benches.
_EVERY_KIND, MOSTLY_PARKED = (0.2, 0.16, 0.15, 0.13, 0.17, 0.15, 0.04), (0.12, 0.53, 0.35, 0, 0, 0, 0)
_LOOSE_THINGS = ("coat", "passer_by", "rain", "box") * 3 + ("bottle", "fan", "phone") * 2 + ("leaves",)


def any_scene(seed: int, shares: tuple[float, ...] = _EVERY_KIND) -> Scene:
    random = np.random.default_rng([seed, 3])
    duration_s = 150 if chance(random, 0.05) else 45 if chance(random, 0.4) else 60
    kinds = (_drive, _left, _parked, _room, _few_bins, _open_cabin, _bench)
    scene = kinds[random.choice(len(kinds), p=shares)](random, duration_s)
    if chance(random, 0.04):
        from_s = random.uniform(5, duration_s)
        scene = replace(scene, outages_s=((from_s, from_s + log_uniform(random, 0.5, 15)),))
    return replace(scene, seed=seed, duration_s=duration_s, variety=one_of(random, [0.15, 0.4, 0.7, 1.0, 1.0]))


def peopled_scene(random: Random) -> Scene:
    scenes = (any_scene(int(random.integers(FIRST_UNSEEN_SEED))) for _ in range(1000))
    return next(each for each in scenes if each.people)


def _in_any_car(scene: Scene, random: Random) -> Scene:
    body = random_car(random)
    if chance(random, 0.15):
        body = replace(
            body,
            wall_share=random.uniform(0.02, 0.3),
            roof_share=random.uniform(0.05, 0.5),
            seat_share=random.uniform(0.6, 1),
        )
    return with_any_mount(replace(scene, body=body, has_door_signal=chance(random, 0.65)), random)


def _passengers(random: Random, duration_s: float, busy: float) -> list[Person]:
    seats = [
        (FRONT_PASSENGER, 0.6, 0.15),
        *((seat, share, 0.55) for seat, share in zip(REAR_SEATS, (0.4, 0.22, 0.4), strict=True)),
    ]
    return [
        anybody(random, seat, duration_s, children) for seat, share, children in seats if chance(random, busy * share)
    ]


def _drive(random: Random, duration_s: float) -> Scene:
    people = [
        any_adult(random, DRIVER, duration_s),
        *_passengers(random, duration_s, one_of(random, [0, 0, 0.7, 1, 1.5])),
    ]
    road = one_of(random, ["parked", "idle", "idle", "smooth", "smooth", "medium", "rough", "town", "town"])
    scene = Scene(
        people=tuple(people) * chance(random, 0.95),
        road=road,
        things=random_things(random, 0, duration_s, ("coat", "bottle", "phone", "rain", "fan")) * chance(random, 0.3),
        turns_s=bouts(random, duration_s, 2, 20) * chance(random, 0.25 * (road not in ("parked", "idle"))),
        bumps_s=tuple(random.uniform(0, duration_s, random.integers(4) * (road in ("medium", "rough"))).tolist()),
    )
    return _in_any_car(_comings_and_goings(scene, random, duration_s), random)


def _comings_and_goings(scene: Scene, random: Random, duration_s: float) -> Scene:
    def sometimes_moved(person: Person) -> Person:
        at_s = random.uniform(6, duration_s - 12)
        if scene.road not in ("parked", "idle") or person.holds_s or not chance(random, 0.3):
            return person
        return replace(person, leaves_s=at_s) if chance(random, 0.6) else replace(person, enters_s=at_s)

    return replace(scene, people=tuple(map(sometimes_moved, scene.people)))


def _outside(scene: Scene, random: Random, from_s: float, duration_s: float) -> Scene:
    """What goes on in and around a parked car."""
    arrives_s = random.uniform(from_s + 2, duration_s - 8) if from_s or chance(random, 0.85) else None
    bystander = replace(random_bystander(random, arrives_s), sway_mm=log_uniform(random, 0.7, 12))
    if chance(random, 0.2):
        bystander = replace(bystander, leaves_s=(arrives_s or 0) + random.uniform(8, 30))
    return replace(
        scene,
        bystanders=(bystander,) * chance(random, 0.12 if scene.people[-1:] and not scene.people[-1].leaves_s else 0.38),
        things=random_things(random, from_s, duration_s, _LOOSE_THINGS) * chance(random, 0.5),
        wind_m_per_s2=log_uniform(random, 0.005, 0.05) * chance(random, 0.25),
    )


def _left(random: Random, duration_s: float) -> Scene:
    """People get out, and some stay behind."""
    leaves_s = random.uniform(10, duration_s - 30)
    people = [any_adult(random, DRIVER, duration_s), *_passengers(random, duration_s, one_of(random, [0, 0.7, 1.2]))]
    if chance(random, 0.4) and (free := [seat for seat in SEATS if all(who.seat != seat for who in people)]):
        people.append(any_child(random, one_of(random, free), duration_s))
    gone = [who for who in people if chance(random, 0.97 if who.seat == DRIVER else 0.15 if who.is_child else 0.8)]
    leaving = [
        replace(who, leaves_s=leaves_s + random.uniform(0, 5) * bool(n), holds_s=(), pulse_stops_s=None, slumps_s=None)
        for n, who in enumerate(gone)
    ]
    locks_s = leaves_s + LEAVING_S + random.uniform(4, 14)
    off_s = leaves_s - random.uniform(1, 9) if chance(random, 0.9) else 9999
    states = sorted(
        [(0.0, IDLING), (off_s, SWITCHED_OFF), (locks_s if chance(random, 0.8) else 9999, LOCKED)],
        key=lambda each: each[0],
    )
    scene = Scene(people=(*leaving, *(who for who in people if who not in gone)), road="idle", vehicle=tuple(states))
    return _in_any_car(_outside(scene, random, locks_s, duration_s), random)


def _parked(random: Random, duration_s: float) -> Scene:
    """The monitor starts in a parked car, into which somebody may climb."""
    climbs, seats = chance(random, 0.25), random.permutation(SEATS + REAR_SEATS).tolist()
    count = 1 if climbs else one_of(random, [0, 0, 0, 1, 1, 1, 1, 2])
    people = [anybody(random, seat, duration_s, 0.8) for seat in list(dict.fromkeys(seats))[:count]]
    if climbs:
        seat = DRIVER if chance(random, 0.35) else seats[0]
        climber = (
            any_child(random, seat, duration_s, 2.5) if chance(random, 0.65) else any_adult(random, seat, duration_s)
        )
        people = [replace(climber, enters_s=random.uniform(3, duration_s - 25))]
    scene = Scene(
        people=tuple(people),
        road="parked",
        steering=chance(random, 0.5),
        slams_s=(0.0,) * chance(random, 0.6),
        vehicle=((0, SWITCHED_OFF if climbs or chance(random, 0.2) else LOCKED),),
    )
    return _in_any_car(_outside(scene, random, 0, duration_s), random)


def _in_a_room(random: Random, duration_s: float, range_m: float, share: float) -> Scene:
    """One person or none, who sways more without a car's seat; or things that move."""
    person = anybody(random, None, duration_s, 0.12)
    person = replace(person, range_m=range_m, azimuth_deg=random.normal(0, 10), sway_mm=log_uniform(random, 0.15, 4))
    is_there = chance(random, share)
    kind = one_of(random, ["box", "box", "box", "leaves", "leaves", "fan", "turning_fan", "coat"])
    thing = Thing(
        kind,
        range_m + random.normal(0, 0.4) ** 2 * is_there + 0.4 * is_there,
        at_s=random.uniform(-1, 12 if chance(random, 0.6) else duration_s),
    )
    scene = Scene(
        people=(person,) * is_there,
        things=(thing,) * chance(random, 0.08 if is_there else 0.62),
        body=None,
        road="parked",
        steering=False,
        slams_s=(0.0,) * (kind == "coat"),
        vehicle=((0, one_of(random, [Vehicle(), Vehicle(), LOCKED])),),
    )
    return _comings_and_goings(scene, random, duration_s)


def _room(random: Random, duration_s: float) -> Scene:
    walks, reach_m = (
        chance(random, 0.14),
        random.uniform(2.2, 3.3) if chance(random, 0.85) else random.uniform(3.3, 4.8),
    )
    scene = _in_a_room(
        random,
        duration_s,
        random.uniform(1.3, reach_m - 0.5) if walks else log_uniform(random, 0.4, reach_m - 0.4),
        0.7,
    )
    if walks:
        scene = replace(
            scene,
            people=tuple(
                replace(who, paces_m=random.uniform(0.1, 0.6), holds_s=(), leaves_s=None, enters_s=None)
                for who in scene.people
            ),
            vehicle=((0, Vehicle()),),
        )
    scene = with_any_radar(
        scene, random, 0.65, one_of(random, ARRAYS) if chance(random, 0.12) and reach_m < 2.6 else SINGLE, reach_m
    )
    receiver = replace(scene.receiver, noise_db=random.uniform(-18, 12), drift_rad=2 * scene.receiver.drift_rad)
    things = scene.things + (Thing("next_room"),) * chance(random, 0.55 if scene.people else 0.1)
    return replace(scene, receiver=receiver, things=things, accelerometer=False)


def _few_bins(random: Random, duration_s: float) -> Scene:
    """Small radars that keep one bin, or a few, around a person or an object."""
    range_m = log_uniform(random, 0.4, 1.7)
    scene = with_any_radar(_in_a_room(random, duration_s, range_m, 0.58), random, 0.06, SINGLE, 2)
    if not scene.people and chance(random, 0.4):
        range_m = random.uniform(0.13, 0.5)
        scene = replace(scene, things=tuple(replace(thing, range_m=range_m) for thing in scene.things))
    bins = 1 if chance(random, 0.45) else round(log_uniform(random, 3, 26))
    bin_m = log_uniform(random, max(0.012, 0.12 / bins), min(0.13, 0.9 / bins))
    receiver = replace(
        scene.receiver,
        bins=bins,
        bin_m=bin_m,
        spread_m=max(bin_m * random.uniform(0.5, 1), log_uniform(random, 0.025, 0.12)),
        range_start_m=max(range_m - bin_m * (bins - 1) * random.uniform(0.15, 0.85), 0.05),
        noise_db=random.uniform(-8, 24),
        drift_rad=2 * scene.receiver.drift_rad,
        jumps_s=bouts(random, duration_s, 1, 15) * chance(random, 0.12 * (bins == 1)),
    )
    scene = replace(scene, accelerometer=False, fps=scene.fps if chance(random, 0.8) else one_of(random, [36.0, 80.0]))
    if not scene.people and chance(random, 0.25):
        return replace(scene, receiver=replace(receiver, noise_db=random.uniform(0, 50), jitter_rad=0, drift_rad=0))
    if bins == 1 and chance(random, 0.5):
        # A continuous wave sees every range at once.
        flaws = {
            "drift_rad": log_uniform(random, 0.002, 0.3),
            "jitter_rad": random.uniform(0, 0.02),
            "glitches_per_s": random.uniform(0, 0.6) * chance(random, 0.5),
        }
        receiver = replace(receiver, spread_m=1.0, has_sidelobes=False, **flaws)  # type: ignore[arg-type]
        carrier_hz, fps = one_of(random, [(24e9, 10.0), (28e9, 10.0), (24e9, 40.0), (61e9, 80.0)])
        scene = replace(scene, carrier_hz=carrier_hz, fps=fps)
    return replace(scene, receiver=receiver)


def _open_cabin(random: Random, duration_s: float) -> Scene:
    """A van, a bus or a test rig: people sit anywhere, and no wall is near."""
    first_m, has_array = random.uniform(0.5, 0.9), chance(random, 0.3)
    rows = [(first_m + random.uniform(0.42, 0.52) * row, random.normal(0, 8)) for row in range(4)]
    if has_array or chance(random, 0.15):
        side_deg, rear_m = random.uniform(24, 38), first_m + random.uniform(0.65, 0.85)
        rows = [(first_m, side_deg), (first_m, -side_deg), *((rear_m, 0.65 * side_deg * side) for side in (-1, 0, 1))]
    busy = one_of(random, [0, 0.25, 0.4, 0.8])
    people = [
        replace(
            anybody(random, None, duration_s, 0.5 * bool(n)), range_m=range_m + random.normal(0, 0.03), azimuth_deg=deg
        )
        for n, (range_m, deg) in enumerate(rows)
        if chance(random, busy if n else 0.8)
    ]
    road = one_of(random, ["parked", "parked", "parked", "idle", "idle", "idle", "smooth", "medium", "rough"])
    things = (
        Thing(one_of(random, ["coat", "coat", "bottle", "fan"]), random.uniform(0.9, 2.2), random.uniform(-40, 40)),
    )
    scene = Scene(
        people=tuple(people),
        body=None,
        road=road,
        things=things * chance(random, 0.4),
        slams_s=(0.0,) * chance(random, 0.3),
    )
    if road == "parked" and chance(random, 0.75):
        child = replace(any_child(random, None, duration_s), range_m=random.uniform(1, 2.1), azimuth_deg=rows[-1][1])
        scene = replace(scene, vehicle=((0, LOCKED),), steering=False, people=(child,) * chance(random, 0.7))
    elif road == "idle" and people and not people[0].holds_s:
        leaves_s = random.uniform(10, duration_s - 20)
        story = ((0, IDLING), (leaves_s - 3, SWITCHED_OFF), (leaves_s + random.uniform(5, 15), LOCKED))
        slams_s = (leaves_s + random.uniform(3, 7),)
        scene = replace(
            scene, people=(replace(people[0], leaves_s=leaves_s), *people[1:]), vehicle=story, slams_s=slams_s
        )
    else:
        scene = _comings_and_goings(scene, random, duration_s)
    return with_any_radar(
        scene, random, 0.05 if has_array else 0.85, one_of(random, ARRAYS) if has_array else SINGLE, 2.45
    )


def _bench(random: Random, duration_s: float) -> Scene:
    """Plates on actuators, or nothing, before any radar with any amount of noise."""
    ranges_m = random.uniform(0.4, 1.4) + np.arange(one_of(random, [0, 1, 1, 1, 1, 2])) * random.uniform(0.45, 0.9)
    plates = [
        Person(
            range_m=range_m,
            azimuth_deg=random.uniform(-40, 40),
            breathing_bpm=log_uniform(random, 6, 32) if chance(random, 0.8) else random.uniform(32, 82),
            heart_bpm=log_uniform(random, 40, 150),
            variability=random.uniform(0, 1) * chance(random, 0.5),
            breath_mm=log_uniform(random, 1, 12),
            pulse_mm=log_uniform(random, 0.05, 0.6) * chance(random, 0.8),
            irregularity=0.03 * chance(random, 0.3),
            sway_mm=0,
            holds_s=((random.uniform(20, 35), 9999),) * chance(random, 0.15),
            is_plate=True,
        )
        for range_m in ranges_m
    ]
    scene = Scene(
        people=tuple(plates),
        body=None,
        road="parked",
        steering=False,
        vehicle=((0, one_of(random, [Vehicle(), LOCKED])),),
    )
    scene = with_any_radar(scene, random, 0.3, one_of(random, ARRAYS) if chance(random, 0.3) else SINGLE, 2.45)
    clean = {"jitter_rad": 0, "drift_rad": 0, "mismatch": 0} if chance(random, 0.7) else {}
    narrower = scene.receiver.spread_m * random.uniform(0.6, 1.2)
    receiver = replace(scene.receiver, noise_db=random.uniform(-35, 22), spread_m=narrower, **clean)  # type: ignore[arg-type]
    if len(plates) < 2 and len(receiver.antennas_wavelengths) == 1 and chance(random, 0.35):
        bins = one_of(random, [1, 1, 8, 13])
        start_m = (ranges_m[0] if plates else 1.0) - receiver.bin_m * (bins // 2)
        receiver = replace(
            receiver,
            bins=bins,
            range_start_m=max(start_m, 0.05),
            jumps_s=bouts(random, duration_s, 1.5, 12) * chance(random, 0.4 * (bins == 1)),
        )
    return replace(scene, receiver=receiver, accelerometer=chance(random, 0.2))
