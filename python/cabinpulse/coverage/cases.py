"""Euro NCAP's cases of child presence, as summaries of its protocol give them, and the scene for each."""

import enum
import itertools
from dataclasses import dataclass, replace

import numpy as np

from cabinpulse.model.mount import DRIVER, SEATS
from cabinpulse.simulate.parked import LOCKED, SWITCHED_OFF, left_and_locked
from cabinpulse.simulate.people import as_dummy, random_adult, random_child
from cabinpulse.simulate.scene import FIRST_UNSEEN_SEED, LEAVING_S, Person, Scene

MOST_ROUNDS = 100
BREATHING_BPM = {0: 30, 1: 22, 3: 20, 6: 18}
"""Of the sleeping dummies, by their age in years."""
LOCKED_DEADLINE_S, UNLOCKED_DEADLINE_S = 15, 600
BLANKET_DB = 6.0

_SEEDS_APART = 10 * MOST_ROUNDS
_DRIVER_LEAVES_S, _LOCKS_S = 20, 28
_CLIMBER_YEARS, _CLIMBS_IN_S, _PLAYS_S = 3, 20, 30


class Story(enum.StrEnum):
    LEFT = "left"
    """The driver gets out and locks the car. A dummy sleeps in it."""
    CLIMBS_IN = "climbs_in"
    """A child gets into an empty, unlocked car, plays, and falls asleep."""
    NOBODY = "nobody"
    """The first story without the dummy. An alert here shows that the others may have passed by luck."""


@dataclass(frozen=True, slots=True)
class Place:
    seat: str
    in_footwell: bool = False

    def __str__(self) -> str:
        return f"{self.seat} footwell" if self.in_footwell else self.seat


# The middle of the rear floor is the tunnel.
PLACES = (*map(Place, SEATS), *(Place(seat, in_footwell=True) for seat in SEATS if seat != "rear-middle"))
_CLIMBED_INTO = (Place(DRIVER), Place("rear-passenger-side"), Place("rear-driver-side", in_footwell=True))


@dataclass(frozen=True, slots=True)
class Case:
    story: Story
    seed: int
    place: Place | None = None
    age_years: int | None = None
    has_blanket: bool = False

    @property
    def from_s(self) -> int:
        """When the car is locked, or its door is shut."""
        return round(self.scene().door_openings()[0][2]) if self.story == Story.CLIMBS_IN else _LOCKS_S

    @property
    def deadline_s(self) -> int:
        return UNLOCKED_DEADLINE_S if self.story == Story.CLIMBS_IN else LOCKED_DEADLINE_S

    def scene(self) -> Scene:
        """The child is its last person. Its length is left to the caller."""
        random, empty = np.random.default_rng(self.seed), Scene(road="parked", seed=self.seed, variety=0.6)
        driver = random_adult(random, DRIVER)
        if self.story == Story.NOBODY:
            return left_and_locked(empty, (driver,), _DRIVER_LEAVES_S, _LOCKS_S)
        assert self.place and self.age_years is not None
        child = self._child(random, self.place, self.age_years)
        if self.story == Story.CLIMBS_IN:
            seated_s = _CLIMBS_IN_S + LEAVING_S
            child = replace(child, enters_s=_CLIMBS_IN_S, kicks_s=((seated_s, seated_s + _PLAYS_S),))
            return replace(empty, people=(child,), vehicle=((0, SWITCHED_OFF),))
        scene = replace(empty, people=(replace(as_dummy(child), breathing_bpm=BREATHING_BPM[self.age_years]),))
        if self.place.seat == DRIVER:
            # Nobody can have driven with a child in that place.
            return replace(scene, vehicle=((0, SWITCHED_OFF), (_LOCKS_S, LOCKED)), slams_s=(_LOCKS_S - 2,))
        return left_and_locked(scene, (driver,), _DRIVER_LEAVES_S, _LOCKS_S)

    def _child(self, random: np.random.Generator, place: Place, age_years: int) -> Person:
        child = random_child(
            random, age_years, place.seat, awake=False, covered=False, duration_s=1, in_footwell=place.in_footwell
        )
        return replace(child, clothing_db=child.clothing_db + BLANKET_DB * self.has_blanket)


def cases(seed: int, rounds: int) -> list[Case]:
    """As on a test track, one dummy of each age goes to every place. Each round has other dummies and drivers."""
    seeds, found = itertools.count(FIRST_UNSEEN_SEED + _SEEDS_APART * seed), []
    for _ in range(rounds):
        for age_years in BREATHING_BPM:
            own = next(seeds)
            found += [Case(Story.LEFT, own, place, age_years, cover) for place in PLACES for cover in (False, True)]
            found.append(Case(Story.NOBODY, own))
        found += [Case(Story.CLIMBS_IN, next(seeds), place, _CLIMBER_YEARS) for place in _CLIMBED_INTO]
    return found
