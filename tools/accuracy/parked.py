"""Children left in random parked cars, and empty ones with moving things: python -m tools.accuracy.parked"""

import argparse
import itertools
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from scipy.stats import binomtest

from cabinpulse.model.reports import Occupant
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.parked import parked_car
from cabinpulse.simulate.scene import FIRST_UNSEEN_SEED
from tools.accuracy.tables import table

CARS = 500
SEEN_DB = 10
"""A mount can see a child whose breathing stands this far over the noise in 1 Hz."""
_DEADLINE_S, _COLD_DEADLINE_S = 15, 20
_SAME_RANGE_M = 0.3


class Outcome(NamedTuple):
    alert_s: float
    """From locking; infinite if there was none."""
    is_in_time: bool
    is_child: set[bool | None]
    """All that was said of the child."""
    labels: dict[str, str]


def can_be_seen(seed: int) -> bool:
    scene, _ = parked_car(seed, with_child=True)
    return Cabin(scene).breathing_snr_db(len(scene.people) - 1, scene.duration_s - 1) >= SEEN_DB


def _is_the_child(cabin: Cabin, t: int, who: Occupant) -> bool:
    """Nobody else is left; or they are at the child's range and in its seat, which one antenna cannot name."""
    *adults, child = cabin.scene.people
    if not any(adult.is_in(t - 5) for adult in adults):
        return True
    if any(adult.leaves_s and adult.leaves_s < t for adult in adults):
        return False  # Whoever is getting out passes any place.
    *others_m, own_m = (abs((who.range_m or 0) - cabin.position_of(n)[0]) for n in range(len(adults) + 1))
    return own_m < _SAME_RANGE_M and (who.seat == child.seat if who.azimuth_deg else min(others_m) > _SAME_RANGE_M)


def outcome_of(seed: int, *, with_child: bool) -> Outcome:
    scene, labels = parked_car(seed, with_child=with_child)
    cabin, locked_s, alert_s, said = Cabin(scene), scene.vehicle[-1][0], math.inf, set[bool | None]()
    for report in Pipeline(cabin.layout, Settings()).run(cabin.blocks()):
        if "occupant_left_behind" in report.alerts:
            alert_s = min(alert_s, report.t - locked_s)
        said |= {who.is_child for who in report.occupants if with_child and _is_the_child(cabin, report.t, who)}
    return Outcome(alert_s, alert_s <= (_DEADLINE_S if locked_s else _COLD_DEADLINE_S), said, labels)


def share(outcomes: list[bool]) -> str:
    """With its exact 95% confidence interval."""
    low, high = binomtest(sum(outcomes), len(outcomes)).proportion_ci()
    return f"{sum(outcomes) / len(outcomes):.1%} ({low:.1%} to {high:.1%})"


def _grouped(outcomes: Iterable[Outcome], keys: tuple[str, ...]) -> list[tuple[str, list[Outcome]]]:
    groups = defaultdict(list)
    for outcome in outcomes:
        groups["All"].append(outcome)
        for key in keys:
            for value in outcome.labels[key].split(" and "):
                groups[f"{key.capitalize()}: {value.replace('_', '-')}"].append(outcome)
    return sorted(groups.items(), key=lambda pair: (pair[0] != "All", pair[0]))


def _sightings(first_seed: int, cars: int) -> Iterator[tuple[int, bool]]:
    """Until that many children can be seen."""
    for seed in itertools.count(first_seed):
        yield seed, (is_seen := can_be_seen(seed))
        if not (cars := cars - is_seen):
            return


def _hidden_table(sightings: dict[int, bool]) -> str:
    groups: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for seed, is_seen in sightings.items():
        labels = parked_car(seed, with_child=True)[1]
        groups[labels["mount"]][labels["place"].replace("_", "-")].append(is_seen)
    places = sorted({place for each in groups.values() for place in each})
    return table(
        ["Children who cannot be seen from the", *(place.capitalize() for place in places)],
        (
            [mount, *(f"{found[place].count(False)} of {len(found[place])}" for place in places)]
            for mount, found in sorted(groups.items())
        ),
    )


def sections(pool: Executor, cars: int = CARS, first_seed: int = FIRST_UNSEEN_SEED) -> list[str]:
    sightings = dict(_sightings(first_seed, cars))
    seen = [seed for seed, is_seen in sightings.items() if is_seen]
    children = pool.map(partial(outcome_of, with_child=True), seen, chunksize=5)
    empty = pool.map(partial(outcome_of, with_child=False), range(first_seed, first_seed + cars), chunksize=5)
    return [
        _hidden_table(sightings),
        table(
            ["With a child in view", "Cars", "Alerted in time", "Within 45 s", "Called a child", "Ever an adult"],
            (
                [
                    *(name, str(len(found)), share([each.is_in_time for each in found])),
                    f"{sum(each.alert_s < math.inf for each in found) / len(found):.1%}",
                    *(f"{sum(word in each.is_child for each in found) / len(found):.1%}" for word in (True, False)),
                ]
                for name, found in _grouped(children, ("mount", "age", "place", "state", "cover", "start"))
            ),
        ),
        table(
            ["Everyone has left", "Cars", "False alerts"],
            (
                [name, str(len(found)), share([each.alert_s < math.inf for each in found])]
                for name, found in _grouped(empty, ("mount", "things"))
            ),
        ),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=CARS, help="With a child, and again without.")
    parser.add_argument("--first-seed", type=int, default=FIRST_UNSEEN_SEED, help="Use a small one in development.")
    options = parser.parse_args()
    with ProcessPoolExecutor() as processes:
        print(*sections(processes, options.cars, options.first_seed), sep="\n")
