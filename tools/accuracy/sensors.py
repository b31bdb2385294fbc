"""The accuracy of Wi-Fi, the seat and their fusion with the radar. Alone: python -m tools.accuracy.sensors REFERENCE"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cabinpulse.model.samples import Layout
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.events import eventful
from cabinpulse.simulate.scenarios import random_drive
from cabinpulse.simulate.scene import FIRST_UNSEEN_SEED
from cabinpulse.simulate.truth import truth_of
from tools.accuracy import sensor_cases as cases
from tools.accuracy.breath_timing import Tally
from tools.accuracy.reference import group_of, recordings, scorer
from tools.accuracy.sensor_scores import Sample, Scores, cell, recorded, scores, simulated, watch
from tools.accuracy.tables import table

_FILTERS = {"bandpass": "Band-pass", "kalman": "Kalman", "default": "Default"}
_BREATHING, _HEART = (["With a breathing rate", "Error", "Wrong"], ["With a heart rate", "Error", "Wrong"])
_INTERVALS = ["Beats with an interval", "Error (ms)", "Wrong"]


def _columns(row: Scores, name: str) -> list[str]:
    return [*cell(row, name).split(" / "), "", ""][:3]


def _groups(folder: str, reference: Path) -> list[str]:
    return sorted({group_of(path) for path, _ in recordings(f"{folder}/*", reference)})


def _real_wifi_rows(reference: Path) -> Iterable[list[str]]:
    for group in _groups("csi", reference):
        by_method = scores(recorded(f"{group}-*", reference), _FILTERS, reference)
        yield from ([group, _FILTERS[method], *_columns(row, "breathing")] for method, row in by_method.items())


def _simulated_wifi_rows(reference: Path) -> Iterable[list[str]]:
    titled = {
        "Drives": cases.WIFI_DRIVES,
        "Across an apnoea": cases.WIFI_APNOEA,
        "From 15 to 30 a minute": cases.WIFI_FAST,
        "From 15 to 8 a minute": cases.WIFI_SLOW,
        "The same, on 12 more drives": cases.WIFI_MORE_SLOW,
        "One antenna": cases.WIFI_ONE_ANTENNA,
        "Talking for 7 s in every 25": cases.WIFI_TALKING,
    }
    for title, scenes in titled.items():
        for method, row in scores(simulated(scenes), _FILTERS, reference).items():
            delay_s = row.get("apnoea delay")
            apnoea = "" if delay_s is None else "missed" if math.isinf(delay_s) else f"{delay_s:.0f}"
            timing = f"{row['correlation']:.3f}", f"{row['rise']:.0f}", f"{row['peak']:.0f}"
            yield [title, _FILTERS[method], *_columns(row, "breathing"), *timing, apnoea, f"{row['false apnoea']:.0f}"]


def _seat_rows(titled: dict[str, Iterable[Sample]], reference: Path) -> Iterable[list[str]]:
    for title, samples in titled.items():
        row = scores(samples, ["default"], reference)["default"]
        yield [title, *_columns(row, "heart"), *_columns(row, "ibi")]


def _with_sensors(samples: Iterable[Sample], columns: list[int]) -> Iterator[Sample]:
    for sample in samples:
        assert sample.layout.seat is not None
        layout = Layout(seat=replace(sample.layout.seat, sensors=len(columns)))
        blocks = [replace(block, seat=block.seat[:, columns]) for block in sample.blocks if block.seat is not None]
        yield Sample(layout, blocks, sample.truth)


def _with_rattle(samples: Iterable[Sample], share: float) -> Iterator[Sample]:
    """Adds to each sensor a share of its own vibration from another time, which no other sensor can predict."""
    for sample in samples:
        rows = np.concatenate([block.seat for block in sample.blocks if block.seat is not None])
        shifted = [np.roll(column, (n + 1) * len(rows) // 7) for n, column in enumerate(rows.T)]
        seconds = np.split(rows + share * np.column_stack(shifted), len(sample.blocks))
        yield replace(sample, blocks=[replace(b, seat=part) for b, part in zip(sample.blocks, seconds, strict=True)])


def _simulated_seats() -> dict[str, Iterable[Sample]]:
    road = list(simulated(cases.SEAT_ROAD))
    return {
        "Idling at 700 to 1600 rpm, seven heights, 2 kHz": simulated(cases.SEAT_IDLING),
        "Idling, talking, coughing and leaning": simulated(cases.SEAT_TALKING),
        "Idling, hearts of 130 to 170": simulated(cases.SEAT_FAST),
        "Idling, atrial fibrillation": simulated(cases.SEAT_FIBRILLATION),
        "On the road": road,
        "On the road, with bumps, talking and coughing": simulated(cases.SEAT_EVENTFUL_ROAD),
        "On the road, with four sensors": _with_sensors(road, [0, 1, 2, 4]),
        "On the road, with three sensors": _with_sensors(road, [1, 3, 4]),
        **{
            f"On the road, with a rattle of {share:.0%} of each sensor's amplitude": _with_rattle(road, share)
            for share in (0.01, 0.03, 0.1)
        },
    }


def _fusion_rows(score: Any) -> Iterable[list[str]]:
    tallies: dict[str, Tally] = defaultdict(lambda: defaultdict(list))
    for seed in range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + 12):
        drive = random_drive(seed)
        cabin = Cabin(eventful(replace(drive, sensors=("radar", "wifi", "seat"), fps=40.0, seat_hz=500.0)))
        blocks, full, truth = list(cabin.blocks()), cabin.layout, truth_of(cabin)
        truth["occupants"] = [truth["occupants"][0] | {"range_m": None}]
        layouts = {"Radar": Layout(radar=full.radar, accel_hz=full.accel_hz), "Wi-Fi": Layout(wifi=full.wifi)}
        for name, layout in (layouts | {"Seat": Layout(seat=full.seat), "All three": full}).items():
            records = watch(layout, blocks)[0]
            for record in records.values():
                record["occupants"] = [who for who in record["occupants"] if who["seat"] == "driver"]
            score.score(tallies[name], truth, records)
    for name, tally in tallies.items():
        yield [name, *(part for rate in ("breathing", "heart") for part in _columns(score.summarise(tally), rate))]


def _table(title: str, headers: list[str], rows: Iterable[list[str]]) -> list[str]:
    return [title, "", table(headers, rows)]


def sections(reference: Path) -> list[str]:
    chests: dict[str, Iterable[Sample]] = {g: recorded(f"{g}-*", reference) for g in _groups("seat", reference)}
    return [
        "## Wi-Fi, the seat and fusion",
        "",
        "These tables give the **mean** error. [The papers' page](papers.md) has the published methods.",
        "",
        *_table(
            "Wi-Fi, real recordings, none in a car; one breathing rate for each clip:",
            ["Group", "Filter", *_BREATHING],
            _real_wifi_rows(reference),
        ),
        *_table(
            "Wi-Fi, synthetic: a driver alone, with steering, turns, bumps and coughs. The filters share all other "
            "steps. Correlation and mean interval errors cover the seconds with a rate:",
            [
                "Case",
                "Filter",
                *_BREATHING,
                "Correlation",
                "Interval, mid-rise (ms)",
                "Interval, peak (ms)",
                "Longest apnoea delay (s)",
                "False apnoea (s)",
            ],
            _simulated_wifi_rows(reference),
        ),
        *_table(
            "Real vibration, from chests and not from seats:",
            ["Group", *_HEART, *_INTERVALS],
            _seat_rows(chests, reference),
        ),
        *_table(
            "The seat, synthetic, with five sensors unless a row says otherwise. A rattle is vibration that only one "
            "sensor feels:",
            ["Case", *_HEART, *_INTERVALS],
            _seat_rows(_simulated_seats(), reference),
        ),
        *_table(
            "Fusion, synthetic: the driver in 12 random drives with events, some with passengers:",
            ["Sensors", *_BREATHING, *_HEART],
            _fusion_rows(scorer(reference)),
        ),
    ]


if __name__ == "__main__":
    print("\n".join(sections(Path(sys.argv[1]))))
