"""The networks' test vectors: what each sees and says, on average, in a few fixed scenes.

They are written with the weights. A test fails when they no longer hold, since the weights were then fitted for other
features. Usage: python -m tools.fit.vectors
"""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from cabinpulse.core.radar import Network
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import random_drive
from tools.fit.examples import occupants_of

FILE = Path(__file__).with_suffix(".json")
_MOUNTS, _SECONDS = ("windshield", "mirror", "roof"), 40


def measured() -> dict[str, float]:
    rows = defaultdict(list)
    for mount in _MOUNTS:
        scene = next(each for each in map(random_drive, range(999)) if each.mount == mount and len(each.people) == 2)
        cabin = Cabin(replace(scene, road="smooth", fps=25.0, duration_s=_SECONDS))
        for chain, _, who, _ in occupants_of(cabin, with_hearts=True):
            cells, counts = chain.cells(), chain.breath_candidates(who.id)[:, 1:]
            found = {
                "tracker": (cells.feature_names, cells.features[..., : len(cells.ranges_m)].mean(axis=(1, 2))),
                "tracker says": (cells.output_names, cells.outputs[..., : len(cells.ranges_m)].mean(axis=(1, 2))),
                "count": (Network.COUNT.feature_names, counts.sum(axis=0) / max(len(counts), 1)),
                "pause": (Network.PAUSE.feature_names, chain.pause_features(who.id)),
                "pulse": (Network.PULSE.feature_names, chain.pulse_features(who.id)[2]),
                "quality": (["breathing", "heart"], np.array([who.breathing.quality, who.heart.quality])),
            }
            for part, (names, values) in found.items():
                for name, value in zip(names, values.tolist(), strict=True):
                    rows[f"{part}: {name}"].append(value)
    return {name: round(float(np.mean(values)), 3) for name, values in rows.items()}


if __name__ == "__main__":
    FILE.write_text(json.dumps(measured(), indent=0) + "\n")
