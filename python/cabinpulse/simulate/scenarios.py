"""Named scenes for `demo` and `simulate`, and random drives."""

from dataclasses import replace

import numpy as np

from cabinpulse.model.errors import InputError
from cabinpulse.model.mount import SEATS
from cabinpulse.simulate.parked import IDLING, LOCKED, SWITCHED_OFF
from cabinpulse.simulate.people import random_adult, random_child
from cabinpulse.simulate.radars import USUAL_RADARS, mounted, random_car, with_radar
from cabinpulse.simulate.scene import Person, Scene, Thing

DRIVER = Person(seat="driver", breathing_bpm=15, heart_bpm=68)
FRONT_PASSENGER = Person(seat="front-passenger", breathing_bpm=19, heart_bpm=82)
PASSENGER = replace(FRONT_PASSENGER, seat="rear-middle")
CHILD = Person(
    seat="rear-passenger-side", age_years=3, breathing_bpm=27, heart_bpm=105, breath_mm=2.2, pulse_mm=0.15, size=0.55
)
BABY = Person(
    seat="rear-passenger-side",
    posture="rear_facing",
    age_years=0.2,
    breathing_bpm=40,
    heart_bpm=130,
    breath_mm=1.0,
    pulse_mm=0.1,
    size=0.32,
    clothing_db=7,
    irregularity=0.15,
)

_LEFT_AND_LOCKED = Scene(
    people=(replace(DRIVER, leaves_s=30),),
    road="idle",
    vehicle=((0, IDLING), (25, SWITCHED_OFF), (38, LOCKED)),
    duration_s=90,
)
_KICKS_S = tuple((from_s, from_s + 3.0 + from_s % 4) for from_s in range(2, 90, 9))
_IN_FRONT = mounted(Scene(people=(DRIVER, FRONT_PASSENGER), road="idle"), "mirror")
_BEHIND = Person(seat="rear-driver-side", breathing_bpm=12.5, heart_bpm=60)
_FAMILY = (DRIVER, FRONT_PASSENGER, _BEHIND, CHILD)
_AT_THE_WINDOW = replace(FRONT_PASSENGER, posture="standing", sway_mm=5, enters_s=50)
_COAT = Thing("coat", 1.6)


def _left_behind(child: Person) -> Scene:
    return replace(_LEFT_AND_LOCKED, people=(*_LEFT_AND_LOCKED.people, child))


SCENARIOS = {
    "drive": Scene(people=(DRIVER, PASSENGER)),
    "parked": Scene(people=(DRIVER,), road="parked"),
    "rough": Scene(people=(DRIVER,), road="rough", things=(_COAT,)),
    "town": Scene(people=(replace(DRIVER, gestures_per_min=4),), road="town"),
    "family": Scene(people=_FAMILY),
    "restless": Scene(people=(replace(DRIVER, moves_s=((35, 38), (80, 84))),)),
    "apnoea": Scene(people=(replace(DRIVER, holds_s=((40, 75),)),), road="idle"),
    "exercise": Scene(
        people=(replace(DRIVER, breathing_bpm=((30, 29), (120, 16)), heart_bpm=((20, 150), (70, 110), (120, 90))),),
        road="idle",
    ),
    "child": Scene(
        people=(replace(DRIVER, leaves_s=40), CHILD), road="parked", vehicle=((50, LOCKED),), duration_s=150
    ),
    "awake-child": _left_behind(replace(CHILD, irregularity=0.15, kicks_s=_KICKS_S, cries_s=((50, 70),))),
    "covered-baby": mounted(_left_behind(BABY), "roof"),
    "footwell": mounted(_left_behind(replace(CHILD, posture="footwell")), "roof"),
    "coat": replace(_LEFT_AND_LOCKED, things=(_COAT,)),
    "bystander": mounted(replace(_LEFT_AND_LOCKED, bystanders=(_AT_THE_WINDOW,)), "mirror"),
    "things": replace(
        _LEFT_AND_LOCKED,
        things=(Thing("bottle", 0.9), Thing("fan", 1.3), Thing("phone", 1.9), Thing("passer_by", at_s=60)),
        wind_m_per_s2=0.03,
    ),
    "talking": Scene(people=(replace(DRIVER, talks_s=((20, 55), (65, 100)), sighs_s=(110,), irregularity=0.1),)),
    "fibrillation": Scene(people=(replace(DRIVER, heart_bpm=95, rhythm="fibrillation"),), duration_s=180),
    "extra-beats": Scene(people=(replace(DRIVER, rhythm="extra_beats"),)),
    "dropped-beats": Scene(people=(replace(DRIVER, heart_bpm=60, rhythm="dropped_beats", rhythm_from_s=40),)),
    "cardiac-arrest": Scene(
        people=(replace(DRIVER, pulse_stops_s=45, slumps_s=53, holds_s=((65, 200),), gasps_s=(82, 101)),)
    ),
    "front-pair": _IN_FRONT,
    "every-seat": mounted(Scene(people=_FAMILY, road="idle"), "roof"),
    "side-by-side": with_radar(_IN_FRONT, "x4"),
    "empty": Scene(road="idle", things=(_COAT,)),
    "slow-breathing": Scene(people=(replace(DRIVER, breathing_bpm=((15, 15), (25, 8), (80, 8), (90, 16))),)),
    "fast-breathing": Scene(people=(replace(DRIVER, breathing_bpm=((15, 16), (25, 31), (75, 31), (85, 16))),)),
    "slow-heart": Scene(people=(replace(DRIVER, heart_bpm=((15, 60), (35, 44), (75, 44), (95, 62))),)),
    "fast-heart": Scene(people=(replace(DRIVER, heart_bpm=((10, 105), (35, 135), (70, 135), (100, 100))),)),
    # The first five minutes of these two are the driver's baseline.
    "drowsy": Scene(
        people=(
            replace(
                DRIVER,
                breathing_bpm=((300, 16), (380, 13.5)),
                heart_bpm=((300, 74), (380, 60)),
                variability=((300, 0.7), (380, 1.4)),
            ),
        ),
        duration_s=600,
    ),
    "stressed": Scene(
        people=(
            replace(
                DRIVER,
                breathing_bpm=((300, 15), (360, 21)),
                heart_bpm=((300, 68), (360, 92)),
                variability=((300, 1.0), (360, 0.6)),
            ),
        ),
        duration_s=600,
    ),
    "sensor-fault": Scene(people=(DRIVER,), outages_s=((40, 60),), duration_s=90),
}


