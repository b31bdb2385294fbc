"""Random parked cars, with or without a child left in them."""

from dataclasses import replace

import numpy as np

from cabinpulse.model.mount import DRIVER, REAR_SEATS, SEATS
from cabinpulse.model.samples import Vehicle
from cabinpulse.simulate.people import random_adult, random_bystander, random_child
from cabinpulse.simulate.radars import mounted, random_car
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import LEAVING_S, Person, Scene, Thing

IDLING = Vehicle(ignition=True, locked=False, speed_m_per_s=0.0)
SWITCHED_OFF = Vehicle(ignition=False, locked=False, speed_m_per_s=0.0)
LOCKED = Vehicle(ignition=False, locked=True, speed_m_per_s=0.0)

PARKED_MOUNTS = ("windshield", "mirror", "roof")
_WATCHED_S = 45
_LOOSE_THINGS = ("coat", "coat", "bottle", "fan", "phone", "box", "passer_by", "rain")


def random_things(
    random: np.random.Generator, from_s: float, to_s: float, kinds: tuple[str, ...] = _LOOSE_THINGS
) -> tuple[Thing, ...]:
    """One or two kinds. People walk past, and boxes fall, between the two times."""
    chosen = random.choice(kinds, random.integers(1, 3), replace=False).tolist()
    counts = [int(random.integers(1, 5)) if kind == "passer_by" else 1 for kind in chosen]
    return tuple(Thing(str(kind), at_s=random.uniform(from_s, to_s)) for kind in np.repeat(chosen, counts))


def left_and_locked(scene: Scene, leaving: tuple[Person, ...], leaves_s: int, locks_s: int) -> Scene:
    """These people get out within a few seconds, and leave the scene's own behind. A lock at 0 s has none of that."""
    if not locks_s:
        return replace(scene, road="parked", slams_s=(0.0,), vehicle=((0, LOCKED),), duration_s=_WATCHED_S)
    gone = tuple(replace(who, leaves_s=leaves_s + 0.7 * n) for n, who in enumerate(leaving))
    vehicle = ((0, IDLING), (leaves_s - 5, SWITCHED_OFF), (locks_s, LOCKED))
    return replace(scene, people=gone + scene.people, road="idle", vehicle=vehicle, duration_s=locks_s + _WATCHED_S)


def parked_car(seed: int, *, with_child: bool, mount: str | None = None) -> tuple[Scene, dict[str, str]]:
    """The adults leave and lock the car, or the monitor starts as it is locked. With it come labels for a table."""
    random = np.random.default_rng([seed, int(with_child), 2])
    usual_mount, seat = (str(random.choice(choices)) for choices in (PARKED_MOUNTS, SEATS + REAR_SEATS))
    is_cold = (with_child and seat == DRIVER) or random.uniform() < 0.15
    leaves_s = round(random.uniform(25, 38))
    locks_s = 0 if is_cold else leaves_s + int(LEAVING_S + random.integers(4, 10))
    duration_s, children = locks_s + _WATCHED_S, []
    labels = {"mount": mount or usual_mount, "start": "at locking" if is_cold else "before the driver leaves"}
    if with_child:
        age_years, (awake, covered, in_footwell) = random.uniform(0, 6.5), random.uniform(0, 1, 3) < [0.4, 0.5, 0.15]
        in_footwell &= seat != "rear-middle"
        child = random_child(
            random, age_years, seat, awake=awake, covered=covered, duration_s=duration_s, in_footwell=in_footwell
        )
        children.append(child)
        age = "under 1" if age_years < 1 else "1 to 3" if age_years < 3 else "3 to 6"
        place = {"seated": "front seat" if seat in SEATS[:2] else "rear seat"}.get(child.posture, child.posture)
        state, cover = "awake" if awake else "asleep", "covered" if covered else "uncovered"
        labels |= {"age": age, "place": place, "state": state, "cover": cover}
    free = [each for each in SEATS[1:] if not (with_child and each == seat)]
    adults = [
        random_adult(random, str(each)) for each in [DRIVER, *random.choice(free, random.choice([0, 0, 1, 2]), False)]
    ]
    has_things, has_bystander = random.uniform(0, 1, 2) < ([0.3, 0.05] if with_child else [0.8, 0.25])
    scene = Scene(
        people=tuple(children),
        bystanders=(random_bystander(random, locks_s + random.uniform(3, 20)),) * int(has_bystander),
        things=random_things(random, locks_s + 2, duration_s) * int(has_things),
        body=random_car(random),
        seed=seed,
        wind_m_per_s2=log_uniform(random, 0.005, 0.05) if random.uniform() < 0.3 else 0.0,
        variety=0.6,
    )
    scene = replace(mounted(left_and_locked(scene, tuple(adults), leaves_s, locks_s), labels["mount"]), fps=20.0)
    kinds = {each.kind for each in scene.things} | ({"bystander"} if has_bystander else set())
    return scene, labels | {"things": " and ".join(sorted(kinds)) or "none"}
