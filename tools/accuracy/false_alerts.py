"""Count the alerts in simulated healthy driving.

Usage: python -m tools.accuracy.false_alerts [--hours 100]. Fails on any warning, and on a second `irregular_rhythm`.
"""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from cabinpulse.model.reports import Alert, Level, Report
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import DRIVER, Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.events import bouts
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scenarios import random_drive
from cabinpulse.simulate.scene import FIRST_UNSEEN_SEED, Person, Scene, Schedule

DRIVE_S = 1800
_DRIFT_EVERY_S = 150


def healthy_drive(seed: int, duration_s: int = DRIVE_S) -> Scene:
    """A random cabin on the road. Rates drift within their normal ranges, and everyone shifts every few minutes.

    They also talk and sigh, and now and then their pulse fades, after a movement or slowly by itself.
    """
    scene, random = random_drive(seed), np.random.default_rng([seed, 1])

    def drifting(low: float, high: float, share: float) -> Schedule:
        usual = random.uniform(low, high)
        return tuple((t, usual * (1 + random.uniform(-share, share))) for t in range(0, duration_s, _DRIFT_EVERY_S))

    def healthy(person: Person) -> Person:
        starts_s = np.cumsum(random.uniform(60, 400, duration_s // 60)).tolist()
        moves_s = tuple((start_s, start_s + random.uniform(1, 5)) for start_s in starts_s if start_s < duration_s)
        pulse_share = [(0.0, 1.0)]
        for start_s, end_s in moves_s[1::3]:
            share, back_s = random.uniform(0.05, 0.4), end_s + random.uniform(30, 55)
            from_s, to_s = (start_s, end_s) if random.uniform() < 0.6 else (start_s - 40, start_s - 15)
            pulse_share += [(from_s, 1), (to_s, share), (back_s, share), (back_s + 5, 1)]
        sighs_s = tuple(random.uniform(0, duration_s, duration_s // 180).tolist())
        person = replace(person, sighs_s=sighs_s, pulse_share=tuple(pulse_share), moves_s=moves_s)
        if person.is_child:
            return person
        return replace(
            person,
            irregularity=log_uniform(random, 0.02, 0.12),
            talks_s=bouts(random, duration_s, 25, 240),
            heart_bpm=drifting(60, 95, 0.08),
            breathing_bpm=drifting(14.5, 20, 0.1),
            variability=drifting(0.6, 1.4, 0.2),
        )

    road, fps = ("smooth", "medium", "town", "rough")[seed % 4], 25.0 if scene.carrier_hz > 20e9 else 40.0
    return replace(scene, people=tuple(map(healthy, scene.people)), road=road, duration_s=duration_s, fps=fps)


@dataclass
class Tally:
    alerts: dict[tuple[str, str | None, int], Alert] = field(default_factory=dict)
    """Each alert at its highest level."""
    seconds: Counter[str] = field(default_factory=Counter)
    """With a driver's number of each kind."""

    @property
    def warnings(self) -> list[Alert]:
        return [alert for alert in self.alerts.values() if alert.level != Level.ADVICE]


def drive(scene: Scene) -> list[Report]:
    cabin = Cabin(scene)
    return list(Pipeline(cabin.layout, Settings()).run(cabin.blocks()))


def tally(reports: list[Report]) -> Tally:
    found = Tally({(a.name, a.seat, a.since_s): a for report in reports for a in report.alert_details})
    for driver in (who for report in reports for who in report.occupants if who.seat == DRIVER):
        kinds = ("breathing_bpm", "heart_bpm", "variability", "drowsiness", "stress")
        found.seconds.update(kind for kind in kinds if getattr(driver, kind) is not None)
    return found


def _tally_of(seed: int) -> Tally:
    return tally(drive(healthy_drive(seed)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=100)
    parser.add_argument("--first-seed", type=int, default=FIRST_UNSEEN_SEED, help="Use a small one in development.")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + max(round(3600 * arguments.hours / DRIVE_S), 1))
    seconds, names, warnings = Counter[str](), Counter[str](), 0
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(_tally_of, seeds), strict=True):
            seconds, warnings = seconds + found.seconds, warnings + len(found.warnings)
            names.update(f"{alert.name} ({alert.level})" for alert in found.alerts.values())
            for alert in found.alerts.values():
                print(f"seed {seed}: {alert.name} ({alert.level}, {alert.seat}) at {alert.since_s} s", flush=True)
    total_s = len(seeds) * DRIVE_S
    print(f"{total_s / 3600:g} hours:", ", ".join(f"{count} {name}" for name, count in names.items()) or "no alert")
    print("seconds with a number:", ", ".join(f"{kind} {count / total_s:.0%}" for kind, count in seconds.items()))
    sys.exit(bool(warnings) or names["irregular_rhythm (advice)"] > 1)


if __name__ == "__main__":
    main()
