"""How often `cabinpulse evaluate` finds a known clock offset on random simulated drives, and how often it is fooled.

Each drive meets its driver's own reference, and those of all the other drivers, which must not match.
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from cabinpulse.evaluate.comparison import compare
from cabinpulse.evaluate.readings import Collector, Readings
from cabinpulse.evaluate.reference import Reference, read_reference
from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.delivery import deliver
from cabinpulse.settings import DRIVER, Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import scenario

_DURATION_S = 120


def readings_of(cabin: Cabin) -> Readings:
    monitor = Pipeline(cabin.layout, Settings())
    collector = Collector(monitor.signals)
    deliver(monitor.run(cabin.blocks()), [collector])
    return collector.readings(DRIVER)


def reference_of(cabin: Cabin, kind: str, offset_s: float) -> Reference:
    body = cabin.bodies[0]
    if kind == "beats":
        header, columns = "beat_s", [body.beats_s + offset_s]
    elif kind == "belt":
        times_s = np.arange(0, _DURATION_S, 0.05)
        header, columns = "t_s,belt", [times_s + offset_s, body.breathing_mm(times_s)]
    else:
        # A strap that shows whole numbers, once a second.
        times_s, middles_s = np.arange(_DURATION_S), (body.beats_s[1:] + body.beats_s[:-1]) / 2
        header, columns = (
            "t_s,hr",
            [times_s + offset_s, np.interp(times_s, middles_s, 60 / np.diff(body.beats_s)).round()],
        )
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "a.csv"), np.column_stack(columns), "%.4f", ",", header=header, comments="")
        return read_reference(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.drives)
    cabins = [Cabin(replace(scenario("random", seed=seed, duration_s=_DURATION_S), fps=40)) for seed in seeds]
    runs = [{"default": readings_of(cabin)} for cabin in cabins]
    offsets_s = np.random.default_rng(0).uniform(0, 60, args.drives)
    print(
        "| Reference | Sure | Rough | Unknown | Worst error when sure | Outside its margin | Strangers: sure, rough |"
    )
    print("|---|---|---|---|---|---|---|")
    for kind in ("beats", "belt", "heart-rate"):
        verdicts, worst_s, outside, fooled = Counter[str](), 0.0, 0, Counter[str]()
        for n, (cabin, offset_s) in enumerate(zip(cabins, offsets_s, strict=True)):
            reference = reference_of(cabin, kind, offset_s)
            clocks = [compare(reference, run, DRIVER).evaluation.clock for run in runs]
            own = clocks.pop(n)
            verdicts[own.certainty] += 1
            worst_s = max(worst_s, abs(own.offset_s - offset_s) * (own.certainty == "sure"))
            outside += abs(own.offset_s - offset_s) > (own.within_s or np.inf)
            fooled.update(clock.certainty for clock in clocks)
        counts = " | ".join(str(verdicts[certainty]) for certainty in ("sure", "rough", "unknown"))
        strangers = f"{fooled['sure']}, {fooled['rough']} of {fooled.total()}"
        print(f"| {kind} | {counts} | {worst_s:.2f} s | {outside} | {strangers} |")


if __name__ == "__main__":
    main()
