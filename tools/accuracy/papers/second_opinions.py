"""Whether MS-VMD or DeepVS could give a heart rate where the default method withholds its own."""

from collections.abc import Iterator

import numpy as np

from cabinpulse.model.arrays import Array, Floats
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Sensing, Settings
from tools.accuracy.learned_people import EVEN
from tools.accuracy.reference import scorer
from tools.accuracy.sensor_scores import Sample, recorded
from tools.accuracy.tables import table

DATA = {
    "Real (`mmwave/phase`)": "mmwave/phase-*",
    "Real (`mmwave/rate`)": f"mmwave/rate-{EVEN}",
    "Synthetic (`trips-x4/town`)": "trips-x4/town-*",
    "Synthetic (`trips-bgt60/town`)": "trips-bgt60/town-*",
}
_AGREES_BPM = 3
# The default, its guess whatever the quality, and the two others.
_RUNS = Sensing(), Sensing(least_heart_quality=0), Sensing(method="v2ifi"), Sensing(method="deepvs")


def rates_bpm(sample: Sample, runs: tuple[Sensing, ...] = _RUNS) -> Floats:
    """The driver's true heart rate in each scored second, and then a row for each run. NaN where there is none."""
    truth, rows = sample.truth, []
    person = truth["occupants"][0]
    for sensing in runs:
        reports = Pipeline(sample.layout, Settings(sensing=sensing)).run(sample.blocks)
        found = {report.t: who.heart_bpm for report in reports for who in report.occupants if who.seat == "driver"}
        rows.append([found.get(t) for t in truth["t"]])
    true_bpm = person.get("heart_bpm") or [person["mean_heart_bpm"]] * len(truth["t"])
    rates = np.array([true_bpm, *rows], float)
    return rates[:, (np.array(truth["t"]) >= scorer().SETTLE_S) & np.isfinite(rates[0])]


def _cell(offered_bpm: Floats, true_bpm: Floats, used: Array) -> str:
    used = used & np.isfinite(offered_bpm)
    wrong = np.abs(offered_bpm - true_bpm)[used] > scorer().WRONG_BPM["heart"]
    return f"{wrong.mean():.0%} ({used.mean():.0%})" if used.any() else "none"


def _rows() -> Iterator[list[str]]:
    for data, pattern in DATA.items():
        true_bpm, given, guess, *others = np.hstack([rates_bpm(sample) for sample in recorded(pattern)])
        withheld = np.isnan(given)
        alone = [_cell(each, true_bpm, withheld) for each in (guess, *others)]
        yield [data, *alone, *(_cell(guess, true_bpm, withheld & (abs(each - guess) < _AGREES_BPM)) for each in others)]


def comparison() -> str:
    headers = ["Data", "Its own guess", "`v2ifi`", "`deepvs`", "The guess, if `v2ifi` agrees", "If `deepvs` agrees"]
    return table(headers, _rows())
