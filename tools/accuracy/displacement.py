"""The table in docs/library.md: how truly `cabinpulse.waveforms` gives the motion of simulated chests and plates."""

import argparse
from dataclasses import replace

import numpy as np

from cabinpulse.api.waveforms import waveforms_of
from cabinpulse.inspection.chest import RATE_HZ, Waveforms
from cabinpulse.model.arrays import Floats
from cabinpulse.settings import DRIVER, Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.radars import mounted
from cabinpulse.simulate.scatterers import log_uniform
from cabinpulse.simulate.scene import Person, Scene
from tools.accuracy.tables import table

_MOUNTS = {"7.29 GHz": "windshield", "60 GHz": "mirror"}
_TARGETS = {"A plate": None, "A driver, parked": "parked", "A driver, on a smooth road": "smooth"}
_PIECE_S = 10


def true_motion_mm(cabin: Cabin, times_s: Floats, person: int = 0) -> Floats:
    """Of the breastbone, towards the radar."""
    return -1000 * np.linalg.norm(cabin.chest_m(person, times_s) - cabin.scene.viewpoint.mount.place_m, axis=1)


def compared(cabin: Cabin, waves: Waveforms) -> Floats:
    """For each piece that is known throughout: our size over the true size, and the correlation."""
    both = (waves.displacement_mm, true_motion_mm(cabin, waves.t_s))
    pieces = zip(*(each.reshape(-1, _PIECE_S * RATE_HZ)[1:-1] for each in both), strict=True)
    found = [(ours.std() / true.std(), np.corrcoef(ours, true)[0, 1]) for ours, true in pieces if ours.sum() < np.inf]
    return np.reshape(found, (-1, 2))


def _scene(seed: int, mount: str, road: str | None) -> Scene:
    random = np.random.default_rng(seed)
    person = Person(breath_mm=log_uniform(random, 2, 9), breathing_bpm=random.uniform(10, 22))
    scene = Scene(people=(replace(person, seat=DRIVER),), road=road or "parked", duration_s=60, seed=seed, variety=0.6)
    if not road:
        scene = replace(scene, people=(replace(person, is_plate=True, range_m=random.uniform(0.5, 1.3)),), body=None)
    return replace(mounted(scene, mount), fps=50)


def _row(seeds: range, mount: str, road: str | None) -> list[str]:
    shares, found = [], list[Floats]()
    for seed in seeds:
        cabin = Cabin(_scene(seed, mount, road))
        waves = waveforms_of(cabin.source(), Settings()).get(DRIVER)
        shares.append(np.isfinite(waves.displacement_mm).mean() if waves else 0)
        found += [compared(cabin, waves)] if waves else []
    sizes, correlations = np.vstack(found).T
    low, middle, high = np.percentile(sizes, [5, 50, 95])
    sizes_text = [f"{middle:.2f}", f"{low:.2f} to {high:.2f}"]
    return [f"{np.mean(shares):.0%}", *sizes_text, f"{np.mean(correlations < 0.9):.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000, help="the limits in inspection/arc.py come from 0 on")
    seeds = range(first := parser.parse_args().first_seed, first + 20)
    headers = ["Target", "Radar", "Time known", "Median size", "Size in 9 of 10", "Correlation under 0.9"]
    cases = [(target, radar) for target in _TARGETS for radar in _MOUNTS]
    print(table(headers, ([*case, *_row(seeds, _MOUNTS[case[1]], _TARGETS[case[0]])] for case in cases)))


if __name__ == "__main__":
    main()
