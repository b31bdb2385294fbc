"""Write docs/accuracy.md and its picture: python -m tools.accuracy.page [--drives 200] [--reference ../shared]

The reference folder holds `recordings/`, `targets.toml` and `tools/score.py`, which defines every column.
"""

import argparse
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cabinpulse.simulate.scene import FIRST_UNSEEN_SEED
from tools.accuracy import overview_plot, parked, sensors
from tools.accuracy.reference import FOLDER, recordings, scorer
from tools.accuracy.runs import Run, drive_run, recording_run
from tools.accuracy.tables import table

ROOT = Path(__file__).resolve().parents[2]
TEMPLATE = Path(__file__).with_name("page.md")
REAL_FOLDERS, TRIP_FOLDERS = ("x4", "mmwave", "field", "rooms"), ("trips-x4", "trips-bgt60", "trips-roof")
FREE_SPACE_FOLDERS = ("life", "child", "rhythm", "seats", "cabin", "noise")
QUALITY_EDGES = (0.0, 0.5, 0.7, 0.9, 1.01)
_Row = dict[str, float]


def summary(score: Any, runs: Iterable[Run], qualities: tuple[float, float] | None = None) -> _Row:
    """With `qualities`, of only those heart rates whose quality lies between the two."""
    tally: dict[str, list[Any]] = defaultdict(list)
    for run in runs:
        score.score(tally, run.truth, _between(run.ungated, *qualities) if qualities else run.records)
    return score.summarise(tally)


def _between(records: dict[int, dict[str, Any]], low: float, high: float) -> dict[int, dict[str, Any]]:
    def gated(who: dict[str, Any]) -> dict[str, Any]:
        return who if low <= who["heart_quality"] < high else who | {"heart_bpm": None}

    return {t: record | {"occupants": [gated(who) for who in record["occupants"]]} for t, record in records.items()}


def _rows(score: Any, runs: list[Run], key: str = "group") -> dict[str, _Row]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.labels[key]].append(run)
    return {name: summary(score, group) | {"clips": len(group)} for name, group in sorted(groups.items())}


def _shares(row: _Row, *names: str) -> list[str]:
    return [f"{row[name]:.0f}%" if name in row else "" for name in names]


def _rate(row: _Row, name: str) -> list[str]:
    """The share with a number, its median error, and the share that is wrong."""
    if f"{name} median" not in row:
        return [*_shares(row, f"{name} given"), "", ""]
    median, wrong = row[f"{name} median"], row[f"{name} wrong"]
    return [*_shares(row, f"{name} given"), f"{median:.{0 if name == 'ibi' else 2}f}", f"{wrong:.1f}%"]


def _groups_tables(rows: dict[str, _Row], first: str = "Group") -> str:
    breathing = table(
        [first, "Clips", "Found", "Phantom", "With a breathing rate", "Median error", "Wrong"],
        (
            [name, f"{row['clips']}", *_shares(row, "found", "phantom"), *_rate(row, "breathing")]
            for name, row in rows.items()
        ),
    )
    heart = table(
        [first, "With a heart rate", "Median error", "Wrong", "Beats with an interval", "Median error (ms)", "Wrong"],
        ([name, *_rate(row, "heart"), *_rate(row, "ibi")] for name, row in rows.items() if "heart given" in row),
    )
    return f"{breathing}\n{heart}"


def _alerts(rows: dict[str, _Row]) -> str:
    return table(
        ["Group", "Alerted in time", "Median delay (s)", "False alerts"],
        (
            [
                name,
                *_shares(row, "alerted"),
                *(f"{row[key]:.0f}" if key in row else "" for key in ("alert delay", "false alerts")),
            ]
            for name, row in rows.items()
            if "alerted" in row or row.get("false alerts")
        ),
    ).replace("| inf |", "| none came |")


def _passengers(rows: dict[str, _Row]) -> str:
    return table(
        [
            "Group",
            "Right seat",
            "With `is_child`",
            "Wrong",
            "With a breathing rate",
            "Wrong",
            "With a heart rate",
            "Wrong",
        ],
        (
            [
                *(name, *_shares(row, "right seat", "size given", "size wrong")),
                *(part for rate in ("breathing", "heart") for part in _rate(row, f"others {rate}")[::2]),
            ]
            for name, row in rows.items()
            if "others breathing given" in row and "hidden" not in name
        ),
    )


def _calibration(score: Any, sets: dict[str, list[Run]]) -> str:
    rows = []
    for (name, runs), (low, high) in itertools.product(sets.items(), itertools.pairwise(QUALITY_EDGES)):
        if "heart wrong" in (row := summary(score, runs, (low, high))):
            rows.append(
                [name, f"{low:g} to {min(high, 1):g}", f"{100 - row['heart wrong']:.0f}%", *_shares(row, "heart given")]
            )
    return table(["Data", "Quality", "Right", "Share of the time"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=200)
    parser.add_argument("--cars", type=int, default=parked.CARS)
    parser.add_argument("--reference", type=Path, default=FOLDER)
    parser.add_argument("--out", type=Path, default=ROOT / "docs/accuracy.md")
    options = parser.parse_args()
    score = scorer(options.reference)

    with ProcessPoolExecutor() as pool:
        other_sensors = pool.submit(sensors.sections, options.reference)

        def recorded(folders: tuple[str, ...]) -> list[Run]:
            found = [pair for name in folders for pair in recordings(f"{name}/*", options.reference)]
            return list(pool.map(recording_run, *zip(*found, strict=True)))

        real, trips, scenes = recorded(REAL_FOLDERS), recorded(TRIP_FOLDERS), recorded(FREE_SPACE_FOLDERS)
        drives = list(pool.map(drive_run, range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + options.drives)))
        parked_cars = parked.sections(pool, options.cars)

    real_rows, trip_rows, scene_rows = _rows(score, real), _rows(score, trips), _rows(score, scenes)
    rows, drive_rows = real_rows | trip_rows | scene_rows, _rows(score, drives)
    shown = {name: row for name, row in trip_rows.items() if name.endswith(("alone", "town", "family"))}
    overview_plot.draw(real_rows | shown | drive_rows | scene_rows, set(real_rows), options.out.with_suffix(".png"))
    missed = ([f"`{group}`", column, f"{value}", target] for group, column, value, target in score.shortfalls(rows))
    by_label = {
        f"{key}: {name}": row
        for key in ("road", "mount", "heart rate")
        for name, row in _rows(score, drives, key).items()
    }
    page = TEMPLATE.read_text("utf-8").format(
        real=_groups_tables(real_rows),
        trips=_groups_tables(trip_rows),
        scenes=_groups_tables(scene_rows),
        alerts=_alerts(rows),
        passengers=_passengers(drive_rows | trip_rows | scene_rows),
        missed=table(["Group", "Figure", "Measured", "Target"], missed),
        cars=options.cars,
        parked="\n".join(parked_cars),
        drive_count=options.drives,
        drives=_groups_tables({"all": drive_rows["random drives"]} | by_label, "Drives"),
        calibration=_calibration(score, {"Real": real, "Reference scenes": trips + scenes, "Random drives": drives}),
        other_sensors="\n".join(other_sensors.result()),
    )
    options.out.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