def scenario(
    name: str,
    *,
    seed: int = 0,
    duration_s: float | None = None,
    road: str | None = None,
    mount: str | None = None,
    radar: str | None = None,
) -> Scene:
    """A named scene, or "random" for the random drive of this seed, with what is given changed."""
    if name != "random" and name not in SCENARIOS:
        raise InputError(f"there is no scenario {name!r}; choose from {', '.join(SCENARIOS)}, random")
    scene = random_drive(seed) if name == "random" else SCENARIOS[name]
    changed = replace(
        scene,
        seed=seed,
        duration_s=scene.duration_s if duration_s is None else duration_s,
        road=road or scene.road,
        mount=mount or scene.mount,
    )
    radar = radar or USUAL_RADARS.get(mount or "")
    return with_radar(changed, radar) if radar else changed


def random_drive(seed: int) -> Scene:
    """Any car, road, mount, body and clothing, hearts from 42 to 175 a minute, and up to three passengers."""
    random = np.random.default_rng(abs(seed))
    mount = str(random.choice(["windshield", "windshield", "dashboard", "pillar", "mirror", "mirror", "roof", "roof"]))

    def person(seat: str) -> Person:
        if seat in SEATS[2:] and random.uniform() < 0.4:
            return random_child(random, random.uniform(0, 6.5), seat, awake=False, covered=False, duration_s=90)
        heart_bpm = random.uniform(52, 100) if random.uniform() < 0.65 else random.uniform(42, 175)
        breathing_bpm = float(np.clip(heart_bpm / random.uniform(3.3, 6.5), 7, 40))
        return replace(
            random_adult(random, seat),
            heart_bpm=((0, heart_bpm), (120, float(np.clip(heart_bpm * random.uniform(0.88, 1.12), 42, 175)))),
            breathing_bpm=((0, breathing_bpm), (120, breathing_bpm * random.uniform(0.85, 1.15))),
        )

    passengers = random.choice(SEATS[1:], random.choice([0, 0, 0, 1, 1, 2, 3]), replace=False).tolist()
    scene = Scene(
        people=tuple(map(person, [SEATS[0], *passengers])),
        road=str(random.choice(["parked", "idle", "smooth", "smooth", "medium", "rough", "town", "town"])),
        body=random_car(random),
        things=(Thing("coat"),) * (random.uniform() < 0.3),
        duration_s=90,
        seed=seed,
        variety=0.6,
    )
    return mounted(scene, mount)
